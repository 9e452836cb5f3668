//! An open index, with what the quickest paths need to know of it.

use std::borrow::Cow;
use std::path::Path;

use fks_index::{Reader, ReaderOptions, Result, Type};

use crate::numbered::Numbered;

pub struct Source {
    pub reader: Reader,
    pub key_type: Type,
    pub value_type: Type,
    pub numbered: Option<Numbered>,
}

impl Source {
    pub fn open(path: &Path, options: &ReaderOptions) -> Result<Self> {
        // SAFETY: Python has no way to promise that a file is not written in place, so `open`
        // documents the rule, as Python's own `mmap` does. This package only ever replaces files.
        let reader = unsafe { Reader::open_with(path, options)? };
        // A shard that waited for its first use could be gone by then.
        reader.open_shards()?;
        Ok(Self::new(reader))
    }

    pub fn new(reader: Reader) -> Self {
        Self {
            key_type: reader.key_type(),
            value_type: reader.value_type(),
            numbered: reader.index().and_then(Numbered::of),
            reader,
        }
    }

    #[inline(always)]
    pub fn get(&self, key: &[u8]) -> Result<Option<Cow<'_, [u8]>>> {
        Ok(self.reader.get(key)?.map(|found| found.into_bytes()))
    }
}

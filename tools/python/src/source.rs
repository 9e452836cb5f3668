//! An open index of any kind: one that holds its values, or one that points into a dataset.

use std::borrow::Cow;
use std::path::Path;

use fks_index::dataset::{self, Dataset};
use fks_index::{Index, OpenOptions, Raw, Result, Type};

use crate::error::check_signals;
use crate::numbered::Numbered;

pub struct Source {
    pub index: Index<'static, Raw, Raw>,
    dataset: Option<Dataset>,
    pub key_type: Type,
    /// For a dataset, that of its records.
    pub value_type: Type,
    pub numbered: Option<Numbered>,
}

impl Source {
    pub fn open(path: &Path, place: Option<&Path>, options: &OpenOptions) -> Result<Self> {
        // SAFETY: Python has no way to promise that a file is not written in place, so `open`
        // documents the rule, as Python's own `mmap` does. This package only ever replaces files.
        let index = unsafe { Index::<Raw, Raw>::map_with(dataset::find_index(path), options)? };
        // A shard that waited for its first use could be gone by then.
        index.open_shards()?;
        Self::new(index, path, place, options)
    }

    /// `index` was opened for `path`.
    pub fn new(
        index: Index<'static, Raw, Raw>,
        path: &Path,
        place: Option<&Path>,
        options: &OpenOptions,
    ) -> Result<Self> {
        // With a place, `attach` is also what refuses an index that has no dataset.
        let dataset = (index.value_type() == Type::Location || place.is_some())
            // SAFETY: as in `open`.
            .then(|| unsafe { Dataset::attach(index.clone(), path, place, options) })
            .transpose()?;
        Ok(Self {
            key_type: index.key_type(),
            value_type: dataset
                .as_ref()
                .map_or(index.value_type(), Dataset::value_type),
            numbered: Numbered::of(&index),
            index,
            dataset,
        })
    }

    /// The value that the index's own value, `stored`, stands for.
    #[inline(always)]
    pub fn follow<'s>(&'s self, stored: &'s [u8]) -> Result<Cow<'s, [u8]>> {
        match &self.dataset {
            None => Ok(stored.into()),
            Some(dataset) => Ok(dataset.record(stored)?.into_bytes()),
        }
    }

    #[inline(always)]
    pub fn get(&self, key: &[u8]) -> Result<Option<Cow<'_, [u8]>>> {
        self.index
            .get(key)?
            .map(|stored| self.follow(stored))
            .transpose()
    }

    pub fn verify(&self) -> Result<()> {
        match &self.dataset {
            None => self.index.verify_with(check_signals),
            Some(dataset) => dataset.verify_with(check_signals),
        }
    }
}

//! Opening whatever the user named: a file, a folder of shards, or a dataset with its index.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use fks_index::dataset::{self, Dataset, RecordFormat};
use fks_index::{Access, Index, OpenOptions, Raw, Stats, Type, Verify};

use crate::failure::Result;

pub struct Opened {
    /// The index's own path.
    pub path: PathBuf,
    pub index: Index<'static, Raw, Raw>,
    pub stats: Stats,
    pub dataset: Option<Dataset>,
    /// The path that the user gave, which may be the dataset's.
    given: PathBuf,
    options: OpenOptions,
}

/// A value of the index, or the record of the dataset that it points to.
pub struct Value<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// Present for a record of a dataset.
    pub format: Option<&'a RecordFormat>,
}

impl Opened {
    /// Opens the index that `given` stands for, but not its dataset.
    pub fn new(given: &Path, verify: Verify, access: Access) -> Result<Self> {
        let path = dataset::find_index(given);
        let options = OpenOptions::new().verify(verify).access(access);
        // SAFETY: no program can stop another from writing into a file. The manual tells users not
        // to, and `fks` itself only ever replaces one.
        let index = unsafe { Index::map_with(&path, &options)? };
        Ok(Self {
            path,
            stats: index.stats(),
            index,
            dataset: None,
            given: given.to_owned(),
            options,
        })
    }

    /// Opens the dataset too, if the index has one or the user named one.
    pub fn attach(&mut self, place: Option<&Path>) -> Result<()> {
        let is_named = place.is_some() || (self.given != self.path && self.given.exists());
        if is_named || self.stats.value_type == Type::Location {
            let index = self.index.clone();
            // SAFETY: as for the index.
            self.dataset =
                Some(unsafe { Dataset::attach(index, &self.given, place, &self.options)? });
        }
        Ok(())
    }

    /// [`new`](Self::new), then [`attach`](Self::attach).
    pub fn with_dataset(
        given: &Path,
        place: Option<&Path>,
        verify: Verify,
        access: Access,
    ) -> Result<Self> {
        let mut opened = Self::new(given, verify, access)?;
        opened.attach(place)?;
        Ok(opened)
    }

    /// The type of what [`value`](Self::value) returns.
    pub fn value_type(&self) -> Type {
        self.dataset
            .as_ref()
            .map_or(self.stats.value_type, Dataset::value_type)
    }

    #[inline]
    pub fn value<'a>(&'a self, stored: &'a [u8]) -> Result<Value<'a>> {
        let (bytes, format) = match &self.dataset {
            None => (stored.into(), None),
            Some(dataset) => {
                let record = dataset.record(stored)?;
                let format = record.format();
                (record.into_bytes(), Some(format))
            }
        };
        Ok(Value { bytes, format })
    }
}

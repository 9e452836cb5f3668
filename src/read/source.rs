//! What an index reads from: one file, or shards.

use std::path::Path;

use super::shards::Shards;
use super::storage::Loader;
use super::view::View;
use super::{OpenOptions, chill};
use crate::format::header::Schema;
use crate::format::{varint, vector};
use crate::{Result, Type, hash};

pub(super) enum Source<'a> {
    File(Box<View<'a>>),
    Shards(Shards),
}

impl<'a> Source<'a> {
    pub fn open(path: &Path, loader: Loader, options: &OpenOptions) -> Result<Self> {
        match path.is_dir() {
            true => Shards::open(path, loader, options).map(Self::Shards),
            false => View::open(path, loader, options).map(|view| Self::File(view.into())),
        }
    }

    pub fn schema(&self) -> Schema {
        match self {
            Self::File(view) => view.header.schema,
            Self::Shards(shards) => shards.manifest.schema,
        }
    }

    /// The number of files that hold records.
    pub fn files(&self) -> usize {
        match self {
            Self::File(_) => 1,
            Self::Shards(shards) => shards.len(),
        }
    }

    #[inline]
    pub fn view(&self, file: usize) -> Result<&View<'a>> {
        match self {
            Self::File(view) => Ok(view),
            Self::Shards(shards) => shards.view(file),
        }
    }

    /// The fewest keys of a batch for which to look whether the files are in memory.
    pub fn least_cold_batch(&self) -> usize {
        match self {
            Self::File(view) if !view.is_mapped() => usize::MAX,
            Self::File(view) if view.was_read => chill::MANY,
            Self::Shards(shards) if !shards.is_mapped() => usize::MAX,
            _ => chill::FEW,
        }
    }

    /// Whether to announce the reads of a batch of so many keys.
    pub fn allows_rounds(&self, keys: usize) -> bool {
        match self {
            Self::File(view) => view
                .allowance
                .allows(keys, view.access, view.header.file_len()),
            Self::Shards(shards) => shards.allows_rounds(keys),
        }
    }

    /// Opens the shards that are present, and insists on those that take over from `old`.
    pub fn open_shards(&self, old: Option<&Source>) -> Result<()> {
        let Self::Shards(new) = self else {
            return Ok(());
        };
        let old_has = |shard| match old {
            Some(Source::Shards(old)) => old.opened(shard).is_some(),
            Some(Source::File(_)) => true,
            None => false,
        };
        let old_len = old.map_or(1, Source::files);
        let old_is_whole = (0..old_len).all(old_has);
        for shard in 0..new.len() {
            if old_is_whole || old_len == new.len() && old_has(shard) || new.path(shard).exists() {
                new.view(shard)?;
            }
        }
        Ok(())
    }

    /// The number of the file that would hold `key`.
    #[inline]
    pub fn file_of(&self, key: &[u8]) -> Result<usize> {
        let key_type = self.schema().key_type;
        if key_type != Type::Str {
            key_type.check(key)?;
        }
        Ok(match self {
            Self::File(_) => 0,
            Self::Shards(shards) => hash::shard_of(key, shards.len()),
        })
    }

    /// The values of `key`, by the careful path.
    #[inline]
    pub fn values(&self, key: &[u8]) -> Result<Values<'_>> {
        let view = self.view(self.file_of(key)?)?;
        let stored = view.find_fast(key).or_else(|_| view.find(key))?;
        Ok(Values { view, stored })
    }
}

/// The values of one key, as stored bytes.
#[derive(Clone)]
pub(super) struct Values<'s> {
    pub view: &'s View<'s>,
    /// The one value or, in a file with lists, what is left of the list.
    pub stored: Option<&'s [u8]>,
}

impl<'s> Iterator for Values<'s> {
    type Item = Result<&'s [u8]>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let stored = self.stored.take()?;
        let schema = self.view.header.schema;
        let mut rest = vector::unpadded(stored, self.view.shape.align.into());
        let value = match schema.lists {
            true => varint::take_bytes(&mut rest),
            false => Some(std::mem::take(&mut rest)),
        };
        let fits = |value: &&[u8]| {
            schema
                .stored_type()
                .width()
                .is_none_or(|w| w == value.len())
        };
        let Some(value) = value.filter(fits) else {
            return Some(Err(self
                .view
                .corrupt(stored, "a value has the wrong length")));
        };
        self.stored = Some(rest).filter(|rest| !rest.is_empty());
        Some(Ok(value))
    }
}

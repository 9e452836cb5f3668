//! An index at a URL.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use super::keys::{Keys, RawIndex};
use super::options::ReaderOptions;
#[cfg(feature = "dataset")]
use crate::dataset::{self, files::Files, section::Section};
use crate::format::metadata;
#[cfg(any(feature = "compress", feature = "dataset"))]
use crate::format::section::Kind;
use crate::remote::{Client, Place, Plan, RemoteIndex};
use crate::{Error, Explanation, Result, Stats};

const DEFAULT_CACHE: u64 = 64 << 20;

pub(super) struct Remote(RemoteIndex);

impl Remote {
    /// # Safety
    /// As for [`Index::map`](crate::Index::map), for a dataset that `options` name on this machine.
    pub unsafe fn open(url: &Path, options: &ReaderOptions) -> Result<Self> {
        let place = Place::parse(url)?;
        let client = Client::new(&place, &options.storage, &options.interrupt)?;
        let plan = Plan {
            cache: options.cache.unwrap_or(DEFAULT_CACHE),
            preload: options.preload,
            wants_values: !options.keys_only,
        };
        RemoteIndex::open(client, place, plan).map(Self)
    }
}

/// Opens the dataset at `url` for an index on this machine.
#[cfg(feature = "dataset")]
pub(super) fn dataset_at(
    url: &Path,
    index: &RawIndex,
    index_path: &Path,
    options: &ReaderOptions,
) -> Result<Files> {
    let section = (index.section(0, Kind::Dataset))
        .and_then(|bytes| Section::of(index.schema(), bytes))
        .map_err(|error| error.in_file(index_path))?;
    let place = Place::parse(url)?;
    let client = Client::new(&place, &options.storage, &options.interrupt)?;
    crate::remote::dataset::at(client, place, index_path, section)
}

impl Keys for Remote {
    fn path(&self) -> &Path {
        self.0.path()
    }

    fn stats(&self) -> Stats {
        self.0.stats()
    }

    fn metadata(&self) -> Result<BTreeMap<&str, &str>> {
        let reason = "not a sorted list of string pairs";
        metadata::decode(self.0.metadata()?)
            .ok_or_else(|| Error::corrupt("metadata", 0, reason).in_file(self.path()))
    }

    fn at_hand(&self) -> Option<&RawIndex> {
        None
    }

    fn whole(&self) -> Result<&RawIndex> {
        self.0.whole()
    }

    fn window(&self) -> usize {
        self.0.values_to_hold()
    }

    fn find_many(&self, keys: &[&[u8]]) -> Vec<Result<Option<Cow<'_, [u8]>>>> {
        if let Some(copy) = self.0.downloaded() {
            let found = copy.get_many(keys);
            return found.map(|found| Ok(found?.map(Cow::from))).collect();
        }
        let first = |mut values: Vec<Vec<u8>>| values.pop().map(Cow::from);
        let found = self.0.find(keys, 1).into_iter();
        found.map(|found| Ok(found?.and_then(first))).collect()
    }

    fn has_many(&self, keys: &[&[u8]]) -> Vec<Result<bool>> {
        match self.0.downloaded() {
            Some(copy) => keys.iter().map(|key| copy.contains(key)).collect(),
            None => self.0.contains(keys),
        }
    }

    fn find_all(&self, key: &[u8]) -> Result<Vec<Cow<'_, [u8]>>> {
        if let Some(copy) = self.0.downloaded() {
            let found = copy.get_all(key);
            return found.map(|found| found.map(Cow::from)).collect();
        }
        let found = self.0.find(&[key], usize::MAX).remove(0)?;
        Ok(found.into_iter().flatten().map(Cow::from).collect())
    }

    #[cfg(feature = "compress")]
    fn section(&self, file: usize, kind: Kind) -> Result<Cow<'_, [u8]>> {
        Ok(Cow::from(match self.0.downloaded() {
            Some(copy) => copy.section(file, kind)?,
            None => self.0.section(file, kind)?,
        }))
    }

    fn explain(&self, key: &[u8]) -> Result<Explanation> {
        self.0.explain(key)
    }

    fn was_named_by_dataset(&self) -> bool {
        self.0.was_named_by_dataset()
    }

    #[cfg(feature = "dataset")]
    fn dataset(&self, options: &ReaderOptions) -> Result<Files> {
        let section = (self.0.section(0, Kind::Dataset))
            .and_then(|bytes| Section::of(self.0.schema(), bytes))
            .map_err(|error| error.in_file(self.path()))?;
        match options.dataset.as_deref() {
            // Only the user can name a file on this machine.
            Some(place) if !crate::url::is_url(place) => {
                let (path, access) = (self.path(), options.open.access);
                // SAFETY: the caller of `open` made the same promise.
                unsafe { dataset::open_section(section, path, path, Some(place), access) }
            }
            place => crate::remote::dataset::beside(&self.0, section, place),
        }
    }

    fn next(&self, _: &ReaderOptions) -> Result<Option<Box<dyn Keys>>> {
        Ok(self.0.next()?.map(|next| Box::new(Self(next)) as _))
    }
}

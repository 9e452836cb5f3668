//! The first half of a lookup: from a key to what the index stores for it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use super::options::ReaderOptions;
#[cfg(feature = "dataset")]
use crate::dataset::files::Files;
#[cfg(feature = "compress")]
use crate::format::section::Kind;
use crate::{Explanation, Index, Raw, Result, Stats};

pub(super) type RawIndex = Index<'static, Raw, Raw>;

/// An index, as one file or as shards, wherever it is kept.
pub(super) trait Keys: Send + Sync {
    /// What messages call it.
    fn path(&self) -> &Path;

    fn stats(&self) -> Stats;

    fn metadata(&self) -> Result<BTreeMap<&str, &str>>;

    /// The index, if its bytes are at hand. Lookups then go straight to it.
    fn at_hand(&self) -> Option<&RawIndex>;

    /// The index, for work that reads all of it.
    fn whole(&self) -> Result<&RawIndex>;

    /// The most keys whose values to hold at once.
    fn window(&self) -> usize {
        usize::MAX
    }

    /// The first stored value of each key.
    fn find_many(&self, keys: &[&[u8]]) -> Vec<Result<Option<Cow<'_, [u8]>>>>;

    /// Whether each key is there.
    fn has_many(&self, keys: &[&[u8]]) -> Vec<Result<bool>> {
        let found = self.find_many(keys).into_iter();
        found.map(|found| Ok(found?.is_some())).collect()
    }

    /// Every stored value of `key`.
    fn find_all(&self, key: &[u8]) -> Result<Vec<Cow<'_, [u8]>>>;

    /// A whole section of the file, or of the shard, with this number.
    #[cfg(feature = "compress")]
    fn section(&self, file: usize, kind: Kind) -> Result<Cow<'_, [u8]>>;

    fn explain(&self, key: &[u8]) -> Result<Explanation>;

    /// Whether the user named a dataset, and not its index.
    fn was_named_by_dataset(&self) -> bool;

    /// Opens the files that the index points into.
    #[cfg(feature = "dataset")]
    fn dataset(&self, options: &ReaderOptions) -> Result<Files>;

    /// What is published under the same name now, unless that is still this index.
    fn next(&self, options: &ReaderOptions) -> Result<Option<Box<dyn Keys>>>;
}

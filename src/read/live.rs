//! A handle that follows a path as it is published again.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError, RwLock};

use super::publication::Publication;
use super::storage::Loader;
use super::{Index, OpenOptions};
use crate::Result;
use crate::codec::{Key, Value};

/// The index that is now at a path, for a service that outlives its data.
///
/// Take [`current`](Self::current) for each request, and call [`refresh`](Self::refresh) from a
/// timer or a signal. An old index is unmapped when its last user drops it. Of a sharded index,
/// all shards that are present are opened at once, so that later rebuilds cannot take them away.
///
/// ```
/// use fks_index::{Builder, Live};
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("prices.fks");
/// let publish = |price: u64| {
///     let mut builder = Builder::<str, u64>::new(&path)?;
///     builder.insert("tea", &price)?;
///     builder.finish()
/// };
///
/// publish(3)?;
/// // SAFETY: the file is only ever replaced, never written in place.
/// let prices = unsafe { Live::<str, u64>::map(&path)? };
/// let before = prices.current();
///
/// publish(4)?;
/// assert!(prices.refresh()?);
/// assert_eq!(prices.current().get("tea")?, Some(4));
/// assert_eq!(before.get("tea")?, Some(3));
/// # Ok::<(), fks_index::Error>(())
/// ```
pub struct Live<K: Key + ?Sized, V: Value + ?Sized> {
    path: PathBuf,
    loader: Loader,
    options: OpenOptions,
    /// Locked only to copy or swap the pointer, so that a `fork` does not find it held for long.
    current: RwLock<Arc<Publication<K, V>>>,
}

impl<K: Key + ?Sized, V: Value + ?Sized> Live<K, V> {
    /// Maps the index at `path`, and verifies its checksums.
    ///
    /// # Safety
    /// As for [`Index::map`], for every file that comes to be at `path`.
    pub unsafe fn map(path: impl AsRef<Path>) -> Result<Self> {
        // SAFETY: the same contract.
        unsafe { Self::map_with(path, &OpenOptions::new()) }
    }

    /// [`map`](Self::map), with options that also hold for every later file.
    ///
    /// # Safety
    /// As for [`map`](Self::map).
    pub unsafe fn map_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        // SAFETY: the same contract.
        let loader = unsafe { Loader::map() };
        let path = std::path::absolute(path)?;
        let first = Publication::open(&path, loader, options)?;
        first.index.open_shards()?;
        Ok(Self {
            current: Arc::new(first).into(),
            path,
            loader,
            options: options.clone(),
        })
    }

    /// The latest index that opened well. It does not change, so every answer that it gives
    /// belongs to one publication.
    pub fn current(&self) -> Index<'static, K, V> {
        self.publication().index.clone()
    }

    fn publication(&self) -> Arc<Publication<K, V>> {
        let current = self.current.read();
        current.unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Picks up a new publication, and says whether there was one. If there is none, this costs
    /// a look at the file's status.
    ///
    /// After an error the old index keeps serving, and the next call tries again. Only under
    /// [`Verify::Full`](super::Verify::Full) is all damage found here, and not by a later lookup.
    /// It is an error too if the new index lacks a shard that the old one has.
    pub fn refresh(&self) -> Result<bool> {
        loop {
            let old = self.publication();
            let Some(new) = old.next(&self.path, self.loader, &self.options)? else {
                return Ok(false);
            };
            let new = Arc::new(new);
            // If another thread has refreshed meanwhile, its index may be the later one. `old`
            // outlives the lock, so nothing is unmapped under it.
            let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
            if Arc::ptr_eq(&current, &old) {
                *current = new;
                return Ok(true);
            }
        }
    }
}

impl<K: Key + ?Sized, V: Value + ?Sized> fmt::Debug for Live<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Live")
            .field("path", &self.path)
            .field("current", &self.current())
            .finish_non_exhaustive()
    }
}

//! A handle that follows a path as it is published again.

use std::fmt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError, RwLock};
use std::time::SystemTime;

use super::source::Source;
use super::storage::Loader;
use super::{Index, OpenOptions};
use crate::codec::{Key, Value};
use crate::format::manifest;
use crate::{Error, Result};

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
    current: RwLock<Index<'static, K, V>>,
    /// Of the file behind `current`, if that is certain. Its lock makes refreshes take turns.
    stamp: Mutex<Option<Stamp>>,
}

/// Tells one publication from the next. It only decides whether to open the file again.
#[derive(PartialEq)]
struct Stamp {
    inode: (u64, u64),
    len: u64,
    modified: Option<SystemTime>,
    /// Of a sharded index. No mapping pins its inode, whose number may so come back.
    manifest: Vec<u8>,
}

impl Stamp {
    fn of(path: &Path) -> Result<Self> {
        let metadata = path.metadata().map_err(|e| Error::from(e).in_file(path))?;
        Ok(Self {
            inode: (metadata.dev(), metadata.ino()),
            len: if metadata.is_dir() { 0 } else { metadata.len() },
            modified: metadata.modified().ok().filter(|_| !metadata.is_dir()),
            manifest: std::fs::read(path.join(manifest::FILE_NAME)).unwrap_or_default(),
        })
    }

    /// Keeps a stamp from before the opening only if it still holds. Otherwise it may be of another
    /// file than the open one, and would hide that file's return.
    fn confirm(self, path: &Path) -> Option<Self> {
        Self::of(path).ok().filter(|now| *now == self)
    }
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
        let stamp = Stamp::of(&path)?;
        let index = Index::open(&path, loader, options)?;
        open_shards(&index.source, None)?;
        Ok(Self {
            current: index.into(),
            stamp: stamp.confirm(&path).into(),
            path,
            loader,
            options: options.clone(),
        })
    }

    /// The latest index that opened well. It does not change, so every answer that it gives
    /// belongs to one publication.
    pub fn current(&self) -> Index<'static, K, V> {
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
        let mut stamp = self.stamp.lock().unwrap_or_else(PoisonError::into_inner);
        let latest = Stamp::of(&self.path)?;
        if stamp.as_ref() == Some(&latest) {
            return Ok(false);
        }
        let mut index = Index::open(&self.path, self.loader, &self.options)?;
        open_shards(&index.source, Some(&self.current().source))?;
        *stamp = latest.confirm(&self.path);
        // Swapped, so that the old index is unmapped after the lock is released.
        let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
        std::mem::swap(&mut *current, &mut index);
        Ok(true)
    }
}

/// Opens the shards that are present, and insists on those that take over from `old`.
fn open_shards(new: &Source, old: Option<&Source>) -> Result<()> {
    let Source::Shards(new) = new else {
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

impl<K: Key + ?Sized, V: Value + ?Sized> fmt::Debug for Live<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Live")
            .field("path", &self.path)
            .field("current", &self.current())
            .finish_non_exhaustive()
    }
}

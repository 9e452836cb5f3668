//! An open index that can tell whether its path has been published again.

use std::path::Path;
use std::time::SystemTime;

use super::storage::Loader;
use super::{Index, OpenOptions};
use crate::codec::{Key, Value};
use crate::format::manifest;
use crate::{Error, Result, sys};

pub(crate) struct Publication<K: Key + ?Sized, V: Value + ?Sized> {
    pub index: Index<'static, K, V>,
    /// Of the file behind `index`, if that is certain.
    stamp: Option<Stamp>,
}

impl<K: Key + ?Sized, V: Value + ?Sized> Publication<K, V> {
    pub fn open(path: &Path, loader: Loader, options: &OpenOptions) -> Result<Self> {
        let stamp = Stamp::of(path).ok();
        Ok(Self {
            index: Index::open(path, loader, options)?,
            stamp: stamp.and_then(|stamp| stamp.confirm(path)),
        })
    }

    /// What is at `path` now, unless that is still this index. It has every shard that this has.
    pub fn next(&self, path: &Path, loader: Loader, options: &OpenOptions) -> Result<Option<Self>> {
        if self.stamp == Some(Stamp::of(path)?) {
            return Ok(None);
        }
        let next = Self::open(path, loader, options)?;
        next.index.source.open_shards(Some(&self.index.source))?;
        Ok(Some(next))
    }
}

/// Tells one publication from the next. It only decides whether to open the file again.
#[derive(PartialEq)]
struct Stamp {
    inode: sys::Identity,
    len: u64,
    modified: Option<SystemTime>,
    /// Of a sharded index. No mapping pins its inode, whose number may so come back.
    manifest: Vec<u8>,
}

impl Stamp {
    fn of(path: &Path) -> Result<Self> {
        let found = sys::identity(path).and_then(|inode| Ok((inode, path.metadata()?)));
        let (inode, metadata) = found.map_err(|error| Error::from(error).in_file(path))?;
        Ok(Self {
            inode,
            len: if metadata.is_dir() { 0 } else { metadata.len() },
            modified: metadata.modified().ok().filter(|_| !metadata.is_dir()),
            manifest: match metadata.is_dir() {
                true => std::fs::read(path.join(manifest::FILE_NAME)).unwrap_or_default(),
                false => Vec::new(),
            },
        })
    }

    /// Keeps a stamp from before the opening only if it still holds. Otherwise it may be of another
    /// file than the open one, and would hide that file's return.
    fn confirm(self, path: &Path) -> Option<Self> {
        Self::of(path).ok().filter(|now| *now == self)
    }
}

//! Building the shards of an index on several machines.
//!
//! On one machine, [`BuildOptions::shards`](crate::BuildOptions::shards) does all of this. On
//! many, [`route`] each record to a worker, let each worker build an ordinary file, and
//! [`publish`] those. The shards are the same, byte for byte.
//!
//! ```
//! use fks_index::{Builder, Index, shard};
//! # let dir = tempfile::tempdir()?;
//! # let folder = dir.path().join("index");
//! # let parts = [0, 1].map(|part| dir.path().join(format!("part-{part}")));
//!
//! for (number, part) in (0..).zip(&parts) {
//!     let mut builder = Builder::<u64, ()>::new(part)?;
//!     for key in (0..100u64).filter(|key| shard::route(&key.to_le_bytes(), 2) == number) {
//!         builder.insert(&key, &())?;
//!     }
//!     builder.finish()?;
//! }
//! // SAFETY: nothing writes to the parts in place.
//! unsafe { shard::publish(&folder, &parts)? };
//!
//! assert_eq!(Index::<u64, ()>::load(&folder)?.len(), 100);
//! # Ok::<(), fks_index::Error>(())
//! ```

#[cfg(feature = "remote")]
pub(crate) mod bucket;
mod parts;

use std::path::Path;

use crate::write::Folder;
use crate::{Error, Result, hash};

/// The shard, below `shards`, that holds a key. The key is given as stored bytes.
#[inline]
pub fn route(key: &[u8], shards: u32) -> u32 {
    hash::shard_of(key, shards as usize) as u32
}

/// Publishes `parts` as the shards of the index in `folder`, whole or not at all.
///
/// Part `i` is an index file of the keys that [`route`] sends to `i`. All have the same types,
/// scheme and metadata. They are linked into the folder, or else copied, and may be removed
/// afterwards. Only their headers and a few keys are read; [`Index::verify`](crate::Index::verify) checks the rest.
///
/// With the feature `remote`, `folder` may be in a bucket, whose credentials the environment holds.
///
/// # Safety
/// As for [`Index::map`](crate::Index::map), for each part, until this call returns.
pub unsafe fn publish(folder: impl AsRef<Path>, parts: &[impl AsRef<Path>]) -> Result<()> {
    let path = folder.as_ref();
    if crate::url::is_url(path) {
        #[cfg(feature = "remote")]
        // SAFETY: the same contract.
        return unsafe { bucket::publish(path, parts) };
        #[cfg(not(feature = "remote"))]
        return Err(crate::url::unsupported(path));
    }
    let mut folder = Folder::new(path, parts.len()).map_err(|error| error.in_file(path))?;
    // SAFETY: the same contract.
    let manifest = unsafe { parts::manifest_of(parts)? };
    let mut names = manifest.file_names().zip(parts);
    let linked = names.try_for_each(|(name, part)| folder.add_file(&name, part.as_ref()));
    let published = linked
        .map_err(Error::from)
        .and_then(|()| folder.publish(&manifest));
    published.map_err(|error| error.in_file(path))
}

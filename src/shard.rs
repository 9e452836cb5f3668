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

use std::path::Path;

use crate::format::manifest::{Manifest, Shard};
use crate::format::section::Kind;
use crate::write::Folder;
use crate::{Access, Error, Index, OpenOptions, Raw, Result, Type, Verify, hash};

/// So many keys of each part are checked to belong in it, which shows parts out of order.
const SAMPLE: usize = 64;

/// The shard, below `shards`, that holds a key. The key is given as stored bytes.
#[inline]
pub fn route(key: &[u8], shards: u32) -> u32 {
    hash::shard_of(key, shards as usize) as u32
}

/// Publishes `parts` as the shards of the index in `folder`, whole or not at all.
///
/// Part `i` is an index file of the keys that [`route`] sends to `i`. All have the same types,
/// scheme and metadata. They are linked into the folder, or else copied, and may be removed
/// afterwards. Only their headers and a few keys are read; [`Index::verify`] checks the rest.
///
/// # Safety
/// As for [`Index::map`], for each part, until this call returns.
pub unsafe fn publish(folder: impl AsRef<Path>, parts: &[impl AsRef<Path>]) -> Result<()> {
    let path = folder.as_ref();
    let mut folder = Folder::new(path, parts.len()).map_err(|error| error.in_file(path))?;
    let options = OpenOptions::new().verify(Verify::Lazy).access(Access::Cold);
    let mut manifest = None;
    for part in parts.iter().map(AsRef::as_ref) {
        // SAFETY: the same contract.
        let index = unsafe { Index::map_with(part, &options)? };
        admit(&index, parts.len(), &mut manifest).map_err(|error| error.in_file(part))?;
    }
    let manifest = manifest.expect("a folder takes at least one shard");
    let mut names = manifest.file_names().zip(parts);
    let linked = names.try_for_each(|(name, part)| folder.add_file(&name, part.as_ref()));
    let published = linked
        .map_err(Error::from)
        .and_then(|()| folder.publish(&manifest));
    published.map_err(|error| error.in_file(path))
}

/// Adds the next part to the manifest.
fn admit(part: &Index<Raw, Raw>, count: usize, manifest: &mut Option<Manifest>) -> Result<()> {
    let (Some(header), false) = (part.header(), part.value_type() == Type::Location) else {
        return Err(Error::invalid(
            "a shard must be a single, self-contained index file",
        ));
    };
    let metadata = part.section(0, Kind::Metadata)?;
    let manifest = manifest.get_or_insert_with(|| Manifest {
        schema: header.schema,
        shards: Vec::new(),
        metadata: metadata.to_vec(),
    });
    if header.schema != manifest.schema || metadata != manifest.metadata {
        return Err(Error::invalid(
            "its types, scheme or metadata differ from those of the first part",
        ));
    }
    let number = manifest.shards.len();
    for record in part.iter().take(SAMPLE) {
        let home = hash::shard_of(record?.0, count);
        if home != number {
            let reason = format!("this is part {number} of {count}, and has a key of part {home}");
            return Err(Error::invalid(reason));
        }
    }
    manifest.shards.push(Shard::of(header));
    Ok(())
}

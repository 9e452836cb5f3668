//! Checks that index files can be the shards of one index, and describes them in a manifest.

use std::path::Path;

use crate::format::manifest::{Manifest, Shard};
use crate::format::section::Kind;
use crate::{Access, Error, Index, OpenOptions, Raw, Result, Type, Verify, hash};

/// So many keys of each part are checked to belong in it, which shows parts out of order.
const SAMPLE: usize = 64;

/// # Safety
/// As for [`Index::map`], for each part, until this call returns.
pub(super) unsafe fn manifest_of(parts: &[impl AsRef<Path>]) -> Result<Manifest> {
    let mut whole = None;
    for (number, part) in parts.iter().map(AsRef::as_ref).enumerate() {
        // SAFETY: the same contract.
        let added = unsafe { add(&mut whole, part, number, parts.len()) };
        added.map_err(|error| error.in_file(part))?;
    }
    whole.ok_or_else(|| Error::invalid("an index needs at least one shard"))
}

/// Adds the file at `path`, which is to be shard `number` of `count`.
///
/// # Safety
/// As for [`Index::map`], until this call returns.
pub(super) unsafe fn add(
    whole: &mut Option<Manifest>,
    path: &Path,
    number: usize,
    count: usize,
) -> Result<()> {
    let options = OpenOptions::new().verify(Verify::Lazy).access(Access::Cold);
    // SAFETY: the same contract.
    let part = unsafe { Index::<Raw, Raw>::map_with(path, &options)? };
    let (Some(header), false) = (part.header(), part.value_type() == Type::Location) else {
        return Err(Error::invalid(
            "a shard must be a single, self-contained index file",
        ));
    };
    let alone = Manifest {
        schema: header.schema,
        shards: vec![Shard::of(header)],
        metadata: part.section(0, Kind::Metadata)?.to_vec(),
    };
    join(whole, alone)?;
    for record in part.iter().take(SAMPLE) {
        let home = hash::shard_of(record?.0, count);
        if home != number {
            let reason = format!("this is part {number} of {count}, and has a key of part {home}");
            return Err(Error::invalid(reason));
        }
    }
    Ok(())
}

/// Adds the next part to the manifest.
pub(super) fn join(whole: &mut Option<Manifest>, next: Manifest) -> Result<()> {
    match whole {
        None => *whole = Some(next),
        Some(whole) if whole.schema == next.schema && whole.metadata == next.metadata => {
            whole.shards.extend(next.shards);
        }
        Some(_) => {
            return Err(Error::invalid(
                "its types, scheme or metadata differ from those of the first part",
            ));
        }
    }
    Ok(())
}

//! Shards that go to a bucket, each from the machine that built it. The Spark build of the Python
//! package stands on it.

use std::path::{Path, PathBuf};

use super::parts;
use crate::format::manifest::Manifest;
use crate::remote::{Before, Destination};
use crate::url::StorageOptions;
use crate::write::check_shards;
use crate::{BuildOptions, Error, Result};

/// # Safety
/// As for [`Index::map`](crate::Index::map), for each part, until this call returns.
pub(super) unsafe fn publish(url: &Path, parts: &[impl AsRef<Path>]) -> Result<()> {
    check_shards(parts.len()).map_err(|error| error.in_file(url))?;
    let destination = Destination::new(url, true, &StorageOptions::default(), &|_| Ok(()))?;
    // SAFETY: the same contract.
    let manifest = unsafe { parts::manifest_of(parts)? };
    let parts: Vec<PathBuf> = parts.iter().map(|part| part.as_ref().into()).collect();
    destination.publish_shards(&manifest, &parts, &|_| Ok(()))
}

fn destination(url: &Path, options: &BuildOptions) -> Result<Destination> {
    Destination::new(url, true, &options.storage, &|now| options.report(now))
}

/// Uploads `part` to the folder at `url`, as shard `number` of `count`. No reader sees it yet.
/// Gives a receipt for [`Publication::commit`].
///
/// # Safety
/// As for [`Index::map`](crate::Index::map), until this call returns.
pub unsafe fn upload(
    url: &Path,
    part: &Path,
    (number, count): (usize, usize),
    options: &BuildOptions,
) -> Result<Vec<u8>> {
    let mut alone = None;
    // SAFETY: the same contract.
    unsafe { parts::add(&mut alone, part, number, count) }.map_err(|error| error.in_file(part))?;
    let alone = alone.expect("a part was added");
    let name = alone.shards[0].file_name(number);
    destination(url, options)?.add(&name, part, &|now| options.report(now))?;
    Ok(alone.encode())
}

/// The work of the machine that waits for all the shards. It starts before the first is uploaded.
pub struct Publication {
    destination: Destination,
    before: Before,
    options: BuildOptions,
}

impl Publication {
    /// Notes what is at `url` now.
    pub fn start(url: &Path, options: &BuildOptions) -> Result<Self> {
        let destination = destination(url, options)?;
        Ok(Self {
            before: destination.survey(&|now| options.report(now))?,
            destination,
            options: options.clone(),
        })
    }

    /// Publishes the shards that [`upload`] gave these receipts for, in order.
    pub fn commit(&self, receipts: &[Vec<u8>]) -> Result<()> {
        check_shards(receipts.len())?;
        let mut whole = None;
        for receipt in receipts {
            parts::join(&mut whole, Manifest::decode(receipt)?)?;
        }
        let whole = whole.filter(|whole| whole.shards.len() == receipts.len());
        let whole = whole.ok_or_else(|| Error::invalid("a receipt is not of one shard"))?;
        (self.destination).commit(&whole, &self.before, &|now| self.options.report(now))
    }

    /// Removes the shards that have come since the start, unless they are published.
    pub fn abandon(&self) {
        self.destination.withdraw(None, &self.before);
    }
}

//! An index that is bound for a bucket: it is built in a temporary folder, and then uploaded.

use std::path::Path;

use super::job::Job;
use super::shards::{self, Folder};
use super::store::Store;
use super::{BuildOptions, Stop};
use crate::remote::Destination;
use crate::{Result, Stage};

pub(super) fn destination(url: &Path, options: &BuildOptions) -> Result<Destination> {
    let report = |progress| options.report(progress);
    Destination::new(url, options.shards.is_some(), &options.storage, &report)
}

pub(super) fn write(job: &Job, store: Store, destination: &Destination) -> Result<(), Stop> {
    // The folder has a name, so the caller first gets its chance to begin to catch signals.
    job.report(Stage::Writing, 0, 0)?;
    let folder = tempfile::tempdir_in(job.temp_dir())?;
    let path = folder.path().join("index");
    match job.options.shards {
        Some(count) => {
            shards::write(job, &store, Folder::new(&path, count as usize)?)?;
            drop(store);
        }
        None => drop(job.write(store, &crate::sys::create_new(&path)?)?),
    }
    Ok(destination.publish(&path, &|progress| job.options.report(progress))?)
}

//! What a contestant must do, and the chores that contestants share.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use anyhow::Result;
use rayon::slice::ParallelSliceMut;

use crate::row::Row;
use crate::workload::{Records, Workload};

/// A key-value store, reached through its public API alone.
pub trait Store<W: Workload>: Sized + 'static {
    const NAME: &str;
    /// The rows that mean nothing for this store.
    const SKIPS: &[Row] = &[Row::Batch];

    /// Why the store cannot race on this machine, if it cannot.
    fn missing() -> Option<String> {
        None
    }

    /// Writes one file, or one folder of files, and syncs it.
    fn build(records: &Records<W>, path: &Path) -> Result<()>;

    fn open(path: &Path) -> Result<Self>;

    /// Opens a file that is not in the page cache, for a few lookups.
    fn open_cold(path: &Path) -> Result<Self> {
        Self::open(path)
    }

    /// What the store is asked in place of `key`. It is not timed, so only the floor may change it.
    fn query(key: W::Item<'_>) -> W::Item<'_> {
        key
    }

    /// Lends the value of `key` to `read`, so that no store has to copy it.
    fn get<T>(&self, key: W::Item<'_>, read: impl FnOnce(W::Item<'_>) -> T) -> Option<T>;

    /// Answers `keys` in order, as fast as the store can when it sees them all.
    fn get_many(&self, keys: &[W::Item<'_>], mut answer: impl FnMut(Option<W::Item<'_>>)) {
        for &key in keys {
            if self.get(key, |value| answer(Some(value))).is_none() {
                answer(None);
            }
        }
    }
}

/// The records in key order, sorted on all cores.
pub fn sorted<W: Workload>(records: &Records<W>) -> Vec<(W::Item<'_>, W::Item<'_>)> {
    let prefixed = records.iter().map(|pair| (W::prefix(pair.0), pair));
    let mut prefixed: Vec<_> = prefixed.collect();
    prefixed.par_sort_unstable();
    prefixed.into_iter().map(|(_, pair)| pair).collect()
}

/// Creates a file, has `write` fill it through a large buffer, and syncs it.
pub fn write_file(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<()>,
) -> Result<()> {
    let mut file = BufWriter::with_capacity(1 << 20, File::create(path)?);
    write(&mut file)?;
    Ok(file.into_inner()?.sync_all()?)
}

//! Who races: what a contestant must do, and the roster of each workload.

mod fks;
mod floor;
mod fst;
mod hashbrown;
mod lmdb;
mod odht;
mod ptr_hash;
mod tinycdb;

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use anyhow::Result;
use heed::{DefaultComparator, IntegerComparator};
use rayon::slice::ParallelSliceMut;

pub use self::fks::Fks;
pub use self::tinycdb::Tinycdb;
use crate::loops::Loops;
use crate::row::Row;
use crate::workload::{Integers, Records, Words, Workload};

/// A key-value store, reached through its public API alone.
pub trait Store<W: Workload>: Sized + 'static {
    const NAME: &str;
    /// The rows that mean nothing for this store.
    const SKIPS: &[Row] = &[Row::Batch];

    /// Writes one file, and syncs it.
    fn build(records: &Records<W>, path: &Path) -> Result<()>;

    fn open(path: &Path) -> Result<Self>;

    /// Opens a file that is not in the page cache, for a few lookups.
    fn open_cold(path: &Path) -> Result<Self> {
        Self::open(path)
    }

    fn get(&self, key: W::Item<'_>) -> Option<W::Item<'_>>;

    /// Answers `keys` in order, as fast as the store can when it sees them all.
    fn get_many<'a>(&'a self, keys: &[W::Item<'_>], answer: impl FnMut(Option<W::Item<'a>>)) {
        keys.iter().map(|&key| self.get(key)).for_each(answer);
    }
}

type Open<W> = fn(&Path) -> Result<Box<dyn Loops<W>>>;

/// A [`Store`] with its type erased. Only whole loops are called through a pointer.
pub struct Contestant<W> {
    pub name: &'static str,
    pub skips: &'static [Row],
    pub build: fn(&Records<W>, &Path) -> Result<()>,
    pub open: Open<W>,
    pub open_cold: Open<W>,
}

impl<W: Workload> Contestant<W> {
    fn new<S: Store<W>>() -> Self {
        Self {
            name: S::NAME,
            skips: S::SKIPS,
            build: S::build,
            open: |path| Ok(Box::new(S::open(path)?)),
            open_cold: |path| Ok(Box::new(S::open_cold(path)?)),
        }
    }

    pub fn is_ours(&self) -> bool {
        self.name.starts_with("fks")
    }
}

/// A workload that has contestants.
pub trait Roster: Workload {
    fn roster() -> Vec<Contestant<Self>>;
}

impl Roster for Words {
    fn roster() -> Vec<Contestant<Self>> {
        vec![
            Contestant::new::<Fks<[u8]>>(),
            Contestant::new::<Fks<[u8], fks::Lazy>>(),
            Contestant::new::<Tinycdb>(),
            Contestant::new::<lmdb::Lmdb<DefaultComparator>>(),
            Contestant::new::<fst::SideArray>(),
            Contestant::new::<hashbrown::Arena>(),
        ]
    }
}

impl Roster for Integers {
    fn roster() -> Vec<Contestant<Self>> {
        vec![
            Contestant::new::<Fks<u64>>(),
            Contestant::new::<Fks<u64, fks::Lazy>>(),
            Contestant::new::<Fks<u64, fks::Classic>>(),
            Contestant::new::<Tinycdb>(),
            Contestant::new::<lmdb::Lmdb<IntegerComparator>>(),
            Contestant::new::<fst::Direct>(),
            Contestant::new::<odht::Odht>(),
            Contestant::new::<hashbrown::Map>(),
            Contestant::new::<ptr_hash::PtrHash>(),
            Contestant::new::<floor::Floor>(),
        ]
    }
}

/// The records in key order, sorted on all cores.
fn sorted<W: Workload>(records: &Records<W>) -> Vec<(W::Item<'_>, W::Item<'_>)> {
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

//! Who races on each workload.

use std::path::Path;

use anyhow::Result;
use heed::{DefaultComparator, IntegerComparator};

use super::fks::{self, Fks};
use super::tinycdb::Tinycdb;
use super::{floor, fst, hashbrown, lmdb, mtbl, odht, ptr_hash, rocksdb};
use crate::loops::Loops;
use crate::row::Row;
use crate::store::Store;
use crate::workload::{Integers, Records, Words, Workload};

type Open<W> = fn(&Path) -> Result<Box<dyn Loops<W>>>;

/// A [`Store`] with its type erased. Only whole loops are called through a pointer.
pub struct Contestant<W> {
    pub name: &'static str,
    pub skips: &'static [Row],
    pub missing: fn() -> Option<String>,
    pub build: fn(&Records<W>, &Path) -> Result<()>,
    pub open: Open<W>,
    pub open_cold: Open<W>,
}

impl<W: Workload> Contestant<W> {
    fn new<S: Store<W>>() -> Self {
        Self {
            name: S::NAME,
            skips: S::SKIPS,
            missing: S::missing,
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
            sparkey::<false>(),
            Contestant::new::<lmdb::Lmdb<DefaultComparator>>(),
            Contestant::new::<rocksdb::RocksDb>(),
            Contestant::new::<mtbl::Mtbl<mtbl::Plain>>(),
            Contestant::new::<fst::SideArray>(),
            Contestant::new::<hashbrown::Arena>(),
            Contestant::new::<ptr_hash::Offsets>(),
        ]
    }
}

impl Roster for Integers {
    fn roster() -> Vec<Contestant<Self>> {
        vec![
            Contestant::new::<Fks<u64>>(),
            Contestant::new::<Fks<u64, fks::Lazy>>(),
            Contestant::new::<Fks<u64, fks::Paced>>(),
            Contestant::new::<odht::Odht>(),
            Contestant::new::<hashbrown::Map>(),
            Contestant::new::<ptr_hash::Pairs>(),
            Contestant::new::<floor::Floor>(),
            Contestant::new::<Tinycdb>(),
            Contestant::new::<lmdb::Lmdb<IntegerComparator>>(),
            Contestant::new::<fst::Direct>(),
            Contestant::new::<Fks<u64, fks::Classic>>(),
        ]
    }
}

/// Those that compress their values. Ours is the first.
pub fn compressing() -> Vec<Contestant<Words>> {
    vec![
        Contestant::new::<fks::Compressed>(),
        sparkey::<true>(),
        Contestant::new::<mtbl::Mtbl<mtbl::Zstd>>(),
        Contestant::new::<mtbl::Mtbl<mtbl::Lz4>>(),
    ]
}

#[cfg(feature = "sparkey")]
fn sparkey<const SNAPPY: bool>() -> Contestant<Words> {
    Contestant::new::<super::sparkey::Sparkey<SNAPPY>>()
}

#[cfg(not(feature = "sparkey"))]
fn sparkey<const SNAPPY: bool>() -> Contestant<Words> {
    const WHY: &str = "it was not compiled in, for want of Snappy's headers (libsnappy-dev)";
    Contestant {
        name: "sparkey",
        skips: &[Row::Batch],
        missing: || Some(WHY.into()),
        build: |_, _| anyhow::bail!(WHY),
        open: |_| anyhow::bail!(WHY),
        open_cold: |_| anyhow::bail!(WHY),
    }
}

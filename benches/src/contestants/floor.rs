//! The floor: one bare random read, from an array as large as the records themselves.
//! It can answer only because it knows how the workload made its keys.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use memmap2::Mmap;

use super::{Store, write_file};
use crate::pages;
use crate::row::Row;
use crate::workload::{Integers, Records};

pub struct Floor(Mmap);

impl Store<Integers> for Floor {
    const NAME: &str = "floor";
    const SKIPS: &[Row] = &[Row::Miss, Row::Batch];

    fn build(records: &Records<Integers>, path: &Path) -> Result<()> {
        write_file(path, |file| write_pairs(records.iter(), file))
    }

    fn open(path: &Path) -> Result<Self> {
        pages::map(path).map(Self)
    }

    #[inline(always)]
    fn get(&self, key: u64) -> Option<u64> {
        let pair = pairs(&self.0).get(Integers::id(key) as usize)?;
        Some(u64::from_le_bytes(pair[1]))
    }
}

/// Writes the plain key-value array that [`pairs`] reads.
pub fn write_pairs(records: impl Iterator<Item = (u64, u64)>, file: &mut impl Write) -> Result<()> {
    for (key, value) in records {
        file.write_all([key, value].map(u64::to_le_bytes).as_flattened())?;
    }
    Ok(())
}

#[inline(always)]
pub fn pairs(bytes: &[u8]) -> &[[[u8; 8]; 2]] {
    bytes.as_chunks().0.as_chunks().0
}

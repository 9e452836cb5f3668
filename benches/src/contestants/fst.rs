//! fst, mapped. It takes its keys in order, so its build includes the sort.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;

use anyhow::{Context, Result};
use fst::{Map, MapBuilder};
use memmap2::{Mmap, MmapOptions};

use crate::pages;
use crate::store::{Store, sorted, write_file};
use crate::workload::{Integers, Item, Records, Words};

/// Integer values are the transducer's own outputs.
pub struct Direct(Map<Mmap>);

impl Store<Integers> for Direct {
    const NAME: &str = "fst";

    fn build(records: &Records<Integers>, path: &Path) -> Result<()> {
        write_file(path, |file| {
            let mut builder = MapBuilder::new(file)?;
            for (key, value) in sorted(records) {
                builder.insert(key.to_be_bytes(), value)?;
            }
            Ok(builder.finish()?)
        })
    }

    fn open(path: &Path) -> Result<Self> {
        Ok(Self(Map::new(pages::map(path)?)?))
    }

    #[inline(always)]
    fn get<T>(&self, key: u64, read: impl FnOnce(Item<'_, Integers>) -> T) -> Option<T> {
        self.0.get(key.to_be_bytes()).map(read)
    }
}

/// The file holds the values, each after its length; the transducer, whose outputs are their
/// offsets; and the transducer's own offset.
pub struct SideArray {
    offsets: Map<Mmap>,
    values: Mmap,
}

impl Store<Words> for SideArray {
    const NAME: &str = "fst";

    fn build(records: &Records<Words>, path: &Path) -> Result<()> {
        let records = sorted(records);
        write_file(path, |file| {
            for (_, value) in &records {
                file.write_all(&[value.len().try_into()?])?;
                file.write_all(value)?;
            }
            let start = file.stream_position()?;
            let mut builder = MapBuilder::new(&mut *file)?;
            let mut offset = 0;
            for (key, value) in &records {
                builder.insert(key, offset)?;
                offset += 1 + value.len() as u64;
            }
            builder.finish()?;
            Ok(file.write_all(&start.to_le_bytes())?)
        })
    }

    fn open(path: &Path) -> Result<Self> {
        let whole = pages::map(path)?;
        let (body, start) = whole.split_last_chunk().context("no trailer")?;
        let start = usize::from_le_bytes(*start);
        let file = File::open(path)?;
        let part = |offset: usize, len| {
            // SAFETY: the benchmark never writes to a file once it is built.
            unsafe { MmapOptions::new().offset(offset as u64).len(len).map(&file) }
        };
        Ok(Self {
            offsets: Map::new(part(start, body.len() - start)?)?,
            values: part(0, start)?,
        })
    }

    #[inline(always)]
    fn get<T>(&self, key: &[u8], read: impl FnOnce(Item<'_, Words>) -> T) -> Option<T> {
        let offset = self.offsets.get(key)? as usize;
        Some(read(
            &self.values[offset + 1..][..self.values[offset].into()],
        ))
    }
}

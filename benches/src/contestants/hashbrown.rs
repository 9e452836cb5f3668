//! hashbrown with its default hasher. It has no file of its own: opening loads a plain dump of
//! the records into memory, as each process of a service would.

use std::hash::BuildHasher;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::array::{Array, Pair, write_pairs};
use crate::row::Row;
use crate::store::{Store, write_file};
use crate::workload::{Integers, Item, Records, Words};

const SKIPS: &[Row] = &[Row::Batch, Row::Build, Row::Size, Row::Cold];

pub struct Map(HashMap<u64, u64>);

impl Store<Integers> for Map {
    const NAME: &str = "hashbrown";
    const SKIPS: &[Row] = SKIPS;

    fn build(records: &Records<Integers>, path: &Path) -> Result<()> {
        write_file(path, |file| write_pairs(records.iter(), file))
    }

    fn open(path: &Path) -> Result<Self> {
        let dump = Array::<Pair>::whole(path)?;
        Ok(Self(dump.iter().map(|&pair| pair.into()).collect()))
    }

    #[inline(always)]
    fn get<T>(&self, key: u64, read: impl FnOnce(Item<'_, Integers>) -> T) -> Option<T> {
        self.0.get(&key).copied().map(read)
    }
}

/// A table of spans into one allocation, where each value follows its key. This saves the cache
/// miss and the memory that a `HashMap<Vec<u8>, Vec<u8>>` spends on separate allocations.
pub struct Arena {
    hasher: DefaultHashBuilder,
    table: HashTable<Span>,
    bytes: Vec<u8>,
}

struct Span {
    start: u32,
    key_len: u8,
    value_len: u8,
}

impl Span {
    #[inline(always)]
    fn key<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[self.start as usize..][..self.key_len.into()]
    }

    #[inline(always)]
    fn value<'a>(&self, bytes: &'a [u8]) -> &'a [u8] {
        &bytes[self.start as usize + usize::from(self.key_len)..][..self.value_len.into()]
    }
}

impl Store<Words> for Arena {
    const NAME: &str = "hashbrown";
    const SKIPS: &[Row] = SKIPS;

    fn build(records: &Records<Words>, path: &Path) -> Result<()> {
        write_file(path, |file| {
            for (key, value) in records.iter() {
                file.write_all(&[key.len().try_into()?, value.len().try_into()?])?;
                file.write_all(key)?;
                file.write_all(value)?;
            }
            Ok(file.write_all(&records.len().to_le_bytes())?)
        })
    }

    fn open(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path)?;
        let count = bytes.last_chunk().copied().map_or(0, usize::from_le_bytes);
        let hasher = DefaultHashBuilder::default();
        let hash = |span: &Span| hasher.hash_one(span.key(&bytes));
        let mut table = HashTable::with_capacity(count);
        let mut at = 0;
        for _ in 0..count {
            let span = Span {
                start: (at + 2).try_into()?,
                key_len: bytes[at],
                value_len: bytes[at + 1],
            };
            at += 2 + usize::from(span.key_len) + usize::from(span.value_len);
            table.insert_unique(hash(&span), span, hash);
        }
        Ok(Self {
            hasher,
            table,
            bytes,
        })
    }

    #[inline(always)]
    fn get<T>(&self, key: &[u8], read: impl FnOnce(Item<'_, Words>) -> T) -> Option<T> {
        let matches = |span: &Span| span.key(&self.bytes) == key;
        let span = self.table.find(self.hasher.hash_one(key), matches)?;
        Some(read(span.value(&self.bytes)))
    }
}

//! odht, mapped, with its own fast hash and default load factor. It is told the number of
//! records, so that its table never grows.

use std::borrow::Borrow;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, anyhow};
use memmap2::Mmap;
use odht::{Config, FxHashFn, HashTable, HashTableOwned};

use crate::pages;
use crate::store::{Store, write_file};
use crate::workload::{Integers, Item, Records};

const MAX_LOAD_PERCENT: u8 = 87;

pub struct Odht(HashTable<Layout, Mapping>);

impl Store<Integers> for Odht {
    const NAME: &str = "odht";

    fn build(records: &Records<Integers>, path: &Path) -> Result<()> {
        let table = HashTableOwned::<Layout>::from_iterator(records.iter(), MAX_LOAD_PERCENT);
        write_file(path, |file| Ok(file.write_all(table.raw_bytes())?))
    }

    fn open(path: &Path) -> Result<Self> {
        let table = HashTable::from_raw_bytes(Mapping(pages::map(path)?));
        table.map(Self).map_err(|error| anyhow!("{error}"))
    }

    #[inline(always)]
    fn get<T>(&self, key: u64, read: impl FnOnce(Item<'_, Integers>) -> T) -> Option<T> {
        self.0.get(&key).map(read)
    }
}

struct Mapping(Mmap);

impl Borrow<[u8]> for Mapping {
    #[inline]
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}

struct Layout;

impl Config for Layout {
    type Key = u64;
    type Value = u64;
    type EncodedKey = [u8; 8];
    type EncodedValue = [u8; 8];
    type H = FxHashFn;

    #[inline]
    fn encode_key(key: &u64) -> [u8; 8] {
        key.to_le_bytes()
    }

    #[inline]
    fn encode_value(value: &u64) -> [u8; 8] {
        value.to_le_bytes()
    }

    #[inline]
    fn decode_key(key: &[u8; 8]) -> u64 {
        u64::from_le_bytes(*key)
    }

    #[inline]
    fn decode_value(value: &[u8; 8]) -> u64 {
        u64::from_le_bytes(*value)
    }
}

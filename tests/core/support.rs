//! What the tests share: a seeded generator, and building from a list.

use std::path::{Path, PathBuf};

use fks_index::{BuildOptions, Builder, Index, Raw, Result, Type};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{Rng, SeedableRng};
use tempfile::TempDir;

pub type Records = Vec<(Vec<u8>, Vec<u8>)>;
pub type RawIndex = Index<'static, Raw, Raw>;

pub struct Random(SplitMix64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(SplitMix64::seed_from_u64(seed))
    }

    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.word() % limit as u64) as usize
    }

    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        let mut bytes = vec![0; len];
        self.0.fill_bytes(&mut bytes);
        bytes
    }

    /// Mostly short, sometimes at the edges between a table, the heap and a temporary file.
    pub fn of_type(&mut self, of: Type) -> Vec<u8> {
        let len = of.width().unwrap_or_else(|| match self.below(200) {
            0 => 32_760 + self.below(16),
            1..=3 => 1985 + self.below(20),
            4..=8 => 250 + self.below(8),
            _ => self.below(40),
        });
        let mut bytes = self.bytes(len);
        if of == Type::Str {
            bytes.iter_mut().for_each(|byte| *byte &= 0x7f);
        } else if self.below(50) == 0 {
            bytes.fill([0, 0xff][self.below(2)]);
        }
        bytes
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|i| items.swap(i, self.below(i + 1)));
    }
}

/// A temporary folder, and a path in it.
pub fn place() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index.fks");
    (folder, path)
}

pub fn build(
    path: &Path,
    (key, value): (Type, Type),
    records: &Records,
    options: &BuildOptions,
) -> Result<()> {
    let mut builder = Builder::with_types(path, key, value, options)?;
    records
        .iter()
        .try_for_each(|(key, value)| builder.insert(key, value))?;
    builder.finish()
}

pub fn file_of(types: (Type, Type), records: &Records, options: &BuildOptions) -> Vec<u8> {
    let (_folder, path) = place();
    build(&path, types, records, options).unwrap();
    std::fs::read(path).unwrap()
}

/// Builds, loads and verifies.
pub fn index_of(types: (Type, Type), records: &Records, options: &BuildOptions) -> RawIndex {
    let (_folder, path) = place();
    build(&path, types, records, options).unwrap();
    let index = RawIndex::load(path).unwrap();
    index.verify().unwrap();
    index
}

pub const NUMBERS: (Type, Type) = (Type::U64, Type::U64);
pub const BYTES: (Type, Type) = (Type::Bytes, Type::Bytes);

pub fn numbers(keys: impl IntoIterator<Item = u64>) -> Records {
    let record = |key: u64| (key.to_le_bytes().into(), (!key).to_le_bytes().into());
    keys.into_iter().map(record).collect()
}

pub fn words(count: usize) -> Records {
    let record = |n: usize| (format!("key-{n}").into(), format!("value {}", n * n).into());
    (0..count).map(record).collect()
}

pub fn pairs(pairs: &[(&str, &str)]) -> Records {
    pairs
        .iter()
        .map(|&(key, value)| (key.into(), value.into()))
        .collect()
}

pub fn sorted_records(index: &Index<Raw, Raw>) -> Records {
    let records = index.iter().map(Result::unwrap);
    let mut records: Records = records
        .map(|(key, value)| (key.into(), value.into()))
        .collect();
    records.sort_by(|a, b| a.0.cmp(&b.0));
    records
}

pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// Every key gives its value, alone and in a batch.
pub fn expect_records(index: &Index<Raw, Raw>, records: &Records) {
    let keys: Vec<&[u8]> = records.iter().map(|(key, _)| &key[..]).collect();
    for ((key, value), batched) in records.iter().zip(index.get_many(&keys)) {
        assert!(index.get(key).unwrap() == Some(value), "{key:?}");
        assert!(batched.unwrap() == Some(value), "{key:?}");
    }
}

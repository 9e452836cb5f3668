//! ptr_hash in its fastest form (one part, no remapping), in front of mapped arrays. A file holds
//! the function, which opening loads, and then the arrays.

use std::fs::File;
use std::io::{BufWriter, Cursor, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::Result;
use epserde::Epserde;
use epserde::deser::Deserialize;
use epserde::ser::Serialize;
use prefetch_index::prefetch_index;
use ptr_hash::hash::{FastIntHash, KeyHasher};
use ptr_hash::{FastPtrHash, PtrHashParams};
use xxhash_rust::xxh3::xxh3_64;
use zerocopy::IntoBytes;

use super::array::{Array, Pair, write_pairs};
use crate::pages;
use crate::row::Row;
use crate::store::{Store, write_file};
use crate::workload::{Integers, Item, Records, Words, Workload};

/// How many keys each stage of a batch prefetches ahead.
const AHEAD: usize = 32;
/// The array starts on a cache line, so that no slot straddles two.
const ALIGNMENT: u64 = 64;

type Function = FastPtrHash<Fx>;

/// The crate's default hash for integers, under a type that can be serialised.
#[derive(Clone, Epserde)]
struct Fx;

impl KeyHasher<u64> for Fx {
    type H = u64;

    #[inline(always)]
    fn hash(key: &u64, seed: u64) -> u64 {
        <FastIntHash as KeyHasher<u64>>::hash(key, seed)
    }
}

fn write_function(function: &Function, file: &mut BufWriter<File>) -> Result<()> {
    // SAFETY: the function holds no type with padding, so every byte is initialised.
    let written = unsafe { Function::serialize(function, file) }? as u64;
    file.seek(SeekFrom::Start(written.next_multiple_of(ALIGNMENT)))?;
    Ok(())
}

/// The function, and where the array after it starts.
fn read_function(file: &[u8]) -> Result<(Function, usize)> {
    let mut cursor = Cursor::new(file);
    // SAFETY: these are the bytes that `write_function` serialised.
    let function = unsafe { Function::deserialize_full(&mut cursor) }?;
    let start = cursor.position().next_multiple_of(ALIGNMENT);
    Ok((function, start as usize))
}

/// Each slot is a key and its value.
pub struct Pairs {
    function: Function,
    slots: Array<Pair>,
}

impl Pairs {
    #[inline(always)]
    fn value(&self, slot: usize, key: u64) -> Option<u64> {
        let [stored, value] = self.slots[slot];
        (stored == key).then_some(value)
    }
}

impl Store<Integers> for Pairs {
    const NAME: &str = "ptr_hash";
    const SKIPS: &[Row] = &[];

    fn build(records: &Records<Integers>, path: &Path) -> Result<()> {
        let keys: Vec<u64> = records.keys.iter().collect();
        let function = Function::new(&keys, PtrHashParams::default_fast());
        drop(keys);
        // An empty slot repeats a record that hashes elsewhere.
        let mut slots = vec![(records.keys.at(0), records.values.at(0)); function.max_index()];
        for (key, value) in records.iter() {
            slots[function.index(&key)] = (key, value);
        }
        write_file(path, |file| {
            write_function(&function, file)?;
            write_pairs(slots.into_iter(), file)
        })
    }

    fn open(path: &Path) -> Result<Self> {
        let file = pages::map(path)?;
        let (function, start) = read_function(&file)?;
        let slots = Array::new(start..file.len(), file)?;
        Ok(Self { function, slots })
    }

    #[inline(always)]
    fn get<T>(&self, key: u64, read: impl FnOnce(Item<'_, Integers>) -> T) -> Option<T> {
        self.value(self.function.index(&key), key).map(read)
    }

    #[inline(always)]
    fn get_many(
        &self,
        keys: &[Item<'_, Integers>],
        mut answer: impl FnMut(Option<Item<'_, Integers>>),
    ) {
        let mut pending = [0; AHEAD];
        let stream = self.function.index_stream::<AHEAD, _>(keys);
        let count = stream.fold(0, |i, slot| {
            prefetch_index(&*self.slots, slot);
            let due = std::mem::replace(&mut pending[i % AHEAD], slot);
            if i >= AHEAD {
                answer(self.value(due, keys[i - AHEAD]));
            }
            i + 1
        });
        for i in count.saturating_sub(AHEAD)..count {
            answer(self.value(pending[i % AHEAD], keys[i]));
        }
    }
}

/// Each slot is the offset of a record: a byte for each length, the key, and the value. The
/// function is of the keys' XXH3, as ours is.
pub struct Offsets {
    function: Function,
    slots: Array<u32>,
    records: Array<u8>,
}

impl Offsets {
    #[inline(always)]
    fn value(&self, offset: usize, key: &[u8]) -> Option<&[u8]> {
        let (&[key_len, value_len], rest) = self.records[offset..].split_first_chunk()?;
        let (stored, rest) = rest.split_at(key_len.into());
        (stored == key).then(|| &rest[..value_len.into()])
    }
}

impl Store<Words> for Offsets {
    const NAME: &str = "ptr_hash";
    const SKIPS: &[Row] = &[];

    fn build(records: &Records<Words>, path: &Path) -> Result<()> {
        let hashes: Vec<u64> = records.keys.iter().map(xxh3_64).collect();
        let function = Function::new(&hashes, PtrHashParams::default_fast());
        // An empty slot points to the first record, which hashes elsewhere.
        let (mut slots, mut offset) = (vec![0u32; function.max_index()], 0);
        for (hash, (key, value)) in hashes.iter().zip(records.iter()) {
            slots[function.index(hash)] = u32::try_from(offset)?;
            offset += 2 + key.len() + value.len();
        }
        write_file(path, |file| {
            write_function(&function, file)?;
            file.write_all(slots.as_bytes())?;
            for (key, value) in records.iter() {
                file.write_all(&[key.len().try_into()?, value.len().try_into()?])?;
                file.write_all(key)?;
                file.write_all(value)?;
            }
            Ok(())
        })
    }

    fn open(path: &Path) -> Result<Self> {
        let file = pages::map(path)?;
        let (function, start) = read_function(&file)?;
        let end = start + size_of::<u32>() * function.max_index();
        Ok(Self {
            function,
            slots: Array::new(start..end, pages::map(path)?)?,
            records: Array::new(end..file.len(), file)?,
        })
    }

    #[inline(always)]
    fn get<T>(&self, key: &[u8], read: impl FnOnce(Item<'_, Words>) -> T) -> Option<T> {
        let offset = self.slots[self.function.index(&xxh3_64(key))];
        self.value(offset as usize, key).map(read)
    }

    #[inline(always)]
    fn get_many(&self, keys: &[Item<'_, Words>], mut answer: impl FnMut(Option<Item<'_, Words>>)) {
        // Step `i` takes the slot of key `i`, reads the offset of key `i - AHEAD`, and answers key
        // `i - 2 * AHEAD`. The steps past either end work on slot 0.
        let (mut slots, mut offsets) = ([0; AHEAD], [0; AHEAD]);
        let mut step = |i: usize, slot: usize| {
            prefetch_index(&*self.slots, slot);
            let offset = self.slots[std::mem::replace(&mut slots[i % AHEAD], slot)] as usize;
            // A record often lies on two cache lines.
            prefetch_index(&*self.records, offset);
            prefetch_index(&*self.records, offset + 48);
            let due = std::mem::replace(&mut offsets[i % AHEAD], offset);
            if i >= 2 * AHEAD {
                answer(self.value(due, keys[i - 2 * AHEAD]));
            }
            i + 1
        };
        let hashes = keys.iter().map(|key| xxh3_64(key));
        let stream = self.function.index_stream::<AHEAD, _>(hashes);
        let count = stream.fold(0, &mut step);
        for i in count..count + 2 * AHEAD {
            step(i, 0);
        }
    }
}

//! ptr_hash in its fastest form (one part, no remapping), in front of a mapped key-value array.
//! The file holds the function, which opening loads, and then the array.

use std::io::{Cursor, Seek, SeekFrom};
use std::path::Path;

use anyhow::Result;
use epserde::Epserde;
use epserde::deser::Deserialize;
use epserde::ser::Serialize;
use memmap2::Mmap;
use prefetch_index::prefetch_index;
use ptr_hash::hash::{FastIntHash, KeyHasher};
use ptr_hash::{FastPtrHash, PtrHashParams};

use super::floor::{pairs, write_pairs};
use super::{Store, write_file};
use crate::pages;
use crate::row::Row;
use crate::workload::{Integers, Item, Records, Workload};

/// How many keys each of the two stages of a batch prefetches ahead.
const AHEAD: usize = 32;
/// The array starts on a cache line, so that no record straddles two.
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

pub struct PtrHash {
    function: Function,
    file: Mmap,
    start: usize,
}

impl PtrHash {
    #[inline(always)]
    fn slots(&self) -> &[[[u8; 8]; 2]] {
        pairs(&self.file[self.start..])
    }

    #[inline(always)]
    fn read(&self, slot: usize, key: u64) -> Option<u64> {
        let [stored, value] = self.slots()[slot].map(u64::from_le_bytes);
        (stored == key).then_some(value)
    }
}

impl Store<Integers> for PtrHash {
    const NAME: &str = "ptr_hash";
    const SKIPS: &[Row] = &[];

    fn build(records: &Records<Integers>, path: &Path) -> Result<()> {
        let keys: Vec<u64> = records.keys.iter().collect();
        let function = Function::new(&keys, PtrHashParams::default_fast());
        // An empty slot repeats a record that hashes elsewhere.
        let mut slots = vec![(records.keys.at(0), records.values.at(0)); function.max_index()];
        for (key, value) in records.iter() {
            slots[function.index(&key)] = (key, value);
        }
        write_file(path, |file| {
            // SAFETY: the function holds no type with padding, so every byte is initialised.
            let written = unsafe { Function::serialize(&function, file) }? as u64;
            file.seek(SeekFrom::Start(written.next_multiple_of(ALIGNMENT)))?;
            write_pairs(slots.into_iter(), file)
        })
    }

    fn open(path: &Path) -> Result<Self> {
        let file = pages::map(path)?;
        let mut cursor = Cursor::new(&file[..]);
        // SAFETY: these are the bytes that `build` serialised.
        let function = unsafe { Function::deserialize_full(&mut cursor) }?;
        let start = cursor.position().next_multiple_of(ALIGNMENT) as usize;
        Ok(Self {
            function,
            file,
            start,
        })
    }

    #[inline(always)]
    fn get(&self, key: u64) -> Option<u64> {
        self.read(self.function.index(&key), key)
    }

    #[inline(always)]
    fn get_many<'a>(
        &'a self,
        keys: &[Item<'_, Integers>],
        mut answer: impl FnMut(Option<Item<'a, Integers>>),
    ) {
        let mut pending = [0; AHEAD];
        let stream = self.function.index_stream::<AHEAD, _>(keys);
        let count = stream.fold(0, |i, slot| {
            prefetch_index(self.slots(), slot);
            let due = std::mem::replace(&mut pending[i % AHEAD], slot);
            if i >= AHEAD {
                answer(self.read(due, keys[i - AHEAD]));
            }
            i + 1
        });
        for i in count.saturating_sub(AHEAD)..count {
            answer(self.read(pending[i % AHEAD], keys[i]));
        }
    }
}

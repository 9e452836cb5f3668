//! The hash functions of `format-spec.md`, shared by the writer and the reader.

pub(crate) mod paced;
pub(crate) mod packed;
pub(crate) mod textbook;

use byteorder::{ByteOrder, LE};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// `shard_of` hashes under this seed ("fksshard"), so a shard's keys look random inside it.
const ROUTE_SEED: u64 = 0x666b_7373_6861_7264;

/// Scales a 64-bit fraction to `0..range`. Order is kept, so equal prefixes stay together.
#[inline(always)]
pub(crate) fn scale(fraction: u64, range: u64) -> u64 {
    ((u128::from(fraction) * u128::from(range)) >> 64) as u64
}

/// The number that a stored integer key of 4 or 8 bytes stands for.
#[inline(always)]
pub(crate) fn integer(key: &[u8]) -> u64 {
    match key.len() {
        8.. => LE::read_u64(key),
        4.. => LE::read_u32(key).into(),
        _ => 0,
    }
}

#[inline]
pub(crate) fn shard_of(key: &[u8], shards: usize) -> usize {
    scale(xxh3_64_with_seed(key, ROUTE_SEED), shards as u64) as usize
}

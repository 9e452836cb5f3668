//! The two levels of the packed scheme.
//!
//! A loop of lookups runs as fast as the processor can overlap their cache misses, and that
//! depends on how few instructions each takes. Every step here is as short as we could make it.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{integer, scale};
use crate::format::entry::A_BITS;
use crate::format::header::Level1;

/// 2⁶⁴ divided by the golden ratio.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// Without this between them, two products are so nearly linear that keys at a regular stride
/// crowd into some buckets.
const ALTERNATE_BITS: u64 = 0x5555_5555_5555_5555;

/// Under this seed, tests get a hash of byte keys with only 12 bits.
#[cfg(test)]
pub(crate) const NARROW_SEED: u64 = 0x6e61_7272_6f77;

/// The 64-bit hash of a stored key. On integers it is a bijection.
#[inline(always)]
pub(crate) fn hash(level1: &Level1, integer_key: bool, key: &[u8]) -> u64 {
    if integer_key {
        let mixed = integer(key).wrapping_mul(level1.a1).swap_bytes();
        return (mixed ^ ALTERNATE_BITS).wrapping_mul(GOLDEN);
    }
    #[cfg(test)]
    if level1.seed == NARROW_SEED {
        return xxh3_64_with_seed(key, level1.seed) << 52;
    }
    xxh3_64_with_seed(key, level1.seed)
}

/// Level 1: the key's bucket, and `x`, the part of its hash that the bucket leaves unused.
#[inline(always)]
pub(crate) fn bucket(hash: u64, buckets: u64) -> (usize, u64) {
    // There are fewer than 2³² buckets. Knowing so, the compiler drops checks for overflow.
    let product = u128::from(hash) * u128::from(buckets as u32);
    ((product >> 64) as usize, product as u64)
}

/// Level 2: `y`, how far into its table the key lies, as a fraction of 2⁶⁴.
#[inline(always)]
pub(crate) fn fraction(ab: u32, x: u64) -> u64 {
    x.wrapping_mul(ab.into())
}

/// The slot at the fraction `y` of a table of `size` slots.
#[inline(always)]
pub(crate) fn slot(y: u64, size: u32) -> usize {
    scale(y, size.into()) as usize
}

/// The two bits of `ab` that a key with this hash clears. They lie in `b`, which so serves as a
/// filter: if either is set, the key is not in the bucket.
#[inline(always)]
pub(crate) fn mask(hash: u64) -> u32 {
    MASKS[usize::from(hash as u8)]
}

/// The `ab` of a bucket with no keys, which rejects every key.
pub(crate) const NO_KEYS: u32 = u32::MAX << A_BITS;

/// Pairs of bits of `b`, by their distance around its ring of 22. The first 231 are all pairs.
const MASKS: [u32; 256] = {
    const B_BITS: u32 = u32::BITS - A_BITS;
    let mut masks = [0; 256];
    let mut i = 0;
    while i < masks.len() as u32 {
        let (first, distance) = (i % B_BITS, 1 + i / B_BITS);
        masks[i as usize] = (1 << first | 1 << ((first + distance) % B_BITS)) << A_BITS;
        i += 1;
    }
    masks
};

//! Draws the level-1 function.

use std::ops::RangeInclusive;

use rand::distr::Distribution;
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128_with_seed};

use super::store::{BINS, Store};
use crate::format::header::{Level1, Schema};
use crate::hash::{self, packed, textbook};
use crate::{Result, Scheme, Type};

/// The most keys in a packed bucket. By chance, one bucket in 10²⁰ has more.
pub(super) const MAX_BUCKET: usize = 32;
/// A level-1 function, as the writer applies it.
#[derive(Clone, Copy)]
pub(super) struct Draw {
    pub level1: Level1,
    pub scheme: Scheme,
    integer_key: bool,
    /// A bucket with more keys fails the draw.
    pub max_bucket: usize,
}

impl Draw {
    /// The packed function for `keys` keys. Its hash depends on the seed alone.
    pub fn packed(key_type: Type, seed: u64, keys: u64) -> Self {
        // 3.6 keys a bucket: the fewest, and so the best filter, within 18.5 bytes for a key and
        // a value of 8 each. Rounding up makes buckets and bins end together.
        let buckets = (keys * 5).div_ceil(18).max(1);
        let step = 1 << (buckets / 64).clamp(1, BINS as u64).ilog2();
        let integer_key = key_type.is_integer();
        Self {
            level1: Level1 {
                seed,
                a1: if integer_key {
                    SplitMix64::seed_from_u64(seed).next_u64() | 1
                } else {
                    0
                },
                buckets: buckets.next_multiple_of(step),
                ..Level1::default()
            },
            scheme: Scheme::Packed,
            integer_key,
            max_bucket: MAX_BUCKET,
        }
    }

    /// A paced file has the buckets of a packed one, unless it has no record to fill them with.
    pub fn paced(key_type: Type, seed: u64, keys: u64) -> Self {
        let mut draw = Self::packed(key_type, seed, keys);
        draw.level1.buckets *= u64::from(keys > 0);
        Self {
            scheme: Scheme::Paced,
            ..draw
        }
    }

    pub fn textbook(schema: &Schema, seed: u64, keys: u64, largest_key: u64) -> Self {
        let p = match (schema.scheme, schema.key_type) {
            (Scheme::Fks84, _) => textbook::first_prime_above(largest_key),
            (_, Type::U32) => textbook::P32,
            _ => textbook::P64,
        };
        let (a1, b1) = coefficients(&mut SplitMix64::seed_from_u64(seed), schema.scheme, p);
        Self {
            level1: Level1 {
                seed,
                a1,
                b1,
                p,
                buckets: keys,
            },
            scheme: schema.scheme,
            integer_key: true,
            max_bucket: (3 * keys).isqrt().max(MAX_BUCKET as u64) as usize,
        }
    }

    /// The packed hash of `key`.
    #[inline(always)]
    pub fn hash(&self, key: &[u8]) -> u64 {
        packed::hash(&self.level1, self.integer_key, key)
    }

    /// The bin in which a record is collected.
    #[inline(always)]
    pub fn bin(&self, key: &[u8]) -> usize {
        hash::scale(self.hash(key), BINS as u64) as usize
    }

    /// The input to level 2 (the hash or, in a textbook scheme, the key), and the bucket.
    #[inline(always)]
    pub fn locate(&self, key: &[u8]) -> (u64, u64) {
        let Level1 {
            a1, b1, p, buckets, ..
        } = self.level1;
        if self.scheme.is_textbook() {
            let key = hash::integer(key);
            return (key, textbook::hash(a1, b1, p, key, buckets));
        }
        let hash = self.hash(key);
        (hash, hash::scale(hash, buckets))
    }

    /// A generator that is this bucket's own, whichever thread comes to it.
    pub fn generator(&self, bucket: u64) -> SplitMix64 {
        SplitMix64::seed_from_u64(xxh3_64_with_seed(&bucket.to_le_bytes(), self.level1.seed))
    }
}

/// Uniform `0 < a < p` and `b < p`, both below 2⁶⁴.
pub(super) fn coefficients(generator: &mut SplitMix64, scheme: Scheme, p: u128) -> (u64, u64) {
    let top = u64::try_from(p - 1).unwrap_or(u64::MAX);
    let a = generator.sample(Coefficient(1..=top));
    match scheme {
        Scheme::Fks84 => (a, 0),
        _ => (a, generator.sample(Coefficient(0..=top))),
    }
}

/// A uniform distribution that rejects raw words. That of `rand` may change with its version,
/// and would change the bytes of our files with it; the words of SplitMix64 are fixed for ever.
struct Coefficient(RangeInclusive<u64>);

impl Distribution<u64> for Coefficient {
    fn sample<R: Rng + ?Sized>(&self, generator: &mut R) -> u64 {
        loop {
            let word = generator.next_u64() >> self.0.end().leading_zeros();
            if self.0.contains(&word) {
                return word;
            }
        }
    }
}

/// The seed after one that failed by chance, as a textbook draw often does.
pub(super) fn next_seed(seed: u64) -> u64 {
    xxh3_64_with_seed(b"again", seed)
}

/// A seed that depends on every key, so that no key could be chosen with it in mind.
pub(super) fn seed_from_keys(seed: u64, store: &Store) -> Result<u64> {
    let mut sum = 0u128;
    store.scan(0..store.bins(), |record, _| -> Result<()> {
        sum = sum.wrapping_add(xxh3_128_with_seed(record.key, seed));
        Ok(())
    })?;
    Ok(xxh3_64_with_seed(&sum.to_le_bytes(), seed))
}

//! Finds a level-2 function that is collision-free on the keys of a bucket.

use super::group::Bucket;
use super::level1::{self, Draw};
use crate::Scheme;
use crate::format::entry::A_BITS;
use crate::hash::{packed, textbook};

/// The most keys in a packed bucket. By chance, one bucket in 10²⁰ has more.
pub(super) const MAX_BUCKET: usize = 32;
/// The most slots in a packed table: a search keeps the taken ones in a word.
pub(super) const MAX_SIZE: usize = 64;
/// A bucket with more keys would rarely fill a table without slack.
const TIGHT: usize = 8;
/// Each textbook draw succeeds about half the time.
const TEXTBOOK_TRIES: usize = 1000;

/// The instructions that a search uses. All find the same function.
#[derive(Clone, Copy, Debug)]
pub(super) struct Search(Instructions);

#[derive(Clone, Copy, Debug)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Search {
    /// Those that this processor has, the fastest last.
    fn available() -> impl Iterator<Item = Self> {
        let all = [
            (Instructions::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (
                Instructions::Avx512,
                is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq"),
            ),
        ];
        all.into_iter()
            .filter_map(|(instructions, here)| here.then_some(Self(instructions)))
    }

    pub fn fastest() -> Self {
        Self::available()
            .last()
            .unwrap_or(Self(Instructions::Portable))
    }

    /// The smallest size, and for it the smallest `ab` with the given `b`, that separate `xs`.
    #[inline]
    pub fn packed(self, xs: &[u64], b: u32) -> Option<(u32, u32)> {
        if xs.len() <= 1 {
            return Some((b, xs.len() as u32));
        }
        let least = xs.len() + xs.len().saturating_sub(TIGHT);
        (least as u32..=MAX_SIZE as u32).find_map(|size| {
            let ab = match self.0 {
                Instructions::Portable => one_by_one(xs, b, size),
                // SAFETY: `available` has detected the feature.
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx2 => unsafe { x86::avx2(xs, b, size) },
                // SAFETY: `available` has detected the features.
                #[cfg(target_arch = "x86_64")]
                Instructions::Avx512 => unsafe { x86::avx512(xs, b, size) },
            };
            Some((ab?, size))
        })
    }
}

fn one_by_one(xs: &[u64], b: u32, size: u32) -> Option<u32> {
    (0..1 << A_BITS).map(|a| b + a).find(|&ab| {
        let (mut taken, mut clash) = (0u64, 0);
        for &x in xs {
            let bit = 1 << packed::slot(packed::fraction(ab, x), size);
            clash |= taken & bit;
            taken |= bit;
        }
        clash == 0
    })
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::A_BITS;

    // Neither set has the high half of a 64-bit product. `size` is small, so two 32-bit products
    // give it exactly: (high·size + (low·size >> 32)) >> 32.

    /// Tries 16 functions at a time.
    #[target_feature(enable = "avx512f,avx512dq")]
    pub fn avx512(xs: &[u64], b: u32, size: u32) -> Option<u32> {
        let (size, one) = (_mm512_set1_epi64(size.into()), _mm512_set1_epi64(1));
        let lanes = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
        for first in (0..1 << A_BITS).step_by(16).map(|a| b + a) {
            let ab =
                [first, first + 8].map(|ab| _mm512_add_epi64(_mm512_set1_epi64(ab.into()), lanes));
            let (mut taken, mut clash) = ([_mm512_setzero_si512(); 2], [_mm512_setzero_si512(); 2]);
            for &x in xs {
                for i in 0..2 {
                    let y = _mm512_mullo_epi64(_mm512_set1_epi64(x as i64), ab[i]);
                    let high = _mm512_mul_epu32(_mm512_srli_epi64::<32>(y), size);
                    let low = _mm512_srli_epi64::<32>(_mm512_mul_epu32(y, size));
                    let bit = _mm512_sllv_epi64(
                        one,
                        _mm512_srli_epi64::<32>(_mm512_add_epi64(high, low)),
                    );
                    clash[i] = _mm512_or_si512(clash[i], _mm512_and_si512(taken[i], bit));
                    taken[i] = _mm512_or_si512(taken[i], bit);
                }
            }
            let free = u16::from_le_bytes(clash.map(|clash| _mm512_testn_epi64_mask(clash, clash)));
            if free != 0 {
                return Some(first + free.trailing_zeros());
            }
        }
        None
    }

    /// Tries 8 functions at a time.
    #[target_feature(enable = "avx2")]
    pub fn avx2(xs: &[u64], b: u32, size: u32) -> Option<u32> {
        let (size, one) = (_mm256_set1_epi64x(size.into()), _mm256_set1_epi64x(1));
        let (lanes, zero) = (_mm256_setr_epi64x(0, 1, 2, 3), _mm256_setzero_si256());
        for first in (0..1 << A_BITS).step_by(8).map(|a| b + a) {
            let ab =
                [first, first + 4].map(|ab| _mm256_add_epi64(_mm256_set1_epi64x(ab.into()), lanes));
            let (mut taken, mut clash) = ([zero; 2], [zero; 2]);
            for &x in xs {
                let halves = [x, x >> 32].map(|half| _mm256_set1_epi64x(half as i64));
                for i in 0..2 {
                    // The low 32 bits of `y_low` and of `y_high` are the halves of x·ab.
                    let y_low = _mm256_mul_epu32(halves[0], ab[i]);
                    let y_high = _mm256_add_epi64(
                        _mm256_mul_epu32(halves[1], ab[i]),
                        _mm256_srli_epi64::<32>(y_low),
                    );
                    let high = _mm256_mul_epu32(y_high, size);
                    let low = _mm256_srli_epi64::<32>(_mm256_mul_epu32(y_low, size));
                    let bit = _mm256_sllv_epi64(
                        one,
                        _mm256_srli_epi64::<32>(_mm256_add_epi64(high, low)),
                    );
                    clash[i] = _mm256_or_si256(clash[i], _mm256_and_si256(taken[i], bit));
                    taken[i] = _mm256_or_si256(taken[i], bit);
                }
            }
            let [low, high] = clash.map(|clash| {
                _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(clash, zero)))
            });
            if low | high != 0 {
                return Some(first + (low | high << 4).trailing_zeros());
            }
        }
        None
    }
}

/// Draws `(a, b)` until it is collision-free. Fills `slots` with the item in each.
pub(super) fn textbook(
    draw: &Draw,
    bucket: &Bucket,
    slots: &mut Vec<Option<u32>>,
) -> Option<(u64, u64)> {
    let keys = bucket.items.len();
    slots.clear();
    if keys <= 1 {
        slots.resize(keys, Some(0));
        return Some((0, 0));
    }
    let size = keys * (keys - usize::from(draw.scheme == Scheme::Classic));
    let (p, mut generator) = (draw.level1.p, draw.generator(bucket.number));
    let mut draws =
        (0..TEXTBOOK_TRIES).map(|_| level1::coefficients(&mut generator, draw.scheme, p));
    draws.find(|&(a, b)| {
        slots.clear();
        slots.resize(size, None);
        bucket.items.iter().zip(0..).all(|(item, i)| {
            let slot = textbook::hash(a, b, p, item.hash, size as u64);
            slots[slot as usize].replace(i).is_none()
        })
    })
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::SplitMix64;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn every_instruction_set_finds_the_same_function() {
        let mut random = SplitMix64::seed_from_u64(1);
        for round in 0..4000 {
            let mut xs: Vec<u64> = (0..2 + round % 16).map(|_| random.next_u64()).collect();
            let mut b = random.next_u32() & packed::NO_KEYS;
            if round % 5 == 0 {
                // With ab = 1, this key lies just past the edge of a slot: the low half decides.
                (b, xs[0]) = (0, u64::MAX / xs.len() as u64 + 1);
            } else if round % 7 == 0 {
                b = packed::NO_KEYS;
            }
            let expected = Search(Instructions::Portable).packed(&xs, b);
            assert!(expected.is_some());
            for search in Search::available() {
                assert_eq!(search.packed(&xs, b), expected, "{search:?} on {xs:?}");
            }
        }
    }

    #[test]
    fn equal_hashes_end_the_search() {
        for search in Search::available() {
            assert_eq!(search.packed(&[5, 9, 5], packed::NO_KEYS), None);
        }
    }
}

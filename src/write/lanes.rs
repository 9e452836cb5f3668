//! Tries many level-2 functions at once, with the widest instructions that the processor has.
//!
//! A lane works on the top 24 bits of each fraction, so it is wrong now and then, and the search
//! checks what it proposes. Every instruction set proposes exactly the same.

use crate::format::entry::A_BITS;
use crate::hash::packed;

/// The functions in a round: `a` from `LANES · round` on.
pub(super) const LANES: u32 = 32;
const ROUNDS: u32 = (1 << A_BITS) / LANES;

/// A round, and a bit for each of its functions that seems collision-free.
type Promising = Option<(u32, u32)>;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lanes(unsafe fn(&[u64], u32, u32, u32) -> Promising);

impl Lanes {
    /// The portable one first, and the widest last.
    pub fn available() -> impl Iterator<Item = Self> {
        let all = [
            Some(Self(portable)),
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx2").then_some(Self(x86::avx2)),
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx512f").then_some(Self(x86::avx512)),
        ];
        all.into_iter().flatten()
    }

    pub fn widest() -> Self {
        Self::available().last().unwrap_or(Self(portable))
    }

    /// The first round, from `round` on, with a function that seems to separate `xs`.
    #[inline(always)]
    pub fn next(self, xs: &[u64], b: u32, size: u32, round: u32) -> Promising {
        if size > u32::BITS {
            // A lane cannot hold so large a table, which is very rare: propose every function.
            return (round < ROUNDS).then_some((round, u32::MAX));
        }
        // SAFETY: `available` has detected the features that the function needs.
        unsafe { self.0(xs, b, size, round) }
    }
}

/// The top half of a key's fraction in the round's first lane, and its step from lane to lane.
#[inline(always)]
fn start_and_step(x: u64, b: u32, round: u32) -> [u32; 2] {
    [packed::fraction(b + round * LANES, x), x].map(|word| (word >> 32) as u32)
}

/// Plain loops, which the compiler vectorises where it can, as on aarch64.
fn portable(xs: &[u64], b: u32, size: u32, from: u32) -> Promising {
    (from..ROUNDS).find_map(|round| {
        let (mut taken, mut clash) = ([0u32; LANES as usize], [0u32; LANES as usize]);
        for &x in xs {
            let [mut y, step] = start_and_step(x, b, round);
            for (taken, clash) in taken.iter_mut().zip(&mut clash) {
                let bit = 1u32.wrapping_shl((y >> 8).wrapping_mul(size) >> 24);
                *clash |= *taken & bit;
                *taken |= bit;
                y = y.wrapping_add(step);
            }
        }
        let free = clash
            .iter()
            .rev()
            .fold(0, |free, &clash| free << 1 | u32::from(clash == 0));
        (free != 0).then_some((round, free))
    })
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Promising, ROUNDS, start_and_step};

    #[target_feature(enable = "avx512f")]
    pub fn avx512(xs: &[u64], b: u32, size: u32, from: u32) -> Promising {
        let (size, one) = (_mm512_set1_epi32(size as i32), _mm512_set1_epi32(1));
        let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
        for round in from..ROUNDS {
            let [mut taken, mut clash] = [[_mm512_setzero_si512(); 2]; 2];
            for &x in xs {
                let [start, step] = start_and_step(x, b, round);
                let step = _mm512_set1_epi32(step as i32);
                let mut y = _mm512_add_epi32(
                    _mm512_set1_epi32(start as i32),
                    _mm512_mullo_epi32(step, lanes),
                );
                for i in 0..2 {
                    let scaled = _mm512_mullo_epi32(_mm512_srli_epi32::<8>(y), size);
                    let bit = _mm512_sllv_epi32(one, _mm512_srli_epi32::<24>(scaled));
                    clash[i] = _mm512_or_si512(clash[i], _mm512_and_si512(taken[i], bit));
                    taken[i] = _mm512_or_si512(taken[i], bit);
                    y = _mm512_add_epi32(y, _mm512_slli_epi32::<4>(step));
                }
            }
            let mut free = 0;
            for clash in clash.into_iter().rev() {
                free = free << 16 | u32::from(_mm512_testn_epi32_mask(clash, clash));
            }
            if free != 0 {
                return Some((round, free));
            }
        }
        None
    }

    #[target_feature(enable = "avx2")]
    pub fn avx2(xs: &[u64], b: u32, size: u32, from: u32) -> Promising {
        let (size, one) = (_mm256_set1_epi32(size as i32), _mm256_set1_epi32(1));
        let (lanes, zero) = (
            _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7),
            _mm256_setzero_si256(),
        );
        for round in from..ROUNDS {
            let [mut taken, mut clash] = [[zero; 4]; 2];
            for &x in xs {
                let [start, step] = start_and_step(x, b, round);
                let step = _mm256_set1_epi32(step as i32);
                let mut y = _mm256_add_epi32(
                    _mm256_set1_epi32(start as i32),
                    _mm256_mullo_epi32(step, lanes),
                );
                for i in 0..4 {
                    let scaled = _mm256_mullo_epi32(_mm256_srli_epi32::<8>(y), size);
                    let bit = _mm256_sllv_epi32(one, _mm256_srli_epi32::<24>(scaled));
                    clash[i] = _mm256_or_si256(clash[i], _mm256_and_si256(taken[i], bit));
                    taken[i] = _mm256_or_si256(taken[i], bit);
                    y = _mm256_add_epi32(y, _mm256_slli_epi32::<3>(step));
                }
            }
            let mut free = 0;
            for clash in clash.into_iter().rev() {
                let is_free = _mm256_castsi256_ps(_mm256_cmpeq_epi32(clash, zero));
                free = free << 8 | _mm256_movemask_ps(is_free) as u32;
            }
            if free != 0 {
                return Some((round, free));
            }
        }
        None
    }
}

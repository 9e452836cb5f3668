//! Tries many level-2 functions at once, with the widest instructions that the processor has.
//!
//! A lane works on the top 16 bits of each fraction, so it is wrong now and then, and the search
//! checks what it proposes. Every instruction set proposes exactly the same.

use crate::hash::packed;

/// The functions in a round: `a` from `LANES · round` on.
pub(super) const LANES: u32 = 32;

/// The multipliers to try on a bucket: `b + (a << shift)`, for so many rounds of `a`.
#[derive(Clone, Copy)]
pub(super) struct Family {
    pub b: u32,
    pub shift: u8,
    pub rounds: u8,
}

impl Family {
    #[inline(always)]
    pub fn word(self, a: u32) -> u32 {
        self.b + (a << self.shift)
    }
}

/// A round, and a bit for each of its functions that seems collision-free.
type Promising = Option<(u32, u32)>;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lanes(unsafe fn(&[u64], Family, u32, u32) -> Promising);

impl Lanes {
    /// The portable one first, and the widest last.
    pub fn available() -> impl Iterator<Item = Self> {
        let all = [
            Some(Self(portable)),
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx2").then_some(Self(x86::avx2)),
            #[cfg(target_arch = "aarch64")]
            std::arch::is_aarch64_feature_detected!("neon").then_some(Self(arm::neon)),
        ];
        all.into_iter().flatten()
    }

    pub fn widest() -> Self {
        Self::available().last().unwrap_or(Self(portable))
    }

    /// The first round, from `round` on, with a function that seems to separate `xs`.
    #[inline(always)]
    pub fn next(self, xs: &[u64], family: Family, size: u32, round: u32) -> Promising {
        if size > u32::BITS {
            // A lane cannot hold so large a table, which is very rare: propose every function.
            return (round < family.rounds.into()).then_some((round, u32::MAX));
        }
        // SAFETY: `available` has detected the features that the function needs.
        unsafe { self.0(xs, family, size, round) }
    }
}

/// The top of a key's fraction in the round's first lane, and its step from lane to lane.
#[inline(always)]
fn start_and_step(x: u64, family: Family, round: u32) -> [u16; 2] {
    [
        packed::fraction(family.word(round * LANES), x),
        x << family.shift,
    ]
    .map(|word| (word >> 48) as u16)
}

/// Plain loops, which the compiler vectorises where it can.
#[inline(always)]
fn portable(xs: &[u64], family: Family, size: u32, from: u32) -> Promising {
    for round in from..family.rounds.into() {
        let (mut taken, mut clash) = ([0u32; LANES as usize], [0u32; LANES as usize]);
        for &x in xs {
            let [start, step] = start_and_step(x, family, round);
            for lane in 0..LANES as usize {
                let y = start.wrapping_add(step.wrapping_mul(lane as u16));
                let bit = 1u32.wrapping_shl((u32::from(y >> 3) * size) >> 13);
                clash[lane] |= taken[lane] & bit;
                taken[lane] |= bit;
            }
        }
        if clash.iter().fold(false, |any, &clash| any | (clash == 0)) {
            let lanes = clash.iter().rev();
            let free = lanes.fold(0, |free, &clash| free << 1 | u32::from(clash == 0));
            return Some((round, free));
        }
    }
    None
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Family, Promising, portable, start_and_step};

    /// A byte holds the taken slots of all but one table in a hundred, so a round is one vector.
    #[target_feature(enable = "avx2")]
    pub fn avx2(xs: &[u64], family: Family, size: u32, from: u32) -> Promising {
        if size > u8::BITS {
            return portable(xs, family, size, from);
        }
        let (size, zero) = (_mm256_set1_epi16(size as i16), _mm256_setzero_si256());
        let bits = _mm256_set1_epi64x(i64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]));
        // Packing takes eight lanes from each vector in turn.
        let lanes = _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 16, 17, 18, 19, 20, 21, 22, 23);
        let slot = |y| _mm256_srli_epi16::<13>(_mm256_mullo_epi16(_mm256_srli_epi16::<3>(y), size));
        for round in from..family.rounds.into() {
            let (mut taken, mut clash) = (zero, zero);
            for &x in xs {
                let [start, step] = start_and_step(x, family, round);
                let (start, step) = (_mm256_set1_epi16(start as _), _mm256_set1_epi16(step as _));
                let y = _mm256_add_epi16(start, _mm256_mullo_epi16(step, lanes));
                let later = _mm256_add_epi16(y, _mm256_slli_epi16::<3>(step));
                let slots = _mm256_packus_epi16(slot(y), slot(later));
                let bit = _mm256_shuffle_epi8(bits, slots);
                clash = _mm256_or_si256(clash, _mm256_and_si256(taken, bit));
                taken = _mm256_or_si256(taken, bit);
            }
            let free = _mm256_movemask_epi8(_mm256_cmpeq_epi8(clash, zero)) as u32;
            if free != 0 {
                return Some((round, free));
            }
        }
        None
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use std::arch::aarch64::*;

    use super::{Family, Promising, portable, start_and_step};

    /// As with AVX2, a lane's taken slots are a byte. A round is two vectors of sixteen.
    #[target_feature(enable = "neon")]
    pub fn neon(xs: &[u64], family: Family, size: u32, from: u32) -> Promising {
        if size > u8::BITS {
            return portable(xs, family, size, from);
        }
        let (zero, one) = (vdupq_n_u8(0), vdupq_n_u8(1));
        let lanes = vmovl_u8(vcreate_u8(0x0706_0504_0302_0100));
        let weights = vcreate_u8(0x8040_2010_0804_0201);
        let scaled = |y| vmulq_n_u16(vshrq_n_u16::<3>(y), size as u16);
        for round in from..family.rounds.into() {
            let (mut taken, mut clash) = ([zero; 2], [zero; 2]);
            for &x in xs {
                let [start, step] = start_and_step(x, family, round);
                let mut y = vmlaq_n_u16(vdupq_n_u16(start), lanes, step);
                let stride = vdupq_n_u16(step << 3);
                for half in 0..2 {
                    let later = vaddq_u16(y, stride);
                    let tops = vshrn_high_n_u16::<8>(vshrn_n_u16::<8>(scaled(y)), scaled(later));
                    let bit = vshlq_u8(one, vreinterpretq_s8_u8(vshrq_n_u8::<5>(tops)));
                    clash[half] = vorrq_u8(clash[half], vandq_u8(taken[half], bit));
                    taken[half] = vorrq_u8(taken[half], bit);
                    y = vaddq_u16(later, stride);
                }
            }
            if vminvq_u8(vminq_u8(clash[0], clash[1])) == 0 {
                // No instruction gathers a bit from each lane, so add up their weights.
                let byte = |clash| vaddv_u8(vand_u8(vceqz_u8(clash), weights));
                let bytes = |clash| [byte(vget_low_u8(clash)), byte(vget_high_u8(clash))];
                let ([a, b], [c, d]) = (bytes(clash[0]), bytes(clash[1]));
                return Some((round, u32::from_le_bytes([a, b, c, d])));
            }
        }
        None
    }
}

//! Level 2 of the paced scheme. Level 1 is that of the packed scheme.

use super::{packed, scale};
use crate::format::entry::{PACE, PacedEntry};

/// The slot of T for the key of `bucket` whose hash leaves `x`. If the entry is damaged, it may
/// be any number.
#[inline(always)]
pub(crate) fn slot(bucket: usize, x: u64, entry: &PacedEntry) -> usize {
    (PACE * bucket).wrapping_add(lead(x, entry))
}

/// How far that slot lies past `PACE · bucket`.
#[inline(always)]
pub(crate) fn lead(x: u64, entry: &PacedEntry) -> usize {
    let within = scale(packed::fraction(entry.word(), x), entry.size());
    usize::from(entry.drift).wrapping_add(within as usize)
}

/// Whether [`slot`] is below `slots` for every bucket of `array` and every `x`.
pub(crate) fn stays_within(array: &[u8], slots: u64) -> bool {
    // Each pair is the `a` of the bucket before, and a drift.
    let (pairs, []) = array.as_chunks::<2>() else {
        return false;
    };
    let drift = |pair: &[u8; 2]| u16::from_le_bytes(*pair) >> 8;
    let [.., last, end] = pairs else { return false };
    // With no size below 0, the tables ascend. Without an early exit, this is vectorised.
    let fall = |(from, to)| drift(from).saturating_sub(drift(to)) as i16;
    let steepest = pairs.iter().zip(&pairs[1..]).map(fall).fold(0, i16::max);
    // An empty table sends its keys to the slot after it, so the last one needs a slot.
    steepest <= PACE as i16
        && fall((last, end)) < PACE as i16
        && PACE as u64 * (pairs.len() as u64 - 1) + u64::from(drift(end)) <= slots
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::SplitMix64;
    use zerocopy::FromBytes;

    use super::*;

    #[test]
    fn an_array_that_stays_within_leads_to_no_other_slot() {
        let mut random = SplitMix64::seed_from_u64(1);
        let mut verdicts = [0; 2];
        for _ in 0..20_000 {
            let mut below = |bound: u64| random.next_u64() % bound;
            let array: Vec<u8> = (0..below(12)).map(|_| below(9) as u8).collect();
            let slots = below(30);
            let stays = stays_within(&array, slots);
            verdicts[usize::from(stays)] += 1;
            for (bucket, entry) in array.windows(4).step_by(2).enumerate().filter(|_| stays) {
                let entry = PacedEntry::ref_from_bytes(entry).unwrap();
                for x in (0..50).map(|_| random.next_u64()).chain([0]) {
                    assert!((slot(bucket, x, entry) as u64) < slots, "{array:?}");
                }
            }
        }
        assert!(verdicts.iter().all(|&count| count > 1000), "{verdicts:?}");
    }
}

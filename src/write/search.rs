//! Finds a level-2 function that is collision-free on the keys of a bucket.

use super::group::Bucket;
use super::lanes::{Family, LANES, Lanes};
use super::level1::{self, Draw};
use crate::Scheme;
use crate::format::entry::{A_BITS, PACE, Pace, PacedEntry};
use crate::hash::{packed, textbook};

/// The most slots in a packed table: a search keeps the taken ones in a word.
pub(super) const MAX_SIZE: usize = 64;
/// A bucket with more keys would rarely fill a table without slack.
const TIGHT: usize = 8;
/// Each textbook draw succeeds about half the time.
const TEXTBOOK_TRIES: usize = 1000;

/// The smallest size, and an `ab` with the given `b`, that separate `xs`. Fills `homes` with the
/// slot of each.
#[inline(always)]
pub(super) fn packed(lanes: Lanes, xs: &[u64], b: u32, homes: &mut [u32]) -> Option<(u32, u32)> {
    if xs.len() <= 1 {
        homes.iter_mut().for_each(|home| *home = 0);
        return Some((b, xs.len() as u32));
    }
    let least = xs.len() + xs.len().saturating_sub(TIGHT);
    let family = Family {
        b,
        shift: 0,
        rounds: ((1 << A_BITS) / LANES) as u8,
    };
    (least as u32..MAX_SIZE as u32 + 1).find_map(|size| {
        Some((
            family.word(first_to_separate(lanes, xs, family, size, homes)?),
            size,
        ))
    })
}

/// The smallest size, among those that keep the drift within a byte, at which some `a` separates
/// `xs`. Moves `pace` on past the table, and fills `homes` with the slot of each key.
#[inline(always)]
pub(super) fn paced(lanes: Lanes, xs: &[u64], pace: &mut Pace, homes: &mut [u32]) -> Option<u32> {
    let drift = usize::from(pace.drift);
    let least = xs.len() + xs.len().saturating_sub(TIGHT);
    for size in least.max(PACE.saturating_sub(drift))..MAX_SIZE + 1 {
        let next_drift = u8::try_from(drift + size - PACE).ok()?;
        let entry = PacedEntry {
            previous_a: pace.a,
            drift: pace.drift,
            a: 0,
            next_drift,
        };
        let family = Family {
            b: entry.word(),
            shift: PacedEntry::A_SHIFT as u8,
            rounds: (256 / LANES) as u8,
        };
        let found = match xs.len() {
            0 | 1 => separates(xs, family.b, size as u32, homes).then_some(0),
            _ => first_to_separate(lanes, xs, family, size as u32, homes),
        };
        if let Some(a) = found {
            *pace = Pace {
                drift: next_drift,
                a: a as u8,
            };
            return Some(size as u32);
        }
    }
    None
}

#[inline(always)]
fn first_to_separate(
    lanes: Lanes,
    xs: &[u64],
    family: Family,
    size: u32,
    homes: &mut [u32],
) -> Option<u32> {
    let mut round = 0;
    while let Some((found, mut promising)) = lanes.next(xs, family, size, round) {
        while promising != 0 {
            let a = found * LANES + promising.trailing_zeros();
            if separates(xs, family.word(a), size, homes) {
                return Some(a);
            }
            promising &= promising - 1;
        }
        round = found + 1;
    }
    None
}

#[inline(always)]
fn separates(xs: &[u64], ab: u32, size: u32, homes: &mut [u32]) -> bool {
    let (mut taken, mut clash) = (0u64, 0);
    for (&x, home) in xs.iter().zip(homes) {
        *home = packed::slot(packed::fraction(ab, x), size) as u32;
        clash |= taken & 1 << *home;
        taken |= 1 << *home;
    }
    clash == 0
}

/// Draws `(a, b)` until it is collision-free, and gives the table's size with it. Fills `homes`
/// with the slot of each key.
pub(super) fn textbook(draw: &Draw, bucket: &Bucket, homes: &mut [u32]) -> Option<(u64, u64, u32)> {
    let keys = homes.len() as u32;
    if keys <= 1 {
        homes.fill(0);
        return Some((0, 0, keys));
    }
    let size = keys.checked_mul(keys - u32::from(draw.scheme == Scheme::Classic))?;
    let (p, mut generator) = (draw.level1.p, draw.generator(bucket.number));
    (0..TEXTBOOK_TRIES).find_map(|_| {
        let (a, b) = level1::coefficients(&mut generator, draw.scheme, p);
        let separated = bucket.items.iter().enumerate().all(|(i, item)| {
            homes[i] = textbook::hash(a, b, p, item.hash, size.into()) as u32;
            !homes[..i].contains(&homes[i])
        });
        separated.then_some((a, b, size))
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use rand::{Rng, SeedableRng};
    use rand_xoshiro::SplitMix64;

    use super::*;

    #[test]
    fn every_instruction_set_finds_the_same_collision_free_function() {
        let mut random = SplitMix64::seed_from_u64(1);
        for round in 0..3000 {
            let mut xs: Vec<u64> = (0..2 + round % 24).map(|_| random.next_u64()).collect();
            let mut b = random.next_u32() & packed::NO_KEYS;
            if round % 5 == 0 {
                // With ab = 1, this key lies just past the edge of a slot, and misleads the lanes.
                (b, xs[0]) = (0, u64::MAX / xs.len() as u64 + 1);
            } else if round % 7 == 0 {
                b = packed::NO_KEYS;
            }
            let homes = &mut vec![0; xs.len()];
            let (ab, size) = packed(Lanes::available().next().unwrap(), &xs, b, homes).unwrap();
            let slots = xs
                .iter()
                .map(|&x| packed::slot(packed::fraction(ab, x), size));
            assert_eq!(slots.collect::<HashSet<_>>().len(), xs.len());
            assert_eq!(ab & packed::NO_KEYS, b);
            for lanes in Lanes::available() {
                assert_eq!(
                    packed(lanes, &xs, b, homes),
                    Some((ab, size)),
                    "{lanes:?} on {xs:?}"
                );
            }
        }
    }

    #[test]
    fn equal_hashes_end_the_search() {
        for lanes in Lanes::available() {
            assert_eq!(
                packed(lanes, &[5, 9, 5], packed::NO_KEYS, &mut [0; 3]),
                None
            );
        }
    }
}

//! The textbook schemes are as the textbook defines them, worked out here from their parameters.

use std::collections::{BTreeMap, HashSet};

use fks_index::{BuildOptions, Scheme, Type};

use crate::support::*;

const SCHEMES: [Scheme; 3] = [Scheme::Classic, Scheme::Square, Scheme::Fks84];

fn set_of(key_type: Type, keys: &[u64], options: &BuildOptions) -> (RawIndex, Vec<Vec<u8>>) {
    let stored = |key: &u64| key.to_le_bytes()[..key_type.width().unwrap()].to_vec();
    let records = keys.iter().map(|key| (stored(key), Vec::new())).collect();
    let index = index_of((key_type, Type::None), &records, options);
    (index, keys.iter().map(stored).collect())
}

/// Checks both levels and the bounds. Gives the prime, and the slots for each key.
fn check(scheme: Scheme, key_type: Type, keys: &[u64], seed: u64) -> (u128, f64) {
    let (index, stored) = set_of(
        key_type,
        keys,
        &BuildOptions::new().scheme(scheme).seed(seed),
    );
    let level1 = index.explain(&stored[0]).unwrap().textbook.unwrap();
    let (p, n) = (level1.p, keys.len() as u64);
    let hash = |a: u64, b: u64, key: u64, size: u64| {
        assert!(0 < a && u128::from(a.max(b)) < p);
        assert!(b == 0 || scheme != Scheme::Fks84);
        ((u128::from(a) * u128::from(key) + u128::from(b)) % p % u128::from(size)) as u64
    };
    assert_eq!((level1.m, index.stats().buckets), (n, n));

    let mut buckets = BTreeMap::<u64, Vec<_>>::new();
    for (&key, stored) in keys.iter().zip(&stored) {
        let steps = index.explain(stored).unwrap();
        assert_eq!(steps.bucket, hash(level1.a1, level1.b1, key, n));
        buckets.entry(steps.bucket).or_default().push((key, steps));
    }
    let (mut squares, mut slots) = (0, 0);
    for members in buckets.values() {
        let s = members.len() as u64;
        let size = match scheme {
            Scheme::Classic if s >= 2 => s * (s - 1),
            _ => s * s,
        };
        let mut taken = HashSet::new();
        for (key, steps) in members {
            let slot = if s == 1 {
                0
            } else {
                hash(steps.a, steps.b, *key, size)
            };
            assert_eq!(
                (steps.offset, steps.size, steps.slot),
                (slots, size, Some(slot))
            );
            assert!(steps.found && taken.insert(slot));
        }
        squares += s * s;
        slots += size;
    }
    assert!(squares < 3 * n, "Σs² = {squares} for {n} keys");
    assert_eq!(index.stats().slots, slots);
    (p, slots as f64 / n as f64)
}

#[test]
fn random_keys_take_the_expected_space() {
    let mut random = Random::new(1);
    let keys: Vec<u64> = (0..20_000).map(|_| random.word()).collect();
    for (scheme, expected) in SCHEMES.into_iter().zip([1.37, 2.0, 2.0]) {
        let (_, slots) = check(scheme, Type::U64, &keys, 0);
        assert!((slots - expected).abs() < 0.05, "{scheme}: {slots}");
    }
}

#[test]
fn the_primes() {
    for scheme in [Scheme::Classic, Scheme::Square] {
        assert_eq!(
            check(scheme, Type::U32, &[0, u32::MAX.into()], 0).0,
            (1 << 32) + 15
        );
        assert_eq!(
            check(scheme, Type::U64, &[0, 13, u64::MAX], 0).0,
            (1 << 64) + 13
        );
    }
    for (largest, p) in [(0, 2), (30, 31), (31, 37), (u64::MAX, (1 << 64) + 13)] {
        assert_eq!(check(Scheme::Fks84, Type::U64, &[largest], 0).0, p);
    }
    // An absent key that is congruent to a present one lands on its slot.
    let (index, _) = set_of(
        Type::U64,
        &[4, 30],
        &BuildOptions::new().scheme(Scheme::Fks84),
    );
    assert!(!index.contains(&35u64.to_le_bytes()).unwrap());
}

#[test]
fn the_bounds_hold_where_first_draws_fail() {
    // On a short sequence, a linear function is often a bad draw.
    let keys: Vec<u64> = (0..60).map(|n| n * 1000).collect();
    for scheme in SCHEMES {
        let mut redrawn = 0;
        for seed in 0..60 {
            check(scheme, Type::U32, &keys, seed);
            let options = BuildOptions::new().scheme(scheme).seed(seed);
            redrawn += u32::from(set_of(Type::U32, &keys, &options).0.stats().seed != Some(seed));
        }
        assert!(redrawn > 0, "{scheme} never drew again");
    }
}

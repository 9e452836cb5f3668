//! Regular key sets build like random ones, and sets prepared to collide cost one more draw.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use fks_index::{BuildOptions, Duplicates, Scheme, Type};
use xxhash_rust::xxh3::xxh3_64;

use crate::support::*;

const KEYS: u64 = 30_000;

/// Builds, and expects every record, and tables about as full as those of random keys.
fn tight(types: (Type, Type), records: &Records, options: &BuildOptions) -> RawIndex {
    let index = index_of(types, records, options);
    expect_records(&index, records);
    let stats = index.stats();
    assert!(
        stats.slots <= stats.keys + stats.keys / 100 + 8,
        "{stats:?}"
    );
    index
}

fn regular_integers() -> Vec<Records> {
    let strides = (0..50)
        .map(|bits| 1 << bits)
        .chain([3, 10, 100, 255, 1000, (1 << 32) + 15]);
    let strided = |stride| numbers((0..KEYS).map(|n| n * stride));
    let mut sets: Vec<_> = strides.map(strided).collect();
    let shapes: [fn(u64) -> u64; 5] = [
        |n| !n,
        |n| n * n,
        |n| n << 32 | n,
        |n| (n / 200) << 40 | (n % 200),
        u64::reverse_bits,
    ];
    sets.extend(shapes.map(|shape| numbers((0..KEYS).map(shape))));
    sets
}

#[test]
fn sequences_and_strides() {
    for (set, records) in regular_integers().iter().enumerate() {
        let index = tight(NUMBERS, records, &BuildOptions::new());
        assert_eq!(index.stats().seed, Some(0), "set {set} needed another draw");
    }
}

#[test]
fn sequences_and_strides_in_the_textbook_schemes() {
    let schemes = [Scheme::Classic, Scheme::Square, Scheme::Fks84];
    for (records, &scheme) in regular_integers()
        .iter()
        .step_by(4)
        .zip(schemes.iter().cycle())
    {
        let index = index_of(NUMBERS, records, &BuildOptions::new().scheme(scheme));
        expect_records(&index, records);
        assert!(index.stats().slots < 3 * KEYS);
    }
}

#[test]
fn long_shared_prefixes_and_suffixes() {
    for (before, after) in [(0, 0), (12, 0), (0, 100), (100, 100), (1100, 0), (0, 1100)] {
        let key = |n: u32| [&vec![b'/'; before][..], &n.to_be_bytes(), &vec![0; after]].concat();
        let records = (0..10_000).map(|n| (key(n), Vec::new())).collect();
        let index = tight(BYTES, &records, &BuildOptions::new());
        assert_eq!(index.stats().seed, Some(0));
    }
    let zeros = (0..3000).map(|len| (vec![0; len], Vec::new())).collect();
    tight(BYTES, &zeros, &BuildOptions::new());
}

/// The integer whose hash is `hash` under the default seed, by undoing the steps of the spec.
fn with_hash(hash: u64) -> u64 {
    // Newton's iteration doubles the correct bits of an inverse modulo 2⁶⁴.
    let step = |odd: u64, x: u64| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x)));
    let inverse = |odd: u64| (0..5).fold(odd, |x, _| step(odd, x));
    let a1 = Random::new(0).word() | 1;
    let mixed = hash.wrapping_mul(inverse(0x9e37_79b9_7f4a_7c15)) ^ 0x5555_5555_5555_5555;
    mixed.swap_bytes().wrapping_mul(inverse(a1))
}

/// Keys of 32 bytes that start with the first word of XXH3's secret, which zeroes a product.
fn with_one_hash(count: u64) -> Records {
    let key = |n: u64| {
        [0xbe4b_a423_396c_feb8, n, 0, 0]
            .map(u64::to_le_bytes)
            .concat()
    };
    assert_eq!(xxh3_64(&key(0)), xxh3_64(&key(1)));
    (0..count).map(|n| (key(n), n.to_string().into())).collect()
}

#[test]
fn no_hash_is_special() {
    let hashes = [0, 1, 0xff, 1 << 63, u64::MAX];
    let records = numbers(hashes.map(with_hash).into_iter().chain(1..100));
    let index = tight(
        NUMBERS,
        &records,
        &BuildOptions::new().duplicates(Duplicates::First),
    );
    for hash in [0, u64::MAX] {
        let alone = numbers([with_hash(hash)]);
        let steps = tight(NUMBERS, &alone, &BuildOptions::new()).explain(&alone[0].0);
        assert_eq!(steps.unwrap().hash, Some(hash));
    }
    assert_eq!(index.len(), 104);
}

#[test]
fn prepared_collisions_cost_one_more_pass() {
    let step = u64::MAX / (KEYS / 20);
    let sets = [
        // All in one bucket; and twenty to a bucket, which would only waste slots.
        (NUMBERS, numbers((0..KEYS).map(with_hash))),
        (
            NUMBERS,
            numbers((0..KEYS).map(|n| with_hash(n / 20 * step + ((n % 20).pow(5) << 26)))),
        ),
        (BYTES, with_one_hash(KEYS)),
        (BYTES, [with_one_hash(2), words(KEYS as usize)].concat()),
    ];
    for (types, records) in sets {
        let mut seeds = Vec::new();
        for memory in [1 << 20, 1 << 30] {
            // A pass reports ever more buckets done, so a step back is the start of another.
            let (passes, last) = (Arc::new(AtomicU32::new(1)), AtomicU32::new(0));
            let counter = passes.clone();
            let options = BuildOptions::new().memory(memory).progress(move |report| {
                let done = report.done as u32;
                counter.fetch_add(u32::from(done < last.swap(done, Relaxed)), Relaxed);
                ControlFlow::Continue(())
            });
            seeds.push(tight(types, &records, &options).stats().seed);
            assert!(passes.load(Relaxed) <= 2);
        }
        assert!(seeds[0] != Some(0) && seeds[0] == seeds[1], "{seeds:?}");
    }
}

#[test]
fn the_next_seed_depends_on_every_key() {
    let seed = |records: Records| index_of(BYTES, &records, &BuildOptions::new()).stats().seed;
    let with = |extra| seed([with_one_hash(2), pairs(&[(extra, "")])].concat());
    assert_ne!(with("a"), with("b"));
}

#[test]
fn keys_with_one_hash_are_not_duplicates() {
    let records = with_one_hash(3);
    let twice = [records.clone(), records.clone()].concat();
    for policy in [Duplicates::First, Duplicates::Last, Duplicates::All] {
        let index = tight(BYTES, &twice, &BuildOptions::new().duplicates(policy));
        assert_eq!(index.len(), 3);
    }
}

#[test]
fn paced_tables_of_regular_keys_are_as_small_as_those_of_random_ones() {
    let paced = BuildOptions::new().scheme(Scheme::Paced);
    for (set, records) in regular_integers().iter().enumerate() {
        let index = index_of(NUMBERS, records, &paced);
        expect_records(&index, records);
        let stats = index.stats();
        assert_eq!(stats.seed, Some(0), "set {set} needed another draw");
        assert!(stats.file_bytes < KEYS * 187 / 10, "set {set}: {stats:?}");
    }
}

#[test]
fn paced_tables_with_prepared_hashes() {
    let paced = BuildOptions::new().scheme(Scheme::Paced);
    let mut random = Random::new(1);
    let mut within = |start: u64, shift: u32, count| {
        numbers((0..count).map(|_| with_hash(start + (random.word() >> shift))))
    };
    let cases = [
        // Tables without keys start and end the file, and a zero key is absent from them all.
        (within(1 << 63, 2, 12), true),
        (within(u64::MAX / 4 * 3, 2, 12), true),
        // The drift would pass 255; and two keys that no multiplier separates.
        (within(0, 1, KEYS), false),
        (
            [
                within(0, 0, KEYS),
                within(1 << 62, 60, 1),
                within((1 << 62) + 16, 60, 1),
            ]
            .concat(),
            false,
        ),
    ];
    for (records, keeps_seed) in cases {
        let index = index_of(NUMBERS, &records, &paced);
        expect_records(&index, &records);
        assert_eq!(index.stats().seed == Some(0), keeps_seed);
        assert_eq!(index.get(&[0; 8]).unwrap(), None);
        let small = paced.clone().memory(1 << 20);
        assert!(file_of(NUMBERS, &records, &small) == file_of(NUMBERS, &records, &paced));
    }
}

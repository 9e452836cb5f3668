//! The size of a packed file of a million keys.

use fks_index::{BuildOptions, Builder, Index};

use crate::support::*;

const KEYS: u64 = 1_000_000;

#[test]
fn integers_take_at_most_18_and_a_half_bytes_a_key() {
    let (_folder, path) = place();
    let (mut builder, mut random) = (Builder::<u64, u64>::new(&path).unwrap(), Random::new(1));
    (0..KEYS).for_each(|n| builder.insert(&random.word(), &n).unwrap());
    builder.finish().unwrap();

    let index = Index::<u64, u64>::load(&path).unwrap();
    assert!(
        index.stats().file_bytes * 2 <= KEYS * 37,
        "{:?}",
        index.stats()
    );
    let mut random = Random::new(1);
    assert!((0..KEYS).all(|n| index.get(&random.word()).unwrap() == Some(n)));
    // The entry alone answers for most absent keys.
    let absent = (0..10_000).map(|_| index.explain(&random.word()).unwrap());
    assert!(absent.filter(|steps| steps.filtered).count() > 8_500);
}

#[test]
fn and_so_does_a_sequence() {
    let stats = index_of(NUMBERS, &numbers(0..2 * KEYS), &BuildOptions::new()).stats();
    assert!(stats.file_bytes <= KEYS * 37, "{stats:?}");
}

#[test]
fn short_records_take_at_most_7_and_a_half_bytes_more() {
    let records = words(KEYS as usize);
    let index = index_of(BYTES, &records, &BuildOptions::new());
    let payload: usize = records
        .iter()
        .map(|(key, value)| key.len() + value.len())
        .sum();
    let overhead = index.stats().file_bytes - payload as u64;
    assert!(overhead * 2 <= KEYS * 15, "{overhead}");
    expect_records(&index, &records);
}

//! The same records and options give the same bytes.

use fks_index::{BuildOptions, Duplicates, Scheme, Type};

use crate::support::*;

fn same_bytes(types: (Type, Type), records: &Records, options: &BuildOptions) -> Vec<u8> {
    let file = file_of(types, records, &options.clone().threads(1));
    for (threads, memory) in [(2, 1 << 20), (7, 3 << 20), (64, 1 << 30)] {
        let options = options.clone().threads(threads).memory(memory);
        assert!(file_of(types, records, &options) == file, "{options:?}");
    }
    file
}

fn random_records(count: usize) -> Records {
    let (mut random, mut records) = (Random::new(1), words(count));
    records
        .iter_mut()
        .for_each(|record| record.1 = random.of_type(Type::Bytes));
    records
}

#[test]
fn whatever_the_threads_the_memory_and_the_order() {
    let packed = BuildOptions::new();
    let cases = [
        (NUMBERS, numbers(0..150_000), packed.clone()),
        (BYTES, random_records(40_000), packed.clone()),
        (NUMBERS, numbers(0..50_000), packed.scheme(Scheme::Classic)),
    ];
    for (types, mut records, options) in cases {
        let file = same_bytes(types, &records, &options);
        Random::new(2).shuffle(&mut records);
        assert!(file_of(types, &records, &options) == file);
        assert!(file_of(types, &records, &options.seed(1)) != file);
    }
}

#[test]
fn with_duplicates_too() {
    let records = [random_records(20_000), words(15_000), words(100)].concat();
    for policy in [Duplicates::First, Duplicates::Last, Duplicates::All] {
        let file = same_bytes(BYTES, &records, &BuildOptions::new().duplicates(policy));
        if policy == Duplicates::First {
            assert!(file == file_of(BYTES, &random_records(20_000), &BuildOptions::new()));
        }
    }
}

#[test]
fn paced_tables_show_no_seams() {
    let paced = BuildOptions::new().scheme(Scheme::Paced);
    same_bytes(NUMBERS, &numbers(0..150_000), &paced);
    // In the least memory, a unit of these is a few buckets, or one.
    for count in [1, 9, 2000] {
        let record = |n: u64| (n.to_le_bytes().into(), vec![n as u8; 4000]);
        let records = (0..count).map(record).collect();
        same_bytes((Type::U64, Type::Fixed(4000)), &records, &paced);
    }
}

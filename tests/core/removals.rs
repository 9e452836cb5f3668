//! Merges that remove far more keys than they keep.

use fks_index::{BuildOptions, Duplicates, Merge, Scheme, Type};

use crate::support::*;

/// Removes `gone` from an index of `records`, and expects the very file that the rest would make.
fn check(types: (Type, Type), records: &Records, gone: &Records, options: &BuildOptions) {
    let ((_one, input), (_other, output)) = (place(), place());
    build(&input, types, records, options).unwrap();
    let mut merge = Merge::new(&output, options);
    // SAFETY: nothing else knows the file.
    unsafe { merge.add(&input) }.unwrap();
    gone.iter().for_each(|(key, _)| merge.remove(key).unwrap());
    merge.finish().unwrap();

    let gone: std::collections::HashSet<_> = gone.iter().map(|(key, _)| key).collect();
    let mut rest = records.clone();
    rest.retain(|(key, _)| !gone.contains(key));
    assert!(std::fs::read(output).unwrap() == file_of(types, &rest, options));
}

#[test]
fn any_share_of_the_keys_can_be_removed() {
    for scheme in [Scheme::Packed, Scheme::Classic] {
        let options = BuildOptions::new().scheme(scheme).memory(1 << 20);
        for kept in [0, 1, 100, 2_000, 10_000] {
            let (records, gone) = (numbers(0..20_000), numbers(kept..20_000));
            check(NUMBERS, &records, &gone, &options);
        }
    }
}

#[test]
fn many_absent_keys_can_be_removed() {
    let gone = words(5_000).split_off(10);
    check(BYTES, &words(10), &gone, &BuildOptions::new());
}

#[test]
fn lists_stay_whole_and_in_order() {
    let mut random = Random::new(1);
    let mut records = [words(5_000), words(20), words(10)].concat();
    // More extents than one record of a store takes.
    records.extend((0..1_030).map(|_| (b"key-3".into(), random.bytes(32 << 10))));
    let options = BuildOptions::new().duplicates(Duplicates::All);
    check(BYTES, &records, &words(5_000).split_off(30), &options);
}

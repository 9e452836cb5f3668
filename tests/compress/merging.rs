use std::fs;
use std::path::Path;

use fks_index::{BuildOptions, Duplicates, Merge, shard};

use crate::prose::*;
use crate::support::*;

fn merge(inputs: &[&Path], removed: &[&[u8]], options: &BuildOptions) -> Vec<u8> {
    let (_folder, path) = place();
    let mut merge = Merge::new(&path, options);
    for input in inputs {
        // SAFETY: nothing writes to the inputs.
        unsafe { merge.add(input).unwrap() };
    }
    removed.iter().for_each(|key| merge.remove(key).unwrap());
    merge.finish().unwrap();
    fs::read(path).unwrap()
}

#[test]
fn a_merge_keeps_adds_and_undoes_compression() {
    let (records, plain) = (packages(2000), BuildOptions::new());
    let ((_one, first), (_other, second)) = (place(), place());
    build(&first, TEXT, &records[..900].into(), &plain).unwrap();
    build(&second, TEXT, &records[900..].into(), &compressed()).unwrap();

    let both = [&*first, &*second];
    assert!(merge(&both, &[], &plain) == file_of(TEXT, &records, &compressed()));
    assert!(merge(&both, &[], &plain.clone().compress(false)) == file_of(TEXT, &records, &plain));
    assert!(
        merge(&[&first], &[], &compressed())
            == file_of(TEXT, &records[..900].into(), &compressed())
    );
}

/// The bytes are those of an index that never saw them, so the dictionary holds none of their text.
#[test]
fn removed_and_replaced_values_leave_no_trace() {
    let records = packages(2000);
    let (_folder, path) = place();
    build(&path, TEXT, &records, &compressed()).unwrap();
    let removed: Vec<&[u8]> = records[500..].iter().map(|record| &record.0[..]).collect();
    let expected = file_of(TEXT, &records[..500].into(), &compressed());
    assert!(merge(&[&path], &removed, &compressed()) == expected);

    let secrets = records[..500]
        .iter()
        .map(|(key, _)| (key.clone(), b"a secret of some length".into()));
    let replaced = secrets.chain(records[..500].to_vec()).collect();
    assert!(file_of(TEXT, &replaced, &compressed().duplicates(Duplicates::Last)) == expected);
}

#[test]
fn long_lists_survive_a_removal() {
    let mut random = Random::new(4);
    let record = |n: usize| {
        let len = if n.is_multiple_of(3) {
            33_000
        } else {
            random.below(900)
        };
        (vec![b'a' + (n % 2) as u8], vec![n as u8; len])
    };
    let records: Records = (0..600).map(record).collect();
    let lists = compressed().duplicates(Duplicates::All);
    let (_folder, path) = place();
    build(&path, BYTES, &records, &lists).unwrap();
    expect_all(&open(&path), &records);
    let kept = records.into_iter().filter(|(key, _)| key == b"a").collect();
    assert!(merge(&[&path], &[b"b"], &lists) == file_of(BYTES, &kept, &lists));
}

#[test]
fn shards_from_several_machines_are_those_of_one() {
    let (records, (folder, whole)) = (packages(3000), place());
    build(&whole, TEXT, &records, &compressed().shards(2)).unwrap();
    let parts = [0, 1].map(|number| {
        let part = folder.path().join(number.to_string());
        let own = records
            .iter()
            .filter(|(key, _)| shard::route(key, 2) == number);
        build(&part, TEXT, &own.cloned().collect(), &compressed()).unwrap();
        part
    });
    let published = folder.path().join("published");
    // SAFETY: nothing writes to the parts.
    unsafe { shard::publish(&published, &parts).unwrap() };
    assert_eq!(names_in(&published), names_in(&whole));
    expect_all(&open(&published), &records);
}

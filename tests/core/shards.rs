//! Building a folder of shards, at once or from parts. `tests/damage` has the broken folders.

use std::path::{Path, PathBuf};

use fks_index::{BuildOptions, Result, shard};

use crate::support::*;

fn contents(folder: &Path) -> Vec<(Vec<u8>, String)> {
    let read = |name: String| (std::fs::read(folder.join(&name)).unwrap(), name);
    names_in(folder).into_iter().map(read).collect()
}

fn parts_of(folder: &Path, records: &Records, count: u32) -> Vec<PathBuf> {
    let part = |number| {
        let (path, mut records) = (folder.join(format!("part-{number}")), records.clone());
        records.retain(|(key, _)| shard::route(key, count) == number);
        build(&path, BYTES, &records, &BuildOptions::new()).unwrap();
        path
    };
    (0..count).map(part).collect()
}

fn publish(folder: &Path, parts: &[PathBuf]) -> Result<()> {
    // SAFETY: nothing else knows the files.
    unsafe { shard::publish(folder, parts) }
}

#[test]
fn parts_make_the_same_folder_as_one_build() {
    let (scratch, whole) = place();
    let (records, joined) = (words(3000), scratch.path().join("joined"));
    build(
        &whole,
        BYTES,
        &records,
        &BuildOptions::new().shards(4).memory(1 << 20),
    )
    .unwrap();
    let parts = parts_of(scratch.path(), &records, 4);
    publish(&joined, &parts).unwrap();
    parts
        .iter()
        .for_each(|part| std::fs::remove_file(part).unwrap());
    assert!(contents(&whole) == contents(&joined));
    expect_records(&RawIndex::load(&joined).unwrap(), &records);
}

#[test]
fn parts_out_of_order_or_of_other_types_publish_nothing() {
    let (scratch, folder) = place();
    let mut parts = parts_of(scratch.path(), &words(100), 3);
    assert!(publish(&folder, &parts[..2]).is_err());
    parts.swap(1, 2);
    assert!(publish(&folder, &parts).is_err());
    parts.swap(1, 2);
    build(&parts[2], NUMBERS, &Records::new(), &BuildOptions::new()).unwrap();
    assert!(publish(&folder, &parts).is_err());
    assert!(!folder.exists());
}

#[test]
fn routing_is_even_and_leaves_the_buckets_of_a_shard_random() {
    for (types, records) in [(NUMBERS, numbers(0..40_000)), (BYTES, words(40_000))] {
        let mut counts = [0; 8];
        records
            .iter()
            .for_each(|(key, _)| counts[shard::route(key, 8) as usize] += 1);
        assert!(
            counts.iter().all(|count| (4700..5300).contains(count)),
            "{counts:?}"
        );

        let index = index_of(types, &records, &BuildOptions::new().shards(8));
        // With 3.6 random keys to a bucket, one in 37 is empty.
        assert!(index.histogram().unwrap()[0] < index.stats().buckets / 25);
    }
}

#[test]
fn a_rebuild_keeps_the_last_generation_for_its_readers() {
    let (_scratch, folder) = place();
    let rebuild = |count| {
        build(
            &folder,
            BYTES,
            &words(count),
            &BuildOptions::new().shards(2),
        )
    };
    rebuild(100).unwrap();
    std::fs::write(folder.join("notes.txt"), "mine").unwrap();
    let (first, unlucky) = (
        RawIndex::load(&folder).unwrap(),
        RawIndex::load(&folder).unwrap(),
    );
    rebuild(200).unwrap();
    expect_records(&first, &words(100));
    assert_eq!(first.get(b"key-150").unwrap(), None);

    rebuild(300).unwrap();
    expect_records(&first, &words(100));
    assert!(unlucky.get(b"key-1").is_err());
    assert_eq!(names_in(&folder).len(), 2 + 2 + 2);
    assert_eq!(RawIndex::load(&folder).unwrap().len(), 300);
}

#[test]
fn the_number_of_shards_has_limits() {
    let (_scratch, folder) = place();
    for count in [0, 16_385] {
        assert!(
            build(
                &folder,
                BYTES,
                &words(1),
                &BuildOptions::new().shards(count)
            )
            .is_err()
        );
    }
    expect_records(
        &index_of(BYTES, &words(5), &BuildOptions::new().shards(130)),
        &words(5),
    );
}

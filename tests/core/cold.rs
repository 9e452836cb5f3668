//! A batch on files that are not in the page cache announces its reads. The sign of it is that
//! hardly any page is first asked for by a fault.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::Path;

use fks_index::{Access, BuildOptions, Reader, ReaderOptions, Scheme, Verify};

use crate::support::*;

/// Drops every file in and below `folder` from the page cache.
fn evict(folder: &Path) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            evict(&path);
        } else {
            let file = File::open(path).unwrap();
            file.sync_all().unwrap();
            // SAFETY: advice about an open file.
            unsafe { libc::posix_fadvise(file.as_raw_fd(), 0, 0, libc::POSIX_FADV_DONTNEED) };
        }
    }
}

/// This thread's faults that had to ask a disk, and the 512-byte blocks that it has had read.
fn usage() -> [i64; 2] {
    // SAFETY: the struct is plain data, which the call fills.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, &mut usage), 0);
        usage
    };
    [usage.ru_majflt, usage.ru_inblock]
}

/// What `work` adds to [`usage`], on a cold `path`.
fn cost(path: &Path, work: impl FnOnce(&Reader)) -> [i64; 2] {
    evict(path.parent().unwrap());
    let options = ReaderOptions::new()
        .verify(Verify::Lazy)
        .access(Access::Cold);
    // SAFETY: nothing writes to the files.
    let reader = unsafe { Reader::open_with(path, &options).unwrap() };
    reader.open_shards().unwrap();
    let before = usage();
    work(&reader);
    [0, 1].map(|at| usage()[at] - before[at])
}

fn expect_rounds(path: &Path, records: &Records) {
    let asked: Vec<_> = records.iter().step_by(records.len() / 200).collect();
    let keys: Vec<&[u8]> = asked.iter().map(|(key, _)| &key[..]).collect();
    let [loop_faults, loop_blocks] = cost(path, |reader| {
        for (key, value) in &asked {
            assert!(reader.get(key).unwrap().unwrap().bytes() == value);
        }
    });
    if loop_faults == 0 {
        return eprintln!("skipped: this file system keeps its files in memory");
    }
    let [faults, blocks] = cost(path, |reader| {
        for ((_, value), found) in asked.iter().zip(reader.get_many(&keys)) {
            assert!(found.unwrap().unwrap().bytes() == value);
        }
    });
    assert!(
        faults * 4 < loop_faults,
        "{faults} faults, and {loop_faults} in a loop"
    );
    // The file system's own pages come and go.
    assert!(
        blocks <= loop_blocks + loop_blocks / 20,
        "{blocks} blocks, and {loop_blocks} in a loop"
    );
}

#[test]
fn in_each_layout_and_in_shards() {
    let plain = BuildOptions::new;
    let long = (0..1000).map(|n: u32| (n.to_string().into(), vec![n as u8; 5000]));
    for (types, records, options) in [
        (NUMBERS, numbers(0..200_000), plain()),
        (NUMBERS, numbers(0..200_000), plain().scheme(Scheme::Paced)),
        (BYTES, words(100_000), plain().shards(3)),
        (BYTES, long.collect(), plain()),
    ] {
        let (_folder, path) = place();
        build(&path, types, &records, &options).unwrap();
        expect_rounds(&path, &records);
    }
}

#[cfg(feature = "dataset")]
fn beside(path: &Path, records: &Records) {
    use fks_index::dataset::{self, InputOptions};
    let lines: Vec<&[u8]> = records.iter().map(|(_, line)| &line[..]).collect();
    let data = path.with_file_name("data.csv");
    fs::write(&data, lines.join(&b'\n')).unwrap();
    dataset::index(
        &[data],
        path,
        &InputOptions::new().header(false),
        &BuildOptions::new(),
    )
    .unwrap();
}

#[test]
#[cfg(feature = "dataset")]
fn beside_a_dataset() {
    let record = |n| (format!("k{n}").into(), format!("k{n},{n:0500}").into());
    let (records, (_folder, path)) = ((0..10_000).map(record).collect(), place());
    beside(&path, &records);
    expect_rounds(&path, &records);
}

#[test]
#[cfg(feature = "dataset")]
fn one_huge_record_is_not_read_a_fault_at_a_time() {
    let (record, (_folder, path)) = ([&b"k,"[..], &[b'x'; 1 << 20].repeat(16)].concat(), place());
    beside(&path, &vec![(b"k".into(), record.clone())]);
    let [faults, _] = cost(&path, |reader| {
        assert!(reader.get(b"k").unwrap().unwrap().bytes() == record)
    });
    assert!(faults < 40, "{faults} faults for 4,096 pages");
}

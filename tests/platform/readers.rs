//! Publishing over an index that others have open.

use std::path::Path;
use std::{fs, thread};

use fks_index::{BuildOptions, Error, ErrorKind, Live, Raw, Result};

use crate::support::*;

fn publish(path: &Path, count: usize) -> Result<()> {
    build(path, BYTES, &words(count), &BuildOptions::new())
}

fn map(path: &Path) -> RawIndex {
    // SAFETY: the files are only ever replaced.
    unsafe { RawIndex::map(path).unwrap() }
}

/// The old file is whole, nothing lies beside it, and the error has the way out.
#[track_caller]
fn refused(error: &Error, path: &Path, old: &[u8], way_out: &str) {
    assert!(matches!(error.kind(), ErrorKind::Io(_)), "{error}");
    assert_eq!(error.path(), Some(path));
    let message = error.to_string();
    assert!(
        message.contains("unchanged") && message.contains(way_out),
        "{message}"
    );
    assert!(fs::read(path).unwrap() == old);
    assert_eq!(names_in(path.parent().unwrap()), ["index.fks"]);
}

#[test]
fn a_mapped_file_is_replaced_or_stays_whole() {
    let (_folder, path) = place();
    publish(&path, 100).unwrap();
    let (old, reader) = (fs::read(&path).unwrap(), map(&path));
    match publish(&path, 200) {
        // It depends on the version and the file system.
        Err(error) if cfg!(windows) => refused(&error, &path, &old, "close the programs"),
        outcome => {
            outcome.unwrap();
            expect_records(&map(&path), &words(200));
        }
    }
    reader.verify().unwrap();
    expect_records(&reader, &words(100));
    drop(reader);
    publish(&path, 300).unwrap();
    expect_records(&map(&path), &words(300));
}

#[test]
fn the_same_bytes_are_published_under_any_reader() {
    let (folder, path) = place();
    publish(&path, 100).unwrap();
    let _reader = map(&path);
    publish(&path, 100).unwrap();
    assert_eq!(names_in(folder.path()), ["index.fks"]);
}

#[test]
fn a_loaded_index_holds_no_file() {
    let (_folder, path) = place();
    publish(&path, 100).unwrap();
    let reader = RawIndex::load(&path).unwrap();
    publish(&path, 200).unwrap();
    expect_records(&reader, &words(100));
}

/// The way out that the error names. A key more changes one shard of four, and keeps the others.
#[test]
fn a_folder_is_replaced_under_its_readers_everywhere() {
    for shards in [1, 4] {
        let (_folder, path) = place();
        let options = BuildOptions::new().shards(shards);
        let publish = |count| build(&path, BYTES, &words(count), &options).unwrap();
        publish(100);
        // SAFETY: the files are only ever replaced.
        let live = unsafe { Live::<Raw, Raw>::map(&path).unwrap() };
        let first = live.current();
        for count in 101..104 {
            publish(count);
            assert!(live.refresh().unwrap());
            expect_records(&live.current(), &words(count));
            assert!(!live.refresh().unwrap());
        }
        expect_records(&first, &words(100));

        // What a reader kept from being removed goes with a later publication.
        drop((first, live));
        publish(104);
        assert_eq!(names_in(&path).len(), 1 + shards as usize + 1);
    }
}

#[test]
fn publishers_of_one_folder_take_turns() {
    let (_folder, path) = place();
    let options = BuildOptions::new().shards(3).threads(1);
    thread::scope(|scope| {
        for count in [50, 100, 150, 200] {
            let (path, options) = (&path, &options);
            scope.spawn(move || build(path, BYTES, &words(count), options).unwrap());
        }
    });
    let index = RawIndex::load(&path).unwrap();
    index.verify().unwrap();
    expect_records(&index, &words(index.len() as usize));
    assert_eq!(names_in(&path).len(), 1 + 3 + 3);
}

/// No version of Windows replaces a file under a program that does not share its deletion.
#[test]
#[cfg(windows)]
fn a_file_that_is_held_stays_whole() {
    use std::os::windows::fs::OpenOptionsExt;
    use windows_sys::Win32::Storage::FileSystem::FILE_SHARE_READ;

    let (_folder, path) = place();
    publish(&path, 100).unwrap();
    let old = fs::read(&path).unwrap();
    let mut options = fs::File::options();
    let holder = options.read(true).share_mode(FILE_SHARE_READ).open(&path);
    refused(&publish(&path, 200).unwrap_err(), &path, &old, "--shards");
    drop(holder);
    publish(&path, 200).unwrap();
}

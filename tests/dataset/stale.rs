//! A stale index gives an error, and a valid one never does.

use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use fks_index::dataset::index_path;
use fks_index::{Error, ErrorKind, Type};

use crate::support::*;

/// A table long enough for the rows around 1000 to lie outside the sample.
fn table() -> String {
    let rows: String = (0..20_000).map(|n| format!("{n},v{n}\n")).collect();
    format!("id,v\n{rows}")
}

fn edited(folder: &Folder, from: &str, to: &str) -> PathBuf {
    let path = folder.index("p.csv", table(), &key("id"));
    let modified = fs::metadata(&path).unwrap().modified().unwrap();
    fs::write(&path, table().replacen(from, to, 1)).unwrap();
    File::open(&path).unwrap().set_modified(modified).unwrap();
    path
}

#[track_caller]
fn is_stale(error: &Error) {
    assert!(matches!(error.kind(), ErrorKind::Stale { .. }), "{error}");
    says(error, "rebuild it with `fks index ");
}

#[test]
fn opening_catches_a_new_length_start_or_end() {
    let edits = [
        ("\n1000,", "\n1000,x"),
        ("\n1000,v1000", ""),
        ("id,v", "v,id"),
        ("v19999", "w19999"),
    ];
    for (from, to) in edits {
        is_stale(&map(edited(&Folder::new(), from, to)).unwrap_err());
    }
}

#[test]
fn every_edit_of_a_short_file_is_caught_on_opening() {
    let (folder, table) = (Folder::new(), b"id,v\n1,a\n\n2,b\n");
    let path = folder.index("p.csv", table, &defaults());
    for at in 0..table.len() {
        let mut changed = *table;
        changed[at] ^= 1;
        for content in [&changed[..], &table[..at]] {
            fs::write(&path, content).unwrap();
            is_stale(&map(&path).unwrap_err());
        }
    }
}

#[test]
fn an_edit_of_the_same_length_is_caught_by_every_reading() {
    let edits = [
        ("1000,v1000\n", "1000,w1000\n"),
        ("1000,v1000\n1001,v1001\n", "1001,v1001\n1000,v1000\n"),
        // In these two, the bytes of the record itself stay where they were.
        ("1000,v1000\n1001,", "1000,v10001\n001,"),
        ("v999\n1000,", "v99\n91000,"),
    ];
    for (from, to) in edits {
        let folder = Folder::new();
        let dataset = map(edited(&folder, from, to)).unwrap();
        is_stale(&dataset.get(b"1000").unwrap_err());
        is_stale(&dataset.get_all(b"1000").next().unwrap().unwrap_err());
        is_stale(
            &dataset
                .get_many(&[&b"1000"[..]])
                .next()
                .unwrap()
                .unwrap_err(),
        );
        is_stale(&dataset.iter().find_map(Result::err).unwrap());
        is_stale(&dataset.verify().unwrap_err());
        assert_eq!(
            dataset.get(b"1002").unwrap().unwrap().bytes(),
            b"1002,v1002"
        );
    }
}

#[test]
fn verify_checks_the_bytes_between_records_in_every_file() {
    let folder = Folder::new();
    let with_gap = |gap: &str| table().replacen("\n1000,", &format!("\n{gap}\n1000,"), 1);
    let files = [
        folder.write("0.csv", "id,v\nx,y\n"),
        folder.write("1.csv", with_gap("   ")),
    ];
    index_at(&folder.path("all.fks"), &files, &defaults()).unwrap();
    fs::write(&files[1], with_gap("a,b")).unwrap();

    let dataset = map(folder.path("all.fks")).unwrap();
    assert_eq!(all(&dataset).len(), 20_001);
    let error = dataset.verify().unwrap_err();
    is_stale(&error);
    assert_eq!(error.path(), Some(&*files[1]));
}

#[test]
fn the_error_spells_out_the_command() {
    let folder = Folder::new();
    let input = key("user id").key_type(Type::U32).skip_bad(true);
    let path = folder.index("p.csv", "user id,v\n1,a\n", &input);
    fs::write(&path, "").unwrap();
    let command = format!(
        "`fks index {} --key 'user id' --key-type u32 --skip-bad`",
        path.display()
    );
    says(&map(&path).unwrap_err(), &command);
}

#[test]
fn modification_times_play_no_part() {
    let folder = Folder::new();
    let path = folder.index("p.csv", "id,v\n1,a\n", &defaults());
    let first = fs::read(index_path(&path)).unwrap();
    for time in [
        SystemTime::UNIX_EPOCH,
        SystemTime::now() + Duration::from_secs(86_400),
    ] {
        File::open(&path).unwrap().set_modified(time).unwrap();
        map(&path).unwrap().verify().unwrap();
    }
    let again = folder.index("elsewhere/p.csv", "id,v\n1,a\n", &defaults());
    assert_eq!(fs::read(index_path(again)).unwrap(), first);
}

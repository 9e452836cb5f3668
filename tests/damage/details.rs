//! Indexes of BGZF, of WebDataset and of whole files that lie under valid checksums.

use std::fs;
use std::path::{Path, PathBuf};

use fks_index::{ErrorKind, Reader, ReaderOptions, Result, Verify};

use crate::forge::{is_damage, repair};

const CASES: [(&str, &str); 3] = [
    ("dataset-bgzf.fks", "data/bgzf"),
    ("dataset-webdataset.fks", "data/shards"),
    ("dataset-files.fks", "data/files"),
];

fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/golden/v1.1")
        .join(name)
}

/// Opens `file`, with valid checksums, over the golden dataset `data`.
fn open(folder: &Path, mut file: Vec<u8>, data: &str) -> Result<Reader> {
    repair(&mut file);
    fs::write(folder.join("lie.fks"), file).unwrap();
    let options = ReaderOptions::new()
        .verify(Verify::Header)
        .dataset(golden(data));
    // SAFETY: the file is written only while no reader has it.
    unsafe { Reader::open_with(folder.join("lie.fks"), &options) }
}

/// The contents of the records, or of their members, that can be read.
fn contents(reader: &Reader) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    for pair in reader.iter().unwrap() {
        let found = match pair {
            Ok((key, found)) => {
                drop(reader.get(key));
                found
            }
            Err(error) => {
                assert!(
                    is_damage(&error) || matches!(error.kind(), ErrorKind::Io(_)),
                    "{error}"
                );
                continue;
            }
        };
        match found.members() {
            Some(members) => all.extend(members.map(|member| member.1.to_vec())),
            None => all.push(found.bytes().to_vec()),
        }
    }
    all
}

#[test]
fn no_changed_byte_gives_content_that_the_dataset_lacks() {
    let folder = tempfile::tempdir().unwrap();
    for (name, data) in CASES {
        let file = fs::read(golden(name)).unwrap();
        let sound = contents(&open(folder.path(), file.clone(), data).unwrap());
        let mut losses = 0;
        // The header has tests of its own, and the padding holds nothing.
        for at in (300..file.len()).filter(|&at| file[at - 3..=at] != [0; 4]) {
            for byte in [file[at] ^ 1, file[at].wrapping_sub(2), 0xff] {
                let mut lie = file.clone();
                lie[at] = byte;
                let Ok(reader) = open(folder.path(), lie, data) else {
                    continue;
                };
                let found = contents(&reader);
                assert!(
                    found.iter().all(|one| sound.contains(one)),
                    "{name} at {at}"
                );
                losses += usize::from(found.len() < sound.len());
                drop(reader.verify());
            }
        }
        assert!(losses > 50, "{name}: {losses}");
    }
}

#[test]
fn an_unknown_kind_is_too_new_whatever_its_format_and_a_wrong_one_corrupt() {
    let folder = tempfile::tempdir().unwrap();
    let file = fs::read(golden("dataset-webdataset.fks")).unwrap();
    let find = |bytes: &[u8]| {
        file.windows(bytes.len())
            .rposition(|at| at == bytes)
            .unwrap()
    };
    // The first file's empty encoding and its detail, before the second file's name.
    let (kind, format) = (
        find(b"\0\x01\x03\x14data/shards/1") + 2,
        find(b"webdataset"),
    );
    for (new_kind, letter, is_new) in [
        (200, b'w', true),
        (200, b'x', true),
        (3, b'x', false),
        (1, b'w', false),
        (4, b'w', false),
    ] {
        let mut lie = file.clone();
        (lie[kind], lie[format]) = (new_kind, letter);
        let error = open(folder.path(), lie, "data/shards").unwrap_err();
        match error.kind() {
            ErrorKind::TooNew { found, .. } => assert!(is_new && *found == 200, "{error}"),
            other => assert!(
                !is_new && matches!(other, ErrorKind::Corrupt { .. }),
                "{error}"
            ),
        }
    }
}

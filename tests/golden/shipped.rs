//! Indexes of folders: of BGZF files, of WebDataset shards, and of files that are records.

use std::fs;
use std::path::Path;

use fks_index::dataset::{self, Format, InputOptions};
use fks_index::{BuildOptions, Scheme, Type};

use crate::cases::{Case, listing};

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        match from.is_dir() {
            true => copy_folder(&from, &to),
            false => drop(fs::copy(from, to).unwrap()),
        }
    }
}

pub fn all(golden: &Path) -> Vec<Case> {
    let case =
        |name, data: &'static str, format: Option<Format>, values, records: &[(&str, &[u8])]| {
            let source = golden.join(data);
            let input = format
                .into_iter()
                .fold(InputOptions::new(), InputOptions::format);
            let write = move |path: &Path| {
                let copy = path.with_file_name(data);
                if copy != source {
                    copy_folder(&source, &copy);
                }
                match values {
                    Type::Location => dataset::index(&[copy], path, &input, &BuildOptions::new()),
                    _ => dataset::build(&[copy], path, &input, &BuildOptions::new()),
                }
                .unwrap();
            };
            let records = records
                .iter()
                .map(|&(key, value)| (key.into(), value.into()));
            Case {
                name,
                listing: listing(Scheme::Packed, (Type::Str, values), &records.collect()),
                write: Box::new(write),
            }
        };
    let packed: [(_, &[u8]); 6] = [
        ("one", b">one first\nACGTACGTAC\nGTAC"),
        ("two", b">two\nGG"),
        ("three", b">three\nTTAA"),
        ("plain", b"plain,1"),
        ("wide", "wide,é".as_bytes()),
        ("member", b"content"),
    ];
    let samples: [(_, &[u8]); 3] = [
        ("a", b"\x03jpg\x02\xff\xd8\x03cls\x017"),
        ("d/b", b"\x07seg.png\0"),
        ("d/c", b"\x03txt\x05a cat"),
    ];
    let files: [(_, &[u8]); 3] = [
        ("cats/1.txt", b"one\r\n"),
        ("cats/empty", b""),
        ("dog.bin", b"\0\xff"),
    ];
    let (shards, whole) = (Some(Format::WebDataset), Some(Format::Files));
    vec![
        case(
            "dataset-bgzf.fks",
            "data/bgzf",
            None,
            Type::Location,
            &packed,
        ),
        case(
            "dataset-webdataset.fks",
            "data/shards",
            shards,
            Type::Location,
            &samples,
        ),
        case(
            "dataset-files.fks",
            "data/files",
            whole,
            Type::Location,
            &files,
        ),
        case(
            "type-sample.fks",
            "data/shards",
            shards,
            Type::Sample,
            &samples,
        ),
    ]
}

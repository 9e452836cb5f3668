//! What each golden file is made of. A listing comes from the input, and never from a reader.

use std::collections::BTreeMap;
use std::path::Path;

use fks_index::{BuildOptions, Duplicates, Scheme, Type};
use serde_json::{Value, json};

use crate::support::*;
use crate::{later, listed};

pub struct Case {
    pub name: &'static str,
    pub listing: Value,
    pub write: Box<dyn Fn(&Path)>,
}

pub fn listing(scheme: Scheme, types: (Type, Type), records: &Records) -> Value {
    json!({
        "scheme": scheme.to_string(),
        "key_type": types.0.to_string(),
        "value_type": types.1.to_string(),
        "metadata": {},
        "records": listed(records),
    })
}

pub fn built(
    name: &'static str,
    types: (Type, Type),
    records: Records,
    options: BuildOptions,
) -> Case {
    let scheme = name.split('-').next().unwrap().parse().unwrap_or_default();
    let options = options.scheme(scheme);
    Case {
        name,
        listing: listing(scheme, types, &records),
        write: Box::new(move |path| build(path, types, &records, &options).unwrap()),
    }
}

/// Distinct keys of a type with a width, the lowest and the highest among them.
pub fn random(types: (Type, Type), count: usize) -> Records {
    let mut random = Random::new(count as u64);
    let [key, value] = [types.0, types.1].map(|of| of.width().unwrap_or(3));
    let mut records = BTreeMap::from([0, 0xff].map(|byte| (vec![byte; key], vec![!byte; value])));
    while records.len() < count {
        records.insert(random.bytes(key), random.bytes(value));
    }
    records.into_iter().collect()
}

/// Records on both sides of each limit of a table: a key of 253 bytes, and a record of 2,000.
fn long_records() -> Records {
    let lengths = [(0, 0), (253, 1), (254, 1), (1, 1999), (2, 1999), (300, 0)];
    let record = |(key, value)| (Random::new(1).bytes(key), Random::new(2).bytes(value));
    [lengths.map(record).into(), words(10)].concat()
}

/// A name that starts with a scheme's is built with it. Datasets are read from `golden`.
pub fn all(golden: &Path) -> Vec<Case> {
    use Type::*;
    let (plain, lists) = (BuildOptions::new, || {
        BuildOptions::new().duplicates(Duplicates::All)
    });
    let typed = |name, types, count| built(name, types, random(types, count), plain());
    let people = pairs(&[("ada", "1815"), ("alan", "1912"), ("grace", "1906")]);
    let sequence = numbers((1..40).map(|n| n * 7));
    let mut cases = vec![
        built(
            "example.fks",
            (Str, Str),
            people,
            plain().metadata("of", "births"),
        ),
        built("packed-empty-fixed.fks", NUMBERS, Vec::new(), plain()),
        built("packed-empty-variable.fks", BYTES, Vec::new(), plain()),
        typed("packed-u64.fks", NUMBERS, 400),
        typed("packed-u32-set.fks", (U32, None), 60),
        typed("packed-i64-f64.fks", (I64, F64), 20),
        typed("packed-fixed.fks", (Fixed(20), Fixed(3)), 20),
        typed("packed-too-wide.fks", (U32, Fixed(4093)), 2),
        typed("packed-u64-bytes.fks", (U64, Bytes), 20),
        typed("packed-hex-u32.fks", (Hex, U32), 20),
        built("packed-str.fks", (Str, Str), words(300), plain().seed(7)),
        built("packed-heap.fks", BYTES, long_records(), plain()),
        built(
            "packed-lists.fks",
            BYTES,
            [words(12), long_records()].concat(),
            lists(),
        ),
        built(
            "packed-lists-u64.fks",
            NUMBERS,
            numbers([1, 2, 1, 3, 1]),
            lists(),
        ),
        built(
            "packed-shards.fks",
            (Str, Str),
            words(40),
            plain().shards(3).metadata("of", "births"),
        ),
        built("classic-empty.fks", NUMBERS, Vec::new(), plain()),
        typed("classic-u32.fks", (U32, U32), 40),
        typed("classic-u64.fks", NUMBERS, 40),
        typed("square-i64-set.fks", (I64, None), 40),
        built(
            "square-shards.fks",
            NUMBERS,
            sequence.clone(),
            plain().shards(2),
        ),
        built("fks84-u64.fks", NUMBERS, sequence, plain()),
    ];
    for case in &mut cases {
        if ["example.fks", "packed-shards.fks"].contains(&case.name) {
            case.listing["metadata"] = json!({ "of": "births" });
        }
    }
    for (name, change, too_new) in later::CHANGES {
        cases.push(Case {
            name,
            listing: match too_new {
                Some(feature) => json!({ "too_new": feature }),
                Option::None => listing(Scheme::Packed, BYTES, &words(10)),
            },
            write: Box::new(move |path| {
                let mut file = file_of(BYTES, &words(10), &plain());
                change(&mut file);
                crate::forge::repair(&mut file);
                std::fs::write(path, file).unwrap();
            }),
        });
    }
    #[cfg(feature = "dataset")]
    cases.extend(beside_datasets(golden));
    let _ = golden;
    cases
}

#[cfg(feature = "dataset")]
fn beside_datasets(golden: &Path) -> Vec<Case> {
    use fks_index::dataset::{self, InputOptions};

    let case = |name, inputs: &'static [&str], value_type, records: &[(&str, &str)]| {
        let golden = golden.to_owned();
        let write = move |path: &Path| {
            let folder = path.parent().unwrap();
            std::fs::create_dir_all(folder.join("data")).unwrap();
            let copy = |input: &&str| {
                if folder != golden {
                    std::fs::copy(golden.join(input), folder.join(input)).unwrap();
                }
                folder.join(input)
            };
            let inputs: Vec<_> = inputs.iter().map(copy).collect();
            let (input, options) = (InputOptions::new(), BuildOptions::new());
            match value_type {
                Type::Location => dataset::index(&inputs, path, &input, &options),
                _ => dataset::build(&inputs, path, &input, &options),
            }
            .unwrap();
        };
        Case {
            name,
            listing: listing(Scheme::Packed, (Type::Str, value_type), &pairs(records)),
            write: Box::new(write),
        }
    };
    let rows = [("ada", "ada,\"two\nlines\""), ("alan", "alan,plain")];
    let others = [
        ("zoë", "zoë\tUTF-16"),
        ("7", r#"{"id": 7, "tags": ["a"]}"#),
        ("seq1", ">seq1 first\nACGT\nAC"),
        ("read1", "@read1\nACGT\n+\nIIII"),
    ];
    let texts = &[
        "data/a.csv",
        "data/b.tsv",
        "data/c.jsonl",
        "data/d.fa",
        "data/e.fq",
    ];
    let long = "0123456789".repeat(3400);
    let members = [("long.txt", &*long), ("small.txt", "hello\n")];
    let mut whole_rows = case("whole-rows.fks", &["data/a.csv"], Type::Str, &rows);
    whole_rows.listing["metadata"] = json!({
        "fks.columns": r#"["name","note"]"#,
        "fks.delimiter": ",",
        "fks.format": "csv",
        "fks.quotes": "always",
    });
    vec![
        case(
            "dataset-text.fks",
            texts,
            Type::Location,
            &[&rows[..], &others].concat(),
        ),
        case("dataset-tar.fks", &["data/f.tar"], Type::Location, &members),
        whole_rows,
    ]
}

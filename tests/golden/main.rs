//! Files of released formats, which every later release must open whole. See `README.md` here.

mod additions;
mod cases;
#[cfg(feature = "compress")]
mod compressed;
#[cfg(feature = "dataset")]
mod dialects;
#[allow(dead_code)]
#[path = "../damage/forge.rs"]
mod forge;
mod later;
mod paced;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(feature = "parquet")]
mod parquet_types;
#[cfg(feature = "dataset")]
mod rows;
#[cfg(feature = "dataset")]
mod shipped;
#[allow(dead_code)]
#[path = "../core/support.rs"]
mod support;
mod values;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Once;

use fks_index::{ErrorKind, OpenOptions, Type};
use serde_json::{Value, json};

use cases::Case;
use support::*;

/// Each golden folder, with its cases. Under `FKS_GOLDEN=add`, `v1.1` first gets those it lacks.
fn folders() -> [(PathBuf, Vec<Case>); 2] {
    static ADD: Once = Once::new();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden");
    let (released, added) = (root.join("v1"), root.join("v1.1"));
    ADD.call_once(|| {
        if std::env::var_os("FKS_GOLDEN").is_some_and(|mode| mode == "add") {
            for case in all_additions(&added) {
                let path = added.join(case.name);
                if !path.exists() {
                    (case.write)(&path);
                    fs::write(listing_of(&path), format!("{:#}\n", case.listing)).unwrap();
                }
            }
        }
    });
    let cases = (cases::all(&released), all_additions(&added));
    [(released, cases.0), (added, cases.1)]
}

fn all_additions(golden: &Path) -> Vec<Case> {
    additions::all(golden)
        .into_iter()
        .chain(paced::all())
        .collect()
}

fn listing_of(index: &Path) -> PathBuf {
    index.with_extension("expected.json")
}

fn is_parquet(index: &Path) -> bool {
    index.ends_with("dataset-parquet.fks") || index.ends_with("dataset-parquet-types.fks")
}

fn hex(bytes: &[u8]) -> String {
    String::from_utf8(Type::Hex.format(bytes).into()).unwrap()
}

/// Records as a listing has them: sorted by key, the values of a key in order, and in hex.
fn listed(records: &Records) -> Value {
    let mut records = records.clone();
    records.sort_by(|a, b| a.0.cmp(&b.0));
    let line = |(key, value): &(Vec<u8>, Vec<u8>)| format!("{} {}", hex(key), hex(value));
    records.iter().map(line).collect()
}

/// All that the index at `path` holds, by iteration, each record confirmed by a lookup.
fn read(path: &Path, options: &OpenOptions) -> fks_index::Result<Value> {
    let index = RawIndex::load_with(path, options)?;
    index.verify()?;
    #[allow(unused_mut)]
    let mut records = sorted_records(&index);
    for list in records.chunk_by(|a, b| a.0 == b.0) {
        let found = index.get_all(&list[0].0).map(Result::unwrap);
        assert!(found.eq(list.iter().map(|record| &record.1)));
    }
    #[cfg(feature = "parquet")]
    if path.ends_with(parquet_types::NAME) {
        parquet_types::check_rows(path)?;
    } else if is_parquet(path) {
        parquet::check_rows(path)?;
    }
    #[cfg(feature = "dataset")]
    if index.value_type() == Type::Location && !is_parquet(path) {
        // SAFETY: nothing writes to a golden file that exists.
        let dataset = unsafe { fks_index::dataset::Dataset::map(path)? };
        dataset.verify()?;
        for (_, value) in &mut records {
            *value = dataset.record(value)?.bytes().into();
        }
    }
    let mut listing = json!({
        "scheme": index.stats().scheme.to_string(),
        "key_type": index.key_type().to_string(),
        "value_type": index.value_type().to_string(),
        "metadata": index.metadata()?,
        "records": listed(&records),
    });
    if let Some(original) = index.stats().compressed {
        // SAFETY: nothing writes to a golden file that exists.
        let reader = unsafe { fks_index::Reader::open(path)? };
        reader.verify()?;
        let values = reader
            .iter()?
            .map(|record| record.map(|(key, value)| (key.into(), value.bytes().into())));
        listing["records"] = listed(&values.collect::<Result<_, _>>()?);
        listing["value_type"] = original.to_string().into();
        listing["compressed"] = true.into();
    }
    Ok(listing)
}

#[test]
fn every_golden_file_opens_whole_or_is_refused_as_too_new() {
    let paths = folders().map(|(folder, cases)| {
        let mut names = names_in(&folder);
        names.retain(|name| name.ends_with(".fks"));
        assert!(names.len() >= cases.len());
        names.into_iter().map(move |name| folder.join(name))
    });
    for path in paths.into_iter().flatten() {
        let listing = fs::read(listing_of(&path)).unwrap();
        let expected: Value = serde_json::from_slice(&listing).unwrap();
        if expected["value_type"] == "location" && !cfg!(feature = "dataset") {
            continue;
        }
        if expected["compressed"] == true && !cfg!(feature = "compress") {
            continue;
        }
        if is_parquet(&path) && !cfg!(feature = "parquet") {
            continue;
        }
        for mode in forge::MODES {
            let found = read(&path, &OpenOptions::new().verify(mode));
            let found = found.unwrap_or_else(|error| match error.kind() {
                ErrorKind::TooNew { feature, .. } => json!({ "too_new": feature }),
                _ => panic!("{error}"),
            });
            assert!(found == expected, "{}: {found:#}", path.display());
        }
    }
}

#[test]
fn the_writer_gives_the_same_bytes_on_this_machine() {
    let bytes = |path: PathBuf| match path.is_dir() {
        true => fs::read(path.join("manifest")).unwrap(),
        false => fs::read(path).unwrap(),
    };
    for (golden, cases) in folders() {
        let (scratch, _) = place();
        for Case { name, write, .. } in cases {
            write(&scratch.path().join(name));
            assert!(
                bytes(scratch.path().join(name)) == bytes(golden.join(name)),
                "{name}"
            );
        }
    }
}

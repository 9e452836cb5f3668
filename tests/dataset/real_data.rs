//! Public data, read from `../shared/data`. Where that folder is missing, these tests say so on
//! standard error and check nothing.

use std::fs;
use std::path::{Path, PathBuf};

use fks_index::{BuildOptions, Duplicates, Type};
use serde_json::Value;

use crate::support::*;

fn shared(name: &str) -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    if !folder.is_dir() {
        eprintln!("skipped: there is no {}", folder.display());
        return None;
    }
    Some(folder.join(name))
}

#[test]
fn world_cities() {
    let Some(path) = shared("world-cities.csv") else {
        return;
    };
    let table = fs::read_to_string(&path).unwrap();
    // No cell of this file holds a line end, and the id is the last.
    let rows = table
        .lines()
        .skip(1)
        .map(|row| (row.rsplit(',').next().unwrap().into(), row.into()));
    let (rows, input): (Records, _) = (rows.collect(), key("geonameid").key_type(Type::U64));
    assert_eq!(rows.len(), 34_032);
    assert!(read("cities.csv", &table, &input) == rows);

    let names = build("cities.csv", &table, &input.value("name")).records();
    assert_eq!(names["3041563"], "Andorra la Vella");
    for (id, row) in &rows {
        let name = &names[id];
        assert!(
            row.starts_with(&format!("{name},")) || row.starts_with(&format!("\"{name}\",")),
            "{row}"
        );
    }

    says(
        &build_error("cities.csv", &table, &key("name")),
        "duplicate key",
    );
    let options = BuildOptions::new().duplicates(Duplicates::All);
    let by_name = Folder::new()
        .build_with(&[path], &key("name"), &options)
        .unwrap();
    assert_eq!(by_name.index.iter().count(), 34_032);
}

#[test]
fn airports() {
    let Some(path) = shared("airports.csv") else {
        return;
    };
    let table = fs::read_to_string(path).unwrap();
    let rows = table
        .lines()
        .skip(1)
        .map(|row| (row.split(',').next().unwrap().into(), row.into()));
    let rows: Records = rows.collect();
    assert_eq!(rows.len(), 3_376);
    assert!(read("airports.csv", &table, &key("iata")) == rows);
    // Some codes, such as this one, look like numbers.
    assert!(rows.contains_key("0E0"));
}

#[test]
fn csv_spectrum() {
    let Some(cases) = shared("csv-spectrum") else {
        return;
    };
    let mut count = 0;
    for entry in fs::read_dir(cases.join("csvs")).unwrap() {
        let path = entry.unwrap().path();
        let json = cases
            .join("json")
            .join(path.file_name().unwrap())
            .with_extension("json");
        let mut expected: Vec<Value> = serde_json::from_slice(&fs::read(json).unwrap()).unwrap();

        let table = fs::read(&path).unwrap();
        let (keys, built) = (
            read("case.csv", &table, &defaults()).into_keys(),
            build("case.csv", &table, &defaults()),
        );
        let mut found: Vec<Value> = keys.map(|key| built.json(&key).parse().unwrap()).collect();
        found.sort_by_key(Value::to_string);
        expected.sort_by_key(Value::to_string);
        assert_eq!(found, expected, "{}", path.display());
        count += 1;
    }
    assert!(count >= 11);
}

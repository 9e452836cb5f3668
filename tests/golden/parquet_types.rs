//! Parquet's types. A lookup takes a column's type from the file's footer again, through the
//! `parquet` crate, so an upgrade that reads a footer otherwise would break the indexes out there.

use std::path::Path;

use fks_index::dataset::{self, InputOptions};
use fks_index::rows::Schema;
use fks_index::{BuildOptions, Reader, Scheme, Type};

use crate::cases::{Case, listing};
use crate::shipped::copy_folder;

pub const NAME: &str = "dataset-parquet-types.fks";
const DATA: &str = "data/types";
const ROWS: u8 = 8;

/// Each line has a row's `id`, a column, and its value there. In the other rows the column is null.
const CELLS: &str = include_str!("parquet_types.txt");

fn cells() -> impl Iterator<Item = (u8, &'static str, &'static str)> {
    let lines = CELLS.lines().filter(|line| !line.starts_with('#'));
    lines.map(|line| {
        let (id, rest) = line.split_once(' ').unwrap();
        let (column, value) = rest.split_once(" = ").unwrap();
        (id.parse().unwrap(), column, value)
    })
}

fn columns() -> Vec<&'static str> {
    let mut columns: Vec<_> = cells().map(|cell| cell.1).collect();
    columns.dedup();
    columns
}

pub fn case(golden: &Path) -> Case {
    let source = golden.join(DATA);
    let write = move |path: &Path| {
        let copy = path.with_file_name(DATA);
        if copy != source {
            copy_folder(&source, &copy);
        }
        dataset::index(&[copy], path, &InputOptions::new(), &BuildOptions::new()).unwrap();
    };
    let records = (0..ROWS).map(|id| (i64::from(id).to_le_bytes().into(), vec![id]));
    let types = (Type::I64, Type::Location);
    let mut listing = listing(Scheme::Packed, types, &records.collect());
    let schema = Schema::parse(&format!("id:i64, {}", columns().join(", "))).unwrap();
    listing["metadata"]["fks.schema"] = schema.to_avro().into();
    Case {
        name: NAME,
        listing,
        write: Box::new(write),
    }
}

pub fn check_rows(path: &Path) -> fks_index::Result<()> {
    // SAFETY: nothing writes to a golden file that exists.
    let reader = unsafe { Reader::open(path)? };
    for id in 0..ROWS {
        let mut expected = format!(r#"{{"id":{id}"#);
        for column in columns() {
            let cell = cells().find(|cell| (cell.0, cell.1) == (id, column));
            let (name, _) = column.split_once(':').unwrap();
            expected += &format!(r#","{name}":{}"#, cell.map_or("null", |cell| cell.2));
        }
        let found = reader.get(&i64::from(id).to_le_bytes())?.unwrap();
        assert_eq!(String::from_utf8_lossy(&found.text()?), expected + "}");
    }
    reader.verify()
}

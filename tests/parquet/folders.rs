//! Many files as one table.

use std::fs;
use std::sync::Arc;

use arrow_array::{Float64Array, Int32Array, NullArray, UInt8Array};
use fks_index::BuildOptions;
use fks_index::dataset::{self, InputOptions};
use serde_json::json;

use crate::support::*;

fn partitioned() -> (Scene, [std::path::PathBuf; 4]) {
    let scene = Scene::new();
    let parts = [
        ("year=1999/city=S%C3%A3o%2FPaulo", 0..2),
        ("year=2000/city=7", 2..2),
        ("year=2000/city=__HIVE_DEFAULT_PARTITION__", 2..4),
        ("year=__HIVE_DEFAULT_PARTITION__/city=08", 4..5),
    ];
    let paths = parts.map(|(folder, ids)| {
        scene.write(
            &format!("n=1/data/{folder}/p.parquet"),
            &batch([("id", ints(ids))]),
        )
    });
    for name in ["_SUCCESS", "year=1999/.p.parquet.crc", "_metadata"] {
        fs::write(scene.path("n=1/data").join(name), "PAR1").unwrap();
    }
    (scene, paths)
}

#[test]
fn partitions_are_columns() {
    let (scene, paths) = partitioned();
    let expected = [
        json!({"id": 1, "year": 1999, "city": "São/Paulo"}),
        json!({"id": 2, "year": 2000, "city": null}),
        json!({"id": 4, "year": null, "city": "08"}),
    ];
    let check = |reader: fks_index::Reader| {
        assert_eq!(
            reader.schema().unwrap().to_string(),
            "id:i64 not null, year:i32, city:str"
        );
        let found = rows(&reader, &[1, 2, 4]).into_iter().map(Result::unwrap);
        assert_eq!(found.collect::<Vec<_>>(), expected);
        assert_eq!(
            row(&reader.select(["year"]).unwrap(), 3).unwrap(),
            json!({"year": 2000})
        );
    };
    check(scene.index("n=1/data", "id").unwrap());
    check(scene.build("n=1/data", &InputOptions::new()).unwrap());
    let output = scene.path("out.fks");
    dataset::index(&paths, output, &InputOptions::new(), &BuildOptions::new()).unwrap();
    check(scene.open().unwrap());

    let input = InputOptions::new().key("year,id").skip_bad(true);
    assert_eq!(scene.index_with("n=1/data", &input).unwrap().skipped, 1);
    assert_eq!(row(&scene.open().unwrap(), "2000\t2").unwrap(), expected[1]);
}

#[test]
fn columns_are_joined_by_name() {
    let scene = Scene::new();
    let one = batch([
        ("id", Arc::new(Int32Array::from(vec![1]))),
        ("n", Arc::new(UInt8Array::from(vec![200]))),
        ("note", Arc::new(NullArray::new(1))),
    ]);
    let two = batch([
        ("late", ints([9])),
        ("note", texts([Some("x")])),
        ("id", ints([1 << 40])),
        ("n", Arc::new(Int32Array::from(vec![-1]))),
    ]);
    let nullable = |batch: arrow_array::RecordBatch| {
        let columns = batch.schema_ref().fields().iter().zip(batch.columns());
        let columns = columns.map(|(f, array)| (f.name(), array.clone(), f.name() == "note"));
        arrow_array::RecordBatch::try_from_iter_with_nullable(columns).unwrap()
    };
    scene.write("data/1.parquet", &nullable(one));
    scene.write("data/2.parquet", &two);
    for copies in [false, true] {
        let reader = match copies {
            true => scene.build("data", &InputOptions::new()).unwrap(),
            false => scene.index("data", "id").unwrap(),
        };
        let schema = reader.schema().unwrap().to_string();
        assert_eq!(
            schema,
            "id:i64 not null, n:i32 not null, note:str, late:i64"
        );
        let first = json!({"id": 1, "n": 200, "note": null, "late": null});
        assert_eq!(row(&reader, 1).unwrap(), first);
        let second = json!({"id": 1i64 << 40, "n": -1, "note": "x", "late": 9});
        assert_eq!(row(&reader, 1i64 << 40).unwrap(), second);
    }
    refused(
        scene.index("data", "late"),
        &["1.parquet: in row 1: the key is null"],
    );

    let float = batch([
        ("id", ints([3])),
        ("n", Arc::new(Float64Array::from(vec![0.5]))),
    ]);
    scene.write("data/3.parquet", &float);
    refused(
        scene.index("data", "id"),
        &["3.parquet", "\"n\" is f64 here", "i32", "1.parquet"],
    );
}

#[test]
fn other_files_are_not_mixed_in() {
    let scene = Scene::new();
    scene.write("data/b.parquet", &films(0..3));
    fs::write(scene.path("data/a.csv"), "id\n7\n").unwrap();
    let report = scene.index_with("data", &InputOptions::new()).unwrap();
    assert_eq!(report.accepted, 3);
    assert!(report.notes.concat().contains("a.csv"), "{report:?}");
    refused(
        scene.index_with(
            "data",
            &InputOptions::new().include("*.csv").include("*.parquet"),
        ),
        &["a.csv", "not a Parquet file", "--include"],
    );
    let input = InputOptions::new().include("*.parquet");
    assert_eq!(scene.index_with("data", &input).unwrap().accepted, 3);
    scene.write("data/c.parquet", &films(2..4));
    let words = [
        "c.parquet",
        "duplicate key 2 (first in row 3 of",
        "b.parquet",
    ];
    refused(scene.index_with("data", &input), &words);
}

#[test]
fn the_types_of_a_file_without_rows_give_way() {
    let scene = Scene::new();
    let floats = || Arc::new(Float64Array::from(Vec::<f64>::new()));
    for name in ["data/1.parquet", "data/3.parquet"] {
        scene.write(name, &batch([("id", floats()), ("n", floats())]));
    }
    scene.write("data/2.parquet", &batch([("id", ints([7]))]));
    let check = |reader: fks_index::Reader| {
        assert_eq!(reader.schema().unwrap().to_string(), "id:i64 not null");
        assert_eq!(row(&reader, 7).unwrap(), json!({"id": 7}));
        reader.verify().unwrap();
    };
    check(scene.index("data", "id").unwrap());
    check(scene.build("data", &InputOptions::new()).unwrap());
}

#[test]
fn a_file_may_have_no_rows() {
    let scene = Scene::new();
    scene.write("f.parquet", &films(0..0));
    let reader = scene.index("f.parquet", "id").unwrap();
    assert!(reader.is_empty() && text(&reader, 0).unwrap().is_none());
    assert_eq!(reader.schema().unwrap().fields().len(), 3);
    reader.verify().unwrap();
}

#[test]
fn an_index_may_lie_in_one_of_the_partitions() {
    let (scene, paths) = partitioned();
    let (data, index) = (scene.path("n=1/data"), paths[0].with_file_name("i.fks"));
    dataset::index(&[&data], &index, &InputOptions::new(), &BuildOptions::new()).unwrap();
    let options = fks_index::ReaderOptions::new().dataset(&data);
    // SAFETY: the test's own files do not change.
    let reader = unsafe { fks_index::Reader::open_with(&index, &options) }.unwrap();
    reader.verify().unwrap();
    let years = [0, 3].map(|id| row(&reader, id).unwrap()["year"].clone());
    assert_eq!(years, [1999, 2000]);
}

//! Which column is the key, and of what type.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use arrow_array::types::Int8Type;
use arrow_array::*;
use arrow_schema::Field;
use fks_index::dataset::{self, Dataset, Format, InputOptions};
use fks_index::{BuildOptions, Duplicates, ErrorKind, Index, Raw, Scheme, Stage, Type};

use crate::support::*;

#[test]
fn the_type_comes_from_the_column() {
    let uuid = FixedSizeBinaryArray::try_from_iter([[0; 16], [0xab; 16]].into_iter()).unwrap();
    let whole = Decimal128Array::from(vec![1, -12]).with_precision_and_scale(38, 0);
    let cases: [(ArrayRef, Type, &str); 15] = [
        (Arc::new(Int8Array::from(vec![1, -128])), Type::I64, "-128"),
        (Arc::new(Int16Array::from(vec![1, -300])), Type::I64, "-300"),
        (Arc::new(Int32Array::from(vec![1, -5])), Type::I64, "-5"),
        (Arc::new(UInt8Array::from(vec![1, 255])), Type::U32, "255"),
        (
            Arc::new(UInt16Array::from(vec![1, 65535])),
            Type::U32,
            "65535",
        ),
        (
            Arc::new(UInt32Array::from(vec![1, u32::MAX])),
            Type::U32,
            "4294967295",
        ),
        (
            Arc::new(UInt64Array::from(vec![1, u64::MAX])),
            Type::U64,
            "18446744073709551615",
        ),
        (texts([Some("a"), Some("")]), Type::Str, ""),
        (
            Arc::new(StringViewArray::from(vec!["a", " é "])),
            Type::Str,
            " é ",
        ),
        (
            Arc::new(DictionaryArray::<Int8Type>::from_iter(["a", "b"])),
            Type::Str,
            "b",
        ),
        (
            Arc::new(BinaryArray::from_vec(vec![b"\xff", b"b"])),
            Type::Bytes,
            "b",
        ),
        (
            Arc::new(uuid),
            Type::Fixed(16),
            "abababababababababababababababab",
        ),
        (
            Arc::new(Date32Array::from(vec![0, -1])),
            Type::Date,
            "1969-12-31",
        ),
        (Arc::new(whole.unwrap()), Type::I64, "-12"),
        (
            Arc::new(TimestampMicrosecondArray::from(vec![0, 77])),
            Type::I64,
            "77",
        ),
    ];
    let scene = Scene::new();
    for (keys, key_type, second) in cases {
        scene.write("f.parquet", &batch([("n", ints([1, 2])), ("k", keys)]));
        let reader = scene.index("f.parquet", "k").unwrap();
        assert_eq!(reader.key_type(), key_type);
        assert_eq!(row(&reader, second).unwrap()["n"], 2, "{second}");
    }
}

#[test]
fn times_as_keys_get_one_warning() {
    let scene = Scene::new();
    for id in 0..3 {
        let times = Arc::new(TimestampMillisecondArray::from(vec![id]));
        let table = batch([("id", ints([id])), ("at", times)]);
        scene.write(&format!("data/{id}.parquet"), &table);
    }
    let warnings = |key| {
        let report = scene.index_with("data", &InputOptions::new().key(key));
        report.unwrap().warnings
    };
    assert!(warnings("id").is_empty());
    let found = warnings("at");
    assert!(found.len() == 1 && found[0].contains("a whole number of ms"));
}

#[test]
fn a_chosen_type_converts_or_refuses() {
    let scene = Scene::new();
    let floats: ArrayRef = Arc::new(Float64Array::from(vec![3.0, 4.0]));
    let big: ArrayRef = Arc::new(Float64Array::from(vec![3.0, 1e16]));
    let codes = texts([Some("ff"), Some("10")]);
    let columns = [
        ("n", ints([7, -2])),
        ("code", codes),
        ("x", floats),
        ("big", big),
    ];
    scene.write("f.parquet", &batch(columns));
    let index = |key: &str, of| {
        scene.index_with("f.parquet", &InputOptions::new().key(key).key_type(of))?;
        scene.open()
    };
    assert_eq!(
        row(&index("n", Type::Str).unwrap(), "-2").unwrap()["code"],
        "10"
    );
    assert_eq!(
        row(&index("code", Type::Hex).unwrap(), "FF").unwrap()["n"],
        7
    );
    assert_eq!(row(&index("x", Type::U32).unwrap(), 4).unwrap()["n"], -2);
    refused(
        index("n", Type::U64),
        &["in row 2: the key \"-2\" is not a u64"],
    );
    refused(
        index("code", Type::I64),
        &["in row 1: the key \"ff\" is not an i64"],
    );
    refused(
        index("big", Type::I64),
        &["in row 2", "too large for a float"],
    );
    refused(
        scene.index("f.parquet", "x"),
        &["\"x\" is f64", "--key-type i64"],
    );
    refused(
        scene.index("f.parquet", "y"),
        &["f.parquet", "no column \"y\"", "\"code\""],
    );
}

fn users() -> RecordBatch {
    let fields = [
        ("name", texts([Some("a"), Some("b\tc"), Some("d")])),
        ("id", ints([5, 6, 7])),
    ];
    let fields = fields.map(|(name, of)| (Field::new(name, of.data_type().clone(), false), of));
    let (fields, arrays): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
    let user = StructArray::new(fields.into(), arrays, Some(vec![true, true, false].into()));
    batch([("Day", ints([1, 1, 2])), ("user", Arc::new(user))])
}

#[test]
fn a_key_may_be_nested_and_a_null_one_is_bad() {
    let scene = Scene::new();
    scene.write("f.parquet", &users());
    let words = ["f.parquet: in row 3: the key is null", "--skip-bad"];
    refused(scene.index("f.parquet", "user.id"), &words);
    refused(
        scene.index("f.parquet", "user"),
        &["cannot be a key", "after a dot"],
    );
    let input = InputOptions::new().key("user.id").skip_bad(true);
    let report = scene.index_with("f.parquet", &input).unwrap();
    assert_eq!((report.accepted, report.skipped), (2, 1));
    assert!(report.readings[0].ends_with("parquet, key \"user.id\" as i64"));
    assert_eq!(
        row(&scene.open().unwrap(), 6).unwrap()["user"]["name"],
        "b\tc"
    );
}

#[test]
fn several_columns_make_text_or_a_tuple() {
    let scene = Scene::new();
    scene.write("f.parquet", &users());
    let input = InputOptions::new().key("day,user.name");
    refused(
        scene.index_with("f.parquet", &input),
        &["in row 2", "tab", "--key-type tuple"],
    );
    let input = input.skip_bad(true);
    assert_eq!(scene.index_with("f.parquet", &input).unwrap().accepted, 1);
    assert_eq!(
        row(&scene.open().unwrap(), "1\ta").unwrap()["user"]["id"],
        5
    );
    scene
        .index_with("f.parquet", &input.clone().key_type(Type::Tuple))
        .unwrap();
    assert_eq!(
        row(&scene.open().unwrap(), r#"[1,"b\tc"]"#).unwrap()["user"]["id"],
        6
    );
    refused(
        scene.index_with("f.parquet", &input.key_type(Type::I64)),
        &["several columns"],
    );
}

#[test]
fn duplicates_are_placed_by_row_or_all_kept() {
    let scene = Scene::new();
    let path = scene.write("f.parquet", &users());
    refused(
        scene.index("f.parquet", "1"),
        &["duplicate key 1 (first in row 1, and again in row 2)"],
    );
    let all = BuildOptions::new().duplicates(Duplicates::All);
    dataset::index(&[path], scene.path("out.fks"), &InputOptions::new(), &all).unwrap();
    let reader = scene.open().unwrap();
    let found = reader.get_all(&1i64.to_le_bytes()).unwrap();
    let texts: Vec<_> = found.iter().map(|found| found.text().unwrap()).collect();
    assert_eq!(texts.len(), 2);
    assert!(texts[0].ends_with(b"5}}") && texts[1].ends_with(b"6}}"));
}

#[test]
fn a_location_has_the_bytes_that_the_last_row_needs() {
    let scene = Scene::new();
    let (paths, output) = ([scene.path("data")], scene.path("out.fks"));
    scene.write("data/1.parquet", &films(0..200));
    for (rows, width) in [(256, 1), (257, 2)] {
        scene.write("data/2.parquet", &films(200..rows));
        let cases = [
            (Type::I64, BuildOptions::new()),
            (Type::I64, BuildOptions::new().scheme(Scheme::Paced)),
            (Type::I64, BuildOptions::new().scheme(Scheme::Classic)),
            (Type::I64, BuildOptions::new().duplicates(Duplicates::All)),
            (Type::Str, BuildOptions::new()),
        ];
        for (key_type, options) in cases {
            let input = InputOptions::new().key_type(key_type);
            dataset::index(&paths, &output, &input, &options).unwrap();
            let index = Index::<Raw, Raw>::load(&output).unwrap();
            assert_eq!(index.value_type(), Type::Location);
            assert!(index.iter().all(|pair| pair.unwrap().1.len() == width));
            let reader = scene.open().unwrap();
            reader.verify().unwrap();
            for id in [0, 199, 200, rows - 1] {
                assert_eq!(row(&reader, id).unwrap(), film(id));
            }
        }
    }
}

#[test]
fn bad_rows_and_empty_files_do_not_shift_the_place_of_a_duplicate() {
    let scene = Scene::new();
    let (paths, output) = ([scene.path("data")], scene.path("out.fks"));
    let last = vec![Some(1000), None, Some(299), None];
    let files = [(0..300).map(Some).chain([None]).collect(), vec![], last];
    for (number, ids) in files.into_iter().enumerate() {
        let (rows, ids) = (ints(1..=ids.len() as i64), Int64Array::from(ids));
        let table = batch([("id", Arc::new(ids)), ("row", rows)]);
        scene.write(&format!("data/{number}.parquet"), &table);
    }
    for key_type in [Type::I64, Type::Str] {
        let input = InputOptions::new().key_type(key_type).skip_bad(true);
        let words = [
            "2.parquet: duplicate key",
            "(first in row 300 of",
            "0.parquet, and again in row 3)",
        ];
        refused(scene.index_with("data", &input), &words);
        for (policy, kept) in [(Duplicates::First, 300), (Duplicates::Last, 3)] {
            let options = BuildOptions::new().duplicates(policy);
            let report = dataset::index(&paths, &output, &input, &options).unwrap();
            assert_eq!(report.skipped, 3);
            assert_eq!(row(&scene.open().unwrap(), 299).unwrap()["row"], kept);
        }
    }
}

#[test]
fn it_is_known_by_its_bytes_and_only_reader_reads_it() {
    let scene = Scene::new();
    scene.write("part-0", &films(0..5));
    assert_eq!(
        row(&scene.index("part-0", "id").unwrap(), 4).unwrap(),
        film(4)
    );
    // SAFETY: nothing writes to the files.
    refused(
        unsafe { Dataset::map(scene.path("out.fks")) },
        &["Parquet", "Reader"],
    );
    let input = InputOptions::new();
    refused(
        scene.index_with("part-0", &input.clone().delimiter(";")),
        &["--delimiter is for text"],
    );
    refused(
        scene.index_with("part-0", &input.format(Format::Csv)),
        &["a Parquet file"],
    );
    std::fs::write(scene.path("text"), "PARENT,x\n1,PARE").unwrap();
    assert_eq!(
        text(&scene.index("text", "PARENT").unwrap(), 1)
            .unwrap()
            .unwrap(),
        "1,PARE"
    );
}

#[test]
fn progress_reaches_the_end_and_can_stop_the_work() {
    let scene = Scene::new();
    let (paths, output) = (
        [scene.write("f.parquet", &films(0..900))],
        scene.path("out.fks"),
    );
    let len = paths[0].metadata().unwrap().len();
    for copies in [false, true] {
        let run = |options: &BuildOptions| match copies {
            true => dataset::build(&paths, &output, &InputOptions::new(), options),
            false => dataset::index(&paths, &output, &InputOptions::new(), options),
        };
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = seen.clone();
        run(&BuildOptions::new().progress(move |now| {
            let reading = (now.stage == Stage::Reading).then_some((now.done, now.total));
            log.lock().unwrap().extend(reading);
            ControlFlow::Continue(())
        }))
        .unwrap();
        let seen = seen.lock().unwrap();
        assert!(seen.len() > 4 && seen.is_sorted() && seen.last() == Some(&(len, len)));
        let stop = BuildOptions::new().progress(|now| match now.done {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        });
        assert!(matches!(
            run(&stop).unwrap_err().kind(),
            ErrorKind::Cancelled
        ));
    }
}

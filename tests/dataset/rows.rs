//! Typed rows: the types that text gets, and what a reader makes of a damaged row.

use std::path::Path;

use fks_index::dataset::{self, InputOptions, Report};
use fks_index::rows::{Datum, Schema};
use fks_index::{BuildOptions, Builder, ErrorKind, Reader, ReaderOptions, Result, Type};

use crate::forge::repair;
use crate::support::*;

fn load(path: &Path) -> Result<Reader> {
    open(std::fs::read(path).unwrap())
}

fn rows(files: &[(&str, &str)], input: &InputOptions) -> Result<(Reader, Report)> {
    let folder = Folder::new();
    let paths: Vec<_> = files
        .iter()
        .map(|(name, text)| folder.write(name, text))
        .collect();
    let report = dataset::build(&paths, folder.path("out"), input, &BuildOptions::new())?;
    let reader = load(&folder.path("out"))?;
    reader.verify().map(|()| (reader, report))
}

fn json(reader: &Reader, key: &str) -> String {
    text(&reader.get(key.as_bytes()).unwrap().unwrap().text().unwrap())
}

fn values(list: &str) -> InputOptions {
    key("id").value(list)
}

/// The type of a column of these cells or fields, and the notes on it.
fn guessed(format: &str, cells: &[&str]) -> (String, String) {
    let lines = cells.iter().enumerate().map(|(id, cell)| match format {
        "csv" => format!("{id},{cell}\n"),
        _ => format!("{{\"id\":{id},\"c\":{cell}}}\n"),
    });
    let header = if format == "csv" { "id,c\n" } else { "" };
    let content: String = [header.to_owned()].into_iter().chain(lines).collect();
    let input = key("id").value_type(Type::Row);
    let (reader, report) = rows(&[(&format!("a.{format}"), &content)], &input).unwrap();
    let kind = reader.schema().unwrap().fields()[0].kind.to_string();
    says(&report.readings[0], &format!("columns c:{kind}"));
    (kind, report.notes.join("\n"))
}

#[test]
fn a_type_is_guessed_only_if_it_holds_every_cell() {
    let mut late = vec!["1"; 30_000];
    late.push("0.5");
    let cases: &[(&[&str], &str, &str)] = &[
        (&["1", "", "-2", "\"3\""], "i64", ""),
        (&["1", "18446744073709551615"], "u64", ""),
        (&["-1", "18446744073709551615"], "str", ""),
        (&["7", "007"], "str", "because of \"007\" on line 3"),
        (&["+31", "7"], "str", ""),
        (&late, "f64", ""),
        (&["9007199254740993", "0.5"], "str", "because of \"0.5\""),
        (&["0.10000000000000001", "1e-7", "NaN", "2.0"], "f64", ""),
        (&["0.1234567890123456789"], "str", ""),
        (&["1e999"], "str", ""),
        (
            &["1.9", "1.10"],
            "f64",
            "keeps the number \"1.10\" on line 3",
        ),
        (&["12e3"], "f64", "but not its spelling"),
        (&["nan", "inf"], "str", ""),
        (&["1", "NaN"], "f64", ""),
        (&["1", "NA"], "str", "because of \"NA\""),
        (&[" 1", " 2"], "str", "--trim"),
        (&["true", "False"], "bool", ""),
        (&["2024-02-29"], "date", ""),
        (&["2023-02-29"], "str", ""),
        (
            &["2024-01-01 10:00", "9999-01-01T10:00:00.5"],
            "timestamp(us)",
            "",
        ),
        (
            &["2024-01-01T10:00:00.123456789Z"],
            "timestamp(ns, UTC)",
            "",
        ),
        (&["2024-01-01T10:00:00+02:00"], "str", ""),
        (
            &["2024-01-01T10:00:00Z", "2024-01-01T10:00:00"],
            "str",
            "because of",
        ),
        (&["", ""], "str", "has no values"),
    ];
    for (cells, kind, note) in cases {
        let found = guessed("csv", cells);
        assert_eq!(found.0, *kind, "{:?}", cells.last());
        says(&found.1, note);
        assert!(
            !note.is_empty() || *kind == "str" || found.1.is_empty(),
            "{}",
            found.1
        );
    }
    let cases: &[(&[&str], &str)] = &[
        (&["1", "null", "2.5"], "f64"),
        (&["\"1\"", "\"2024-01-01\""], "str"),
        (&["1", "\"1\""], "json"),
        (&["123456789012345678901234567890"], "json"),
        (&["[]", "[[1, null]]", "[[0.5], null]"], "list<list<f64>>"),
        (&["[1, \"a\"]"], "list<json>"),
        (&["{\"a\": 1}"], "json"),
    ];
    for (fields, kind) in cases {
        assert_eq!(guessed("jsonl", fields).0, *kind, "{fields:?}");
    }
}

#[test]
fn stated_types_are_exact_or_the_record_is_bad() {
    let table = "id,zip,cost,at,tags\n1,007,1.5,2024-01-01T01:00+01:00,\"[1, null]\"\n2,\"\",,,\n";
    let list = "zip:str, cost:decimal(4, 2), at:timestamp(s, Europe/Paris), tags:list<u8>";
    let (reader, _) = rows(&[("a.csv", table)], &values(list)).unwrap();
    assert_eq!(reader.schema().unwrap().to_string(), list);
    let first = r#"{"zip":"007","cost":1.50,"at":"2024-01-01T00:00:00Z","tags":[1,null]}"#;
    assert_eq!(json(&reader, "1"), first);
    assert_eq!(
        json(&reader, "2"),
        r#"{"zip":"","cost":null,"at":null,"tags":null}"#
    );
    for (list, reason) in [
        (
            "cost:i64",
            "a.csv:2: column \"cost\": \"1.5\" does not fit the type i64",
        ),
        ("zip,cost:decimal(4)", "a.csv:2: column \"cost\""),
        ("at:timestamp", "name a zone"),
        ("tags:list<u8, 3>", "does not fit the type list<u8, 3>"),
        (
            "cost:f32 not null",
            "a.csv:3: column \"cost\": it has no value",
        ),
        (
            "cost:float",
            "the type of \"cost\": at \"float\", expected a type: bool",
        ),
        ("cost,price", "no column \"price\""),
        ("cost,", "lacks a column"),
        ("cost,3", "several columns \"cost\""),
    ] {
        says(
            &rows(&[("a.csv", table)], &values(list)).unwrap_err(),
            reason,
        );
    }
}

#[test]
fn a_column_of_that_very_name_wins() {
    let (reader, _) = rows(&[("a.csv", "id,a,b,\"a,b\"\n1,2,3,4\n")], &values("a,b")).unwrap();
    assert_eq!(
        (reader.value_type(), json(&reader, "1")),
        (Type::Str, "4".into())
    );
    let file = [("a.jsonl", r#"{"id":1,"dc:date":"x","dc":2,"n":{"m":3}}"#)];
    assert_eq!(json(&rows(&file, &values("dc:date")).unwrap().0, "1"), "x");
    let (reader, _) = rows(&file, &values("dc:date,n.m:str")).unwrap();
    assert_eq!(json(&reader, "1"), r#"{"dc:date":"x","n.m":"3"}"#);
}

#[test]
fn inputs_may_order_their_columns_as_they_like_and_skipped_records_leave_no_trace() {
    let files = [
        ("a.csv", "id,a,b\n1,1,x\n,one,\n"),
        ("b.tsv", "B\tid\ta\ny\t2\t2.5\n"),
    ];
    let (reader, report) = rows(&files, &values("a,b").skip_bad(true)).unwrap();
    assert_eq!(
        (report.skipped, json(&reader, "1")),
        (1, r#"{"a":1.0,"b":"x"}"#.into())
    );
    assert_eq!(json(&reader, "2"), r#"{"a":2.5,"b":"y"}"#);
    let twice = [files[1], ("c.csv", "id,a,b\n3,1,\n2,1,\n")];
    says(
        &rows(&twice, &values("a,b")).unwrap_err(),
        "c.csv:3: duplicate key \"2\" (first on line 2",
    );
    let mixed = [files[1], ("c.jsonl", r#"{"id":3,"a":1}"#)];
    says(&rows(&mixed, &values("a,b")).unwrap_err(), "state each");
    assert_eq!(rows(&mixed, &values("a:f32,b:str")).unwrap().0.len(), 2);
}

#[test]
fn a_field_that_some_records_lack_is_null_there() {
    let file = [("a.jsonl", "{\"id\":1,\"a\":1}\n{\"b\":true,\"id\":2}\n")];
    for input in [values("a,b"), defaults().value_type(Type::Row)] {
        let (reader, _) = rows(&file, &input).unwrap();
        assert_eq!(json(&reader, "1"), r#"{"a":1,"b":null}"#);
        assert_eq!(json(&reader, "2"), r#"{"a":null,"b":true}"#);
    }
    says(
        &rows(&file, &values("a,c")).unwrap_err(),
        "no record has a field \"c\"",
    );
    let members = [("a.json", r#"{"x": {"a": 1, "b": 2}}"#)];
    let (reader, _) = rows(&members, &defaults().records(".").value("b,a")).unwrap();
    assert_eq!(json(&reader, "x"), r#"{"b":2,"a":1}"#);
    for empty in [("a.jsonl", ""), ("a.csv", "id,a\n")] {
        let (reader, _) = rows(&[empty], &values("a:date")).unwrap();
        assert_eq!(reader.schema().unwrap().to_string(), "a:date");
    }
}

/// An index of one row, whose bytes no one has checked.
fn forged(schema: &Schema, row: &[u8], options: BuildOptions) -> Result<Vec<u8>> {
    let (folder, options) = (Folder::new(), options.schema(schema));
    let mut builder = Builder::with_types(folder.path("out"), Type::Str, Type::Row, &options)?;
    builder.insert(b"k", row)?;
    builder.finish()?;
    Ok(std::fs::read(folder.path("out"))?)
}

fn open(file: Vec<u8>) -> Result<Reader> {
    Reader::from_owner(file, &ReaderOptions::new())
}

#[test]
fn a_row_that_breaks_its_schema_is_corrupt() {
    let schema = Schema::parse("n:u8, s:list<str>").unwrap();
    let ways = [
        BuildOptions::new(),
        #[cfg(feature = "compress")]
        BuildOptions::new().compress(true),
    ];
    for options in ways {
        let reader = |row: &[u8]| open(forged(&schema, row, options.clone()).unwrap()).unwrap();
        let good = reader(b"\x02\x0e\x02\x02\x02\x02a\0");
        let chosen = good.select(["s", "n"]).unwrap();
        assert_eq!(json(&chosen, "k"), r#"{"s":["a"],"n":7}"#);
        let found = chosen.get(b"k").unwrap().unwrap();
        assert_eq!(found.row().unwrap().get("n").unwrap(), Datum::UInt(7));
        let bad: [&[u8]; 7] = [
            b"",
            b"\0\0\0",
            b"\x04\0",
            b"\x02\x80\x04\0",
            b"\0\x02\x02\x02\x02\xff\0",
            b"\0\x02\x01\x02\0\0",
            b"\0\x02\xfe\xff\xff\xff\x0f\0",
        ];
        for row in bad {
            let reader = reader(row);
            let found = reader.get(b"k").unwrap().unwrap();
            for error in [found.text().unwrap_err(), reader.verify().unwrap_err()] {
                assert!(matches!(error.kind(), ErrorKind::Corrupt { .. }), "{error}");
            }
        }
    }
}

#[test]
fn a_schema_is_understood_whole_or_is_too_new() {
    let file = forged(&Schema::parse("n:u8").unwrap(), b"\0", BuildOptions::new()).unwrap();
    let with = |old: &str, new: &str| {
        let at = file.windows(old.len()).position(|at| at == old.as_bytes());
        let mut lie = file.clone();
        lie[at.unwrap()..][..old.len()].copy_from_slice(new.as_bytes());
        repair(&mut lie);
        open(lie).unwrap_err()
    };
    for later in [with(r#""u8""#, r#""u9""#), with(r#""fks":"#, r#""new":"#)] {
        assert!(matches!(later.kind(), ErrorKind::TooNew { .. }), "{later}");
    }
    let broken = with(r#""fks":"#, r#""fks";"#);
    assert!(matches!(broken.kind(), ErrorKind::Corrupt { .. }));
    says(&broken, "not JSON");
}

#[test]
fn metadata_cannot_stand_in_for_a_schema() {
    let (folder, schema) = (Folder::new(), Schema::parse("n:u8").unwrap());
    let own = BuildOptions::new().metadata("fks.schema", "1");
    let refused = Builder::with_types(folder.path("out"), Type::Str, Type::Row, &own);
    says(&refused.unwrap_err(), "rows need their columns");

    let input = folder.write("in", forged(&schema, b"\0", own.clone()).unwrap());
    let merged = |options: BuildOptions| {
        let mut merge = fks_index::Merge::new(folder.path("out"), &options);
        // SAFETY: the test's own files do not change.
        unsafe { merge.add(&input)? };
        merge.finish().and_then(|()| load(&folder.path("out")))
    };
    let other = BuildOptions::new().schema(&Schema::parse("n:str").unwrap());
    for options in [own, other] {
        says(&merged(options).unwrap_err(), "a merge cannot change it");
    }
    let same = BuildOptions::new().metadata("fks.schema", schema.to_avro());
    assert_eq!(json(&merged(same).unwrap(), "k"), r#"{"n":null}"#);
}

//! Self-contained indexes: types, key lists, several inputs and compression.

use std::fs;
use std::ops::ControlFlow;

use fks_index::dataset::{Format, RecordFormat};
use fks_index::{BuildOptions, Duplicates, ErrorKind, Type};

use crate::support::*;

#[test]
fn keys_stay_as_they_are_typed() {
    let keys = ["007", "7", "NA", "1e3", " 7", "null", "ADA", "ada"];
    let table = format!("k,v\n{}", keys.map(|key| format!("{key},x\n")).concat());
    let found = read("p.csv", &table, &defaults());
    assert!(found.len() == keys.len() && keys.iter().all(|key| found.contains_key(*key)));
    let index = build("p.csv", table, &defaults()).index;
    assert_eq!(
        (index.key_type(), index.value_type()),
        (Type::Str, Type::Str)
    );
}

#[test]
fn types_turn_text_into_numbers_and_bytes() {
    let input = key("n")
        .key_type(Type::U64)
        .value("h")
        .value_type(Type::Hex);
    let index = build("p.csv", "n,h\n007,00fF\n18446744073709551615,Ab\n", &input).index;
    let index = index.cast::<u64, [u8]>().unwrap();
    assert_eq!(index.get(&7).unwrap(), Some(&[0, 255][..]));
    assert_eq!(index.get(&u64::MAX).unwrap(), Some(&[0xab][..]));

    let error = build_error("p.csv", "n,h\n1,abc\n", &input);
    says(&error, r#"p.csv:2: the value "abc" is not hex"#);
    refused(
        "p.csv",
        "h,v\nAB,1\nab,2\n",
        &defaults().key_type(Type::Hex),
        Some(3),
        "duplicate key ab",
    );
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    let cases = [
        ("p.csv", defaults().value_type(Type::U32), "needs --value"),
        (
            "p.csv",
            defaults().value("v").value_type(Type::None),
            "no room for --value",
        ),
        ("p.csv", defaults().value_type(Type::Location), "fks index"),
        ("p.txt", key("v").format(Format::Lines), "no columns"),
    ];
    for (name, input, words) in cases {
        says(&build_error(name, "k,v\n1,2\n", &input), words);
    }
}

#[test]
fn a_list_of_keys_builds_a_set() {
    let built = build(
        "words",
        "\u{feff}one\r\n\r\n two \r#three\n\"four",
        &defaults(),
    );
    assert_eq!(built.index.value_type(), Type::None);
    assert_eq!(
        built.records(),
        records([("one", ""), (" two ", ""), ("#three", ""), ("\"four", "")])
    );

    let names = "Lovelace, Ada\nTuring, Alan\n";
    assert_eq!(
        build("names.txt", names, &defaults().format(Format::Lines))
            .index
            .len(),
        2
    );
    says(
        &build("names.txt", names, &defaults()).report.notes[0],
        "--format lines",
    );
    let column = build("p.csv", "k,v\na,1\n", &defaults().value_type(Type::None));
    assert_eq!(column.records(), records([("a", "")]));
}

#[test]
fn no_records_make_an_empty_index_and_a_note() {
    for (name, content) in [
        ("p.csv", ""),
        ("p.csv", "k,v\n"),
        ("p.jsonl", "\n"),
        ("p.fa", ""),
        ("p", ""),
    ] {
        assert!(read(name, content, &defaults()).is_empty());
        says(
            &build(name, content, &defaults()).report.notes[0],
            "no records",
        );
    }
}

#[test]
fn only_whole_records_are_described_in_the_metadata() {
    let options = BuildOptions::new().metadata("source", "census");
    let folder = Folder::new();
    let table = [folder.write("p.csv", "born;name\n1815;Ada\n")];
    let whole = folder.build_with(&table, &defaults(), &options).unwrap();
    let expected = [
        ("fks.columns", r#"["born","name"]"#),
        ("fks.delimiter", ";"),
        ("fks.format", "csv"),
        ("fks.quotes", "always"),
        ("source", "census"),
    ];
    assert_eq!(whole.index.metadata().unwrap(), expected.into());

    let options = BuildOptions::new().metadata("fks.format", "of a later release");
    let cell = folder
        .build_with(&table, &defaults().value("name"), &options)
        .unwrap();
    assert_eq!(RecordFormat::of(&cell.index).unwrap(), None);
}

#[test]
fn later_tables_take_the_shape_of_the_first() {
    let folder = Folder::new();
    let first = folder.write("a.csv", "id,name\n1,Ada\n");
    let second = folder.write("b.tsv", "NAME\tid\nTuring, Alan\t2\n");
    let built = folder.build(&[&first, &second], &key("id")).unwrap();
    assert_eq!(
        built.records(),
        records([("1", "1,Ada"), ("2", "2,\"Turing, Alan\"")])
    );

    for other in [
        folder.write("c.csv", "id,name,age\n3,Bo,9\n"),
        folder.write("d.jsonl", r#"{"id":3,"name":"Bo"}"#),
    ] {
        says(
            &folder.build(&[&first, &other], &key("id")).unwrap_err(),
            "--value",
        );
        let names = folder
            .build(&[&first, &other], &key("id").value("name"))
            .unwrap();
        assert_eq!(names.records(), records([("1", "Ada"), ("3", "Bo")]));
    }
}

#[test]
fn the_options_of_the_builder_apply() {
    let folder = Folder::new();
    let table = [folder.write("p.csv", "k,v\na,1\nb,2\na,3\n")];
    let options = BuildOptions::new().duplicates(Duplicates::Last).shards(3);
    let built = folder.build_with(&table, &defaults(), &options).unwrap();
    assert!(folder.path("built.fks").is_dir());
    assert_eq!(built.json("a"), r#"{"k":"a","v":"3"}"#);
}

#[test]
fn gzip_and_zstd_are_read_to_their_last_member() {
    let parts = ["k,v\na,", "1\nb,2", "", "\nc,3\n"];
    let expected = read("p.csv", parts.concat(), &defaults());
    let files = [
        ("p.CSV.GZ", parts.map(gzip).concat()),
        ("p.csv.zst", parts.map(zstd).concat()),
    ];
    for (name, packed) in files {
        for name in [name, "p.csv", "p"] {
            assert_eq!(build(name, &packed, &defaults()).records(), expected);
            says(&index_error(name, &packed, &defaults()), "`fks build`");
        }
        let cut = build_error(
            name,
            &packed[..packed.len() - 3],
            &defaults().skip_bad(true),
        );
        says(&cut, "cut short");
    }
    let both = gzip(utf16("\u{feff}k,v\né,1\n", u16::to_be_bytes));
    assert_eq!(
        build("p.gz", both, &defaults()).records(),
        records([("é", "é,1")])
    );
}

#[test]
fn the_callback_can_cancel_the_reading() {
    let folder = Folder::new();
    let options = BuildOptions::new().progress(|_| ControlFlow::Break(()));
    let input = [folder.write("p.csv.gz", gzip("k,v\na,1\n"))];
    let error = folder
        .build_with(&input, &defaults().skip_bad(true), &options)
        .unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Cancelled));
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
}

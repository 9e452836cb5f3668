//! One JSON document, and the `records` inside it.

use std::fs;

use fks_index::dataset::{Format, InputOptions};
use fks_index::{ErrorKind, Type};
use serde_json::Value;

use crate::dice::Dice;
use crate::support::*;

fn at(path: &str) -> InputOptions {
    defaults().records(path)
}

#[test]
fn the_elements_of_an_array_are_records() {
    let items = r#"[{"id":"a"}, {"id":"b"}]"#;
    let expected = records([("a", r#"{"id":"a"}"#), ("b", r#"{"id":"b"}"#)]);
    for (document, path) in [
        ("@", "."),
        (r#"{"type":"Set","items":@}"#, "items"),
        (r#"{"items":@,"next":{"items":[1]}}"#, ".items"),
        (r#"{"a":{"c":[],"\u0062":@}}"#, "a.b"),
        (r#"{"a":{"c":[]},"a.b":@}"#, "a.b"),
        (r#"[{"page":NaN},@]"#, "2"),
        (r#"{"1":[0,{"é x":@}]}"#, "1.2.é x"),
    ] {
        let document = document.replace('@', items);
        for name in ["d.json", "d.txt"] {
            assert_eq!(read(name, &document, &at(path)), expected, "{document}");
        }
    }
    let pages = "{\"items\":[{\"id\":\"a\"}]}\n{\"items\":[]}\n{\"items\":[{\"id\":\"b\"}]}";
    assert_eq!(read("d", pages, &at("items")), expected);
    assert_eq!(
        read("d", r#"["a",12,-3]"#, &at(".")),
        records([("a", r#""a""#), ("12", "12"), ("-3", "-3")])
    );
}

#[test]
fn the_name_of_a_member_is_its_key() {
    let document = "{\"cat\": 1,\"d\\u00e9\" :\r\n \"x: y\", \"n\":null, \"o\": {\r\n \"k\": 2},\"z\":-1.5e3\r\n}";
    let expected = records([
        ("cat", "1"),
        ("dé", r#""x: y""#),
        ("n", "null"),
        ("o", r#"{"k":2}"#),
        ("z", "-1.5e3"),
    ]);
    assert_eq!(read("d.json", document, &at(".")), expected);
    assert_eq!(
        read("d.json", utf16(document, u16::to_be_bytes), &at(".")),
        expected
    );
    let built = build("d.json", document, &at("."));
    assert!(expected.iter().all(|(key, json)| built.json(key) == *json));
    says(&built.report.readings[0], "member's name");
    assert_eq!(
        build("d", document, &at(".").value(".")).records()["dé"],
        "x: y"
    );

    let users = r#"{"u1":{"mail":"a@x","age":36},"u2":{"mail":"b@x","age":41}}"#;
    assert_eq!(
        read("d", users, &at(".").key("mail"))["b@x"],
        r#"{"mail":"b@x","age":41}"#
    );
    let ages = build("d", users, &at(".").value("age").value_type(Type::U32));
    assert_eq!(ages.records(), records([("u1", "36"), ("u2", "41")]));
    refused(
        "d",
        "{\"a\":1,\n\"a\":2}",
        &at("."),
        Some(2),
        "first on line 1",
    );
}

#[test]
fn nothing_but_a_record_is_held_in_memory() {
    let (text, rows) = (
        "é\\n".repeat(700_000),
        "{\"x\":[1.5,\"y\"]},".repeat(150_000),
    );
    let document = |end: &str| {
        format!(r#"{{"{text}":"{text}","a":[{rows}0],"items":[{{"id":1}}],"z":[[{rows}{end}]]}}"#)
    };
    let input = at("items").max_record(20);
    assert_eq!(
        read("d", document("0"), &input),
        records([("1", r#"{"id":1}"#)])
    );
    refused("d", document("\n?"), &input, Some(2), "bad JSON");
    refused(
        "d",
        document("0"),
        &defaults().format(Format::Jsonl).max_record(20),
        Some(1),
        "--records",
    );

    let long = format!(r#"{{"a":1,"b":[{rows}0],"c":2}}"#);
    let built = build("d", long, &at(".").max_record(20).skip_bad(true));
    assert_eq!(built.records(), records([("a", "1"), ("c", "2")]));
    assert_eq!(built.report.skipped, 1);
}

#[test]
fn a_wrong_path_or_document_is_explained() {
    let document = r#"{"n":1,"data":{"rows":[[1],[2]],"next":null}}"#;
    for (path, words) in [
        ("rows", r#"the top (--records .) has "n", "data""#),
        ("", r#"has "n", "data""#),
        ("data.Rows", r#""data" has "rows", "next""#),
        ("data.next", r#""data.next" is null"#),
        ("n.x", r#""n" is a number"#),
        ("data.rows.0", "count from 1 to 2"),
    ] {
        refused("d", document, &at(path), Some(1), words);
    }
    for (document, words) in [
        (r#"{"a":[[1]],"a":[[2]]}"#, "comes twice"),
        (r#"{"a":[[1]]"#, "never closed"),
        (r#"{"a":[[1],]}"#, "bad JSON"),
        (r#"{"a":[[1]],"b":"x"#, "bad JSON"),
        (r#"{"a":[[1]]} x"#, "bad JSON"),
    ] {
        refused("d", document, &at("a").skip_bad(true), Some(1), words);
    }
    refused(
        "d",
        "[".repeat(900_000),
        &at(&"1.".repeat(9_000)),
        Some(1),
        "limit of 512",
    );
    refused("d", "", &at("."), None, "empty");
    refused(
        "d.csv",
        "k\n1\n",
        &at("."),
        None,
        "--records is for a JSON document",
    );
}

#[test]
fn a_document_that_is_read_as_one_record_names_its_path() {
    for (document, path) in [
        (r#"{"cat": 1, "dog": 2}"#, "."),
        ("{\n \"cat\": \"chat\",\n \"dog\": null\n}\n", "."),
        (r#"{"type":"Set","items":[{"id":"a"},{"id":"b"}]}"#, "items"),
        (r#"{"name":"Set","items":[{"id":"a"},{"id":"b"}]}"#, "items"),
        (
            r#"{"ok":1,"tags":[{"t":1}],"data":{"n":2,"rows":[{"id":1},{"id":2}]}}"#,
            "data.rows",
        ),
        (r#"{"v":1,"by id":{"a":{"n":1},"b":{"n":2}}}"#, "'by id'"),
    ] {
        for name in ["d.json", "d"] {
            let warnings = build(name, document, &defaults()).report.warnings;
            says(&warnings.concat(), &format!("--records {path} reads"));
            let settled = build(name, document, &at(path.trim_matches('\''))).report;
            assert_eq!((settled.accepted, settled.warnings.len()), (2, 0));
        }
    }
    let words = |count| format!(r#"{{"count":{count},"words":{:?}}}"#, vec!["a"; count]);
    for (name, count) in [("d.json", 2), ("d", 500)] {
        says(
            &build(name, words(count), &defaults()).report.warnings[0],
            "--records words",
        );
    }
    let nested = r#"{"id":"s","items":[{"id":"a"},{"id":"b"}]}"#;
    says(
        &build("d.json", nested, &key("id")).report.warnings[0],
        "--records items",
    );

    for (document, input, words) in [
        (r#"{"a":{"n":1},"b":{"n":2}}"#, defaults(), "--records ."),
        (r#"{"a":{"n":1},"b":{"n":2}}"#, key("n"), "--records ."),
        (r#"{"items":[{"id":1}]}"#, defaults(), "--records items"),
        (
            r#"{"data":{"rows":[{"id":1}]}}"#,
            key("id"),
            "--records data.rows",
        ),
        (r#"["a","b"]"#, defaults(), "--records ."),
    ] {
        refused("d.json", document, &input, Some(1), words);
    }
}

#[test]
fn a_lone_record_is_no_document() {
    let order = r#"{"order":"o1","items":[{"order":1},{"order":2}]}"#;
    for (name, content, input) in [
        ("d.jsonl", order, defaults()),
        ("d.ndjson", r#"{"x":1,"y":2}"#, defaults()),
        ("d.json", order, key("order").format(Format::Jsonl)),
        ("d.json", r#"{"x":1,"y":2}"#, key("x")),
        ("d.json", r#"{"id":1,"age":2}"#, defaults()),
        ("d", r#"{"user":"ada","age":36}"#, defaults()),
        ("d.json", "{\"x\":1,\"y\":2}\n{\"x\":2,\"y\":2}", defaults()),
        ("d.json", r#"[{"x":1,"y":2}]"#, defaults()),
    ] {
        assert_eq!(
            build(name, content, &input).report.warnings,
            [""; 0],
            "{content}"
        );
    }
}

#[test]
fn an_edit_beside_a_value_is_stale() {
    // The padding keeps the change out of the sample.
    let (near, far) = ("x".repeat(8_000), "x".repeat(200_000));
    let padded = |middle| format!(r#"{{"near":"{near}","r":{middle},"far":"{far}"}}"#);
    for (key, before, after) in [
        (
            "cat",
            r#"{"cat":[1],"dog":[2]}"#,
            r#"{"dog":[1],"cat":[2]}"#,
        ),
        ("cat", r#"{"cat":1,"dog":22}"#, r#"{"cat":12,"dog":2}"#),
        ("cat", r#"{"cat": 1}"#, r#"{"cat":21}"#),
        ("1", "[1,22]", "[12,2]"),
    ] {
        let folder = Folder::new();
        let path = folder.index("d.json", padded(before), &at("r"));
        fs::write(&path, padded(after)).unwrap();
        let error = map(&path).unwrap().get(key.as_bytes()).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Stale { .. }), "{error}");
        says(&error, "--records r");
    }
}

fn space(dice: &mut Dice) -> &'static str {
    dice.pick(&["", "", " ", "\n", "\r\n\t"])
}

fn any_value(dice: &mut Dice, depth: usize) -> String {
    let kind = dice.below(if depth == 0 { 2 } else { 4 });
    let parts = (0..dice.below(4)).map(|number| match kind {
        0 => String::new(),
        1 => dice
            .pick(&["é", "\\\"", "\\\\", "\\u00e9", "]}", ":,"])
            .to_owned(),
        2 => format!("{}{}", any_value(dice, depth - 1), space(dice)),
        _ => format!(
            "\"r{number}\":{}{}",
            space(dice),
            any_value(dice, depth - 1)
        ),
    });
    let parts: Vec<_> = parts.collect();
    match kind {
        0 => dice
            .pick(&["0", "-12", "3.25e-2", "1234567", "true", "null"])
            .to_owned(),
        1 => format!("\"{}\"", parts.concat()),
        2 => format!("[{}]", parts.join(",")),
        _ => format!("{{{}}}", parts.join(",")),
    }
}

/// The reader takes 256 KiB at a time, so the padding puts that edge anywhere in the rest. With
/// one byte changed, the document is good exactly if `serde_json` finds it so.
#[test]
fn random_documents_are_read_as_serde_json_reads_them() {
    for seed in 0..300 {
        let dice = &mut Dice::new(seed);
        let members = (0..4).map(|n| format!("\"k{n}\"{}:{}", space(dice), any_value(dice, 2)));
        let members = members.collect::<Vec<_>>().join(",");
        let (before, after) = (any_value(dice, 3), any_value(dice, 3));
        let mut tail =
            format!(r#"","a":{before},"in":{{"r":{{{members}}},"z":{after}}}}}"#).into_bytes();
        let (changed, byte) = (dice.below(tail.len()), dice.pick(b"\",:]}{x1 \\"));
        if seed % 2 == 1 && tail[changed].is_ascii() {
            tail[changed] = byte;
        }
        let padding = "p".repeat((256 << 10) - 6 - dice.below(tail.len()));
        let document = [format!(r#"{{"p":"{padding}"#).into_bytes(), tail].concat();

        let parsed = serde_json::from_slice::<Value>(&document).unwrap_or_default();
        let Some(expected) = parsed["in"]["r"].as_object() else {
            build_error("d", &document, &at("in.r"));
            continue;
        };
        let found = read("d", &document, &at("in.r")).into_iter();
        let found = found.map(|(key, json)| (key, serde_json::from_str(&json).unwrap()));
        assert_eq!(
            &found.collect::<serde_json::Map<_, _>>(),
            expected,
            "seed {seed}"
        );
    }
}

//! JSON Lines, and the JSON that people pass in its place.

use fks_index::Type;

use crate::support::*;

#[test]
fn a_dotted_path_reaches_into_objects_and_arrays() {
    let line =
        r#"{"n": 1, "user": {"x": {"id": "no"}, "id": "u1", "tags": ["p", "q"]}, "a.b": "dot"}"#;
    for (path, found) in [
        ("user.id", "u1"),
        ("USER.Id", "u1"),
        ("user.tags.2", "q"),
        ("a.b", "dot"),
        ("1", "1"),
    ] {
        assert_eq!(read("r.jsonl", line, &key(path)), records([(found, line)]));
    }
}

#[test]
fn keys_are_exact() {
    let keys = [
        "18446744073709551615",
        "9007199254740993",
        "123456789012345678901234567890",
        "1e3",
        "1.0",
        "-0",
    ];
    let lines: String = keys
        .iter()
        .map(|key| format!("{{\"id\":{key}}}\n"))
        .collect();
    let found = read("r.jsonl", lines, &key("id"));
    assert!(keys.iter().all(|key| found.contains_key(*key)));

    let typed = "{\"id\":18446744073709551615}\n{\"id\":\"9007199254740993\"}\n";
    let built = build("r.jsonl", typed, &key("id").key_type(Type::U64));
    for number in [u64::MAX, (1 << 53) + 1] {
        assert!(built.index.contains(&number.to_le_bytes()).unwrap());
    }
}

#[test]
fn escapes_are_undone_in_names_keys_and_values() {
    let line = r#"{"\u0069d": "\u00e9\ud83d\ude00\n\"", "v": "a\\b"}"#;
    assert_eq!(
        build("r.jsonl", line, &key("id").value("v")).records(),
        records([("é😀\n\"", "a\\b")])
    );
    refused(
        "r.jsonl",
        r#"{"id": "\ud83d"}"#,
        &key("id"),
        Some(1),
        "not Unicode",
    );
}

#[test]
fn a_value_that_is_no_string_stays_json() {
    let lines = "{\"k\":\"a\",\"v\":{\"x\": [1.50]}}\n{\"v\":null,\"k\":\"b\"}\n";
    let built = build("r.jsonl", lines, &defaults().value("v"));
    assert_eq!(
        built.records(),
        records([("a", "{\"x\": [1.50]}"), ("b", "null")])
    );
}

#[test]
fn every_layout_gives_the_same_records() {
    let layouts = [
        "{\"id\":1,\"v\":[2]}\n{\"id\":\"b\",\"v\":\"x y\"}\n",
        "\u{feff}{\"id\":1,\"v\":[2]}\r\n\r\n  {\"id\":\"b\",\"v\":\"x y\"}  ",
        "{\"id\":1,\"v\":[2]}\r{\"id\":\"b\",\"v\":\"x y\"}\r",
        "[{\"id\":1,\"v\":[2]},{\"id\":\"b\",\"v\":\"x y\"}]",
        "[\n  {\n    \"id\": 1,\n    \"v\": [\n2\n]\n  },\n  {\"id\":\"b\",\"v\":\"x y\"}\n]\n",
        "{\n  \"id\": 1,\n  \"v\": [2]\n}\n{\n  \"id\": \"b\",\n  \"v\": \"x y\"\n}\n",
    ];
    let expected = records([
        ("1", r#"{"id":1,"v":[2]}"#),
        ("b", r#"{"id":"b","v":"x y"}"#),
    ]);
    for (layout, name) in layouts
        .into_iter()
        .zip(["r.jsonl", "r", "R.JSON"].into_iter().cycle())
    {
        assert_eq!(
            build(name, layout, &key("id")).records(),
            expected,
            "{layout:?}"
        );
        let folder = Folder::new();
        let dataset = map(folder.index(name, layout, &key("id"))).unwrap();
        for (key, json) in &expected {
            let record = dataset.get(key.as_bytes()).unwrap().unwrap();
            assert_eq!(&to_json(record.format(), record.bytes()), json);
        }
    }
}

#[test]
fn an_array_is_streamed_so_the_limit_is_on_its_elements() {
    let elements: Vec<_> = (0..100_000).map(|n| format!("{{\"id\":{n}}}")).collect();
    let built = build(
        "r.json",
        format!("[{}]", elements.join(",")),
        &key("id").max_record(20),
    );
    assert_eq!(built.index.len(), 100_000);
    assert_eq!(build("r.json", "[]\n", &key("id")).index.len(), 0);
}

#[test]
fn bad_json_names_its_line() {
    let bad = [
        r#"{"id":2"#,
        r#"{"id":2,}"#,
        r#"{'id':2}"#,
        r#"{"id":02}"#,
        r#"{"id":2,"v":None}"#,
        r#"{"id":2} x"#,
        r#"{"id":2,"v":"\q"}"#,
        "{\"id\":2,\"v\":\"a\tb\"}",
        r#"{"id":2,"v":[1 2]}"#,
        r#"{"id":2,"v":tru}"#,
        "2",
    ];
    for line in bad {
        let lines = format!("{{\"id\":1}}\r\n\r\n{line}\r\n{{\"id\":3}}\r\n");
        refused("r.jsonl", &lines, &key("id"), Some(3), "bad JSON");
        let report = build("r.jsonl", &lines, &key("id").skip_bad(true)).report;
        assert_eq!((report.accepted, report.skipped), (2, 1), "{line}");
    }
    refused(
        "r.json",
        "[\n{\"id\":1},\n{\"id\":\n?}\n]",
        &key("id"),
        Some(4),
        "bad JSON",
    );
    refused(
        "r.json",
        "[\n{\"id\":1}",
        &key("id"),
        Some(2),
        "never closed",
    );
}

#[test]
fn a_key_must_be_one_string_or_number() {
    let cases = [
        (
            r#"{"name":"x","user":{"uid":1}}"#,
            r#"it has "name", "user.uid""#,
        ),
        (r#"{"id":null}"#, "is null"),
        (r#"{"id":[1]}"#, "is an array"),
        (r#"{"id":""}"#, "the key is empty"),
        (r#"{"id":2,"id":3}"#, "comes twice"),
    ];
    for (line, words) in cases {
        refused(
            "r.jsonl",
            format!("{{\"id\":1}}\n{line}\n"),
            &key("id"),
            Some(2),
            words,
        );
    }
}

#[test]
fn nesting_is_limited() {
    let nested = |depth: usize| {
        format!(
            "{{\"id\":1,\"v\":{}{}}}\n",
            "[".repeat(depth - 1),
            "]".repeat(depth - 1)
        )
    };
    assert_eq!(read("r.jsonl", nested(512), &key("id")).len(), 1);
    for depth in [513, 1_000_000] {
        refused(
            "r.jsonl",
            nested(depth),
            &key("id"),
            Some(1),
            "limit of 512",
        );
    }
}

#[test]
fn records_inside_a_wrapper_are_pointed_out() {
    let wrapped = r#"{"count":1,"tags":[],"data":[ {"id":1} ]}"#;
    refused(
        "p.json",
        wrapped,
        &key("id"),
        Some(1),
        r#"`jq -c '.["data"][]'`"#,
    );
}

#[test]
fn a_record_that_is_spread_over_lines_comes_back_on_one() {
    let array = "[\r\n  {\r\n    \"id\": \"a b\"\r\n  }\r\n]\r\n";
    assert_eq!(
        read("p.json", array, &defaults()),
        records([("a b", r#"{"id":"a b"}"#)])
    );
}

#[test]
fn nan_and_the_infinities_are_read_and_become_strings_in_json() {
    let line = r#"{"id":"NaN \" I","s":NaN,"t":[Infinity, -Infinity,-1]}"#;
    let strict = r#"{"id":"NaN \" I","s":"NaN","t":["Infinity", "-Infinity",-1]}"#;
    assert_eq!(read("r", line, &key("id")), records([("NaN \" I", line)]));
    assert_eq!(build("r", line, &key("id")).json("NaN \" I"), strict);
    let typed = build("r", line, &key("t.3").value("t.2").value_type(Type::F64));
    assert_eq!(typed.records(), records([("-1", "-inf")]));
    refused("r", line, &key("s"), Some(1), "is NaN");
    refused("r", line, &key("t.2"), Some(1), "is infinite");
    for word in ["nan", "-NaN", "Inf", "+Infinity", "NaN1"] {
        refused(
            "r",
            format!("{{\"id\":1,\"s\":{word}}}"),
            &key("id"),
            Some(1),
            "bad JSON",
        );
    }
}

#[test]
fn a_trailing_byte_that_is_a_backslash_names_the_encoding() {
    // In Shift JIS, 95 5C is 表 and 8E A6 is 示.
    let layouts: [(&[u8], _); 5] = [
        (b"{\"id\":\"a\",\"v\":\"\x95\x5c\"}\n", key("id")),
        (b"{\"id\":\"a\",\"v\":\"\x95\x5c\x8e\xa6\"}\n", key("id")),
        (b"[{\"\x95\x5c\":1,\"id\":\"a\"}]", key("id")),
        (b"{\"\x8e\xa6\":\"a\"}", key("示")),
        (
            b"{\"t\":\"\x95\x5c\",\"r\":{\"a\":1}}",
            defaults().records("r"),
        ),
    ];
    for (content, input) in layouts {
        refused("r.json", content, &input, Some(1), "--encoding");
        assert!(read("r.json", content, &input.encoding("shift_jis")).contains_key("a"));
    }
}

#[test]
fn comments_do_not_turn_json_into_a_list() {
    let commented = "// made by hand\n{\"id\":1}\n";
    refused("r", commented, &defaults(), Some(1), "--skip-lines");
    assert!(read("r", commented, &defaults().skip_lines(1)).contains_key("1"));
}

#[test]
fn a_key_of_several_fields_is_joined_by_tabs() {
    let (one, two) = (r#"{"a":"x","u":{"b":1}}"#, r#"{"u":{"b":2},"a":""}"#);
    let lines = format!("{one}\n{two}\n");
    assert_eq!(
        read("r", &lines, &key("a,u.b")),
        records([("x\t1", one), ("\t2", two)])
    );
    says(
        &build("r", &lines, &key("a,u.b")).report.readings[0],
        r#"key "a" and "u.b""#,
    );
    assert!(read("r", r#"{"a":1,"b":2,"a,b":3}"#, &key("a,b")).contains_key("3"));
    assert!(read("r", r#"{"a":"1 ","b":" 2"}"#, &key("a,b").trim(true)).contains_key("1\t2"));
    for (line, words) in [
        (r#"{"a":"x\ty","b":"z"}"#, "holds a tab"),
        (r#"{"a":1}"#, r#"no field "b""#),
        (r#"{"a":1,"b":null}"#, "is null"),
        (r#"{"a":"","b":""}"#, "the key is empty"),
    ] {
        refused("r", line, &key("a,b"), Some(1), words);
    }
    refused(
        "r",
        r#"{"a":"","b":1}"#,
        &key("a,b").trim(true),
        Some(1),
        "--trim",
    );
}

#[test]
fn the_usual_slips_are_named() {
    for (content, words) in [
        ("{\"id\":1,}", "no comma after the last"),
        ("[{\"id\":1},]", "after the last comma"),
        ("```json\n{\"id\":1}\n```\n", "Markdown"),
    ] {
        refused("r.json", content, &defaults(), Some(1), words);
    }
}

//! UTF-16, code pages, and bytes that are neither.

use fks_index::Type;

use crate::support::*;

const TABLE: &str = "name,città\r\nZoë,\"Köln\r\nSüd\"\r\n\r\n山田,東京𠮷\r\n";

#[test]
fn utf16_is_found_with_or_without_its_mark() {
    let files = [
        ("p.csv", TABLE),
        ("p.jsonl", "{\"k\":\"Zoë\"}\n{\"k\":\"𠮷\"}"),
        ("p.fa", ">é\nAC\nGT\n>b\nT\n"),
        ("p.fq", "@é\nAC\n+\nII\n"),
    ];
    for (name, content) in files {
        let expected = read(name, content, &defaults());
        assert!(!expected.is_empty());
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            for mark in ["", "\u{feff}"] {
                assert_eq!(
                    read(name, utf16(&format!("{mark}{content}"), order), &defaults()),
                    expected
                );
            }
        }
    }
}

#[test]
fn a_long_utf16_dataset_keeps_its_offsets() {
    let rows: String = (0..20_000)
        .map(|n| format!("{n}\t{}é𠮷\r\n", "東".repeat(n % 9)))
        .collect();
    let table = format!("\u{feff}k\tv\r\n{rows}");
    let expected = build("p.txt", &table, &key("k")).records();
    assert_eq!(expected.len(), 20_000);
    assert!(read("p.txt", utf16(&table, u16::to_le_bytes), &key("k")) == expected);
}

#[test]
fn a_code_page_is_named_and_never_guessed() {
    let latin = b"name,price\nAda,1\nZo\xeb,\x805\n";
    refused("p.csv", latin, &defaults(), Some(3), "--encoding");
    for label in ["windows-1252", "CP1252", "latin-1", "ISO_8859-1"] {
        assert_eq!(
            read("p.csv", latin, &defaults().encoding(label))["Zoë"],
            "Zoë,€5"
        );
    }
    refused(
        "p.csv",
        latin,
        &defaults().encoding("martian"),
        None,
        "unknown encoding",
    );
}

#[test]
fn a_trailing_byte_is_not_taken_for_a_delimiter() {
    // In Shift JIS, the second byte of ポ is a bar.
    let table = b"k|v\n\x83\x7c|\x95\x5c\n";
    assert_eq!(
        read("p.csv", table, &defaults().encoding("cp932")),
        records([("ポ", "ポ|表")])
    );
}

#[test]
fn text_that_breaks_its_encoding_names_its_line() {
    refused(
        "p.csv",
        b"k,v\na,1\nb,\x83\n",
        &defaults().encoding("shift_jis"),
        Some(3),
        "not valid Shift_JIS",
    );
    let mut cut = utf16("\u{feff}k,v\na,1\n", u16::to_le_bytes);
    cut.push(b'b');
    refused("p.csv", cut, &defaults(), Some(3), "not valid UTF-16LE");
    refused("p.csv", b"\xff\xfe\0\0k\0\0\0", &defaults(), None, "UTF-32");
}

#[test]
fn a_mark_overrules_the_caller_and_a_doubt_is_noted() {
    let input = defaults().encoding("windows-1252");
    assert!(read("p.csv", "\u{feff}k,v\né,1\n", &input).contains_key("é"));
    says(
        &build("p.csv", "k,v\né,1\n", &input).report.notes[0],
        "looks like UTF-8",
    );
}

#[test]
fn bytes_are_kept_on_request() {
    let built = build(
        "p.csv",
        b"k,v\n\xe9,plain\n",
        &defaults().value("v").encoding("bytes"),
    );
    assert_eq!(built.index.get(b"\xe9").unwrap(), Some(&b"plain"[..]));
    assert_eq!(
        (built.index.key_type(), built.index.value_type()),
        (Type::Bytes, Type::Str)
    );
}

#[test]
fn marks_left_by_joining_files_are_not_part_of_a_key() {
    let list = build("p.txt", "\u{feff}a\n\u{feff}b\n", &defaults());
    assert_eq!(list.records(), records([("a", ""), ("b", "")]));
    let table = read(
        "p.csv",
        "\u{feff}a,1\n\u{feff}b,2\n",
        &defaults().header(false),
    );
    assert_eq!(table, records([("a", "a,1"), ("b", "b,2")]));
}

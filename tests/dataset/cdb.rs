//! The text that `cdbmake` reads.

use std::fs;

use fks_index::Type;
use fks_index::dataset::Format;

use crate::support::*;

fn cdbmake<'a>(pairs: impl IntoIterator<Item = (&'a [u8], &'a [u8])>) -> Vec<u8> {
    let mut text = Vec::new();
    for (key, value) in pairs {
        let lengths = format!("+{},{}:", key.len(), value.len());
        text.extend([lengths.as_bytes(), key, b"->", value, b"\n"].concat());
    }
    text.push(b'\n');
    text
}

#[test]
fn any_bytes_pass_and_a_dump_builds_the_same_file() {
    let every_byte: Vec<u8> = (0..=255).collect();
    let binary = [
        (&b""[..], &b""[..]),
        (b"a->b\n", b"\r\n\n+1,1:x->y\n"),
        (&every_byte, &every_byte),
    ];
    for (pairs, label) in [(&binary[..], Type::Bytes), (&binary[..2], Type::Str)] {
        let folder = Folder::new();
        let index = folder
            .build(
                &[folder.write("first", cdbmake(pairs.to_vec()))],
                &defaults(),
            )
            .unwrap()
            .index;
        assert_eq!((index.key_type(), index.value_type()), (label, label));
        assert_eq!(index.len(), pairs.len() as u64);
        for (key, value) in pairs {
            assert_eq!(index.get(key).unwrap(), Some(*value));
        }

        let first = fs::read(folder.path("built.fks")).unwrap();
        let dump = folder.write("dump", cdbmake(index.iter().map(Result::unwrap)));
        folder.build(&[dump], &defaults()).unwrap();
        assert_eq!(fs::read(folder.path("built.fks")).unwrap(), first);
    }
}

#[test]
fn lists_may_be_joined_or_have_windows_line_ends() {
    let built = build("p", "\u{feff}+1,1:a->1\r\n\r\n+1,1:b->2\n\n", &defaults());
    assert_eq!(built.records(), records([("a", "1"), ("b", "2")]));
    assert!(
        build("p", "\n", &defaults().format(Format::Cdb))
            .index
            .is_empty()
    );
}

#[test]
fn utf16_and_blanks_after_the_end_are_read() {
    let saved = utf16("\u{feff}+1,4:a->Zoë\r\n\r\n \t\r\n", u16::to_le_bytes);
    for name in ["p", "p.cdb"] {
        assert_eq!(
            build(name, &saved, &defaults()).records(),
            records([("a", "Zoë")])
        );
    }
}

#[test]
fn a_broken_record_is_never_skipped() {
    let cases = [
        ("+1,1:é->x\n\n", "count bytes"),
        ("+1,1:b->x\r\r", "LF or CRLF"),
        ("+1,5:b->x", "ends inside"),
        ("b x\n\n", "expected a record"),
        ("+99999999999999999999,1:b->x\n\n", "expected a record"),
        ("", "closing empty line"),
    ];
    for (rest, words) in cases {
        let error = build_error(
            "p",
            format!("+1,3:a->x\ny\n{rest}"),
            &defaults().skip_bad(true),
        );
        says(&error, words);
        assert_eq!(error.line(), Some(3));
    }
}

#[test]
fn a_record_that_is_skipped_must_still_end_where_it_says() {
    let input = defaults().max_record(4).skip_bad(true);
    let built = build("p", "+1,5:a->1\n3\r5\n+1,1:b->2\n\n", &input);
    assert_eq!(built.records(), records([("b", "2")]));
    let error = build_error("p", "+1,5:a->123456\r+1,1:b->2\n\n", &input);
    says(&error, "p:1: the lengths do not match");
}

#[test]
fn it_is_not_indexed_in_place() {
    says(
        &index_error("p", "+1,1:a->1\n\n", &defaults()),
        "`fks build`",
    );
}

#[test]
fn spaces_after_a_value_are_named() {
    let error = build_error("p.cdb", "+1,1:a->b  \n\n", &defaults());
    says(&error, "white space follows the value");
}

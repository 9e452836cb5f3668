//! The text and the stored form of JSON, UUIDs, dates, tuples and vectors.

#[path = "grammar_rules.rs"]
mod rules;

use fks_index::{BuildOptions, Builder, Type};

use self::rules::parse;
use crate::support::*;

fn reformat(of: &str, text: &str) -> Option<String> {
    let of: Type = of.parse().unwrap();
    let stored = parse(of, text.as_bytes())?;
    Some(String::from_utf8(of.format(&stored).into()).unwrap())
}

#[test]
fn text_comes_back_in_one_form() {
    const UUID: &str = "00112233-4455-6677-8899-aabbccddeeff";
    for (of, text, form) in [
        ("uuid", "00112233445566778899AABBCCDDEEFF", UUID),
        ("uuid", UUID, UUID),
        ("date", " 2000-02-29", "2000-02-29"),
        (
            "tuple",
            r#" [ -0, "\u00e9\ud83d\ude00\n" ,[ ] ]"#,
            r#"[0,"é😀\n",[]]"#,
        ),
        (
            "tuple",
            r#"[{"hex": "FF"}, null]"#,
            r#"[{"hex":"ff"},null]"#,
        ),
        ("vec:f32", "[1, -2.5e-1 ,\"inf\"]", "1.0 -0.25 inf"),
        ("vec:f16", "0.1\t65519 1e-9", "0.099975586 65504.0 0.0"),
        ("vec:bf16:1", "3.14159", "3.140625"),
        ("vec:i8", "-128 +127", "-128 127"),
        ("vec:u64", "18446744073709551615", "18446744073709551615"),
    ] {
        assert_eq!(reformat(of, text).as_deref(), Some(form));
    }
    for (of, texts) in [
        ("uuid", "0011223-34455-6677-8899-aabbccddeeff|0011|"),
        (
            "date",
            "1900-02-29|2020-13-01|0000-01-01|2020-1-1|2020-01-01T00:00|2020-01-00",
        ),
        (
            "tuple",
            r#"1|[1,]|[1.0]|[true]|[01]|["\ud800"]|[{"a":"b"}]|[] []"#,
        ),
        ("tuple", "[18446744073709551616]|[-9223372036854775809]"),
        ("vec:f32", "|[]|1,,2|1,|0,5 1,5|1e39|x|[1"),
        ("vec:f16", "65520"),
        ("vec:f64:2", "1|1 2 3|1e999 1"),
        ("vec:u8", "256|-1|1.5"),
        (
            "json",
            "|NaN|{a:1}|[1,]|'a'|01|\"\t\"|1 2|\u{feff}1|{\"a\"}|[1}|1.",
        ),
    ] {
        for text in texts.split('|') {
            assert_eq!(reformat(of, text), None, "{of}: {text}");
        }
    }
    for name in ["vec:", "vec:f8", "vec:f32:", "vec:f64:536870912"] {
        assert!(name.parse::<Type>().is_err(), "{name}");
    }
}

#[test]
fn dates_count_from_1970() {
    for (text, days) in [
        ("0001-01-01", -719_162),
        ("1969-12-31", -1),
        ("2000-03-01", 11_017),
        ("9999-12-31", 2_932_896_i32),
    ] {
        assert_eq!(
            parse(Type::Date, text.as_bytes()).unwrap(),
            days.to_le_bytes()
        );
    }
    for days in (-719_162..=2_932_896_i32)
        .step_by(211)
        .chain(10_900..11_400)
    {
        let stored = days.to_le_bytes();
        assert_eq!(
            parse(Type::Date, &Type::Date.format(&stored)).unwrap(),
            stored
        );
    }
}

#[test]
fn a_builder_takes_only_the_one_stored_form() {
    let (_folder, path) = place();
    let mut builder = Builder::with_types(path, Type::Tuple, Type::Json, &BuildOptions::new());
    let builder = builder.as_mut().unwrap();
    builder.insert(b"\x01\x01", b"1").unwrap();
    for key in [
        &b"\x01\x81\x00"[..],
        b"\x03\x01\xff",
        b"\x08",
        b"\x07\x01\x01",
        b"\x06zzzz",
    ] {
        assert!(builder.insert(key, b"1").is_err(), "{key:?}");
    }
    assert!(builder.insert(b"", b"{").is_err());
    for (of, limit) in [(Type::Tuple, 32), (Type::Json, 512)] {
        let nested = |depth| parse(of, ("[".repeat(depth) + &"]".repeat(depth)).as_bytes());
        assert!(
            nested(limit).is_some() && nested(limit + 1).is_none() && nested(1 << 20).is_none()
        );
    }
}

#[test]
fn random_text_is_json_exactly_if_serde_says_so() {
    let words = r#"[|[|]|]|{|}|,|,|:|"a"|"hex"|"ff"|"\u00e9"|"|\|1|0|-|.5|e1|null|true| |é|\n"#;
    let (words, mut random): (Vec<_>, _) = (words.split('|').collect(), Random::new(1));
    let mut accepted = 0;
    for _ in 0..20_000 {
        let len = random.below(7);
        let text: String = (0..len).map(|_| words[random.below(words.len())]).collect();
        for text in [format!("[{text}]"), format!("{{\"hex\":{text}}}"), text] {
            let expected = serde_json::from_str::<serde_json::Value>(&text);
            // The grammar has no limit on numbers.
            if !matches!(&expected, Err(error) if error.to_string().contains("out of range")) {
                let is_json = parse(Type::Json, text.as_bytes()).is_some();
                assert_eq!(is_json, expected.is_ok(), "{text}");
                accepted += usize::from(is_json);
            }
        }
    }
    assert!(accepted > 3000);
}

#[test]
fn changed_samples_keep_the_rules() {
    let texts = [
        r#"[1,-300,"é",{"hex":"00"},{"date":"2020-02-29"},null,[[7]]]"#,
        "00112233-4455-6677-8899-aabbccddeeff",
        "2020-02-29",
        "1.5 -2e-7 100",
    ];
    let mut samples = texts.map(Vec::from).to_vec();
    samples.extend(parse(Type::Tuple, texts[0].as_bytes()));
    let mut random = Random::new(2);
    for sample in samples.iter().cycle().take(5000) {
        let mut bytes = sample.clone();
        for _ in 0..random.below(3) {
            let at = random.below(bytes.len());
            match random.below(3) {
                0 => drop(bytes.remove(at)),
                1 => bytes[at] ^= 1 << random.below(8),
                _ => bytes.insert(at, sample[random.below(sample.len())]),
            }
        }
        rules::hold(&bytes);
    }
}

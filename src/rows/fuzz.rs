//! What the fuzzer and the seeded tests ask of any bytes.

use super::{Cell, Guess, Projection, Schema};
use crate::Result;
use crate::rows::Field;
use crate::text::parse::json::scan;

/// `data` is a schema in either form, a newline, and what may be a row, or the text of a cell.
pub fn rows(data: &[u8]) {
    let at = data.iter().position(|&byte| byte == b'\n');
    let (text, rest) = data.split_at(at.unwrap_or(data.len()));
    let (text, rest) = (
        String::from_utf8_lossy(text),
        rest.get(1..).unwrap_or_default(),
    );
    let is_json = scan::value(&[rest, b" "].concat(), 0, 0) == Ok(rest.len());
    let cells = [Some(Cell::Text(rest)), is_json.then_some(Cell::Json(rest))];
    for cell in cells.into_iter().flatten() {
        guess(cell);
    }
    let Ok(schema) = Schema::parse(&text).or_else(|_| Schema::from_avro(&text)) else {
        return;
    };
    assert_eq!(Schema::parse(&schema.to_string()).unwrap(), schema);
    assert_eq!(Schema::from_avro(&schema.to_avro()).unwrap(), schema);
    row(&schema, rest);
    for cell in cells.into_iter().flatten() {
        let mut made = Vec::new();
        if (schema.fields().iter()).all(|field| cell.put(field, &mut made).is_ok()) {
            assert!(row(&schema, &made));
        }
    }
}

/// A guessed type holds the cell that it was guessed from.
fn guess(cell: Cell<'_>) {
    let mut guess = Guess::new();
    guess.see(cell);
    let schema = Schema::new(vec![Field::new("", guess.kind(), true)]).unwrap();
    let outcome = cell.put(&schema.fields()[0], &mut Vec::new());
    assert!(outcome.is_ok() || matches!(cell, Cell::Json(json) if str::from_utf8(json).is_err()));
}

/// Whether `bytes` are a row. Every reader must agree on that, and on what it holds.
fn row(schema: &Schema, bytes: &[u8]) -> bool {
    let (row, mut json) = (schema.row(bytes), Vec::new());
    let is_row = row.write_json(&mut json).is_ok();
    let names: Vec<_> = schema
        .fields()
        .iter()
        .rev()
        .map(|field| &*field.name)
        .collect();
    let Ok(backwards) = Projection::new(schema, &names) else {
        return is_row;
    };
    let cut = backwards.apply(schema, bytes);
    #[cfg(feature = "arrow")]
    through_arrow(schema, bytes, is_row.then_some(&json));
    if is_row {
        assert!(scan::record(&json, |_| {}) == Ok(json.len()) || json.len() > scan::MAX_DEPTH);
        for field in backwards.schema.row(&cut.unwrap()).fields() {
            let (name, datum) = field.unwrap();
            assert_eq!(
                format!("{datum:?}"),
                format!("{:?}", row.get(name).unwrap())
            );
        }
        // Only a decimal with more digits than its column allows can be read but not written.
        let (data, mut again) = (row.fields().map(|field| Ok(field?.1)), Vec::new());
        match schema.encode(&data.collect::<Result<Vec<_>>>().unwrap(), &mut again) {
            Ok(()) => assert_eq!(as_json(schema, &again), json),
            Err(error) => assert!(error.to_string().contains("decimal")),
        }
    }
    is_row
}

fn as_json(schema: &Schema, row: &[u8]) -> Vec<u8> {
    let mut json = Vec::new();
    schema.row(row).write_json(&mut json).unwrap();
    json
}

#[cfg(feature = "arrow")]
fn through_arrow(schema: &Schema, bytes: &[u8], json: Option<&Vec<u8>>) {
    use super::arrow::{Decoder, Encoder};
    let mut decoder = Decoder::new(schema);
    let pushed = decoder.push(None).and_then(|()| decoder.push(Some(bytes)));
    match (pushed.and_then(|()| decoder.finish()), json) {
        (Ok(batches), Some(json)) => {
            let mut again = Vec::new();
            Encoder::new(schema, &batches[0])
                .unwrap()
                .encode(1, &mut again)
                .unwrap();
            assert_eq!(as_json(schema, &again), *json);
        }
        (Ok(_), None) => panic!("only Arrow takes it for a row"),
        // A narrow decimal has less room in Arrow.
        (Err(_), json) => assert!(json.is_none() || schema.to_string().contains("decimal")),
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::SplitMix64;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;

    /// Each scalar type, with the JSON of values that must come back as they are written.
    const SAMPLES: [(&str, &[&str]); 24] = [
        ("null", &["null"]),
        ("bool", &["true", "false"]),
        ("i8", &["-128", "127"]),
        ("u16", &["0", "65535"]),
        ("u32", &["4294967295"]),
        (
            "i64",
            &["-9223372036854775808", "9223372036854775807", "64"],
        ),
        ("u64", &["18446744073709551615", "0", "128"]),
        ("f16", &["0.5", "-65504.0"]),
        ("f32", &["0.1", "\"-inf\""]),
        ("f64", &["-0.0", "5e-324", "\"NaN\""]),
        ("str", &["\"\"", "\"é\\n\""]),
        ("bytes", &["\"ab\""]),
        ("fixed(2)", &["\"ab\""]),
        ("uuid", &["\"00010203-0405-0607-0809-0a0b0c0d0e0f\""]),
        ("json", &["{\"a\":[1e999]}", "\"text\""]),
        (
            "date",
            &["\"0001-01-01\"", "\"2000-02-29\"", "\"9999-12-31\""],
        ),
        ("time(ms)", &["\"23:59:59.010\"", "\"00:00:00\""]),
        ("timestamp(ns)", &["\"1969-12-31T23:59:59.999999999\""]),
        ("timestamp(s, +01:00)", &["\"1900-03-01T00:00:00Z\""]),
        ("duration(us)", &["\"-PT0.000001S\"", "\"PT90000S\""]),
        ("interval", &["\"P-1M2DT-0.500000000S\""]),
        ("decimal(5, 2)", &["-0.05", "999.99", "0.00"]),
        ("decimal(3, -2)", &["-12e2"]),
        (
            "decimal(76, 1)",
            &["-9999999999999999999999999999999999999999999999999999.9"],
        ),
    ];

    struct Dice(SplitMix64);

    impl Dice {
        fn below(&mut self, bound: usize) -> usize {
            (self.0.next_u64() % bound as u64) as usize
        }

        /// A type, and the JSON of a value of it.
        fn sample(&mut self, depth: usize) -> (String, String) {
            let (of, values) = SAMPLES[self.below(SAMPLES.len())];
            let value = values[self.below(values.len())];
            let (of, value) = match self.below(if depth < 3 { 8 } else { 4 }) {
                ..4 => (of.into(), value.into()),
                shape => {
                    let ((inner, item), len) = (self.sample(depth + 1), self.below(3));
                    let list = |item: &str| format!("[{}]", vec![item; len].join(","));
                    match shape {
                        4 => (format!("list<{inner}>"), list(&item)),
                        5 => (format!("list<{inner}, {len}>"), list(&item)),
                        6 => (format!("map<i8, {inner}>"), list(&format!("[7,{item}]"))),
                        _ => (
                            format!("struct<\"a b\":{inner}, c:{of}>"),
                            format!("{{\"a b\":{item},\"c\":{value}}}"),
                        ),
                    }
                }
            };
            match self.below(6) {
                0 => (of, "null".into()),
                1 | 2 => (of + " not null", value),
                _ => (of, value),
            }
        }

        fn spoil(&mut self, data: &[u8], from: usize) -> Vec<u8> {
            let (mut data, at) = (data.to_vec(), from + self.below(data.len() - from));
            let byte = b"\0\x01\x02\x7f\x80\xff09-.e\"<,["[self.below(15)];
            match self.below(4) {
                0 => data.truncate(at),
                1 => data.insert(at, byte),
                _ => data[at] = byte,
            }
            data
        }
    }

    #[test]
    fn random_rows_come_back_and_spoiled_ones_do_no_harm() {
        for seed in 0..1500 {
            let mut dice = Dice(SplitMix64::seed_from_u64(seed));
            let ((first, a), (second, b)) = (dice.sample(0), dice.sample(0));
            let schema = Schema::parse(&format!("a:{first}, é:{second}")).unwrap();
            let mut bytes = Vec::new();
            for (field, json) in schema.fields().iter().zip([&a, &b]) {
                Cell::Json(json.as_bytes()).put(field, &mut bytes).unwrap();
            }
            let json = String::from_utf8(as_json(&schema, &bytes)).unwrap();
            assert_eq!(json, format!("{{\"a\":{a},\"é\":{b}}}"), "{schema}");
            assert!(row(&schema, &bytes));

            let one = format!("a:{first}");
            let cell = a.trim_matches('"').as_bytes();
            for (text, rest) in [
                (schema.to_string(), &*bytes),
                (schema.to_avro(), &bytes),
                (one, cell),
            ] {
                let data = [text.as_bytes(), b"\n", rest].concat();
                rows(&dice.spoil(&data, 0));
                (0..3).for_each(|_| rows(&dice.spoil(&data, text.len())));
            }
        }
    }

    #[test]
    fn claims_and_depths_past_the_limits_are_refused_at_once() {
        let nested = |depth| format!("a:{}i8{}", "map<i8, ".repeat(depth), ">".repeat(depth));
        let deepest = Schema::parse(&nested(24)).unwrap();
        assert_eq!(Schema::from_avro(&deepest.to_avro()).unwrap(), deepest);
        for text in [&nested(25), &nested(100_000), "a:list<fixed(65536), 65536>"] {
            assert!(Schema::parse(text).is_err());
        }
        for empty in ["null", "struct<>", "fixed(0)"] {
            let schema = Schema::parse(&format!("a:list<{empty} not null> not null")).unwrap();
            assert!(!row(&schema, b"\xfe\xff\xff\xff\xff\xff\xff\xff\x7f\0"));
        }
    }
}

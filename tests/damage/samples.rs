//! The files to damage: one for each scheme and layout.

use fks_index::{BuildOptions, Duplicates, Scheme, Type};

use crate::support::*;

pub struct Sample {
    pub name: &'static str,
    pub file: Vec<u8>,
    pub records: Records,
    /// Each key of the records, and then a few that are absent.
    pub keys: Vec<Vec<u8>>,
}

impl Sample {
    pub fn new(
        name: &'static str,
        types: (Type, Type),
        records: Records,
        options: &BuildOptions,
    ) -> Self {
        let mut keys: Vec<_> = records.iter().map(|record| record.0.clone()).collect();
        keys.sort();
        keys.dedup();
        keys.extend((b'x'..=b'z').map(|byte| vec![byte; types.0.width().unwrap_or(5)]));
        Self {
            name,
            file: file_of(types, &records, options),
            records,
            keys,
        }
    }
}

fn set(count: u32) -> Records {
    let record = |n: u32| ((n * 7).to_le_bytes().into(), Vec::new());
    (0..count).map(record).collect()
}

fn wide(count: usize, key_len: usize, value_len: usize) -> Records {
    let mut random = Random::new(count as u64);
    let record = |_| (random.bytes(key_len), random.bytes(value_len));
    (0..count).map(record).collect()
}

const SET: (Type, Type) = (Type::U32, Type::None);

/// Files of one block.
pub fn small() -> Vec<Sample> {
    let plain = &BuildOptions::new();
    let scheme = |scheme| plain.clone().scheme(scheme);
    let all = &plain.clone().duplicates(Duplicates::All);
    let described = &plain.clone().metadata("source", "a test").metadata("é", "");
    let word_set = words(9).into_iter().map(|(key, _)| (key, Vec::new()));
    let (texts, arrays) = ((Type::Str, Type::Str), (Type::Fixed(3), Type::Fixed(7)));
    let counted = (Type::Bytes, Type::U64);
    vec![
        Sample::new("fixed", NUMBERS, numbers(0..14), plain),
        Sample::new("arrays", arrays, wide(10, 3, 7), plain),
        Sample::new("fixed set", SET, set(14), plain),
        Sample::new("variable", texts, words(14), plain),
        Sample::new("counts", counted, wide(9, 6, 8), plain),
        Sample::new(
            "word set",
            (Type::Bytes, Type::None),
            word_set.collect(),
            plain,
        ),
        Sample::new("heap", BYTES, [words(4), wide(2, 255, 9)].concat(), plain),
        Sample::new("lists", BYTES, [words(8), words(3), words(2)].concat(), all),
        Sample::new("number lists", NUMBERS, numbers([1, 2, 1, 3, 1]), all),
        Sample::new("metadata", BYTES, pairs(&[("", "")]), described),
        Sample::new("empty fixed", NUMBERS, Vec::new(), plain),
        Sample::new("empty variable", BYTES, Vec::new(), plain),
        Sample::new("classic", NUMBERS, numbers(0..9), &scheme(Scheme::Classic)),
        Sample::new("square", SET, set(9), &scheme(Scheme::Square)),
        Sample::new("fks84", NUMBERS, numbers(50..59), &scheme(Scheme::Fks84)),
        Sample::new("paced", NUMBERS, numbers(0..14), &scheme(Scheme::Paced)),
        Sample::new(
            "paced arrays",
            arrays,
            wide(10, 3, 7),
            &scheme(Scheme::Paced),
        ),
        Sample::new("empty paced", SET, Vec::new(), &scheme(Scheme::Paced)),
        Sample::new("empty classic", SET, Vec::new(), &scheme(Scheme::Classic)),
    ]
}

/// Files in which the steps of one lookup fall into different blocks, or across two.
pub fn large() -> Vec<Sample> {
    let plain = &BuildOptions::new();
    let classic = &plain.clone().scheme(Scheme::Classic);
    let all = &plain.clone().duplicates(Duplicates::All);
    let described = &plain.clone().metadata("notes", "m".repeat(4200));
    let arrays = (Type::Fixed(5), Type::Fixed(150));
    let heap = [wide(3, 300, 2500), wide(1, 4200, 1), words(4)].concat();
    let lists = [
        wide(12, 5, 200),
        wide(12, 5, 200),
        vec![wide(1, 4, 900).remove(0); 5],
    ];
    vec![
        Sample::new("large array", SET, set(1900), plain),
        Sample::new("large fixed", arrays, wide(60, 5, 150), plain),
        Sample::new("large variable", BYTES, wide(70, 60, 70), described),
        Sample::new("large heap", BYTES, heap, plain),
        Sample::new("large lists", BYTES, lists.concat(), all),
        Sample::new(
            "large paced",
            NUMBERS,
            numbers(0..600),
            &plain.clone().scheme(Scheme::Paced),
        ),
        Sample::new("large classic", NUMBERS, numbers(0..200), classic),
    ]
}

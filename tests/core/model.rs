//! Seeded random records in every scheme, layout and policy, against a `HashMap`.

use std::collections::HashMap;

use fks_index::{BuildOptions, Duplicates, OpenOptions, Scheme, Type, Verify};

use crate::support::{Random, RawIndex, Records, build, place, sorted_records};

const SIZES: [usize; 9] = [0, 1, 2, 3, 7, 30, 250, 1500, 12_000];

fn compare(
    types: (Type, Type),
    options: &BuildOptions,
    policy: Duplicates,
    size: usize,
    seed: u64,
) {
    let case = format!("{types:?}, {options:?}, {policy}, {size} records, seed {seed}");
    let mut random = Random::new(seed);
    let mut records = Records::new();
    let mut model: HashMap<Vec<u8>, Vec<Vec<u8>>> = HashMap::new();
    for _ in 0..size {
        let key = match random.below(3) {
            0 if !records.is_empty() => records[random.below(records.len())].0.clone(),
            _ => random.of_type(types.0),
        };
        let value = random.of_type(types.1);
        let values = model.entry(key.clone()).or_default();
        match policy {
            Duplicates::Error if !values.is_empty() => continue,
            Duplicates::First if !values.is_empty() => {}
            Duplicates::All => values.push(value.clone()),
            _ => *values = vec![value.clone()],
        }
        records.push((key, value));
    }
    let (_folder, path) = place();
    let options = options.clone().duplicates(policy).seed(seed);
    build(&path, types, &records, &options).expect(&case);

    let mut queries: Vec<Vec<u8>> = records.into_iter().map(|(key, _)| key).collect();
    queries.extend((0..size / 2 + 20).map(|_| random.of_type(types.0)));
    random.shuffle(&mut queries);
    let verify = [Verify::Full, Verify::Lazy, Verify::Header][seed as usize % 3];
    let index = RawIndex::load_with(&path, &OpenOptions::new().verify(verify)).expect(&case);
    assert_eq!(index.get_many(&queries).len(), queries.len());
    for (key, batched) in queries.iter().zip(index.get_many(&queries)) {
        let expected = model.get(key).map_or(&[][..], Vec::as_slice);
        let first = expected.first().map(Vec::as_slice);
        assert_eq!(batched.unwrap(), first, "{case}");
        assert_eq!(index.get(key).unwrap(), first, "{case}");
        assert_eq!(index.contains(key).unwrap(), first.is_some(), "{case}");
        assert_eq!(index.explain(key).unwrap().found, first.is_some(), "{case}");
        assert!(
            index.get_all(key).map(Result::unwrap).eq(expected),
            "{case}"
        );
    }

    // `fold` has a loop of its own, which takes over from `next` at any key.
    let (mut batch, taken) = (index.get_many(&queries), random.below(70));
    let start: Vec<_> = batch.by_ref().take(taken).map(Result::unwrap).collect();
    let folded = batch.fold(start, |mut answers, answer| {
        answers.push(answer.unwrap());
        answers
    });
    let firsts = queries.iter().map(|key| Some(&model.get(key)?[0][..]));
    assert!(firsts.eq(folded), "{case}");

    let flat = model
        .iter()
        .flat_map(|(key, values)| values.iter().map(|value| (key.clone(), value.clone())));
    let mut expected: Records = flat.collect();
    expected.sort_by(|a, b| a.0.cmp(&b.0));
    assert!(sorted_records(&index) == expected, "{case}");
    assert_eq!(index.len(), model.len() as u64, "{case}");
    assert_eq!(index.stats().records, expected.len() as u64, "{case}");
    index.verify().expect(&case);
}

fn compare_all(all_types: &[(Type, Type)], options: &BuildOptions, policies: &[Duplicates]) {
    let mut seed = 0;
    for &types in all_types {
        for &policy in policies {
            for size in SIZES {
                compare(types, options, policy, size, seed);
                seed += 1;
            }
            seed += 1;
        }
    }
}

const SINGLE: [Duplicates; 3] = [Duplicates::Error, Duplicates::First, Duplicates::Last];
const ALL: [Duplicates; 4] = [
    Duplicates::Error,
    Duplicates::First,
    Duplicates::Last,
    Duplicates::All,
];
const INTEGERS: [(Type, Type); 4] = [
    (Type::U64, Type::U64),
    (Type::U32, Type::None),
    (Type::U32, Type::Fixed(5)),
    (Type::I64, Type::U32),
];

#[test]
fn packed_with_fixed_records() {
    compare_all(&INTEGERS, &BuildOptions::new(), &ALL);
    let arrays = [(Type::Fixed(1), Type::None), (Type::Fixed(20), Type::F64)];
    compare_all(&arrays, &BuildOptions::new(), &ALL);
}

#[test]
fn packed_with_variable_records() {
    let types = [
        (Type::Bytes, Type::Bytes),
        (Type::Str, Type::None),
        (Type::U64, Type::Str),
        (Type::Hex, Type::U32),
        (Type::Fixed(0), Type::None),
    ];
    compare_all(&types, &BuildOptions::new(), &ALL);
}

#[test]
fn packed_at_the_widest_fixed_record() {
    for (width, seed) in [(4088, 0), (4089, 1)] {
        compare(
            (Type::U64, Type::Fixed(width)),
            &BuildOptions::new(),
            Duplicates::Last,
            500,
            seed,
        );
    }
}

#[test]
fn paced() {
    let options = BuildOptions::new().scheme(Scheme::Paced);
    compare_all(&INTEGERS, &options, &SINGLE);
    let arrays = [(Type::Fixed(1), Type::None), (Type::Fixed(20), Type::F64)];
    compare_all(&arrays, &options, &SINGLE);
    compare_all(&INTEGERS[..1], &options.clone().shards(5), &SINGLE);
    let least = options.memory(1 << 20).threads(3);
    compare(INTEGERS[0], &least, Duplicates::Last, 80_000, 1);
    compare(
        (Type::U64, Type::Fixed(4088)),
        &least,
        Duplicates::Last,
        3000,
        2,
    );
}

#[test]
fn textbook_schemes() {
    for scheme in [Scheme::Classic, Scheme::Square, Scheme::Fks84] {
        compare_all(&INTEGERS, &BuildOptions::new().scheme(scheme), &SINGLE);
    }
}

#[test]
fn in_the_least_memory() {
    let options = BuildOptions::new().memory(1 << 20).threads(3);
    for (policy, seed) in ALL.into_iter().zip(0..) {
        compare((Type::Bytes, Type::Bytes), &options, policy, 40_000, seed);
        compare((Type::U64, Type::U64), &options, policy, 80_000, seed);
    }
    compare(
        (Type::U64, Type::U64),
        &options.scheme(Scheme::Classic),
        Duplicates::Last,
        80_000,
        0,
    );
}

#[test]
fn in_shards() {
    let types = [(Type::Bytes, Type::Bytes), (Type::U64, Type::U64)];
    compare_all(&types, &BuildOptions::new().shards(5), &ALL);
    compare_all(
        &types[1..],
        &BuildOptions::new().shards(2).scheme(Scheme::Square),
        &SINGLE[..1],
    );
}

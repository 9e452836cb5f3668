use fks_index::{BuildOptions, Builder, Duplicates, ErrorKind, Index, Scheme, Type};

use crate::prose::*;
use crate::support::*;

#[test]
fn values_shrink_and_come_back() {
    let ((_folder, path), records) = (place(), packages(3000));
    build(&path, TEXT, &records, &compressed()).unwrap();
    let reader = open(&path);
    expect_all(&reader, &records);
    assert!(reader.get(b"absent").unwrap().is_none());
    assert_eq!(
        (reader.value_type(), reader.stats().value_type),
        (Type::Str, Type::Compressed)
    );

    let sizes = reader.compression().unwrap().unwrap();
    let original: usize = records.iter().map(|(_, value)| value.len()).sum();
    assert_eq!(sizes.original_bytes, original as u64);
    assert!(
        sizes.stored_bytes * 5 < sizes.original_bytes * 2,
        "{sizes:?}"
    );
    let plain = file_of(TEXT, &records, &BuildOptions::new()).len() as u64;
    assert!(reader.stats().file_bytes * 3 < plain * 2);
}

#[test]
fn any_records_come_back_with_any_options() {
    for seed in 0..12 {
        let mut random = Random::new(seed);
        let value_type =
            [Type::Bytes, Type::Str, Type::Fixed(40), Type::Fixed(40_000)][seed as usize % 4];
        let policy = [Duplicates::All, Duplicates::First, Duplicates::Last][seed as usize % 3];
        let count = if value_type == Type::Fixed(40_000) {
            20
        } else {
            600
        };
        let record = |_| {
            (
                (random.below(count / 2) as u64).to_le_bytes().into(),
                random.of_type(value_type),
            )
        };
        let records: Records = (0..count).map(record).collect();
        let mut options = compressed().duplicates(policy).memory(1 << 20);
        if seed >= 6 {
            options = options.shards(3);
        }
        let (_folder, path) = place();
        build(&path, (Type::U64, value_type), &records, &options).unwrap();

        let mut kept = records;
        if policy == Duplicates::Last {
            kept.reverse();
        }
        if policy != Duplicates::All {
            kept.sort_by(|a, b| a.0.cmp(&b.0));
            kept.dedup_by(|a, b| a.0 == b.0);
        }
        expect_all(&open(&path), &kept);
    }
}

#[test]
fn threads_memory_and_order_leave_no_trace() {
    let mut records = packages(12_000);
    let expected = file_of(TEXT, &records, &compressed().threads(1));
    Random::new(2).shuffle(&mut records);
    assert!(file_of(TEXT, &records, &compressed().threads(4)) == expected);
    assert!(file_of(TEXT, &records, &compressed().memory(1 << 20)) == expected);
}

#[test]
fn a_value_that_does_not_shrink_is_stored_as_it_is() {
    let noise = Random::new(3).bytes(500);
    let records = vec![
        (b"noise".into(), noise.clone()),
        (b"empty".into(), Vec::new()),
    ];
    let (_folder, path) = place();
    build(&path, BYTES, &records, &compressed()).unwrap();
    let reader = open(&path);
    expect_all(&reader, &records);
    let stored = reader.index().unwrap().get(b"noise").unwrap().unwrap();
    assert_eq!(stored, [&[0xff], &noise[..]].concat());
}

#[test]
fn a_value_past_the_limit_is_stored_as_it_is() {
    let records =
        [64 << 20, (64 << 20) + 1].map(|len: usize| (len.to_string().into(), vec![b'a'; len]));
    let (_folder, path) = place();
    build(&path, BYTES, &records.to_vec(), &compressed()).unwrap();
    let reader = open(&path);
    assert!((64 << 20..65 << 20).contains(&reader.stats().file_bytes));
    for (key, value) in &records {
        assert!(reader.get(key).unwrap().unwrap().bytes() == value);
    }
}

#[test]
fn an_empty_index_and_narrow_values_need_no_dictionary() {
    let (_folder, path) = place();
    build(&path, TEXT, &Vec::new(), &compressed()).unwrap();
    expect_all(&open(&path), &Vec::new());
    let records = numbers(0..100);
    assert!(
        file_of(NUMBERS, &records, &compressed())
            == file_of(NUMBERS, &records, &BuildOptions::new())
    );
}

#[test]
fn a_typed_index_refuses_it() {
    let (_folder, path) = place();
    build(&path, TEXT, &packages(10), &compressed()).unwrap();
    let error = Index::<str, str>::load(&path).unwrap_err();
    assert!(matches!(
        error.kind(),
        ErrorKind::WrongType {
            found: Type::Compressed,
            ..
        }
    ));
    assert!(Index::<str, [u8]>::load(&path).is_err());
}

#[test]
fn what_cannot_be_compressed_is_refused() {
    let (_folder, path) = place();
    let paced = compressed().scheme(Scheme::Paced);
    let error = Builder::<u64, [u8; 100]>::with_options(&path, &paced).unwrap_err();
    assert!(
        error.to_string().contains("cannot hold compressed values"),
        "{error}"
    );
    assert!(Builder::with_types(&path, Type::Str, Type::Compressed, &compressed()).is_err());
}

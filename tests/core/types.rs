//! Every type of key and value, their edges, and the ways to open a file.

use std::fmt::Debug;

use fks_index::{
    BuildOptions, Builder, ErrorKind, Index, Key, Live, Plain, Raw, Scheme, Type, Value,
};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::support::*;

/// Builds `records`, and expects `absent` not to be found. `show` makes the outputs comparable.
fn round_trip<K: Key + ?Sized, V: Value + ?Sized>(
    records: &[(&K::Input, &V::Input)],
    absent: &K::Input,
    show: impl Fn(V::Output<'_>) -> String,
) where
    V::Input: Debug,
{
    let (_folder, path) = place();
    let mut builder = Builder::<K, V>::new(&path).unwrap();
    for (key, value) in records {
        builder.insert(key, value).unwrap();
    }
    builder.finish().unwrap();

    // SAFETY: nothing else knows the file.
    let index = unsafe { Index::<K, V>::map(&path) }.unwrap();
    index.verify().unwrap();
    assert_eq!(index.len(), records.len() as u64);
    assert_eq!(index.is_empty(), records.is_empty());
    assert_eq!(index.iter().map(Result::unwrap).count(), records.len());
    let keys: Vec<&K::Input> = records.iter().map(|record| record.0).collect();
    for ((key, value), batched) in records.iter().zip(index.get_many(&keys)) {
        let expected = Some(format!("{value:?}"));
        assert_eq!(index.get(key).unwrap().map(&show), expected);
        assert_eq!(batched.unwrap().map(&show), expected);
    }
    assert!(!index.contains(absent).unwrap());
}

fn debug(value: impl Debug) -> String {
    format!("{value:?}")
}

#[test]
fn numbers_at_their_edges() {
    round_trip::<u64, u64>(&[(&0, &u64::MAX), (&u64::MAX, &0)], &1, debug);
    round_trip::<u32, u32>(&[(&0, &0), (&u32::MAX, &u32::MAX)], &1, debug);
    round_trip::<i64, f64>(&[(&i64::MIN, &-0.0), (&-1, &f64::NAN)], &0, debug);
    round_trip::<u64, ()>(&[(&7, &())], &0, debug);
}

#[test]
fn empty_keys_values_and_indexes() {
    round_trip::<str, str>(&[("", "none"), ("é", "")], " ", |text| debug(text));
    round_trip::<[u8], [u8]>(&[(b"", b""), (b"\0", b"\xff")], b"\0\0", |bytes| {
        debug(bytes)
    });
    round_trip::<[u8], ()>(&[(b"a", &())], b"", debug);
    round_trip::<str, u64>(&[], "", debug);
    round_trip::<u64, u64>(&[], &0, debug);
}

#[test]
fn arrays_and_structs() {
    #[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
    #[repr(C)]
    struct Span(u64, u32, u32);

    let arrays = [(&[0; 20], &[1, 2, 3]), (&[0xff; 20], &[0; 3])];
    round_trip::<[u8; 20], [u8; 3]>(&arrays, &[1; 20], |array| debug(array));
    // After a key of three bytes, the struct is misaligned.
    let spans = [(b"one", &Span(1, 2, 3)), (b"two", &Span(u64::MAX, 0, 9))];
    round_trip::<[u8; 3], Plain<Span>>(&spans, b"six", |span| debug(span.get()));
}

#[test]
fn the_longest_key_fits_and_a_longer_one_is_refused_on_insert() {
    let (_folder, path) = place();
    let key = Random::new(1).bytes((1 << 20) + 1);
    let mut builder = Builder::<[u8], [u8]>::new(&path).unwrap();
    let error = builder.insert(&key, b"").unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::TooLarge { limit, .. } if *limit == 1 << 20));
    builder.insert(&key[1..], &key).unwrap();
    builder.finish().unwrap();

    let index = Index::<[u8], [u8]>::load(&path).unwrap();
    assert!(index.get(&key[1..]).unwrap() == Some(&key));
    assert_eq!((index.get(&key).unwrap(), index.len()), (None, 1));
}

#[test]
#[cfg(target_pointer_width = "64")]
fn a_value_of_4_gib_is_refused_on_insert() {
    // Never touched, so it takes no memory.
    let mut options = memmap2::MmapOptions::new();
    let value = options.len(1 << 32).no_reserve_swap().map_anon().unwrap();
    let (_folder, path) = place();
    let mut builder = Builder::<str, [u8]>::new(&path).unwrap();
    let error = builder.insert("large", &value).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::TooLarge { limit, .. } if limit + 1 == 1 << 32));
}

#[test]
fn other_types_are_refused() {
    fn refused<K: Key + ?Sized, V: Value + ?Sized>(file: &[u8]) -> String {
        let error = Index::<K, V>::from_bytes(file).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::WrongType { .. }));
        error.to_string()
    }
    let file = file_of(NUMBERS, &numbers(0..3), &BuildOptions::new());
    assert_eq!(refused::<u32, u64>(&file), "the key type is u64, not u32");
    assert_eq!(refused::<u64, ()>(&file), "the value type is u64, not none");
    refused::<i64, u64>(&file);
    refused::<[u8; 8], u64>(&file);
    refused::<u64, f64>(&file);
    refused::<[u8], [u8]>(&file);

    // Text can be read as bytes, but bytes never as text.
    let [bytes, text] = [BYTES, (Type::Str, Type::Str)]
        .map(|types| file_of(types, &words(1), &BuildOptions::new()));
    refused::<str, [u8]>(&bytes);
    let text = Index::<[u8], [u8]>::from_bytes(&text).unwrap();
    assert_eq!(text.get(b"key-0").unwrap(), Some(&b"value 0"[..]));
}

#[test]
fn raw_records_must_fit_their_types() {
    let (_folder, path) = place();
    let options = BuildOptions::new();
    let mut builder = Builder::with_types(&path, Type::U32, Type::Str, &options).unwrap();
    assert!(builder.insert(&[0; 8], b"text").is_err());
    assert!(builder.insert(&[0; 4], b"\xff").is_err());
    builder.finish().unwrap();
    assert!(RawIndex::load(&path).unwrap().get(&[0; 3]).is_err());

    assert!(Builder::<Raw, Raw>::new(&path).is_err());
    assert!(Builder::with_types(&path, Type::F64, Type::None, &options).is_err());
    let classic = options.scheme(Scheme::Classic);
    assert!(Builder::<str, u64>::with_options(&path, &classic).is_err());
    assert!(Builder::<u64, str>::with_options(&path, &classic).is_err());
}

#[test]
fn borrowed_bytes_open_at_any_address_and_lend_their_values() {
    for (types, records) in [(NUMBERS, numbers(0..50)), (BYTES, words(50))] {
        let file = file_of(types, &records, &BuildOptions::new());
        for shift in 0..16 {
            let shifted = [&vec![0; shift][..], &file].concat();
            let index = Index::<Raw, Raw>::from_bytes(&shifted[shift..]).unwrap();
            expect_records(&index, &records);
            let value = index.get(&records[0].0).unwrap().unwrap();
            assert!(shifted.as_ptr_range().contains(&value.as_ptr()));
        }
    }
}

#[test]
fn metadata_comes_back() {
    let options = BuildOptions::new().metadata("β", "").metadata("", "a\nb");
    for options in [options.clone(), options.shards(2)] {
        let index = index_of(BYTES, &words(3), &options);
        assert_eq!(index.metadata().unwrap(), [("", "a\nb"), ("β", "")].into());
    }
}

#[test]
fn threads_share_one_handle() {
    fn shareable<T: Send + Sync>() {}
    shareable::<(Live<str, str>, Builder<str, str>, fks_index::Error)>();

    let records = words(5_000);
    let index = index_of(BYTES, &records, &BuildOptions::new());
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| expect_records(&index, &records));
        }
    });
}

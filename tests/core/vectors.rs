//! Vectors: aligned whatever the key, read in place, and hardly larger than their matrix.

use fks_index::{BuildOptions, Builder, Duplicates, Element, Index, Merge, OpenOptions};
use fks_index::{Raw, Reader, Scheme, Type, Verify};

use crate::support::*;

fn records(key: Type, value: Type, count: usize) -> Records {
    let mut random = Random::new(count as u64);
    let records = (0..count).map(|_| (random.of_type(key), random.bytes(value.width().unwrap())));
    let records: std::collections::BTreeMap<_, _> = records.collect();
    records.into_iter().collect()
}

#[test]
fn every_vector_is_aligned_in_every_layout() {
    let elements = [Element::U8, Element::F16, Element::F32, Element::I64];
    // In a table, on both sides of the heap's limit, past the fixed layout's, in a temporary file.
    let sizes = [(8, 300), (1992, 40), (4104, 20), (40_000, 4)];
    for key in [Type::Bytes, Type::U32, Type::U64, Type::Fixed(3)] {
        for (element, (bytes, count)) in elements.iter().flat_map(|&e| sizes.map(|s| (e, s))) {
            let value = Type::Vector(element, (bytes / element.size()) as u32);
            let records = records(key, value, count);
            let index = index_of((key, value), &records, &BuildOptions::new());
            assert_eq!(index.value_type(), value);
            expect_records(&index, &records);
            assert!(sorted_records(&index) == records);

            let lists = BuildOptions::new().duplicates(Duplicates::All).shards(2);
            let twice = [&records[..], &records[..records.len() / 2]].concat();
            let lists = index_of((key, value), &twice, &lists);
            for (at, (key, value)) in records.iter().enumerate() {
                let mut all: Vec<_> = lists.get_all(key).map(Result::unwrap).collect();
                assert_eq!(all.len(), 1 + usize::from(at < records.len() / 2));
                all.extend(index.get(key).unwrap());
                for found in all {
                    assert!(found == value && found.as_ptr().addr().is_multiple_of(element.size()));
                }
            }
        }
    }
}

#[test]
fn the_padding_does_not_depend_on_threads_or_memory() {
    let types = (Type::Bytes, Type::Vector(Element::F64, 2));
    let records = records(types.0, types.1, 20_000);
    let file = |options: BuildOptions| file_of(types, &records, &options);
    let small = file(BuildOptions::new().memory(1 << 20).threads(2));
    assert!(small == file(BuildOptions::new().threads(1)));
    Index::<Raw, Raw>::from_bytes(&small)
        .unwrap()
        .verify()
        .unwrap();
}

#[test]
fn a_file_is_within_3_percent_of_its_keys_and_matrix() {
    for (len, count) in [(100, 4000), (499, 400), (1025, 200)] {
        for key in [Type::Str, Type::U64] {
            let name = |n: u64| match key {
                Type::Str => n.to_string().into_bytes(),
                _ => n.to_le_bytes().into(),
            };
            let records: Records = (0..count).map(|n| (name(n), vec![1; 4 * len])).collect();
            let types = (key, Type::Vector(Element::F32, 0));
            let file = file_of(types, &records, &BuildOptions::new()).len();
            let raw: usize = records.iter().map(|(k, v)| k.len() + v.len()).sum();
            assert!(100 * file <= 103 * raw, "{key}, {len}: {file} of {raw}");
        }
    }
}

#[test]
fn the_first_vector_that_gets_in_sets_the_length() {
    let (_folder, path) = place();
    let mut builder = Builder::<str, [f32]>::new(&path).unwrap();
    assert!(builder.insert("none", &[]).is_err());
    assert!(builder.insert(&"k".repeat(2 << 20), &[1.0]).is_err());
    builder.insert("a", &[1.0, -0.5]).unwrap();
    let error = builder.insert("b", &[1.0]).unwrap_err().to_string();
    assert!(error.contains("a length of 1, and those of this index have 2"));
    builder.finish().unwrap();

    // SAFETY: nothing writes to the file.
    let reader = unsafe { Reader::open(&path).unwrap() };
    assert_eq!(reader.value_type().to_string(), "vec:f32:2");
    let found = reader.get(b"a").unwrap().unwrap();
    assert_eq!(found.bytes(), [0, 0, 0x80, 0x3f, 0, 0, 0, 0xbf]);
    assert_eq!(
        (reader.len(), &*found.text().unwrap()),
        (1, &b"1.0 -0.5"[..])
    );
}

#[test]
fn slices_are_lent_in_place_or_refused() {
    let (_folder, path) = place();
    for scheme in [Scheme::Packed, Scheme::Paced, Scheme::Classic] {
        let options = BuildOptions::new().scheme(scheme);
        let mut builder = Builder::<u64, [f64]>::with_options(&path, &options).unwrap();
        (0..50).for_each(|n| builder.insert(&n, &[n as f64, 0.5]).unwrap());
        builder.finish().unwrap();
        let index = Index::<u64, [f64]>::load_with(&path, &OpenOptions::new().verify(Verify::Lazy));
        if cfg!(target_endian = "big") {
            return assert!(index.unwrap_err().to_string().contains("big-endian"));
        }
        let index = index.unwrap();
        let found: Vec<_> = index.get_many(&[7, 50]).map(Result::unwrap).collect();
        assert_eq!(found, [Some(&[7.0, 0.5][..]), None]);
    }
    let error = Index::<u64, [f32]>::load(&path).unwrap_err().to_string();
    assert!(error.contains("is vec:f64:2, not vec:f32"), "{error}");
    assert!(Index::<u64, [u8]>::load(&path).is_err());

    let file = std::fs::read(&path).unwrap();
    let mut room = vec![0; file.len() + 8];
    for shift in 0..8 {
        room[shift..][..file.len()].copy_from_slice(&file);
        let bytes = &room[shift..][..file.len()];
        match Index::<u64, [f64]>::from_bytes(bytes) {
            Ok(index) => {
                let found = index.get(&3).unwrap().unwrap();
                assert!(
                    found == [3.0, 0.5] && bytes.as_ptr_range().contains(&found.as_ptr().cast())
                );
            }
            Err(error) => {
                assert!(
                    !bytes.as_ptr().addr().is_multiple_of(8)
                        && error.to_string().contains("align them")
                );
            }
        }
        assert!(
            Index::<u64, Raw>::from_bytes(bytes)
                .unwrap()
                .contains(&3)
                .unwrap()
        );
    }
}

#[test]
fn a_scheme_that_cannot_align_is_refused() {
    let ((_folder, path), paced) = (place(), BuildOptions::new().scheme(Scheme::Paced));
    let error = Builder::<u32, [f64]>::with_options(&path, &paced).unwrap_err();
    assert!(error.to_string().contains("cannot align"));
    let mut builder = Builder::<u32, [f32]>::with_options(&path, &paced).unwrap();
    assert!(builder.insert(&1, &[0.0; 1024]).is_err());
    assert!(builder.finish().is_err() && !path.exists());
}

#[test]
fn a_merge_takes_one_length_and_an_empty_index_has_none() {
    let (folder, path) = place();
    let any = (Type::Str, Type::Vector(Element::I16, 0));
    let inputs = [&[][..], &[("a", "1234")], &[("bc", "5678")], &[("d", "90")]];
    let inputs: Vec<_> = (inputs.iter().enumerate())
        .map(|(at, records)| {
            let input = folder.path().join(at.to_string());
            build(&input, any, &pairs(records), &BuildOptions::new()).unwrap();
            input
        })
        .collect();
    let merged = |order: &[usize]| {
        let mut merge = Merge::new(&path, &BuildOptions::new());
        for &at in order {
            // SAFETY: nothing writes to the inputs.
            unsafe { merge.add(&inputs[at])? };
        }
        merge.finish().and_then(|()| RawIndex::load(&path))
    };
    for order in [[0, 1, 2], [1, 0, 2]] {
        let index = merged(&order).unwrap();
        assert_eq!(index.value_type(), Type::Vector(Element::I16, 2));
        assert_eq!(
            sorted_records(&index),
            pairs(&[("a", "1234"), ("bc", "5678")])
        );
    }
    assert!(merged(&[1, 3]).is_err() && merged(&[0, 1, 3]).is_err());
}

//! A lookup allocates nothing.

use fks_index::{BuildOptions, Duplicates, OpenOptions, Scheme, Type, Verify};

use crate::allocator::largest_request;
use crate::support::*;

#[test]
fn in_any_scheme_layout_or_mode() {
    let mut long = words(200);
    long[7].1 = vec![7; 5000];
    let packed = BuildOptions::new();
    let cases: [((Type, Type), _, _); 5] = [
        (NUMBERS, numbers(0..200), packed.clone()),
        (
            NUMBERS,
            numbers(0..200),
            packed.clone().scheme(Scheme::Square),
        ),
        (BYTES, long.clone(), packed.clone()),
        (
            BYTES,
            long.clone(),
            packed.clone().duplicates(Duplicates::All),
        ),
        (BYTES, long, packed.shards(3)),
    ];
    for (types, mut records, options) in cases {
        let keys: Vec<_> = records.iter().map(|record| record.0.clone()).collect();
        records.truncate(100);
        let (_folder, path) = place();
        build(&path, types, &records, &options).unwrap();
        for verify in [Verify::Full, Verify::Lazy, Verify::Header] {
            let index = RawIndex::load_with(&path, &OpenOptions::new().verify(verify)).unwrap();
            if index.stats().shards.is_some() {
                // The first use of a shard opens it.
                index.verify().unwrap();
            }
            let (found, largest) = largest_request(|| {
                let single = keys.iter().filter_map(|key| index.get(key).unwrap());
                let batched = index.get_many(&keys).filter_map(Result::unwrap);
                let all = keys.iter().flat_map(|key| index.get_all(key));
                let contained = keys.iter().filter(|key| index.contains(key).unwrap());
                [
                    single.count(),
                    batched.count(),
                    all.count(),
                    contained.count(),
                ]
            });
            assert_eq!((found, largest), ([100; 4], 0), "{options:?}, {verify:?}");
        }
    }
}

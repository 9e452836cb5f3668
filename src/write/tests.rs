//! What the public API cannot provoke cheaply: equal hashes everywhere, and offsets past 2³².

use std::path::Path;

use super::group::Unit;
use super::job::{Budget, Job};
use super::layout::Layout;
use super::level1::Draw;
use super::output::Output;
use super::pass::Pass;
use super::record::{Encoding, Record};
use super::scratch::Scratch;
use super::store::{BINS, Store};
use crate::format::header::Schema;
use crate::hash::packed::NARROW_SEED;
use crate::{Access, BuildOptions, Builder, Duplicates, Index, OpenOptions, Raw};
use crate::{Scheme, Stage, Type, Verify};

#[test]
fn keys_with_equal_hashes_survive_a_spill() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("narrow.fks");
    // Of 4,096 hashes, the first count shares a few and the second fills every bucket too full.
    for (count, policy) in [(300, Duplicates::Error), (200_000, Duplicates::Last)] {
        let options = BuildOptions::new().seed(NARROW_SEED).memory(1 << 20);
        let options = options.duplicates(policy);
        let mut builder = Builder::<str, u64>::with_options(&path, &options).unwrap();
        (0..count).for_each(|n| builder.insert(&format!("key {n}"), &n).unwrap());
        builder.finish().unwrap();

        let index = Index::<str, u64>::load(&path).unwrap();
        assert_ne!(index.stats().seed, Some(NARROW_SEED));
        assert_eq!(index.len(), count);
        assert!((0..count).all(|n| index.get(&format!("key {n}")).unwrap() == Some(n)));
    }
}

/// Writes a sparse file whose tables start with a hole of `hole` bytes.
fn write_after_hole(path: &Path, value_type: Type, records: &[[Vec<u8>; 2]], hole: u64) {
    let (options, folder) = (BuildOptions::new(), path.parent().unwrap());
    let job = Job {
        options: &options,
        schema: Schema {
            scheme: Scheme::Packed,
            key_type: Type::U64,
            value_type,
            lists: false,
            dataset: Default::default(),
            number_width: 0,
            compressed: None,
        },
        budget: Budget(1 << 30),
        threads: 2,
        long_values: &Scratch::new(folder),
        has_removals: false,
        values: None,
        metadata: &[],
        dataset: &[],
        dictionary: &[],
        shard: 0..1,
    };
    let draw = Draw::packed(Type::U64, 0, records.len() as u64);
    let mut store = Store::new(Encoding::Framed, BINS, 64 << 20, folder).unwrap();
    for [key, payload] in records {
        let (mut encoded, rest) = (Vec::new(), Record::default());
        Encoding::Framed.put(
            &mut encoded,
            &Record {
                key,
                payload,
                ..rest
            },
        );
        store.push(draw.bin(key), [&encoded]).unwrap();
    }
    let file = std::fs::File::create(path).unwrap();
    let mut output = Output::new(&job, &file, draw).unwrap();
    output.skip(hole);
    let pass = Pass {
        job: &job,
        stage: Stage::Writing,
        draw,
        new: |unit: &Unit, bytes| Layout::new(draw, job.schema.shape(), unit, bytes),
        commit: |layout: Layout| output.add(layout.piece),
    };
    assert!(pass.run(&store).is_ok());
    output.finish().unwrap();
}

#[test]
#[cfg(target_pointer_width = "64")]
fn tables_on_both_sides_of_4_gib() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sparse.fks");
    for (value_type, unit) in [(Type::U64, 16), (Type::Bytes, 1)] {
        // Enough for two partitions, and in the variable layout a heap beyond the tables.
        let copies = |n: u64| {
            if unit == 1 && n.is_multiple_of(9_000) {
                300
            } else {
                1
            }
        };
        let record = |n: u64| [n.to_le_bytes().into(), (!n).to_le_bytes().repeat(copies(n))];
        let records: Vec<_> = (0..260_000).map(record).collect();
        write_after_hole(&path, value_type, &records, (1 << 32) - (2 << 20));

        let options = OpenOptions::new().access(Access::Cold);
        for verify in [Verify::Lazy, Verify::Header] {
            // SAFETY: nothing else knows the file.
            let index =
                unsafe { Index::<Raw, Raw>::map_with(&path, &options.clone().verify(verify)) };
            let index = index.unwrap();
            let keys: Vec<&[u8]> = records.iter().map(|[key, _]| &key[..]).collect();
            for ([key, value], batched) in records.iter().zip(index.get_many(&keys)) {
                assert_eq!(index.get(key).unwrap(), Some(&value[..]));
                assert_eq!(batched.unwrap(), Some(&value[..]));
            }
            let is_beyond = |key: &&&[u8]| index.explain(key).unwrap().offset * unit >= 1 << 32;
            assert!((100..900).contains(&keys[..1000].iter().filter(is_beyond).count()));
            assert_eq!(index.iter().map(Result::unwrap).count(), records.len());
        }
    }
}

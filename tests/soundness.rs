//! Opens, reads and drops indexes that own their bytes, on every path. `tools/miri` runs this
//! under Miri, which cannot map a file; a copy in memory is owned and freed in the same way.

use fks_index::{Index, OpenOptions, Raw, Verify};

type Any = Index<'static, Raw, Raw>;

/// Miri cannot protect a mapping, so an index is given a buffer to own.
fn open(bytes: Vec<u8>, verify: Verify) -> fks_index::Result<Any> {
    Index::from_owner(bytes, &OpenOptions::new().verify(verify))
}

fn golden(name: &str) -> Vec<u8> {
    std::fs::read(format!(
        "{}/tests/golden/{name}.fks",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap()
}

/// The last owner goes while it is the argument of a call.
fn consume(index: Any) -> u64 {
    let len = index.len();
    drop(index);
    len
}

#[test]
fn every_layout_is_read_and_dropped() {
    for name in [
        "v1/example",
        "v1/packed-fixed",
        "v1/packed-lists-u64",
        "v1/fks84-u64",
        "v1.1/paced-fixed",
    ] {
        for verify in [Verify::Full, Verify::Lazy] {
            let index = open(golden(name), verify).unwrap();
            let clone = index.clone();
            drop(index);
            let keys: Vec<_> = clone.iter().map(|record| record.unwrap().0).collect();
            for (key, batched) in keys.iter().zip(clone.get_many(&keys)) {
                assert_eq!(batched.unwrap(), clone.get(key).unwrap());
                assert!(clone.explain(key).unwrap().found);
            }
            clone.verify().unwrap();
            assert!(std::thread::spawn(|| consume(clone)).join().unwrap() > 0);
        }
    }
}

#[test]
fn a_damaged_file_is_freed_while_it_is_being_opened() {
    for at in [0, 20, 330, 400] {
        let mut bytes = golden("v1/example");
        bytes[at] ^= 1;
        assert!(open(bytes.clone(), Verify::Full).is_err());
        if let Ok(index) = open(bytes, Verify::Header) {
            let _ = index.get(b"ada");
            assert_eq!(consume(index), 3);
        }
    }
}

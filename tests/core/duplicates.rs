//! Keys that come more than once. `model.rs` has the policies on random records.

use fks_index::{BuildOptions, Builder, Duplicates, ErrorKind, Index, Scheme};

use crate::support::*;

#[test]
fn the_error_names_the_key_and_leaves_the_old_file() {
    let (folder, path) = place();
    std::fs::write(&path, "old").unwrap();
    let records = pairs(&[("a", "1"), ("b", "2"), ("a", "1")]);
    let error = build(&path, BYTES, &records, &BuildOptions::new()).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Duplicate { key, .. } if key == b"a"));
    assert_eq!(error.to_string(), r#"duplicate key "a""#);

    for scheme in [Scheme::Packed, Scheme::Classic] {
        let options = BuildOptions::new().scheme(scheme);
        let error = build(&path, NUMBERS, &numbers([5, 6, 5]), &options).unwrap_err();
        assert!(error.to_string().ends_with("duplicate key 5"), "{error}");
    }
    assert_eq!(std::fs::read(&path).unwrap(), b"old");
    assert_eq!(names_in(folder.path()), ["index.fks"]);
}

#[test]
fn a_million_copies_of_one_key() {
    const COPIES: u32 = 1_000_000;
    let values = |policy| {
        let (_folder, path) = place();
        let options = BuildOptions::new().duplicates(policy).memory(4 << 20);
        let mut builder = Builder::<u64, u32>::with_options(&path, &options)?;
        (1..1000).try_for_each(|key| builder.insert(&key, &0))?;
        (0..COPIES).try_for_each(|value| builder.insert(&0, &value))?;
        builder.finish()?;
        let index = Index::<u64, u32>::load(&path)?;
        assert_eq!(index.len(), 1000);
        index.get_all(&0).collect::<Result<Vec<_>, _>>()
    };
    let error = values(Duplicates::Error).unwrap_err();
    assert!(error.to_string().ends_with("duplicate key 0"), "{error}");
    assert_eq!(values(Duplicates::First).unwrap(), [0]);
    assert_eq!(values(Duplicates::Last).unwrap(), [COPIES - 1]);
    assert!(values(Duplicates::All).unwrap().into_iter().eq(0..COPIES));
}

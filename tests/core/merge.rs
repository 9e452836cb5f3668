//! A merge gives the very file that its records would make.

use std::path::{Path, PathBuf};

use fks_index::{BuildOptions, Duplicates, ErrorKind, Merge, Result, Type};

use crate::support::*;

fn merge(output: &Path, inputs: &[&Path], gone: &[&str], options: &BuildOptions) -> Result<()> {
    let mut merge = Merge::new(output, options);
    for input in inputs {
        // SAFETY: nothing else knows the file.
        unsafe { merge.add(input)? };
    }
    gone.iter()
        .try_for_each(|key| merge.remove(key.as_bytes()))?;
    merge.finish()
}

/// A base in shards, and a delta that changes `key-1` and adds `new`.
fn base_and_delta(folder: &Path) -> ([PathBuf; 2], Records) {
    let [base, delta] = ["base", "delta.fks"].map(|name| folder.join(name));
    let changes = pairs(&[("key-1", "changed"), ("new", "")]);
    let options = BuildOptions::new()
        .metadata("day", "1")
        .metadata("from", "base");
    build(&base, BYTES, &words(500), &options.shards(3)).unwrap();
    build(
        &delta,
        BYTES,
        &changes,
        &BuildOptions::new().metadata("day", "2"),
    )
    .unwrap();
    ([base, delta], [words(500), changes].concat())
}

#[test]
fn with_each_policy_and_with_removals() {
    let (folder, output) = place();
    let ([base, delta], mut records) = base_and_delta(folder.path());
    records.retain(|(key, _)| key != b"key-2");
    for policy in [Duplicates::First, Duplicates::Last, Duplicates::All] {
        let options = BuildOptions::new().duplicates(policy);
        merge(&output, &[&base, &delta], &["key-2", "absent"], &options).unwrap();
        let options = options.metadata("day", "2").metadata("from", "base");
        assert!(std::fs::read(&output).unwrap() == file_of(BYTES, &records, &options));
    }
}

#[test]
fn a_duplicate_names_both_inputs_unless_it_is_removed() {
    let (folder, output) = place();
    let ([base, delta], _) = base_and_delta(folder.path());
    let error = merge(&output, &[&base, &delta], &[], &BuildOptions::new()).unwrap_err();
    let [first, second] = [base.display(), delta.display()];
    let expected = format!(r#"{second}: duplicate key "key-1" (first in {first})"#);
    assert_eq!(error.to_string(), expected);
    assert!(!output.exists());

    merge(&output, &[&base, &delta], &["key-1"], &BuildOptions::new()).unwrap();
    assert_eq!(RawIndex::load(&output).unwrap().len(), 500);
}

#[test]
fn unfit_inputs_are_refused() {
    let (folder, output) = place();
    let ([base, delta], _) = base_and_delta(folder.path());
    let (other, options) = (folder.path().join("other.fks"), BuildOptions::new());
    build(&other, (Type::Bytes, Type::Str), &words(1), &options).unwrap();
    let error = merge(&output, &[&base, &other], &[], &options).unwrap_err();
    assert!(error.to_string().contains("the types differ"), "{error}");

    assert!(merge(&output, &[], &[], &options).is_err());
    assert!(merge(&delta, &[&delta], &[], &options).is_err());

    let mut bytes = std::fs::read(&delta).unwrap();
    let at = bytes
        .windows(7)
        .position(|window| window == b"changed")
        .unwrap();
    bytes[at] ^= 1;
    std::fs::write(&other, bytes).unwrap();
    let error = merge(&output, &[&other], &[], &options).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Corrupt { .. }), "{error}");
    assert!(!output.exists());
}

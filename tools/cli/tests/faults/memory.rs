//! Limits on memory: the build fits itself to them, or ends with status 2 and the cause.

use std::fmt::Write;

use crate::scenes::{expect, script};
use crate::tree;

#[test]
fn a_build_fits_its_budget_to_the_address_space() {
    let root = tree::folder();
    let mut rows = String::from("id,name\n");
    (0..400_000).for_each(|n| writeln!(rows, "key{n},value{n:0100}").unwrap());
    std::fs::write(root.path().join("in.csv"), rows).unwrap();
    expect(0, script(root.path(), "\"$FKS\" build in.csv -o free"));
    for flags in ["", "--memory 4G --threads 16", "--duplicates last"] {
        let text =
            format!("(ulimit -v 200000; \"$FKS\" build in.csv -o tight {flags}) && cmp free tight");
        expect(0, script(root.path(), &text));
    }
}

#[test]
fn a_record_that_does_not_fit_is_an_error_that_names_the_memory() {
    let root = tree::folder();
    let text = "(echo id,name; printf a,; head -c 200000000 /dev/zero | tr '\\0' x) | \
                (ulimit -v 200000; \"$FKS\" build - --format csv -o out)";
    let message = expect(2, script(root.path(), text));
    assert!(
        message.contains("out of memory; lower --memory"),
        "{message}"
    );
    assert_eq!(std::fs::read_dir(root.path()).unwrap().count(), 0);
}

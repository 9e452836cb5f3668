//! A build stays within its memory budget, whatever the records. Each case runs in a process of its
//! own, whose peak resident memory Linux reports.
#![cfg(target_os = "linux")]

use std::path::Path;
use std::process::Command;

use fks_index::{BuildOptions, Builder, Duplicates, Index, Merge};

use crate::support::*;

const BUDGET: u64 = 16 << 20;
/// The buffers that come on top of the budget.
const ALLOWANCE: u64 = 14 << 20;

fn peak() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status
        .lines()
        .find(|line| line.starts_with("VmHWM:"))
        .unwrap();
    line.split_whitespace()
        .nth(1)
        .unwrap()
        .parse::<u64>()
        .unwrap()
        << 10
}

/// `work` must write `records` records, in a file of more than twice what it may hold in memory.
fn within_budget(records: u64, work: impl FnOnce(&Path, BuildOptions)) {
    if std::env::var_os("FKS_TEST_ALONE").is_none() {
        let thread = std::thread::current();
        let mut child = Command::new(std::env::current_exe().unwrap());
        child
            .args(["--exact", thread.name().unwrap()])
            .env("FKS_TEST_ALONE", "1");
        let output = child.output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        return assert!(report.contains("ok. 1 passed"), "{report}");
    }
    let ((folder, path), before) = (place(), peak());
    work(&path, BuildOptions::new().memory(BUDGET).threads(4));
    let used = peak() - before;
    assert!(used <= BUDGET + ALLOWANCE, "{} MiB", used >> 20);

    let index: RawIndex = Index::load(&path).unwrap();
    index.verify().unwrap();
    assert_eq!(index.stats().records, records);
    assert!(index.stats().file_bytes > 2 * (BUDGET + ALLOWANCE));
    assert_eq!(names_in(folder.path()), ["index.fks"]);
}

fn fill(path: &Path, options: &BuildOptions, keys: impl Iterator<Item = u64>, value_len: usize) {
    let mut builder = Builder::<u64, [u8]>::with_options(path, options).unwrap();
    let value = vec![7; value_len];
    keys.for_each(|key| builder.insert(&key, &value).unwrap());
    builder.finish().unwrap();
}

#[test]
fn many_records() {
    within_budget(1_500_000, |path, options| {
        fill(path, &options, 0..1_500_000, 32)
    });
}

#[test]
fn one_key_over_and_over() {
    within_budget(2_000_000, |path, options| {
        let keys = std::iter::repeat_n(7, 2_000_000);
        fill(path, &options.duplicates(Duplicates::All), keys, 32);
    });
}

#[test]
fn values_for_the_heap() {
    within_budget(3_000, |path, options| {
        fill(path, &options, 0..3_000, 30_000)
    });
}

#[test]
fn large_values() {
    within_budget(80, |path, options| fill(path, &options, 0..80, 1 << 20));
}

#[test]
fn shards() {
    within_budget(500_000, |path, options| {
        fill(path, &options.shards(3), 0..500_000, 128)
    });
}

#[test]
fn a_merge() {
    within_budget(500_000, |path, options| {
        let (_folder, input) = place();
        fill(&input, &options, 0..500_000, 128);
        let mut merge = Merge::new(path, &options);
        // SAFETY: nothing else knows the file.
        unsafe { merge.add(&input) }.unwrap();
        merge.finish().unwrap();
    });
}

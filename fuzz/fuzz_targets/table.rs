//! CSV and TSV, with their header detected, and their dialect detected or given.
#![no_main]

use fks_index::dataset::{Format, fuzz};

libfuzzer_sys::fuzz_target!(|data: &[u8]| fuzz::input(
    data,
    &[Some(Format::Csv), Some(Format::Tsv)]
));

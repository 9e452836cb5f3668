//! tar archives, as members and as the samples of a WebDataset.
#![no_main]

use fks_index::dataset::{Format, fuzz};

const FORMATS: [Option<Format>; 2] = [Some(Format::Tar), Some(Format::WebDataset)];

libfuzzer_sys::fuzz_target!(|data: &[u8]| fuzz::input(data, &FORMATS));

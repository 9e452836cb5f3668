//! Text of no stated format or encoding, and the list of keys that it is by default.
#![no_main]

use fks_index::dataset::{Format, fuzz};

libfuzzer_sys::fuzz_target!(|data: &[u8]| fuzz::input(data, &[None, Some(Format::Lines)]));

//! The dataset section of an index, its record formats, and a location.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fks_index::dataset::fuzz::section(data));

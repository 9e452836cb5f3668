//! Locations in BGZF files and in WebDataset shards, and stored samples.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fks_index::dataset::fuzz_spots::follow(data));

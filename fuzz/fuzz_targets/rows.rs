//! A schema, and a typed row or the text of a cell.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fks_index::rows::fuzz::rows(data));

//! What an index keeps of a Parquet file, its footer, and the repetition levels of a page.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| fks_index::dataset::fuzz::parquet(data));

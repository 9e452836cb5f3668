//! The text and the stored form of JSON, UUIDs, dates, tuples and vectors.
#![no_main]

#[path = "../../tests/core/grammar_rules.rs"]
mod rules;

libfuzzer_sys::fuzz_target!(|data: &[u8]| rules::hold(data));

//! The records of a JSON document, and wrapped FASTQ, each against what they must be.
#![no_main]

use fks_index::dataset::fuzz_records;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    fuzz_records::document(data);
    fuzz_records::wrapped_fastq(data);
});

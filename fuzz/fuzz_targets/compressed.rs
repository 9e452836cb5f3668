//! A compressed index, with its checksums repaired.
#![no_main]
#![allow(dead_code)]

#[path = "../../tests/damage/forge.rs"]
mod forge;
#[path = "../../tests/compress/prose.rs"]
mod prose;
#[path = "../../tests/core/support.rs"]
mod support;

/// Writes a file without a dictionary and one with into the corpus, which is read after this.
fn write_seeds() {
    let Some(corpus) = std::env::var_os("FKS_CORPUS") else {
        return;
    };
    for count in [3, 300] {
        let path = std::path::Path::new(&corpus).join(format!("seed-{count}"));
        support::build(
            &path,
            prose::TEXT,
            &prose::packages(count),
            &prose::compressed(),
        )
        .unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |data: &[u8]| {
    let mut file = data.to_vec();
    forge::repair(&mut file);
    prose::exercise(&file);
});

//! An index file in all three opening modes, with its checksums repaired.
#![no_main]
#![allow(dead_code)]

#[path = "../../tests/damage/forge.rs"]
mod forge;
#[path = "../../tests/damage/samples.rs"]
mod samples;
#[path = "../../tests/core/support.rs"]
mod support;

use std::path::Path;

/// Writes a file of each scheme and layout into the corpus, which is read after this.
fn write_seeds() {
    let Some(corpus) = std::env::var_os("FKS_CORPUS") else {
        return;
    };
    for sample in samples::small().into_iter().chain(samples::large()) {
        let name = format!("seed-{}", sample.name.replace(' ', "-"));
        std::fs::write(Path::new(&corpus).join(name), sample.file).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |data: &[u8]| {
    let mut file = data.to_vec();
    forge::repair(&mut file);
    // The repair overwrites the last byte, which is so free to ask for one bad checksum.
    if let (Some(0), Some(last)) = (data.last().map(|byte| byte % 16), file.last_mut()) {
        *last ^= 1;
    }
    forge::exercise(&file);
});

//! What differs most between systems: names, and publishing under readers. `tools/cross` runs
//! these tests on Windows too.

#[allow(dead_code)]
#[path = "../damage/forge.rs"]
mod forge;
mod names;
mod readers;
#[allow(dead_code)]
#[path = "../core/support.rs"]
mod support;

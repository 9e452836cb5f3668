//! Damaged, foreign and lying files: an error or the right answer, and never a crash.

mod accidents;
mod allocator;
mod answers;
#[cfg(feature = "dataset")]
mod details;
mod forge;
mod lies;
mod messages;
mod samples;
mod shards;
#[allow(dead_code)]
#[path = "../core/support.rs"]
mod support;
mod threads;
mod vectors;

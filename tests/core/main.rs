//! The library, through its public API.

mod allocation;
mod allocator;
mod budget;
mod cold;
mod determinism;
mod duplicates;
mod grammars;
mod hard_keys;
mod merge;
mod model;
mod removals;
mod shards;
mod sizes;
mod support;
mod textbook;
mod types;
mod vectors;

//! Compressed values.

#[allow(dead_code)]
#[path = "../core/allocator.rs"]
mod allocator;
mod damage;
#[allow(dead_code)]
#[path = "../damage/forge.rs"]
mod forge;
mod merging;
mod prose;
mod round_trip;
#[allow(dead_code)]
#[path = "../core/support.rs"]
mod support;

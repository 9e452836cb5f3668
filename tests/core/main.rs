//! The library, through its public API.

mod model;
mod removals;
mod support;

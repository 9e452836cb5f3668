//! The library, through its public API.

mod model;
mod support;

//! Rows to and from Arrow's columns.
//!
//! Not part of the stable API: its signatures change with the version of arrow-rs. It is public
//! for the Python package.

mod decoder;
mod encoder;
mod types;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use types::{arrow_field, field_of, schema_of};

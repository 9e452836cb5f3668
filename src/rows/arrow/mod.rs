//! Rows to and from Arrow's columns.

mod decoder;
mod encoder;
mod types;

pub use decoder::Decoder;
pub use encoder::Encoder;
#[cfg(feature = "parquet")]
pub(crate) use types::field_of;
pub use types::{arrow_field, schema_of};

//! An immutable, memory-mapped key-value file, built on FKS two-level perfect hashing.

mod error;
mod format;

pub use error::{Error, ErrorKind, Result};
pub use format::types::Type;

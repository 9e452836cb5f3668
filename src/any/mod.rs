//! The one reader for every kind of index, with types known at run time.
//!
//! A lookup has two halves. [`keys`] finds what the index stores for a key, wherever the index is
//! kept. If that only stands for the value, one of the [`kinds`] follows it, as [`values`] lays
//! down. A new place or a new kind is one more module, and no front end changes.

mod answers;
mod form;
mod keys;
mod kinds;
mod local;
mod options;
mod reader;
#[cfg(feature = "remote")]
mod remote;
mod values;

pub use form::Found;
pub use options::ReaderOptions;
pub use reader::Reader;

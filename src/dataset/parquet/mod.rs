//! Parquet files: an index of their pages beside them, or a copy of their rows.
//!
//! Writing goes `table` (the footers) → `source` (the pages) → `scan` (the values) → `index` or
//! `copy`. A lookup goes `layout` (which pages) → `plan` (their bytes) → `feed` (their values).

mod cells;
mod copy;
mod dictionaries;
mod feed;
mod guard;
mod hive;
mod index;
mod int96;
mod keys;
pub(super) mod layout;
pub(super) mod levels;
mod page;
mod pick;
mod plan;
mod read;
mod scan;
mod shape;
mod source;
mod spread;
mod start;
mod table;
pub(super) mod thrift;

pub(super) use copy::copy;
pub use guard::quiet_parquet_panics;
pub(super) use index::index;
pub(crate) use read::{Shelf, again};
pub(super) use start::is_input;

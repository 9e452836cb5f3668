//! An immutable, memory-mapped key-value file, built on FKS two-level perfect hashing.
//!
//! Build it once with a [`Builder`]. Any number of processes then map it as an [`Index`], and
//! answer from the one copy in the page cache. A lookup reads one entry and one place in one
//! table, allocates nothing, and compares the whole key, so there are no false positives.
//!
//! ```
//! use fks_index::{Builder, Index};
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("born.fks");
//!
//! let mut builder = Builder::<str, u64>::new(&path)?;
//! builder.insert("ada", &1815)?;
//! builder.insert("alan", &1912)?;
//! builder.finish()?;
//!
//! // SAFETY: nothing writes to the file in place; a builder only ever replaces it.
//! let born = unsafe { Index::<str, u64>::map(&path)? };
//! assert_eq!(born.get("ada")?, Some(1815));
//! assert_eq!(born.get("grace")?, None);
//!
//! // With many keys in hand, a batch is several times as fast as a loop.
//! let years: Vec<_> = born.get_many(&["alan", "grace"]).collect::<Result<_, _>>()?;
//! assert_eq!(years, [Some(1912), None]);
//! # Ok::<(), fks_index::Error>(())
//! ```
//!
//! # Types
//!
//! The file records its types, and opening it with others is an error.
//!
//! | Rust type | Key | Value | A lookup gives |
//! |---|---|---|---|
//! | `u32`, `u64`, `i64` | yes | yes | the number |
//! | `f64` | | yes | the number |
//! | `[u8]`, `str`, `[u8; N]` | yes | yes | a reference into the file |
//! | [`Plain<T>`], a `zerocopy` struct | | yes | a reference into the file |
//! | `[f32]`, `[f64]`, and slices of integers but `u8` | | yes | a vector, in place in the file |
//! | `()`, for a set | | yes | `()` |
//! | [`Raw`], for types learned at run time | yes | yes | the stored bytes |
//!
//! # Where to look
//!
//! | To | Use |
//! |---|---|
//! | open any kind of index, with types known at run time | [`Reader`] |
//! | read or publish an index at a URL | [`Reader`] and [`Builder`], with the feature `remote` |
//! | open without `unsafe` | [`Index::load`], [`Index::from_bytes`] |
//! | open a huge file at once | [`OpenOptions`], [`Verify::Lazy`] |
//! | keep several values for a key | [`Duplicates::All`], [`Index::get_all`] |
//! | build from more than fits in memory | [`BuildOptions::memory`] |
//! | update an index | [`Merge`] |
//! | follow a file that is published again | [`Live`] |
//! | split an index | [`BuildOptions::shards`], [`shard`] |
//! | store typed columns | the module `rows`, with the feature `dataset` |
//! | read CSV or JSON Lines, or point into a dataset | the module `dataset`, with the feature of that name |
//!
//! The bytes of a file are defined in `format-spec.md`, which ships with the crate.

mod any;
mod codec;
#[cfg(feature = "dataset")]
pub mod dataset;
mod error;
mod format;
mod hash;
#[doc(hidden)]
pub mod internal;
mod merge;
mod progress;
mod read;
#[cfg(feature = "remote")]
mod remote;
#[cfg(feature = "dataset")]
pub mod rows;
pub mod shard;
mod sys;
#[cfg(feature = "dataset")]
mod text;
mod url;
mod write;

pub use any::{Found, Reader, ReaderOptions};
pub use codec::{Key, Plain, Raw, Stored, Value};
pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "compress")]
pub use format::compressed::Compression;
pub use format::element::Element;
pub use format::sample::Members;
pub use format::scheme::Scheme;
pub use format::types::Type;
pub use merge::Merge;
pub use progress::{Progress, Stage};
pub use read::{
    Access, Explanation, GetAll, GetMany, Index, Iter, Live, OpenOptions, Section, Stats,
    TextbookLevel1, Verify,
};
pub use write::{BuildOptions, Builder, Duplicates};

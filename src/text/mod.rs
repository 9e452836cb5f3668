//! The readers of text and archives: CSV, TSV, JSON, key lists, cdbmake text, tar, FASTA and
//! FASTQ. They hand records to a [`parse::Sink`], and know nothing of indexes.
//!
//! Bytes go from [`input`] through a [`window`] to one of the parsers in [`parse`].

pub(crate) mod input;
mod options;
pub(crate) mod parse;
pub(crate) mod record;
pub(crate) mod report;
pub(crate) mod window;

pub use options::{Format, InputOptions};
pub use record::{Record, RecordFormat};
pub use report::Report;

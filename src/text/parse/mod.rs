//! The parsers. Each takes records out of a window and hands them to a [`Sink`].

pub mod cdb;
pub mod fasta;
pub mod fastq;
pub mod json;
pub mod lines;
mod names;
pub mod table;
pub mod tar;

pub use self::names::{fold, list, not_utf8, position, quote};
use super::RecordFormat;
use super::report::Log;
use crate::Result;

/// One record of the input.
pub struct Found<'a> {
    pub key: &'a [u8],
    /// The record as it is written; `None` if it came through [`Sink::piece`].
    pub whole: Option<&'a [u8]>,
    /// What to store as its value, if not the whole.
    pub value: Option<&'a [u8]>,
    /// The offset of the whole record's first byte, in the window's stream.
    pub offset: u64,
    /// Where messages say that it is: its first line, or in a tar its header's offset.
    pub position: u64,
}

/// All that describes a member of a tar: any long names and pax headers, and then its own header.
pub struct Headers {
    pub span: std::ops::Range<u64>,
    pub crc: crc32fast::Hasher,
}

/// What parsers give their records to.
pub trait Sink {
    /// Announces how the whole records that follow are to be read.
    fn begin(&mut self, format: RecordFormat) -> Result<()>;

    /// Announces that the keys that follow are joined from parts, so that white space at either
    /// end is no layout.
    fn keep_keys(&mut self) {}

    /// Starts a value that comes in pieces, since it may not fit in memory. `header` is what
    /// stands right before it and names it, for its checksum to cover.
    fn start_pieces(&mut self, header: &[u8], position: u64);

    fn piece(&mut self, bytes: &[u8]) -> Result<()>;

    /// Within a sample's pieces, starts a member of `len` bytes.
    fn start_member(&mut self, name: &str, _headers: &Headers, len: u64) -> Result<()> {
        let mut head = Vec::new();
        crate::format::sample::put_head(&mut head, name.as_bytes(), len);
        self.piece(&head)
    }

    fn record(&mut self, found: Found<'_>) -> Result<()>;

    /// A record of which `--value` lists several columns. `cells` are its own if it is a table's.
    fn row(&mut self, found: Found<'_>, _cells: &[table::row::Cell]) -> Result<()> {
        self.record(found)
    }

    fn log(&mut self) -> &mut Log;
}

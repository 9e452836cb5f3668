//! The parsers. Each takes records out of a window and hands them to a [`Sink`].

pub mod cdb;
pub mod fasta;
pub mod fastq;
pub mod json;
pub mod lines;
pub mod table;
pub mod tar;

use super::RecordFormat;
use super::report::Log;
use crate::{Error, Result, Type};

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

    /// Within a sample's pieces, starts a member of `len` bytes, whose `header` is at `offset`.
    fn start_member(&mut self, name: &str, _header: &[u8], _offset: u64, len: u64) -> Result<()> {
        let mut head = Vec::new();
        crate::format::sample::put_head(&mut head, name.as_bytes(), len);
        self.piece(&head)
    }

    fn record(&mut self, found: Found<'_>) -> Result<()>;

    fn log(&mut self) -> &mut Log;
}

/// A name as it is compared when no name matches exactly.
pub fn fold(name: &str) -> String {
    let words: Vec<_> = name.split_whitespace().collect();
    words.join(" ").to_lowercase()
}

/// The position that `--key` or `--value` names, if it is a number from 1.
fn position(column: &str) -> Option<usize> {
    column.parse::<usize>().ok()?.checked_sub(1)
}

/// Text from the input, made fit for a message.
fn quote(text: &[u8]) -> String {
    Type::Bytes.quote(text)
}

/// The first few of `names`, for a message.
fn list<'a>(names: impl Iterator<Item = &'a [u8]>) -> String {
    const SHOWN: usize = 40;
    let mut names = names.map(quote);
    let shown = names.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}

/// Refuses to guess at a code page. `part` says what `text` is.
#[cold]
pub fn not_utf8(part: &str, text: &[u8]) -> Error {
    let bad = str::from_utf8(text).map_or_else(|error| error.valid_up_to(), str::len);
    let near = &text[bad.saturating_sub(16)..text.len().min(bad + 16)];
    Error::invalid(format!(
        "the {part} is not UTF-8, at {}; name the file's code page, as in \
         --encoding windows-1252, or keep its bytes with --encoding bytes",
        quote(near)
    ))
}

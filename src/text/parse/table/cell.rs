//! What cutting a row takes and gives: a dialect, cells, and faults.

use std::borrow::Cow;
use std::ops::Range;

use super::extras::Extras;

/// What a quote at the start of a cell means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quotes {
    /// It is part of the cell.
    Never,
    /// It encloses the cell if the cell is well formed and has a reason to be enclosed.
    Needed,
    /// It encloses the cell, as in RFC 4180.
    Always,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub delimiter: u8,
    pub quotes: Quotes,
    pub extras: Extras,
}

/// What stands in a cell for something else.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Escapes {
    None,
    /// This quote, written twice.
    Doubled(u8),
    /// Backslashes and, in an enclosed cell, its quote written twice.
    Backslashes(Option<u8>),
}

#[derive(Clone)]
pub struct Cell {
    /// Without any enclosing quotes.
    pub span: Range<usize>,
    pub enclosed: bool,
    pub escapes: Escapes,
}

impl Cell {
    #[inline]
    pub fn text<'a>(&self, row: &'a [u8]) -> Cow<'a, [u8]> {
        let written = &row[self.span.clone()];
        let quote = match self.escapes {
            Escapes::None => return written.into(),
            Escapes::Doubled(quote) => quote,
            Escapes::Backslashes(quote) => return unescape(written, quote).into(),
        };
        let mut second = true;
        let keep = |&byte: &u8| {
            second ^= byte == quote;
            byte != quote || second
        };
        written.iter().copied().filter(keep).collect()
    }

    #[inline]
    pub fn is_blank(&self, row: &[u8]) -> bool {
        row[self.span.clone()].iter().all(u8::is_ascii_whitespace)
    }
}

/// A row's extent, without its line end.
#[derive(Clone, Copy, Default)]
pub struct Row {
    pub len: usize,
    /// The line ends inside its quotes.
    pub lines: u64,
    /// Whether a cell kept quotes that might have been meant to enclose it.
    pub kept_quotes: bool,
}

/// Why there is no row. An offset is that of the opening quote.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// More text is needed; perhaps inside quotes.
    Incomplete(Option<usize>),
    Unclosed(usize),
    /// Text follows the closing quote, at the second offset.
    AfterQuote(usize, usize),
    /// One row with a line end in quotes, or two rows with stray quotes.
    Ambiguous,
    TooWide,
}

/// The letters that stand for control characters after a backslash, in MySQL and PostgreSQL.
const CONTROLS: [(u8, u8); 8] = [
    (b'0', 0),
    (b'b', 8),
    (b't', b'\t'),
    (b'n', b'\n'),
    (b'v', 11),
    (b'f', 12),
    (b'r', b'\r'),
    (b'Z', 26),
];

/// The text of a cell that has backslashes, and perhaps a doubled `quote`.
fn unescape(mut written: &[u8], quote: Option<u8>) -> Vec<u8> {
    let mut text = Vec::with_capacity(written.len());
    loop {
        let (byte, len) = match *written {
            [] => return text,
            [b'\\', next, ..] => match CONTROLS.iter().find(|row| row.0 == next) {
                Some(row) => (row.1, 2),
                // `\N` is a database's null, and `C:\dir` was never escaped: both stay whole.
                None if next.is_ascii_alphanumeric() || !next.is_ascii() => (b'\\', 1),
                None => (next, 2),
            },
            [byte, next, ..] if Some(byte) == quote && next == byte => (byte, 2),
            [byte, ..] => (byte, 1),
        };
        text.push(byte);
        written = &written[len..];
    }
}

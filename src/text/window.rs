//! A sliding view of a stream, which knows its offset and its line.

use std::io::{self, BufRead, Read};

use memchr::{memchr_iter, memchr2};

use crate::{Error, ErrorKind, Result, sys};

// Under fuzzing the sizes are tiny, so that short inputs cross the edge of the window.
/// The usual size of a window, which stays in the second-level cache.
pub const CHUNK: usize = if cfg!(fuzzing) { 32 } else { 256 << 10 };
/// How much of an input's start its format and dialect are judged by.
pub const SAMPLE: usize = if cfg!(fuzzing) { 128 } else { 64 << 10 };
/// How far past the longest record a parser may look before it gives up.
pub const LOOKAHEAD: usize = if cfg!(fuzzing) { 64 } else { 1 << 20 };

pub const BOM: &[u8] = "\u{feff}".as_bytes();

/// The unread bytes of a stream. It grows to hold one record, and no further.
pub struct Window<'a> {
    reader: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    exhausted: bool,
    /// Held back until the bytes before it are used up, so that it gets the right line.
    failure: Option<Error>,
    limit: usize,
    offset: u64,
    line: u64,
}

impl<'a> Window<'a> {
    /// `limit` is the length of the longest record.
    pub fn new(reader: impl Read + 'a, limit: u64) -> Self {
        Self {
            reader: Box::new(reader),
            buffer: Vec::new(),
            start: 0,
            end: 0,
            exhausted: false,
            failure: None,
            limit: limit.min(isize::MAX as u64 / 2) as usize,
            offset: 0,
            line: 1,
        }
    }

    /// The bytes in view.
    #[inline]
    pub fn text(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Whether the stream ends where the view does.
    #[inline]
    pub fn at_end(&self) -> bool {
        self.exhausted && self.failure.is_none()
    }

    /// The offset of the first byte in view.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The line of the first byte in view.
    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn limit(&self) -> usize {
        self.limit
    }

    /// Whether a record that has not ended within the view is surely too long.
    pub fn is_full(&self) -> bool {
        self.text().len() > self.limit + LOOKAHEAD
    }

    #[cold]
    pub fn too_long(&self) -> Error {
        too_long(self.limit as u64)
    }

    /// Moves past `len` bytes, among which `lines` lines end.
    #[inline]
    pub fn advance(&mut self, len: usize, lines: u64) {
        self.start += len;
        self.offset += len as u64;
        self.line += lines;
    }

    /// Moves past `len` bytes of text, which must not stop inside a CRLF.
    pub fn pass(&mut self, len: usize) {
        self.advance(len, count_lines(&self.text()[..len]));
    }

    /// Brings more into view. The view at least doubles, so that a parser that starts its record
    /// again after each call takes linear time.
    pub fn extend(&mut self) -> Result<()> {
        if let Some(error) = self.failure.take() {
            return Err(match error.kind() {
                ErrorKind::Invalid { .. } if error.line() == Some(0) => {
                    Error::invalid(error.kind().to_string())
                        .on_line(self.line + count_lines(self.text()))
                }
                _ => error,
            });
        }
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        let enough = (self.limit + LOOKAHEAD).max(self.end) + CHUNK;
        let size = (2 * self.end).clamp(CHUNK, enough);
        if size > self.buffer.len() {
            let more = size - self.buffer.len();
            sys::reserve(&mut self.buffer, more)?;
            self.buffer.resize(size, 0);
        }
        while self.end < size && !self.exhausted {
            match self.reader.read(&mut self.buffer[self.end..size]) {
                Ok(0) => self.exhausted = true,
                Ok(len) => self.end += len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    let error: Error = error.downcast().unwrap_or_else(Error::from);
                    if matches!(error.kind(), ErrorKind::Cancelled) {
                        return Err(error);
                    }
                    (self.failure, self.exhausted) = (Some(error), true);
                }
            }
        }
        Ok(())
    }

    /// The next `len` bytes, or all that are left.
    #[inline]
    pub fn peek(&mut self, len: usize) -> Result<&[u8]> {
        while self.text().len() < len && !self.at_end() {
            self.extend()?;
        }
        Ok(&self.text()[..len.min(self.end - self.start)])
    }

    /// Moves past any line ends, and tells whether something follows them.
    #[inline]
    pub fn pass_line_ends(&mut self) -> Result<bool> {
        loop {
            match self.peek(2)? {
                // DOS programs end a file with Ctrl-Z.
                [] | [0x1a] => return Ok(false),
                b"\r\n" => self.advance(2, 1),
                [b'\r' | b'\n', ..] => self.advance(1, 1),
                _ => return Ok(true),
            }
        }
    }

    /// Brings the rest of the line into view and gives its length, or `None` if it is too long.
    #[inline]
    pub fn line_len(&mut self) -> Result<Option<usize>> {
        loop {
            let len = match memchr2(b'\n', b'\r', self.text()) {
                Some(len) => len,
                None if self.at_end() || self.is_full() => self.text().len(),
                None => {
                    self.extend()?;
                    continue;
                }
            };
            return Ok((len <= self.limit).then_some(len));
        }
    }

    /// Moves past the rest of the line and its end, however long it is.
    pub fn pass_line(&mut self) -> Result<()> {
        while !self.peek(1)?.is_empty() {
            let end = memchr2(b'\n', b'\r', self.text());
            self.advance(end.unwrap_or(self.text().len()), 0);
            if end.is_some() {
                let len = if self.peek(2)? == b"\r\n" { 2 } else { 1 };
                self.advance(len, 1);
                break;
            }
        }
        Ok(())
    }

    /// Hands the next `len` bytes to `piece`, and tells whether there were that many.
    pub fn stream(
        &mut self,
        mut len: u64,
        mut piece: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<bool> {
        while len > 0 && !self.peek(1)?.is_empty() {
            let part = len.min(self.text().len() as u64) as usize;
            piece(&self.text()[..part])?;
            self.advance(part, 0);
            len -= part as u64;
        }
        Ok(len == 0)
    }

    /// Moves past `len` bytes, and tells whether there were that many.
    pub fn skip(&mut self, len: u64) -> Result<bool> {
        self.stream(len, |_| Ok(()))
    }
}

// A window is also the input of the next stage: a decompressor or a decoder.
impl BufRead for Window<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1).map_err(io::Error::other)?;
        Ok(self.text())
    }

    fn consume(&mut self, len: usize) {
        self.advance(len, 0);
    }
}

impl Read for Window<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

/// An error for a reader to return, which the window above it gives the line where it happened.
#[cold]
pub fn bad_text(reason: String) -> io::Error {
    io::Error::other(Error::invalid(reason).on_line(0))
}

#[cold]
pub fn too_long(limit: u64) -> Error {
    Error::invalid(format!(
        "the record is longer than the limit of {limit} bytes; raise it with --max-record"
    ))
}

/// The number of line ends in `text`: LF, CRLF or CR.
#[inline]
pub fn count_lines(text: &[u8]) -> u64 {
    if memchr2(b'\n', b'\r', text).is_none() {
        return 0;
    }
    let lone_returns = memchr_iter(b'\r', text).filter(|at| text.get(at + 1) != Some(&b'\n'));
    (memchr_iter(b'\n', text).count() + lone_returns.count()) as u64
}

/// Parts `text` into its first line and what follows that line's end, if it has one.
pub fn first_line(text: &[u8]) -> (&[u8], Option<&[u8]>) {
    let Some(end) = memchr2(b'\n', b'\r', text) else {
        return (text, None);
    };
    let (line, rest) = text.split_at(end);
    (line, rest.strip_prefix(b"\r\n").or(rest.get(1..)))
}

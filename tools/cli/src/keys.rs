//! Keys as the user gives them: lists that arrive bit by bit, and text to be stored bytes.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Decoder, Encoding, UTF_8};
use fks_index::Type;
use memchr::{memchr2, memrchr2};

use crate::ahead::{self, Ahead};
use crate::failure::{Failure, Result};

const CHUNK: usize = 64 << 10;
/// Bounds the memory that a file without line ends takes.
const LONGEST_LINE: usize = 64 << 20;

/// The stored form of a key.
pub fn parse<'a>(
    key_type: Type,
    text: &'a [u8],
    scratch: &'a mut Vec<u8>,
) -> fks_index::Result<&'a [u8]> {
    match key_type {
        // Stray bytes make a key of text absent, like any other misspelling.
        Type::Str => Ok(text),
        _ => key_type.parse(text, scratch),
    }
}

pub fn is_blank(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
}

/// A list of keys, one a line. A line ends with LF, CRLF or CR, and a byte-order mark may announce
/// UTF-8 or UTF-16.
pub struct KeyList {
    pub name: String,
    reader: Box<dyn Read + Send>,
    /// The room for one read.
    chunk: Vec<u8>,
    /// The lines of the last batch, then the start of the next line.
    text: Vec<u8>,
    batch_len: usize,
    lines: u64,
    /// Whether the last line ended with a CR, whose LF may be yet to come.
    after_cr: bool,
    coding: Coding,
    at_end: bool,
}

/// The number of a line, then that line and those after it.
type Batch<'a> = (u64, Vec<&'a [u8]>);

enum Coding {
    /// The first bytes have not come yet.
    Unknown,
    Bytes,
    Utf16(Decoder),
}

impl KeyList {
    /// `-` is standard input.
    pub fn open(path: &Path) -> Result<Self> {
        let is_stdin = path.as_os_str() == "-";
        let name = if is_stdin {
            "<stdin>".to_owned()
        } else {
            path.display().to_string()
        };
        let reader: Box<dyn Read + Send> = match is_stdin {
            true => Box::new(io::stdin()),
            false => Box::new(
                File::open(path).map_err(|error| Failure::refused(format!("{name}: {error}")))?,
            ),
        };
        Ok(Self {
            name,
            reader,
            chunk: vec![0; CHUNK],
            text: Vec::new(),
            batch_len: 0,
            lines: 0,
            after_cr: false,
            coding: Coding::Unknown,
            at_end: false,
        })
    }

    /// Makes the batches as large as the pace of the input allows, for when each has a high cost.
    pub fn gathering(mut self) -> Result<Self> {
        let ahead = Ahead::start(self.reader);
        let ahead = ahead.map_err(|error| Failure::refused(format!("{}: {error}", self.name)))?;
        (self.reader, self.chunk) = (Box::new(ahead), vec![0; ahead::MOST]);
        Ok(self)
    }

    /// All the whole lines that have arrived. It waits for input only while there is none.
    pub fn next_batch(&mut self) -> Result<Option<Batch<'_>>> {
        self.text.drain(..std::mem::take(&mut self.batch_len));
        while self.batch_len == 0 {
            if self.at_end {
                return Ok(None);
            }
            let line = self.lines + 1;
            self.fill()
                .map_err(|error| Failure::refused(format!("{}:{line}: {error}", self.name)))?;
        }
        let (mut rest, mut lines) = (&self.text[..self.batch_len], Vec::new());
        while !rest.is_empty() {
            let end = memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
            if !(self.after_cr && rest[0] == b'\n') {
                lines.push(&rest[..end]);
            }
            self.after_cr = rest.get(end) == Some(&b'\r');
            rest = rest.get(end + 1..).unwrap_or_default();
        }
        let first = self.lines + 1;
        self.lines += lines.len() as u64;
        Ok(Some((first, lines)))
    }

    /// Reads once, and finds the last line end in what came.
    fn fill(&mut self) -> io::Result<()> {
        let len = match self.reader.read(&mut self.chunk) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            outcome => outcome?,
        };
        self.at_end = len == 0;
        let mut searched = self.text.len();
        let chunk = std::mem::take(&mut self.chunk);
        let appended = self.append(&chunk[..len]);
        self.chunk = chunk;
        appended?;
        if let Coding::Unknown = self.coding {
            searched = 0;
            self.find_coding()?;
        }
        let line_end = memrchr2(b'\n', b'\r', &self.text[searched..]);
        self.batch_len = match line_end {
            _ if self.at_end => self.text.len(),
            Some(at) => searched + at + 1,
            None if self.text.len() <= LONGEST_LINE => 0,
            None => {
                return Err(io::Error::other(
                    "the line is over 64 MiB; give one key a line",
                ));
            }
        };
        Ok(())
    }

    fn find_coding(&mut self) -> io::Result<()> {
        match (&self.text[..], Encoding::for_bom(&self.text)) {
            ([0xef | 0xfe | 0xff] | [0xef, 0xbb], _) => {}
            ([0x1f, 0x8b, 8, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..], _) => {
                return Err(io::Error::other(
                    "the list of keys is compressed; decompress it first",
                ));
            }
            (_, None) => self.coding = Coding::Bytes,
            (_, Some((encoding, mark))) => {
                if encoding == UTF_8 {
                    self.coding = Coding::Bytes;
                } else {
                    self.coding = Coding::Utf16(encoding.new_decoder_without_bom_handling());
                }
                let start = std::mem::take(&mut self.text);
                self.append(&start[mark..])?;
            }
        }
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Coding::Utf16(decoder) = &mut self.coding else {
            self.text.extend_from_slice(bytes);
            return Ok(());
        };
        let room = decoder.max_utf8_buffer_length(bytes.len());
        let mut text = String::with_capacity(room.unwrap_or_default());
        let (.., is_malformed) = decoder.decode_to_string(bytes, &mut text, self.at_end);
        if is_malformed {
            return Err(io::Error::other(
                "from about here, the text is not valid UTF-16",
            ));
        }
        self.text.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

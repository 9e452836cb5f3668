//! The text that `cdbmake` reads: `+3,5:one->Hello` and a newline a record, then an empty line.

use memchr::memchr_iter;

use super::{Found, Sink};
use crate::text::window::{BOM, Window};
use crate::text::{Format, RecordFormat};
use crate::{Error, Result};

/// `+`, two numbers that fit a `u64`, `,` and `:`.
const LONGEST_PREFIX: usize = 41;

const WRONG_LENGTHS: &str =
    "the lengths do not match the key and the value; they count bytes, not characters";

/// The start of a record.
struct Prefix {
    len: usize,
    key_len: u64,
    value_len: u64,
}

#[inline]
fn prefix(text: &[u8]) -> Option<Prefix> {
    let (key_len, rest) = number(text.strip_prefix(b"+")?, b',')?;
    let (value_len, rest) = number(rest, b':')?;
    Some(Prefix {
        len: text.len() - rest.len(),
        key_len,
        value_len,
    })
}

#[inline]
fn number(text: &[u8], stop: u8) -> Option<(u64, &[u8])> {
    let mut number = 0;
    for (at, &byte) in text.iter().enumerate().take(19) {
        match byte {
            b'0'..=b'9' => number = number * 10 + u64::from(byte - b'0'),
            _ if byte == stop && at > 0 => return Some((number, &text[at + 1..])),
            _ => break,
        }
    }
    None
}

pub fn starts_record(text: &[u8]) -> bool {
    prefix(text.strip_prefix(BOM).unwrap_or(text)).is_some()
}

pub fn read(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Cdb))?;
    if window.peek(BOM.len())? == BOM {
        window.advance(BOM.len(), 0);
    }
    // Several lists may follow one another, each closed by its empty line.
    let mut closed = false;
    loop {
        match window.peek(2)? {
            [] => break,
            [b'\n', ..] | b"\r\n" => {
                closed = true;
                window.pass_line()?;
            }
            [b' ' | b'\t', ..] if closed => window.advance(1, 0),
            _ => {
                closed = false;
                record(window, sink)?;
            }
        }
    }
    if closed {
        return Ok(());
    }
    let cut = "the closing empty line is missing, so the input may have been cut short; \
               if it is whole, check the last lengths or add the line";
    Err(Error::invalid(cut).on_line(window.line()))
}

/// A record whose lengths are wrong cannot be skipped: any bytes may follow inside it, even
/// such as look like records.
#[inline]
fn record(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
    let position = window.line();
    let broken = |reason: &str| Error::invalid(reason).on_line(position);
    let Some(prefix) = prefix(window.peek(LONGEST_PREFIX)?) else {
        return Err(broken(
            "expected a record such as +3,5:one->Hello; \
             if this is a cdb database, pipe it in through `cdb -d`",
        ));
    };
    let body = prefix.key_len + 2 + prefix.value_len;
    if body - 2 > window.limit() as u64 {
        sink.log().bad(window.too_long(), position)?;
        let mut lines = 1;
        window.stream(prefix.len as u64 + body, |piece| {
            lines += newlines(piece);
            Ok(())
        })?;
        let len = line_end(window.peek(2)?).map_err(broken)?;
        window.advance(len, lines);
        return Ok(());
    }

    let arrow = prefix.len + prefix.key_len as usize;
    let (offset, end) = (window.offset(), prefix.len + body as usize);
    let text = window.peek(end + 2)?;
    let len = end + line_end(text.get(end..).unwrap_or_default()).map_err(broken)?;
    if &text[arrow..arrow + 2] != b"->" {
        return Err(broken(WRONG_LENGTHS));
    }
    sink.record(Found {
        key: &text[prefix.len..arrow],
        whole: Some(&text[..end]),
        value: Some(&text[arrow + 2..end]),
        offset,
        position,
    })?;
    let lines = newlines(&text[..len]);
    window.advance(len, lines);
    Ok(())
}

/// The length of the line end that must follow a value.
#[inline]
fn line_end(after: &[u8]) -> Result<usize, &'static str> {
    match after {
        [b'\n', ..] => Ok(1),
        b"\r\n" => Ok(2),
        [] => Err("the input ends inside this record"),
        [b'\r', ..] => Err("a record must end with LF or CRLF, where its lengths say"),
        [b' ' | b'\t', b' ' | b'\t' | b'\r' | b'\n', ..] => {
            Err("the lengths do not match: white space follows the value; remove it, or count it")
        }
        _ => Err(WRONG_LENGTHS),
    }
}

#[inline]
fn newlines(bytes: &[u8]) -> u64 {
    memchr_iter(b'\n', bytes).count() as u64
}

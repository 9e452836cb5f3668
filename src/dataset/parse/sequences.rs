//! FASTA and FASTQ. The key is the first word of a record's first line.

use memchr::memchr_iter;

use super::{Found, Sink};
use crate::dataset::input::window::{CHUNK, Window, first_line};
use crate::dataset::{Format, RecordFormat};
use crate::{Error, Result};

/// The id in a line that starts with `>` or `@`.
fn id(line: &[u8]) -> &[u8] {
    let mut words = line[1..].trim_ascii_start().split(u8::is_ascii_whitespace);
    words.next().unwrap_or_default()
}

pub fn read_fasta(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Fasta))?;
    let mut key = Vec::new();
    while window.pass_line_ends()? {
        let (offset, position) = (window.offset(), window.line());
        let Some(len) = window.line_len()? else {
            return Err(window.too_long().on_line(position));
        };
        let line = &window.text()[..len];
        match line.trim_ascii_end() {
            [] | [b';' | b'#', ..] => window.advance(len, 0),
            [b'>', ..] => {
                key.clear();
                key.extend_from_slice(id(line));
                stream_fasta_record(window, sink)?;
                sink.record(Found {
                    key: &key,
                    whole: None,
                    value: None,
                    offset,
                    position,
                })?;
            }
            _ => {
                let error = Error::invalid("expected a FASTA record, which starts with >");
                sink.log().bad(error, position)?;
                window.advance(len, 0);
            }
        }
    }
    Ok(())
}

/// A chromosome is one record, so it is handed over in pieces. It ends with the last visible
/// character before the next line that starts with `>`.
fn stream_fasta_record(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
    sink.start_pieces(&[], window.line());
    loop {
        let text = window.text();
        let starts_line = |&at: &usize| at > 0 && matches!(text[at - 1], b'\n' | b'\r');
        let next = memchr_iter(b'>', text).find(starts_line);
        let body = text[..next.unwrap_or(text.len())].trim_ascii_end();
        let is_last = next.is_some() || window.at_end();
        // The last character stays in view, so that no piece ends inside one or inside a CRLF.
        let last_character = || body.iter().rposition(|byte| byte & 0xc0 != 0x80);
        let len = match () {
            () if is_last => body.len(),
            () if text.len() < CHUNK / 2 => 0,
            () => body[..last_character().unwrap_or(0)].trim_ascii_end().len(),
        };
        sink.piece(&body[..len])?;
        window.pass(len);
        if is_last {
            return Ok(());
        }
        if window.is_full() {
            return Err(window.too_long().on_line(window.line()));
        }
        window.extend()?;
    }
}

enum Read {
    /// The record's length, and the number of line ends in it.
    Whole(usize, u64),
    Incomplete,
    Bad(&'static str),
}

/// Measures the FASTQ record that `text` starts with. Sequence and qualities may be wrapped, and
/// a line of qualities may start with `@`, so only counting finds the end.
fn measure(text: &[u8], at_end: bool) -> Read {
    const UNEQUAL: &str = "the sequence and its qualities differ in length";
    if !text.starts_with(b"@") {
        return Read::Bad("expected a FASTQ record, which starts with @");
    }
    let (mut rest, mut lines) = (first_line(text).1, 0);
    let (mut bases, mut qualities) = (0, None);
    while let Some(unread) = rest {
        let line;
        (line, rest) = first_line(unread);
        if rest.is_none() && !at_end {
            break;
        }
        lines += 1;
        let line = line.trim_ascii_end();
        match (&mut qualities, line.first()) {
            // Below a read that is not wrapped, this is the next read and not more qualities.
            (Some(1..), Some(b'@')) if lines == 4 => return Read::Bad(UNEQUAL),
            (Some(count), _) => *count += line.len(),
            (None, Some(b'+')) => qualities = Some(0),
            (None, Some(b'@')) => return Read::Bad("the record has no + line"),
            (None, _) => bases += line.len(),
        }
        match qualities {
            Some(count) if count == bases => {
                return Read::Whole(text.len() - unread.len() + line.len(), lines);
            }
            Some(count) if count > bases => return Read::Bad(UNEQUAL),
            _ => {}
        }
    }
    match at_end {
        true => Read::Bad("the input ends inside this record, or its qualities are too short"),
        false => Read::Incomplete,
    }
}

pub fn read_fastq(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Fastq))?;
    // The lines from a bad record up to the next good one count as one bad record.
    let mut lost = false;
    while window.pass_line_ends()? {
        let (text, position) = (window.text(), window.line());
        if matches!(text[0], b' ' | b'\t') {
            window.advance(1, 0);
            continue;
        }
        let error = match measure(text, window.at_end()) {
            Read::Whole(len, lines) if len <= window.limit() => {
                sink.record(Found {
                    key: id(first_line(text).0),
                    whole: Some(&text[..len]),
                    value: None,
                    offset: window.offset(),
                    position,
                })?;
                window.advance(len, lines);
                lost = false;
                continue;
            }
            Read::Incomplete if !window.is_full() => {
                window.extend()?;
                continue;
            }
            Read::Whole(..) | Read::Incomplete => window.too_long(),
            Read::Bad(reason) => Error::invalid(reason),
        };
        if !lost {
            sink.log().bad(error, position)?;
        }
        lost = true;
        window.pass_line()?;
    }
    Ok(())
}

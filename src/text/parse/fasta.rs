//! FASTA. The key is the first word of a record's first line.

use memchr::memchr_iter;

use super::{Found, Sink};
use crate::text::window::{CHUNK, Window};
use crate::text::{Format, RecordFormat};
use crate::{Error, Result};

/// The id in a line that starts with `>` or `@`.
pub(super) fn id(line: &[u8]) -> &[u8] {
    let mut words = line[1..].trim_ascii_start().split(u8::is_ascii_whitespace);
    words.next().unwrap_or_default()
}

/// Whether `text`, which starts with `>`, has a sequence below its titles and comments.
pub fn starts_record(text: &[u8]) -> bool {
    let mut lines = text
        .split(|byte| matches!(byte, b'\n' | b'\r'))
        .map(<[u8]>::trim_ascii);
    let is_sequence = |line: &[u8]| {
        let all = |allowed: fn(&u8) -> bool| line.iter().all(allowed);
        // Blocks of ten, perhaps numbered, are told from prose by their letters.
        all(|byte| byte.is_ascii_alphabetic() || b"*-.".contains(byte))
            || (line
                .iter()
                .filter(|byte| byte.is_ascii_alphabetic())
                .count()
                > 10
                && (all(|byte| b"acgtun 0123456789".contains(byte))
                    || all(|byte| byte.is_ascii_uppercase() || b"*- 0123456789".contains(byte))))
    };
    let first = lines.find(|line| !matches!(line, [] | [b'>' | b';' | b'#', ..]));
    first.is_some_and(is_sequence)
}

pub fn read(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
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
                stream_record(window, sink)?;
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
fn stream_record(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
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

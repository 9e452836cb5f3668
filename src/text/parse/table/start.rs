//! Moves past whatever is above a table, and tells what was guessed on the way.

use super::doubts::Doubts;
use super::header::Short;
use super::row::Dialect;
use super::sniff;
use crate::Result;
use crate::text::report::Log;
use crate::text::window::{SAMPLE, Window, first_line};
use crate::text::{Format, InputOptions};

/// What the sample showed.
pub struct Start {
    pub dialect: Dialect,
    /// Whether the header has no cell for the first column.
    pub short: Option<Short>,
    pub has_comments: bool,
    pub doubts: Doubts,
}

pub fn find(
    window: &mut Window<'_>,
    format: Format,
    options: &InputOptions,
    log: &mut Log,
) -> Result<Start> {
    window.pass_line_ends()?;
    let stated = stated_delimiter(first_line(window.peek(SAMPLE)?).0);
    if stated.is_some() {
        window.pass_line()?;
    }
    // The sample grows until it has a few rows below any comments, however long they are.
    let is_enough = |sample: &[u8]| {
        let lines = sample.split(|byte| matches!(byte, b'\n' | b'\r'));
        lines
            .filter(|line| !matches!(line, [] | [b'#', ..]))
            .nth(4)
            .is_some()
    };
    let (mut len, most) = (SAMPLE, window.limit().min(256 * SAMPLE));
    while len < most && window.peek(len)?.len() == len && !is_enough(window.peek(len)?) {
        len *= 2;
    }
    let line = window.line();
    let sample = window.peek(len)?;
    let given = options.delimiter_byte()?.or(stated);
    let at_end = sample.len() < len;
    let reading = sniff::sniff(sample, at_end, format, given, options)?;
    let start = Start {
        dialect: reading.dialect,
        short: reading.short,
        has_comments: reading.above().iter().any(|row| row.hash),
        doubts: Doubts::of(&reading, (sample, at_end), line, options),
    };
    let (above, titles) = (reading.start, reading.titles());
    window.pass(above);
    if titles > 0 {
        log.note(format_args!(
            "took line {} as the header and left out what is above it; --skip-lines overrides that",
            window.line()
        ));
    }
    Ok(start)
}

/// The delimiter in Excel's `sep=;` line.
fn stated_delimiter(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (word, [delimiter, rest @ ..]) = line.split_at_checked(4)? else {
        return None;
    };
    let is_padding = |byte: &u8| byte == delimiter || matches!(byte, b'"' | b' ');
    let is_stated = word.eq_ignore_ascii_case(b"sep=") && rest.iter().all(is_padding);
    let can_part = *delimiter != b'"' && delimiter.is_ascii() && !delimiter.is_ascii_alphanumeric();
    (is_stated && can_part).then_some(*delimiter)
}

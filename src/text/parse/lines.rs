//! One record a line.

use super::{Found, Sink, table};
use crate::Result;
use crate::text::window::{BOM, SAMPLE, Window};
use crate::text::{Format, InputOptions, RecordFormat};

/// Reads a list of keys.
pub fn read(window: &mut Window<'_>, options: &InputOptions, sink: &mut dyn Sink) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Lines))?;
    if options.format.is_none() {
        let sample = window.peek(SAMPLE)?;
        for warning in table::doubts_of_list(sample, sample.len() < SAMPLE, options) {
            sink.log().warn(warning);
        }
    }
    sink.log().read_as("each line a key");
    each_line(window, options, sink, |line, offset, position, sink| {
        sink.record(Found {
            key: line,
            whole: Some(line),
            value: None,
            offset,
            position,
        })
    })
}

/// Gives `visit` each line that is not blank, with its offset and number.
pub fn each_line(
    window: &mut Window<'_>,
    options: &InputOptions,
    sink: &mut dyn Sink,
    mut visit: impl FnMut(&[u8], u64, u64, &mut dyn Sink) -> Result<()>,
) -> Result<()> {
    let has_marks = !options.keeps_bytes();
    while window.pass_line_ends()? {
        // Joining files with `cat` leaves their byte-order marks at the start of lines.
        if has_marks && window.peek(BOM.len())? == BOM {
            window.advance(BOM.len(), 0);
        }
        let Some(len) = window.line_len()? else {
            sink.log().bad(window.too_long(), window.line())?;
            window.pass_line()?;
            continue;
        };
        let line = &window.text()[..len];
        if !line.iter().all(u8::is_ascii_whitespace) {
            visit(line, window.offset(), window.line(), sink)?;
        }
        window.advance(len, 0);
    }
    Ok(())
}

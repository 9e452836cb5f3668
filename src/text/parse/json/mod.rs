//! JSON records: one a line, in an array, spread over lines one after another, or at a path in a
//! document.

mod blame;
mod document;
mod fields;
pub mod path;
mod records;
pub mod scan;
mod walk;

use self::blame::too_long;
pub use self::document::Label;
use self::fields::Fields;
use self::scan::Fault;
use self::walk::Walker;
use super::Sink;
use super::lines::each_line;
use crate::Result;
use crate::text::window::{SAMPLE, Window, first_line};
use crate::text::{Format, InputOptions, RecordFormat};

/// Whether `text` starts like JSON, rather than like a word in brackets.
pub fn starts_record(text: &[u8]) -> bool {
    let is_object = text.starts_with(b"{") && text[1..].trim_ascii_start().starts_with(b"\"");
    is_object
        || match scan::record(text, |_| {}) {
            Ok(end) => first_line(&text[end..]).0.trim_ascii().is_empty(),
            Err(Fault::Syntax(..)) => text[1..].trim_ascii_start().starts_with(b"{"),
            Err(_) => true,
        }
}

pub fn read(
    window: &mut Window<'_>,
    label: Label,
    options: &InputOptions,
    sink: &mut dyn Sink,
) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Jsonl))?;
    let (mut walker, mut fields) = (Walker::new(window), Fields::new(options));
    match &options.records {
        Some(path) => records::read(&mut walker, path, &mut fields, sink)?,
        None => {
            fields.label = Some(label);
            read_top(&mut walker, options, &mut fields, sink)?;
        }
    }
    fields.finish(sink.log());
    Ok(())
}

/// Reads records that lie in no document, or in just an array.
fn read_top(
    walker: &mut Walker<'_, '_>,
    options: &InputOptions,
    fields: &mut Fields<'_>,
    sink: &mut dyn Sink,
) -> Result<()> {
    let opens = walker.token()?;
    if is_spread(walker.window.peek(SAMPLE)?, options) {
        while let Some(token) = walker.token()? {
            match token {
                b'[' if opens == Some(b'[') => walker.take_each(fields, sink)?,
                _ => walker.take(false, fields, sink)?,
            }
        }
        return Ok(());
    }
    let window = &mut *walker.window;
    if window.line_len()?.is_none() {
        fields.label = None;
        sink.log().bad(too_long(window, true), window.line())?;
        window.pass_line()?;
    }
    each_line(window, options, sink, |line, offset, position, sink| {
        fields.take_line(line, offset, position, sink)
    })
}

/// Whether only the syntax tells where a record ends, rather than a line being one.
fn is_spread(sample: &[u8], options: &InputOptions) -> bool {
    let (line, rest) = first_line(sample);
    let is_only_line = rest.is_none_or(|rest| rest.trim_ascii().is_empty());
    let scanned = scan::record(line, |_| {});
    let inside = sample.get(1..).unwrap_or_default().trim_ascii_start();
    match (line.trim_ascii_end(), inside.first()) {
        (b"{" | b"[", _) | ([b'[', ..], Some(b'{' | b']')) => true,
        ([b'[', ..], Some(b'[')) => scanned.is_err() || is_only_line,
        // A lone list of words is no record, unless the caller picks from it.
        ([b'[', ..], _) if is_only_line => options.key.is_none() && sample.len() < SAMPLE,
        _ if scanned != Err(Fault::Cut) || is_only_line => false,
        _ => match scan::record(sample, |_| {}) {
            Ok(_) => true,
            Err(fault) => fault == Fault::Cut && sample.len() == SAMPLE,
        },
    }
}

//! JSON records: one a line, in an array, spread over lines one after another, or at a path in a
//! document.

mod document;
mod fields;
mod path;
mod records;
pub mod scan;
mod walk;

pub use self::document::Label;
use self::fields::Fields;
use self::scan::{Fault, MAX_DEPTH};
use self::walk::Walker;
use super::lines::each_line;
use super::{Sink, quote};
use crate::text::window::{SAMPLE, Window, first_line};
use crate::text::{Format, InputOptions, RecordFormat};
use crate::{Error, Result};

const CODE_PAGE: &str =
    "; the text is not UTF-8, so name its code page, as in --encoding shift_jis";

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

/// Whether `text` is not UTF-8, apart from characters that its ends may cut in two.
fn is_foreign(text: &[u8]) -> bool {
    let cut = text.iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80);
    str::from_utf8(&text[cut.count()..]).is_err_and(|error| error.error_len().is_some())
}

/// The first record of an input is often too long because it is the whole document.
#[cold]
fn too_long(window: &Window<'_>, is_first: bool) -> Error {
    let error = window.too_long();
    match is_first {
        true => Error::invalid(format!(
            "{}, or if this is a document that holds the records, name their path with --records",
            error.kind()
        )),
        false => error,
    }
}

/// In Shift JIS, GBK and Big5, a character's second byte may be a backslash. So a fault in or
/// after text that is not UTF-8 is put down to the code page.
#[cold]
fn explain(fault: Fault, text: &[u8], saw_foreign: bool) -> Error {
    let (mut reason, scanned) = match fault {
        Fault::Cut => {
            let cut = "bad JSON: the record stops before it is complete";
            (cut.to_owned(), text.len())
        }
        Fault::TooDeep => {
            let deep = format!("the JSON is nested deeper than the limit of {MAX_DEPTH} levels");
            (deep, 0)
        }
        Fault::Syntax(at, expected) => {
            let rest = first_line(&text[at..]).0;
            let found = String::from_utf8_lossy(&rest[..rest.len().min(80)]);
            let found = match found.chars().take(20).collect::<String>() {
                found if found.is_empty() => "the end of the line".to_owned(),
                found => quote(found.as_bytes()),
            };
            let advice = match rest {
                [b'#', ..] | [b'/', b'/' | b'*', ..] => {
                    "; JSON has no comments, but --skip-lines passes over those at the top"
                }
                [b'"' | b'-' | b'0'..=b'9', ..] if expected == scan::A_RECORD => {
                    "; --records . reads an array of bare values, and --format lines a list of keys"
                }
                [b'}' | b']', ..] if text[..at].trim_ascii_end().ends_with(b",") => {
                    "; JSON has no comma after the last member or element"
                }
                [b'`', b'`', b'`', ..] => "; remove the Markdown fences around the JSON",
                _ => "",
            };
            let reason = format!("bad JSON: expected {expected}, found {found}{advice}");
            (reason, at + rest.len().min(4))
        }
    };
    if saw_foreign || is_foreign(&text[..scanned]) {
        reason += CODE_PAGE;
    }
    Error::invalid(reason)
}

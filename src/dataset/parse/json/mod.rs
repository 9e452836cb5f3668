//! JSON records: one a line, in an array, or spread over lines one after another.

mod path;
pub mod scan;

use std::borrow::Cow;

use self::path::{Match, Path};
use self::scan::{Fault, MAX_DEPTH};
use super::lines::each_line;
use super::{Found, Sink, quote};
use crate::dataset::input::window::{BOM, SAMPLE, Window, count_lines, first_line};
use crate::dataset::{Format, InputOptions, RecordFormat};
use crate::{Error, Result};

type Text<'a> = Cow<'a, [u8]>;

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

pub fn read(window: &mut Window<'_>, options: &InputOptions, sink: &mut dyn Sink) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Jsonl))?;
    let opens = next_token(window)?;
    let mut fields = Fields {
        key: Path::new(options.key.as_deref().unwrap_or("1")),
        value: options.value.as_deref().map(Path::new),
    };
    if !is_spread(window.peek(SAMPLE)?, options) {
        return each_line(window, options, sink, |line, offset, position, sink| {
            fields.take_line(line, offset, position, sink)
        });
    }
    while let Some(token) = next_token(window)? {
        match token {
            b'[' if opens == Some(b'[') => fields.take_array(window, sink)?,
            _ => fields.take_spread(window, sink)?,
        }
    }
    Ok(())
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

/// Moves past white space, and returns the byte after it.
fn next_token(window: &mut Window<'_>) -> Result<Option<u8>> {
    while window.pass_line_ends()? {
        match window.peek(BOM.len())? {
            BOM => window.advance(BOM.len(), 0),
            [b' ' | b'\t', ..] => window.advance(1, 0),
            text => return Ok(text.first().copied()),
        }
    }
    Ok(None)
}

#[cold]
fn explain(fault: Fault, text: &[u8]) -> Error {
    Error::invalid(match fault {
        Fault::Cut => "bad JSON: the record stops before it is complete".to_owned(),
        Fault::TooDeep => format!("the JSON is nested deeper than the limit of {MAX_DEPTH} levels"),
        Fault::Syntax(at, expected) => {
            let rest = first_line(&text[at..]).0;
            let found = String::from_utf8_lossy(&rest[..rest.len().min(80)]);
            let found = match found.chars().take(20).collect::<String>() {
                found if found.is_empty() => "the end of the line".to_owned(),
                found => quote(found.as_bytes()),
            };
            format!("bad JSON: expected {expected}, found {found}")
        }
    })
}

/// The fields that make a record's key and value.
struct Fields<'o> {
    key: Path<'o>,
    value: Option<Path<'o>>,
}

/// A record that has been checked, with the first step of each path taken.
struct Scanned<'a> {
    record: &'a [u8],
    key: Match<'a>,
    value: Match<'a>,
}

impl Fields<'_> {
    #[inline]
    fn scan<'a>(&mut self, text: &'a [u8]) -> Result<Scanned<'a>, Fault> {
        if !self.key.is_settled() || self.value.as_ref().is_some_and(|path| !path.is_settled()) {
            let record = &text[..scan::record(text, |_| {})?];
            self.key.settle(record);
            self.value.iter_mut().for_each(|path| path.settle(record));
        }
        let (mut key, mut value) = (Match::default(), Match::default());
        let end = scan::record(text, |member| {
            self.key.offer(&member, &mut key);
            if let Some(path) = &self.value {
                path.offer(&member, &mut value);
            }
        })?;
        let record = &text[..end];
        Ok(Scanned { record, key, value })
    }

    #[inline]
    fn pick<'a>(&self, scanned: Scanned<'a>) -> Result<(Text<'a>, Option<Text<'a>>)> {
        let key = self.key.finish(scanned.key, scanned.record)?;
        let kind = match key[0] {
            b'{' => "an object",
            b'[' => "an array",
            b'n' => "null",
            b'N' => "NaN",
            b't' | b'f' => "true or false",
            _ => {
                let value = self.value.as_ref();
                let value = value.map(|path| as_text(path.finish(scanned.value, scanned.record)?));
                return Ok((as_text(key)?, value.transpose()?));
            }
        };
        Err(Error::invalid(format!(
            "the key {} is {kind}; give --key the path of a string or a number",
            self.key.name()
        )))
    }

    #[inline]
    fn deliver(
        &self,
        scanned: Scanned<'_>,
        offset: u64,
        position: u64,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let whole = Some(scanned.record);
        match self.pick(scanned) {
            Ok((key, value)) => sink.record(Found {
                key: &key,
                whole,
                value: value.as_deref(),
                offset,
                position,
            }),
            Err(error) => sink.log().bad(error, position),
        }
    }

    #[inline]
    fn take_line(
        &mut self,
        line: &[u8],
        offset: u64,
        position: u64,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let indent = scan::space(line, 0);
        let text = &line[indent..];
        let fault = match self.scan(text) {
            Ok(scanned) => match scan::space(text, scanned.record.len()) {
                end if end < text.len() => Fault::Syntax(end, "the end of the line"),
                _ => return self.deliver(scanned, offset + indent as u64, position, sink),
            },
            Err(fault) => fault,
        };
        sink.log().bad(explain(fault, text), position)
    }

    /// Takes the record at the start of the window. After bad syntax, there is no telling where
    /// the next one starts.
    fn take_spread(&mut self, window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
        loop {
            let (text, line) = (window.text(), window.line());
            match self.scan(text) {
                Ok(scanned) if scanned.record.len() <= window.limit() => {
                    let len = scanned.record.len();
                    self.deliver(scanned, window.offset(), line, sink)?;
                    window.pass(len);
                    return Ok(());
                }
                Err(Fault::Cut) if !window.at_end() && !window.is_full() => window.extend()?,
                Err(fault @ Fault::Syntax(at, _)) => {
                    return Err(explain(fault, text).on_line(line + count_lines(&text[..at])));
                }
                Err(fault) if fault == Fault::TooDeep || window.at_end() => {
                    return Err(explain(fault, text).on_line(line));
                }
                _ => return Err(window.too_long().on_line(line)),
            }
        }
    }

    /// Takes the elements of the array at the start of the window, one at a time.
    fn take_array(&mut self, window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
        window.advance(1, 0);
        let mut token = next_token(window)?;
        while token != Some(b']') {
            self.take_spread(window, sink)?;
            token = next_token(window)?;
            match token {
                Some(b']') => {}
                Some(b',') => {
                    window.advance(1, 0);
                    next_token(window)?;
                }
                Some(_) => {
                    let fault = Fault::Syntax(0, "a comma or ]");
                    return Err(explain(fault, window.text()).on_line(window.line()));
                }
                None => {
                    let cut = "bad JSON: the array is never closed, so the input may be cut short";
                    return Err(Error::invalid(cut).on_line(window.line()));
                }
            }
        }
        window.advance(1, 0);
        Ok(())
    }
}

/// A string's content, and any other value as it is written, on one line.
#[inline]
fn as_text(value: &[u8]) -> Result<Text<'_>> {
    match value[0] {
        b'"' => scan::unquote(value).ok_or_else(|| {
            Error::invalid(format!(
                "the string {} is not Unicode; if the file is in a code page, name it with --encoding",
                quote(value)
            ))
        }),
        _ => Ok(scan::on_one_line(value)),
    }
}

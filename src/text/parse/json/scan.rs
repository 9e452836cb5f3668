//! Checks JSON (RFC 8259) and finds where its values end, without building anything. `NaN`,
//! `Infinity` and `-Infinity` pass as numbers, since Python writes them.
//!
//! Values stay text, so that numbers of any size are exact.

use std::borrow::Cow;

/// The deepest nesting of arrays and objects, which bounds the stack.
pub const MAX_DEPTH: usize = 512;

const A_QUOTE: &str = "a closing quote, or an escape for this character";
pub const A_RECORD: &str = "an object or an array";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The text ends inside the value.
    Cut,
    /// Something else was expected at this offset.
    Syntax(usize, &'static str),
    TooDeep,
}

/// The offset just past what was scanned.
type Scan = Result<usize, Fault>;

/// A field of an object, or an element of an array.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    /// As written, with its quotes. Empty for an element.
    pub name: &'a [u8],
    pub value: &'a [u8],
    name_has_escapes: bool,
}

impl<'a> Member<'a> {
    #[inline]
    pub fn name(&self) -> Option<Cow<'a, [u8]>> {
        match self.name {
            [_, name @ .., _] if !self.name_has_escapes => Some(name.into()),
            name => unquote(name),
        }
    }
}

/// The content of a string that has been scanned; `None` if it is not Unicode.
#[inline]
pub fn unquote(string: &[u8]) -> Option<Cow<'_, [u8]>> {
    match string {
        [b'"', content @ .., b'"'] if !content.contains(&b'\\') => Some(content.into()),
        [b'"', ..] => Some(
            serde_json::from_slice::<String>(string)
                .ok()?
                .into_bytes()
                .into(),
        ),
        _ => None,
    }
}

/// Scans the object or array that `text` starts with, and shows `visit` its own members.
#[inline]
pub fn record<'a>(text: &'a [u8], visit: impl FnMut(Member<'a>)) -> Scan {
    match text.first() {
        Some(b'{' | b'[') => members(text, 0, 1, visit),
        _ => Err(fault(text, 0, A_RECORD)),
    }
}

/// Scans the name and the colon that `text` starts with. Returns the name's length, and the offset
/// of its value.
pub fn name(text: &[u8]) -> Result<(usize, usize), Fault> {
    if !text.starts_with(b"\"") {
        return Err(fault(text, 0, "a name in double quotes"));
    }
    let end = string(text, 0, &mut false)?;
    let colon = space(text, end);
    match text.get(colon) {
        Some(b':') => Ok((end, space(text, colon + 1))),
        _ => Err(fault(text, colon, "a colon")),
    }
}

/// What the value that `text` starts with is, for a message.
pub fn kind(text: &[u8]) -> &'static str {
    match text {
        [b'{', ..] => "an object",
        [b'[', ..] => "an array",
        [b'"', ..] => "a string",
        [b'n', ..] => "null",
        [b't' | b'f', ..] => "true or false",
        [b'N', ..] => "NaN",
        [b'I', ..] | [b'-', b'I', ..] => "infinite",
        _ => "a number",
    }
}

#[cold]
fn fault(text: &[u8], at: usize, expected: &'static str) -> Fault {
    if at < text.len() {
        Fault::Syntax(at, expected)
    } else {
        Fault::Cut
    }
}

#[inline]
fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

#[inline]
pub fn space(text: &[u8], mut at: usize) -> usize {
    while text.get(at).is_some_and(|&byte| is_space(byte)) {
        at += 1;
    }
    at
}

fn members<'a>(
    text: &'a [u8],
    open: usize,
    depth: usize,
    mut visit: impl FnMut(Member<'a>),
) -> Scan {
    let is_object = text[open] == b'{';
    let (close, next) = match is_object {
        true => (b'}', "a comma or }"),
        false => (b']', "a comma or ]"),
    };
    let mut at = space(text, open + 1);
    if text.get(at) == Some(&close) {
        return Ok(at + 1);
    }
    loop {
        let (mut name, mut name_has_escapes) = (&text[..0], false);
        if is_object {
            if text.get(at) != Some(&b'"') {
                return Err(fault(text, at, "a name in double quotes"));
            }
            let end = string(text, at, &mut name_has_escapes)?;
            name = &text[at..end];
            at = space(text, end);
            if text.get(at) != Some(&b':') {
                return Err(fault(text, at, "a colon"));
            }
            at = space(text, at + 1);
        }
        let end = value(text, at, depth)?;
        visit(Member {
            name,
            value: &text[at..end],
            name_has_escapes,
        });
        at = space(text, end);
        match text.get(at) {
            Some(b',') => at = space(text, at + 1),
            Some(&byte) if byte == close => return Ok(at + 1),
            _ => return Err(fault(text, at, next)),
        }
    }
}

/// Scans the value at `at`, which lies inside `depth` objects and arrays.
#[inline(always)]
pub fn value(text: &[u8], at: usize, depth: usize) -> Scan {
    match text.get(at) {
        Some(b'"') => string(text, at, &mut false),
        Some(b'-' | b'0'..=b'9') => number(text, at),
        Some(b'{' | b'[') => nested(text, at, depth + 1),
        Some(b't') => word(text, at, b"true"),
        Some(b'f') => word(text, at, b"false"),
        Some(b'n') => word(text, at, b"null"),
        Some(b'N') if text[at..].starts_with(b"None") => {
            Err(Fault::Syntax(at, "a value (JSON writes None as null)"))
        }
        Some(b'N') => word(text, at, b"NaN"),
        Some(b'I') => word(text, at, b"Infinity"),
        _ => Err(fault(text, at, "a value")),
    }
}

fn nested(text: &[u8], at: usize, depth: usize) -> Scan {
    if depth > MAX_DEPTH {
        return Err(Fault::TooDeep);
    }
    members(text, at, depth, |_| {})
}

#[inline]
fn word(text: &[u8], at: usize, word: &[u8]) -> Scan {
    match &text[at..] {
        rest if rest.starts_with(word) => Ok(at + word.len()),
        rest if word.starts_with(rest) => Err(Fault::Cut),
        _ => Err(Fault::Syntax(at, "a value")),
    }
}

#[inline]
fn number(text: &[u8], start: usize) -> Scan {
    let digits = |at: usize| match text[at..].iter().take_while(|b| b.is_ascii_digit()).count() {
        0 => Err(fault(text, at, "a digit")),
        count => Ok(at + count),
    };
    let mut at = start + usize::from(text[start] == b'-');
    at = match text.get(at) {
        Some(b'0') => at + 1,
        Some(b'I') => return word(text, at, b"Infinity"),
        _ => digits(at)?,
    };
    if text.get(at) == Some(&b'.') {
        at = digits(at + 1)?;
    }
    if matches!(text.get(at), Some(b'e' | b'E')) {
        at = digits(at + 1 + usize::from(matches!(text.get(at + 1), Some(b'+' | b'-'))))?;
    }
    Ok(at)
}

#[inline(always)]
fn string(text: &[u8], open: usize, has_escapes: &mut bool) -> Scan {
    let mut at = open + 1;
    loop {
        at = plain_run(text, at);
        match text.get(at) {
            Some(b'"') => return Ok(at + 1),
            Some(b'\\') => {
                *has_escapes = true;
                at = escape(text, at + 1)?;
            }
            _ => return Err(fault(text, at, A_QUOTE)),
        }
    }
}

/// Scans as much of a string as `text`, which starts inside it, holds. Returns that length, and
/// whether it takes in the closing quote.
pub fn string_piece(text: &[u8]) -> Result<(usize, bool), Fault> {
    let mut at = 0;
    loop {
        at = plain_run(text, at);
        at = match text.get(at) {
            Some(b'"') => return Ok((at + 1, true)),
            Some(b'\\') => match escape(text, at + 1) {
                Err(Fault::Cut) => return Ok((at, false)),
                end => end?,
            },
            Some(_) => return Err(Fault::Syntax(at, A_QUOTE)),
            None => return Ok((at, false)),
        };
    }
}

fn escape(text: &[u8], at: usize) -> Scan {
    match text.get(at) {
        Some(b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't') => Ok(at + 1),
        Some(b'u') => match text[at + 1..]
            .iter()
            .take(4)
            .take_while(|b| b.is_ascii_hexdigit())
            .count()
        {
            4 => Ok(at + 5),
            count => Err(fault(text, at + 1 + count, "four hex digits after \\u")),
        },
        _ => Err(fault(text, at, "an escape such as \\n or \\\\")),
    }
}

/// Finds the next quote, backslash or control character, eight bytes at a time.
#[inline(always)]
fn plain_run(text: &[u8], mut at: usize) -> usize {
    const ONES: u64 = u64::MAX / 255;
    // Sets the top bit of the first byte that is under `bound`, and of none before it.
    let under = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word & (ONES << 7);
    while let Some(bytes) = text[at..].first_chunk() {
        let word = u64::from_le_bytes(*bytes);
        let equal = |byte: u8| under(word ^ (ONES * u64::from(byte)), 1);
        let stops = equal(b'"') | equal(b'\\') | under(word, 0x20);
        if stops != 0 {
            return at + stops.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    let is_plain = |byte: &&u8| !matches!(byte, b'"' | b'\\' | ..0x20);
    at + text[at..].iter().take_while(is_plain).count()
}

/// The record in `span`: as it is or, if it has several lines, without its white space.
///
/// An index must notice any edit that changes a record or its key. So besides the record, a span
/// may hold the name before it (`"a": [1]`), and holds the byte that ends a bare number (`12,`).
/// The result is borrowed only if it is the whole span.
#[inline]
pub fn on_one_line(span: &[u8]) -> Cow<'_, [u8]> {
    if matches!(span, [b'{' | b'[', ..]) {
        return compact(span);
    }
    let start = name(span).map_or(0, |(_, start)| start);
    let end = match span[start..] {
        [b'{' | b'[', ..] => span.len(),
        _ => value(span, start, 0).unwrap_or(span.len()),
    };
    match end - start == span.len() {
        true => span.into(),
        false => compact(&span[start..end]).into_owned().into(),
    }
}

#[inline]
fn compact(json: &[u8]) -> Cow<'_, [u8]> {
    if memchr::memchr2(b'\n', b'\r', json).is_none() {
        return json.into();
    }
    let (mut line, mut at) = (Vec::with_capacity(json.len()), space(json, 0));
    while at < json.len() {
        let end = match json[at] {
            b'"' => string(json, at, &mut false).unwrap_or(json.len()),
            _ => at + 1,
        };
        line.extend_from_slice(&json[at..end]);
        at = space(json, end);
    }
    line.into()
}

/// Appends `json` on one line, with quotes around the numbers that RFC 8259 lacks. Returns false
/// if it is not one value.
pub fn write_strict(json: &[u8], out: &mut Vec<u8>) -> bool {
    if value(json, 0, 0) != Ok(json.len()) {
        return false;
    }
    let line = compact(json);
    let mut rest = &*line;
    if memchr::memchr2(b'N', b'I', rest).is_some() {
        while let Some(at) = memchr::memchr3(b'"', b'N', b'I', rest) {
            let end = value(rest, at, 0).unwrap_or(rest.len());
            if rest[at] == b'"' {
                out.extend_from_slice(&rest[..end]);
            } else {
                let start = at - usize::from(rest[..at].ends_with(b"-"));
                out.extend([&rest[..start], b"\"", &rest[start..end], b"\""].concat());
            }
            rest = &rest[end..];
        }
    }
    out.extend_from_slice(rest);
    true
}

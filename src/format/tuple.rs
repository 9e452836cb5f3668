//! Tuples. Each part is a tag and its content, and each tuple has one encoding only, so two are
//! equal exactly if their bytes are. As text, a tuple is a JSON array.

use super::grammar::{self, eat};
use super::{date, hex, varint};

/// The most tuples around a part.
pub const MAX_DEPTH: usize = 32;

const NULL: u8 = 0;
const NATURAL: u8 = 1;
const NEGATIVE: u8 = 2;
const TEXT: u8 = 3;
const BYTES: u8 = 4;
const UUID: u8 = 5;
const DATE: u8 = 6;
const TUPLE: u8 = 7;

/// One part of a tuple, with its content as stored.
#[derive(Clone, Copy)]
#[allow(
    missing_docs,
    reason = "each is the part of that name in format-spec.md"
)]
pub enum Part<'t> {
    Null,
    Integer(i128),
    Text(&'t [u8]),
    Bytes(&'t [u8]),
    Uuid(&'t [u8]),
    Date(&'t [u8]),
    Tuple(&'t [u8]),
}

impl<'t> Part<'t> {
    /// Takes one part off the front. What a tuple in it holds is not checked yet.
    #[inline]
    pub fn take(rest: &mut &'t [u8]) -> Option<Self> {
        Some(match *rest.split_off_first()? {
            NULL => Self::Null,
            NATURAL => Self::Integer(shortest(rest)?.into()),
            NEGATIVE => Self::Integer(-1 - i128::from(i64::try_from(shortest(rest)?).ok()?)),
            TEXT => Self::Text(string(rest).filter(|text| str::from_utf8(text).is_ok())?),
            BYTES => Self::Bytes(string(rest)?),
            UUID => Self::Uuid(rest.split_off(..16)?),
            DATE => Self::Date(rest.split_off(..4).filter(|d| date::days(d).is_some())?),
            TUPLE => Self::Tuple(string(rest)?),
            _ => return None,
        })
    }

    /// Appends the part, unless it is an integer, a UUID or a date that no tuple can hold.
    #[inline]
    pub fn put(self, out: &mut Vec<u8>) -> Option<()> {
        let len = |bytes: &[u8]| Some(bytes.len() as u64);
        let (tag, number, bytes): (_, _, &[u8]) = match self {
            Self::Null => (NULL, None, &[]),
            Self::Integer(number @ 0..) => (NATURAL, Some(number.try_into().ok()?), &[]),
            Self::Integer(number) => (NEGATIVE, Some(!i64::try_from(number).ok()? as u64), &[]),
            Self::Text(text) => (TEXT, len(text), text),
            Self::Bytes(bytes) => (BYTES, len(bytes), bytes),
            Self::Uuid(bytes) => (UUID, None, (bytes.len() == 16).then_some(bytes)?),
            Self::Date(bytes) => (DATE, None, date::days(bytes).map(|_| bytes)?),
            Self::Tuple(inner) => (TUPLE, len(inner), inner),
        };
        out.push(tag);
        if let Some(number) = number {
            varint::put(out, number);
        }
        out.extend_from_slice(bytes);
        Some(())
    }
}

fn shortest(rest: &mut &[u8]) -> Option<u64> {
    let before = *rest;
    let number = varint::take(rest)?;
    let len = before.len() - rest.len();
    (len == 1 || before[len - 1] != 0).then_some(number)
}

fn string<'t>(rest: &mut &'t [u8]) -> Option<&'t [u8]> {
    let len = shortest(rest)?.try_into().ok()?;
    rest.split_off(..len)
}

pub(super) fn is_sound(stored: &[u8]) -> bool {
    fn walk(mut rest: &[u8], depth: usize) -> Option<()> {
        while !rest.is_empty() {
            if let Part::Tuple(inner) = Part::take(&mut rest)? {
                (depth < MAX_DEPTH).then(|| walk(inner, depth + 1))??;
            }
        }
        Some(())
    }
    walk(stored, 1).is_some()
}

/// The text of `stored`, if it is a tuple.
pub(super) fn format(stored: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    is_sound(stored).then(|| write(stored, &mut text))??;
    Some(text)
}

fn write(mut rest: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let tagged =
        |name: &str, text: &[u8]| [b"{\"", name.as_bytes(), b"\":\"", text, b"\"}"].concat();
    out.push(b'[');
    while !rest.is_empty() {
        match Part::take(&mut rest)? {
            Part::Null => out.extend(b"null"),
            Part::Integer(number) => out.extend(number.to_string().bytes()),
            Part::Text(text) => grammar::write_string(text, out),
            Part::Bytes(bytes) => out.extend(tagged("hex", &hex::format(bytes))),
            Part::Uuid(bytes) => out.extend(tagged("uuid", &hex::format_uuid(bytes))),
            Part::Date(bytes) => out.extend(tagged("date", date::format(bytes)?.as_bytes())),
            Part::Tuple(inner) => write(inner, out)?,
        }
        out.extend((!rest.is_empty()).then_some(b','));
    }
    out.push(b']');
    Some(())
}

/// Appends the stored bytes of `text`.
pub(super) fn parse(mut text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    parse_array(&mut text, 1, out)?;
    grammar::skip_space(&mut text).is_none().then_some(())
}

fn parse_array(rest: &mut &[u8], depth: usize, out: &mut Vec<u8>) -> Option<()> {
    eat(rest, b'[').filter(|()| depth <= MAX_DEPTH)?;
    if eat(rest, b']').is_some() {
        return Some(());
    }
    loop {
        parse_part(rest, depth, out)?;
        if eat(rest, b',').is_none() {
            return eat(rest, b']');
        }
    }
}

fn parse_part(rest: &mut &[u8], depth: usize, out: &mut Vec<u8>) -> Option<()> {
    match grammar::skip_space(rest)? {
        b'n' => {
            *rest = rest.strip_prefix(b"null")?;
            Part::Null.put(out)
        }
        b'"' => Part::Text(grammar::unescaped(rest)?.as_bytes()).put(out),
        b'[' => {
            let mut inner = Vec::new();
            parse_array(rest, depth + 1, &mut inner)?;
            Part::Tuple(&inner).put(out)
        }
        b'{' => parse_tagged(rest, out),
        _ => Part::Integer(str::from_utf8(grammar::number(rest)?).ok()?.parse().ok()?).put(out),
    }
}

/// An object of one name, which says what its string is.
fn parse_tagged(rest: &mut &[u8], out: &mut Vec<u8>) -> Option<()> {
    eat(rest, b'{')?;
    let name = grammar::unescaped(rest)?;
    eat(rest, b':')?;
    let text = grammar::unescaped(rest)?.into_bytes();
    eat(rest, b'}')?;
    let mut bytes = Vec::new();
    match &*name {
        "hex" => hex::parse(&text, &mut bytes).and_then(|()| Part::Bytes(&bytes).put(out)),
        "uuid" => hex::parse_uuid(&text, &mut bytes).and_then(|()| Part::Uuid(&bytes).put(out)),
        "date" => Part::Date(&date::parse(&text)?).put(out),
        _ => None,
    }
}

//! Tuples. Each part is a tag and its content, and each tuple has one encoding only, so two are
//! equal exactly if their bytes are. As text, a tuple is a JSON array.

use super::grammar::{self, eat};
use super::{date, hex, varint};

/// The most tuples around a part.
const MAX_DEPTH: usize = 32;

const NULL: u8 = 0;
const NATURAL: u8 = 1;
const NEGATIVE: u8 = 2;
const TEXT: u8 = 3;
const BYTES: u8 = 4;
const UUID: u8 = 5;
const DATE: u8 = 6;
const TUPLE: u8 = 7;

enum Part<'t> {
    Null,
    Integer(i128),
    Text(&'t [u8]),
    Bytes(&'t [u8]),
    Uuid(&'t [u8]),
    Date(&'t [u8]),
    Tuple(&'t [u8]),
}

/// Takes one part off the front. What a tuple in it holds is not checked yet.
fn take<'t>(rest: &mut &'t [u8]) -> Option<Part<'t>> {
    Some(match *rest.split_off_first()? {
        NULL => Part::Null,
        NATURAL => Part::Integer(shortest(rest)?.into()),
        NEGATIVE => Part::Integer(-1 - i128::from(i64::try_from(shortest(rest)?).ok()?)),
        TEXT => Part::Text(string(rest).filter(|text| str::from_utf8(text).is_ok())?),
        BYTES => Part::Bytes(string(rest)?),
        UUID => Part::Uuid(rest.split_off(..16)?),
        DATE => Part::Date(rest.split_off(..4).filter(|d| date::days(d).is_some())?),
        TUPLE => Part::Tuple(string(rest)?),
        _ => return None,
    })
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
            if let Part::Tuple(inner) = take(&mut rest)? {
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
        match take(&mut rest)? {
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
    let mut content = Vec::new();
    let tag = match grammar::skip_space(rest)? {
        b'n' => {
            *rest = rest.strip_prefix(b"null")?;
            NULL
        }
        b'"' => {
            content = grammar::unescaped(rest)?.into();
            TEXT
        }
        b'[' => parse_array(rest, depth + 1, &mut content).map(|()| TUPLE)?,
        b'{' => parse_tagged(rest, &mut content)?,
        _ => {
            let number: i128 = str::from_utf8(grammar::number(rest)?).ok()?.parse().ok()?;
            let (tag, size) = match number {
                0.. => (NATURAL, number.try_into().ok()?),
                _ => (NEGATIVE, (!i64::try_from(number).ok()?).cast_unsigned()),
            };
            varint::put(&mut content, size);
            tag
        }
    };
    out.push(tag);
    match tag {
        TEXT | BYTES | TUPLE => varint::put_bytes(out, &content),
        _ => out.extend(content),
    }
    Some(())
}

/// An object of one name, which says what its string is.
fn parse_tagged(rest: &mut &[u8], out: &mut Vec<u8>) -> Option<u8> {
    eat(rest, b'{')?;
    let name = grammar::unescaped(rest)?;
    eat(rest, b':')?;
    let text = grammar::unescaped(rest)?.into_bytes();
    eat(rest, b'}')?;
    match &*name {
        "hex" => hex::parse(&text, out).map(|()| BYTES),
        "uuid" => hex::parse_uuid(&text, out).map(|()| UUID),
        "date" => {
            out.extend(date::parse(&text)?);
            Some(DATE)
        }
        _ => None,
    }
}

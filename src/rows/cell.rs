//! From a table's cell, or a JSON record's field, to the value of a column.

use std::borrow::Cow;

use super::calendar::{self, in_unit};
use super::datum::{Datum, widen};
use super::encode::put;
use super::schema::{Field, Kind};
use super::wire::{put_list, put_presence};
use crate::text::parse::json::scan;
use crate::text::parse::not_utf8;
use crate::{Element, Error, Result, Type};

/// A value as the input has it.
#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Null,
    Text(&'a [u8]),
    /// One value, whose syntax has been checked.
    Json(&'a [u8]),
}

/// The members of a JSON array or object that has been checked.
pub(super) fn members(json: &[u8]) -> Vec<scan::Member<'_>> {
    let mut members = Vec::new();
    scan::record(json, |member| members.push(member)).ok();
    members
}

fn unquote(string: &[u8]) -> Result<Cow<'_, [u8]>> {
    scan::unquote(string).ok_or_else(|| {
        Error::invalid(format!(
            "the string {} is not Unicode",
            Type::Bytes.quote(string)
        ))
    })
}

impl Cell<'_> {
    /// Appends the cell as a value of `field`, which is part of a schema.
    pub fn put(self, field: &Field, out: &mut Vec<u8>) -> Result<()> {
        let kind = &field.kind;
        let is_text = matches!(kind, Kind::Str | Kind::Bytes);
        match self {
            Self::Null | Self::Json(b"null") => (put(field, &Datum::Null, out))
                .map_err(|_| Error::invalid("it has no value, and is declared not null")),
            Self::Json(json) if *kind == Kind::Json => {
                put_scalar(field, &scan::on_one_line(json), out)
            }
            Self::Json(json @ [b'"', ..]) => Cell::Text(&unquote(json)?).put(field, out),
            Self::Json(json @ [b'[' | b'{', ..]) if !is_text => put_nested(field, json, out),
            Self::Json(json) => put_scalar(field, &scan::on_one_line(json), out),
            Self::Text(text) if is_text => put_scalar(field, text, out),
            Self::Text(text) if matches!(kind, Kind::Fixed(_)) && !text.is_empty() => {
                put_scalar(field, text, out)
            }
            Self::Text(text) => match (text.trim_ascii(), kind) {
                ([], _) => Self::Null.put(field, out),
                (
                    json,
                    Kind::Json
                    | Kind::List(_)
                    | Kind::FixedList(..)
                    | Kind::Struct(_)
                    | Kind::Map(..),
                ) => {
                    // A space ends a number, which could otherwise go on.
                    let is_json = scan::value(&[json, b" "].concat(), 0, 0) == Ok(json.len());
                    let is_bare = json[0] == b'"' && *kind != Kind::Json;
                    match is_json && !is_bare {
                        true => Cell::Json(json).put(field, out),
                        false => Err(misfit(text, kind)),
                    }
                }
                (text, _) => put_scalar(field, text, out),
            },
        }
    }
}

#[cold]
fn misfit(text: &[u8], kind: &Kind) -> Error {
    let form = match kind {
        Kind::Bool => ", which is true, false, 1 or 0",
        Kind::Date => ", which is written 2024-01-31",
        Kind::Time(_) => ", which is written 23:59:00, with no more digits than its unit has",
        Kind::Timestamp(_, None) => {
            ", which is written 2024-01-31T23:59:00, with no more digits than its unit has; for a \
             time with Z or an offset, name a zone, as in timestamp(us, UTC)"
        }
        Kind::Timestamp(..) => {
            ", which is written 2024-01-31T23:59:00+01:00, with no more digits than its unit has"
        }
        Kind::Duration(_) => ", which is a whole number of its unit, or written PT1.5S",
        Kind::Interval => ", which is written P1M2DT3.5S",
        Kind::List(_) | Kind::FixedList(..) => ", which is written as a JSON array",
        Kind::Struct(_) | Kind::Map(..) => ", which is written as a JSON object",
        _ => "",
    };
    let text = Type::Bytes.quote(text);
    Error::invalid(format!("{text} does not fit the type {kind}{form}"))
}

fn put_scalar(field: &Field, bytes: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let datum = match field.kind {
        Kind::Bytes | Kind::Fixed(_) => Some(Datum::Bytes(bytes)),
        _ => scalar(
            &field.kind,
            str::from_utf8(bytes).map_err(|_| not_utf8("text", bytes))?,
        ),
    };
    let done = datum.and_then(|datum| put(field, &datum, out).ok());
    done.ok_or_else(|| misfit(bytes, &field.kind))
}

fn scalar<'a>(kind: &'a Kind, text: &'a str) -> Option<Datum<'a>> {
    // A number that is too large must not become infinite.
    let is_word = || !text.contains(|letter: char| letter.is_ascii_digit());
    let stored = |of: Type| Some(of.parse(text.as_bytes(), &mut Vec::new()).ok()?.to_vec());
    Some(match kind {
        Kind::Str => Datum::Str(text),
        Kind::Json => Datum::Json(text),
        Kind::Bool if text == "1" || text.eq_ignore_ascii_case("true") => Datum::Bool(true),
        Kind::Bool if text == "0" || text.eq_ignore_ascii_case("false") => Datum::Bool(false),
        Kind::I8 | Kind::I16 | Kind::I32 | Kind::I64 => Datum::Int(text.parse().ok()?),
        Kind::U8 | Kind::U16 | Kind::U32 | Kind::U64 => Datum::UInt(text.parse().ok()?),
        Kind::F16 => {
            let bytes = stored(Type::Vector(Element::F16, 1))?;
            Datum::F32(widen(u16::from_le_bytes(bytes.try_into().ok()?)))
        }
        Kind::F32 => Datum::F32(
            text.parse()
                .ok()
                .filter(|n: &f32| n.is_finite() || is_word())?,
        ),
        Kind::F64 => Datum::F64(
            text.parse()
                .ok()
                .filter(|n: &f64| n.is_finite() || is_word())?,
        ),
        Kind::Decimal(..) => Datum::Decimal(text.parse().ok()?),
        Kind::Uuid => Datum::Uuid(stored(Type::Uuid)?.try_into().ok()?),
        Kind::Date => Datum::Date(calendar::read_date(text)?),
        &Kind::Time(unit) => Datum::Time(in_unit(calendar::read_time(text)?, unit)?, unit),
        Kind::Timestamp(unit, zone) => {
            let ((nanoseconds, offset), zone) = (calendar::read_timestamp(text)?, zone.as_deref());
            // Any other zone's clock would take its rules to read.
            (offset.is_some() == zone.is_some() || zone == Some("UTC")).then_some(())?;
            Datum::Timestamp(in_unit(nanoseconds, *unit)?, *unit, zone)
        }
        &Kind::Duration(unit) => {
            let written = || in_unit(calendar::read_duration(text)?, unit);
            Datum::Duration(text.parse().ok().or_else(written)?, unit)
        }
        Kind::Interval => {
            let (months, days, nanoseconds) = calendar::read_interval(text)?;
            Datum::Interval(months, days, nanoseconds)
        }
        _ => return None,
    })
}

fn put_nested(field: &Field, json: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let (members, refuse) = (members(json), || misfit(json, &field.kind));
    if field.nullable {
        put_presence(out, true);
    }
    match (&field.kind, json[0]) {
        (&Kind::FixedList(_, len), _) if members.len() != len as usize => Err(refuse()),
        (Kind::List(item) | Kind::FixedList(item, _), b'[') => {
            put_list(out, members.iter(), |one, out| {
                Cell::Json(one.value).put(item, out)
            })
        }
        (Kind::Map(key, value), opener) => put_list(out, members.iter(), |one, out| {
            let pair = match (opener, &self::members(one.value)[..]) {
                (b'{', _) => [one.name, one.value],
                (_, [first, second]) if first.name.is_empty() => [first.value, second.value],
                _ => return Err(refuse()),
            };
            Cell::Json(pair[0]).put(key, out)?;
            Cell::Json(pair[1]).put(value, out)
        }),
        // As with the columns of a record, the fields that are not named are left out.
        (Kind::Struct(fields), b'{') => fields.iter().try_for_each(|field| {
            let is_named =
                |one: &&scan::Member<'_>| one.name().as_deref() == Some(field.name.as_bytes());
            let mut named = members.iter().filter(is_named);
            match (named.next(), named.next()) {
                (None, _) => Cell::Null.put(field, out),
                (Some(only), None) => Cell::Json(only.value).put(field, out),
                _ => Err(Error::invalid(format!(
                    "the field {:?} comes twice",
                    field.name
                ))),
            }
        }),
        _ => Err(refuse()),
    }
}

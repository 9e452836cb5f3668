//! Rows as JSON, with nothing rounded.

use std::fmt;
use std::io::Write;

use super::calendar;
use super::datum::Datum;
use super::decode::Row;
use crate::text::{Format, RecordFormat};
use crate::{Result, Type};

const TAKES_ALL: &str = "a Vec takes any bytes";

impl Row<'_> {
    /// Appends the row to `out` as an object on one line, or nothing if it is damaged.
    pub(crate) fn write_json(&self, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        out.push(b'{');
        for (at, field) in self.fields().enumerate() {
            let (name, value) = field.inspect_err(|_| out.truncate(start))?;
            out.extend((at > 0).then_some(b','));
            member(name, &value, out);
        }
        out.push(b'}');
        Ok(())
    }
}

/// The value as `fks get` prints it within a row, but a string without quotes or escapes.
impl fmt::Display for Datum<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::Str(text) | Self::Json(text) = self {
            return f.pad(text);
        }
        let mut json = Vec::new();
        write(self, &mut json);
        match serde_json::from_slice::<String>(&json) {
            Ok(text) => f.pad(&text),
            Err(_) => f.pad(&String::from_utf8_lossy(&json)),
        }
    }
}

fn string(text: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, text).expect(TAKES_ALL);
}

fn member(name: &str, value: &Datum<'_>, out: &mut Vec<u8>) {
    string(name, out);
    out.push(b':');
    write(value, out);
}

fn joined<T>(
    [open, close]: &[u8; 2],
    items: impl IntoIterator<Item = T>,
    out: &mut Vec<u8>,
    each: impl Fn(T, &mut Vec<u8>),
) {
    out.push(*open);
    for (at, item) in items.into_iter().enumerate() {
        out.extend((at > 0).then_some(b','));
        each(item, out);
    }
    out.push(*close);
}

fn write(value: &Datum<'_>, out: &mut Vec<u8>) {
    match value {
        Datum::Null => out.extend(b"null"),
        Datum::Bool(is) => serde_json::to_writer(out, is).expect(TAKES_ALL),
        Datum::Int(number) => serde_json::to_writer(out, number).expect(TAKES_ALL),
        Datum::UInt(number) => serde_json::to_writer(out, number).expect(TAKES_ALL),
        Datum::F32(number) if number.is_finite() => write!(out, "{number:?}").expect(TAKES_ALL),
        Datum::F32(number) => write(&Datum::F64((*number).into()), out),
        Datum::F64(number) => Type::F64.write_json(&number.to_le_bytes(), out),
        Datum::Decimal(number) => write!(out, "{number}").expect(TAKES_ALL),
        Datum::Str(text) => string(text, out),
        Datum::Bytes(bytes) => Type::Bytes.write_json(bytes, out),
        Datum::Uuid(bytes) => {
            let mut text = format!("{:032x}", u128::from_be_bytes(*bytes));
            for at in [20, 16, 12, 8] {
                text.insert(at, '-');
            }
            string(&text, out);
        }
        Datum::Json(text) => {
            if !RecordFormat::plain(Format::Jsonl).write_json(text.as_bytes(), out) {
                string(text, out);
            }
        }
        &Datum::Date(days) => string(&calendar::date(days.into()), out),
        &Datum::Time(count, unit) => string(&calendar::time(count, unit), out),
        &Datum::Timestamp(count, unit, zone) => {
            string(&calendar::timestamp(count, unit, zone.is_some()), out);
        }
        &Datum::Duration(count, unit) => string(&calendar::duration(count, unit), out),
        &Datum::Interval(months, days, nanoseconds) => {
            string(&calendar::interval(months, days, nanoseconds), out);
        }
        Datum::List(items) => joined(b"[]", items, out, write),
        Datum::Struct(fields) => {
            joined(b"{}", fields, out, |(name, value), out| {
                member(name, value, out)
            });
        }
        // Pairs, since the keys of a map may be of any type, and may repeat.
        Datum::Map(entries) => joined(b"[]", entries, out, |(key, value), out| {
            joined(b"[]", [key, value], out, write);
        }),
    }
}

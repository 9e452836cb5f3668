//! From the fields of a row to its bytes.

use super::datum::{Datum, narrow};
use super::schema::{Field, Kind, Schema};
use super::wire::{put_bytes, put_list, put_long, put_presence, put_u64, put_wide};
use crate::{Error, Result};

impl Schema {
    /// Appends the row of `values`, one for each column, to `out`.
    ///
    /// Nothing is rounded: a value that its column cannot hold exactly is an error, which leaves
    /// `out` as it was. A time must come in the unit of its column.
    pub fn encode(&self, values: &[Datum<'_>], out: &mut Vec<u8>) -> Result<()> {
        let (columns, given, start) = (self.fields().len(), values.len(), out.len());
        if columns != given {
            let reason = format!("the schema has {columns} columns, and the row has {given}");
            return Err(Error::invalid(reason));
        }
        for (field, value) in self.fields().iter().zip(values) {
            if put(field, value, out).is_err() {
                out.truncate(start);
                let value: String = format!("{value:?}").chars().take(80).collect();
                let (name, kind) = (&field.name, &field.kind);
                let null = if field.nullable { "" } else { " not null" };
                let reason = format!("column {name:?} is {kind}{null}, and cannot hold {value}");
                return Err(Error::invalid(reason));
            }
        }
        Ok(())
    }
}

/// A value that its field cannot hold.
pub(super) struct Misfit;

pub(super) fn put(field: &Field, value: &Datum<'_>, out: &mut Vec<u8>) -> Result<(), Misfit> {
    let is_present = !matches!(value, Datum::Null);
    if field.nullable {
        put_presence(out, is_present);
        if !is_present {
            return Ok(());
        }
    }
    let kind = &field.kind;
    let mut integer = |number: i128| {
        match kind {
            Kind::U64 => put_u64(out, number.try_into().map_err(|_| Misfit)?),
            _ => {
                let number = i64::try_from(number).ok();
                let number = number.filter(|number| kind.range().contains(number));
                put_long(out, number.ok_or(Misfit)?);
            }
        }
        Ok(())
    };
    use Kind::{I8, I16, I32, I64, U8, U16, U32, U64};
    match (kind, value) {
        (I8 | I16 | I32 | I64 | U8 | U16 | U32 | U64, &Datum::Int(n)) => integer(n.into())?,
        (I8 | I16 | I32 | I64 | U8 | U16 | U32 | U64, &Datum::UInt(n)) => integer(n.into())?,
        (Kind::Date, &Datum::Date(days)) => integer(days.into())?,
        (Kind::Time(of), &Datum::Time(count, unit))
        | (Kind::Duration(of), &Datum::Duration(count, unit))
            if *of == unit =>
        {
            integer(count.into())?;
        }
        (Kind::Timestamp(of, ours), &Datum::Timestamp(count, unit, zone))
            if *of == unit && ours.is_some() == zone.is_some() =>
        {
            integer(count.into())?;
        }
        (Kind::Bool, &Datum::Bool(is)) => out.push(is.into()),
        (Kind::F16, &Datum::F32(number)) => out.extend(narrow(number).ok_or(Misfit)?.to_le_bytes()),
        (Kind::F32, Datum::F32(number)) => out.extend(number.to_le_bytes()),
        (Kind::F64, &Datum::F32(number)) => out.extend(f64::from(number).to_le_bytes()),
        (Kind::F64, Datum::F64(number)) => out.extend(number.to_le_bytes()),
        (Kind::Str, Datum::Str(text)) | (Kind::Json, Datum::Json(text)) => {
            put_bytes(out, text.as_bytes());
        }
        (Kind::Bytes, Datum::Bytes(bytes)) => put_bytes(out, bytes),
        (&Kind::Fixed(width), Datum::Bytes(bytes)) if bytes.len() == width as usize => {
            out.extend_from_slice(bytes);
        }
        (Kind::Uuid, Datum::Uuid(bytes)) => out.extend(bytes),
        (Kind::Interval, &Datum::Interval(months, days, nanoseconds)) => {
            for part in [months.into(), days.into(), nanoseconds] {
                put_long(out, part);
            }
        }
        (&Kind::Decimal(precision, scale), Datum::Decimal(number)) => {
            put_wide(out, &number.fit(precision, scale).ok_or(Misfit)?.unscaled);
        }
        (&Kind::FixedList(_, len), Datum::List(items)) if items.len() != len as usize => {
            return Err(Misfit);
        }
        (Kind::List(of) | Kind::FixedList(of, _), Datum::List(items)) => {
            put_list(out, items.iter(), |item, out| put(of, item, out))?;
        }
        (Kind::Struct(fields), Datum::Struct(values))
            if (fields.iter().map(|field| &*field.name)).eq(values.iter().map(|pair| pair.0)) =>
        {
            (fields.iter().zip(values)).try_for_each(|(field, pair)| put(field, &pair.1, out))?;
        }
        (Kind::Map(keys, values), Datum::Map(entries)) => {
            put_list(out, entries.iter(), |(key, value), out| {
                put(keys, key, out).and_then(|()| put(values, value, out))
            })?;
        }
        _ => return Err(Misfit),
    }
    Ok(())
}

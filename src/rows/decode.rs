//! From the bytes of a row to its fields.

use super::datum::{Datum, widen};
use super::decimal::Decimal;
use super::schema::{Field, Kind, Schema};
use super::wire::{Cursor, Flaw, Read};
use crate::Result;

/// The bytes of a row with their schema. Fields are decoded as they are asked for.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    schema: &'a Schema,
    bytes: &'a [u8],
}

impl Schema {
    /// Reads `bytes` as a row of this schema.
    #[inline]
    pub fn row<'a>(&'a self, bytes: &'a [u8]) -> Row<'a> {
        Row {
            schema: self,
            bytes,
        }
    }
}

impl<'a> Row<'a> {
    /// The value in the column `name`. A name that the schema lacks is an error.
    pub fn get(&self, name: &str) -> Result<Datum<'a>> {
        let (before, from) = self.schema.fields().split_at(self.schema.position(name)?);
        let mut cursor = Cursor(self.bytes);
        before.iter().try_for_each(|field| cursor.skip(field))?;
        Ok(datum(&mut cursor, &from[0])?)
    }

    /// The name and the value of each column, in order. It ends after an error.
    #[inline]
    pub fn fields(&self) -> impl Iterator<Item = Result<(&'a str, Datum<'a>)>> + use<'a> {
        let (mut cursor, mut fields) = (Cursor(self.bytes), self.schema.fields());
        std::iter::from_fn(move || {
            let field = fields.split_off_first()?;
            let read = datum(&mut cursor, field).and_then(|datum| match fields {
                [] => cursor.end().map(|()| datum),
                _ => Ok(datum),
            });
            if read.is_err() {
                fields = &[];
            }
            Some(read.map(|datum| (&*field.name, datum)).map_err(Into::into))
        })
    }

    /// Checks that the bytes are a row of the schema.
    pub(crate) fn check(&self) -> Result<()> {
        self.fields().try_for_each(|field| field.map(drop))
    }
}

#[inline]
fn datum<'a>(cursor: &mut Cursor<'a>, field: &'a Field) -> Read<Datum<'a>> {
    if !cursor.presence(field)? {
        return Ok(Datum::Null);
    }
    let kind = &field.kind;
    Ok(match kind {
        Kind::Bool => Datum::Bool(cursor.boolean()?),
        Kind::I64 => Datum::Int(cursor.long()?),
        Kind::I8 | Kind::I16 | Kind::I32 => Datum::Int(cursor.integer(kind)?),
        Kind::U8 | Kind::U16 | Kind::U32 => Datum::UInt(cursor.integer(kind)? as u64),
        Kind::U64 => Datum::UInt(cursor.u64()?),
        Kind::F16 => Datum::F32(widen(u16::from_le_bytes(cursor.array()?))),
        Kind::F32 => Datum::F32(f32::from_le_bytes(cursor.array()?)),
        Kind::F64 => Datum::F64(f64::from_le_bytes(cursor.array()?)),
        Kind::Str => Datum::Str(cursor.text()?),
        Kind::Bytes => Datum::Bytes(cursor.bytes()?),
        Kind::Fixed(width) => Datum::Bytes(cursor.take(*width as usize)?),
        Kind::Uuid => Datum::Uuid(cursor.array()?),
        Kind::Json => Datum::Json(cursor.text()?),
        Kind::Date => Datum::Date(cursor.int()?),
        Kind::Time(unit) => Datum::Time(cursor.integer(kind)?, *unit),
        Kind::Timestamp(unit, zone) => Datum::Timestamp(cursor.long()?, *unit, zone.as_deref()),
        Kind::Duration(unit) => Datum::Duration(cursor.long()?, *unit),
        Kind::Interval => Datum::Interval(cursor.int()?, cursor.int()?, cursor.long()?),
        Kind::Decimal(_, scale) => Datum::Decimal(Decimal {
            unscaled: cursor.wide()?,
            scale: *scale,
        }),
        _ => nested(cursor, kind)?,
    })
}

#[inline(never)]
fn nested<'a>(cursor: &mut Cursor<'a>, kind: &'a Kind) -> Read<Datum<'a>> {
    Ok(match kind {
        Kind::List(item) | Kind::FixedList(item, _) => {
            let mut items = Vec::new();
            cursor.list(kind, |rest| datum(rest, item).map(|one| items.push(one)))?;
            Datum::List(items)
        }
        Kind::Struct(fields) => {
            let named = |field: &'a Field| Ok((&*field.name, datum(cursor, field)?));
            Datum::Struct(fields.iter().map(named).collect::<Read<_>>()?)
        }
        Kind::Map(key, value) => {
            let mut entries = Vec::new();
            cursor.list(kind, |rest| {
                entries.push((datum(rest, key)?, datum(rest, value)?));
                Ok(())
            })?;
            Datum::Map(entries)
        }
        _ => return Err(Flaw::Range),
    })
}

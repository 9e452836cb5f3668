//! The key of each row: one column's value, or those of several.

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef};

use super::cells::{Cell, Cells, cells, is_count, plain_type};
use super::pick::Pick;
use crate::rows::{Kind, Schema};
use crate::text::InputOptions;
use crate::{Error, Result, Type};

pub struct Keys {
    pub picks: Vec<Pick>,
    pub key_type: Type,
}

impl Keys {
    pub fn choose(schema: &Schema, options: &InputOptions) -> Result<Self> {
        let picks = Pick::list(schema, options.key.as_deref().unwrap_or("1"))?;
        let mut key_type = Type::Str;
        for Pick { field, .. } in &picks {
            let own = match &field.kind {
                Kind::Null => Some(Type::Str),
                kind if is_count(kind) => Some(Type::I64),
                // Pandas makes floats of integers that have a null among them.
                Kind::F32 | Kind::F64 if picks.len() == 1 => options.key_type,
                kind => plain_type(kind).filter(|own| own.can_be_key()),
            };
            let own = own.ok_or_else(|| {
                let way_out = match field.kind {
                    Kind::Struct(_) => "name one of its fields after a dot",
                    Kind::F32 | Kind::F64 => "if its numbers are whole, pass --key-type i64",
                    _ => "choose another with --key",
                };
                Error::invalid(format!(
                    "the column {:?} is {}, which cannot be a key; {way_out}",
                    field.name, field.kind
                ))
            })?;
            key_type = if picks.len() == 1 { own } else { Type::Str };
        }
        let key_type = options.key_type.unwrap_or(key_type);
        if picks.len() > 1 && !matches!(key_type, Type::Str | Type::Bytes | Type::Tuple) {
            return Err(Error::invalid(format!(
                "a key of several columns is text, or with --key-type tuple a tuple, \
                 and cannot be {key_type}"
            )));
        }
        Ok(Self { picks, key_type })
    }

    /// What the user is told of the choice.
    pub fn describe(&self) -> String {
        let names = self
            .picks
            .iter()
            .map(|pick| format!("{:?}", pick.field.name));
        let names = names.collect::<Vec<_>>().join(" and ");
        format!("key {names} as {}", self.key_type)
    }

    /// Nothing in the index says that its keys were times, so a time would just be absent.
    pub fn warning(&self) -> Option<String> {
        let mut fields = self.picks.iter().map(|pick| &pick.field);
        fields.find_map(|field| match field.kind {
            Kind::Timestamp(unit, _) | Kind::Time(unit) | Kind::Duration(unit) => Some(format!(
                "the key {:?} is {}, so it is stored as a whole number of {unit}; \
                 look rows up by that number",
                field.name, field.kind
            )),
            _ => None,
        })
    }

    /// The keys in `arrays`, in the common case that they need neither a check nor a conversion.
    pub fn as_they_are<'a>(&self, arrays: &'a [ArrayRef]) -> Option<&'a [i64]> {
        let array = arrays[0].as_primitive_opt::<Int64Type>()?;
        (self.key_type == Type::I64 && array.null_count() == 0).then(|| &**array.values())
    }

    /// `arrays` start with those of the picks.
    pub fn of<'a>(&'a self, arrays: &'a [ArrayRef]) -> Result<Batch<'a>> {
        let parts = (self.picks.iter().zip(arrays)).map(|(pick, a)| cells(a, &pick.field.kind));
        Ok(Batch {
            key_type: self.key_type,
            parts: parts.collect::<Result<_>>()?,
        })
    }
}

pub struct Batch<'a> {
    key_type: Type,
    parts: Vec<Cells<'a>>,
}

impl Batch<'_> {
    /// Makes `out` the stored key of `row`.
    #[inline]
    pub fn store(&self, row: usize, out: &mut Vec<u8>) -> Result<()> {
        let stored = match (&self.parts[..], self.key_type) {
            (_, Type::Tuple) => self.tuple(row, out),
            ([only], _) => present(only(row)).and_then(|cell| cell.store(self.key_type, out)),
            _ => self.joined(row, out),
        };
        stored.map_err(|error| Error::invalid(format!("the key {}", error.kind())))
    }

    /// With a tab between the parts, as for a table of text.
    fn joined(&self, row: usize, out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        for part in &self.parts {
            let start = out.len();
            present(part(row))?.write_text(out)?;
            if out[start..].contains(&b'\t') {
                return Err(Error::invalid(
                    "has a tab inside one of its columns; pass --key-type tuple",
                ));
            }
            out.push(b'\t');
        }
        out.pop();
        Ok(())
    }

    fn tuple(&self, row: usize, out: &mut Vec<u8>) -> Result<()> {
        let mut text = Vec::new();
        for part in &self.parts {
            text.push(if text.is_empty() { b'[' } else { b',' });
            let cell = present(part(row))?;
            let (before, after) = match cell {
                Cell::Text(part) => {
                    Type::Str.write_json(part.as_bytes(), &mut text);
                    continue;
                }
                Cell::Bytes(_) => (r#"{"hex":""#, r#""}"#),
                Cell::Uuid(_) => (r#"{"uuid":""#, r#""}"#),
                Cell::Date(_) => (r#"{"date":""#, r#""}"#),
                _ => ("", ""),
            };
            text.extend(before.bytes());
            cell.write_text(&mut text)?;
            text.extend(after.bytes());
        }
        text.push(b']');
        Type::Tuple.parse(&text, out).map(drop)
    }
}

#[inline]
fn present(cell: Cell<'_>) -> Result<Cell<'_>> {
    match cell {
        Cell::Null => Err(Error::invalid("is null")),
        // From here on, neighbouring whole numbers share a float.
        Cell::Float(number) if number.abs() >= (1u64 << 53) as f64 => Err(Error::invalid(format!(
            "{number:e} is too large for a float to hold it exactly"
        ))),
        cell => Ok(cell),
    }
}

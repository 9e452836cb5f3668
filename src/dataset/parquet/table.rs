//! Several files as one table: their columns, joined by name, and those of their partitions.

use std::collections::HashMap;
use std::iter::repeat_n;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, Int32Array, NullArray, StringArray};

use super::hive;
use super::layout::{Place, Span};
use super::shape::Shape;
use super::source::Source;
use crate::rows::arrow::{Encoder, field_of};
use crate::rows::{Field, Kind, Schema};
use crate::text::input::encoding::changed;
use crate::text::input::source::Meter;
use crate::{Error, Progress, Result, Stage};

pub struct Table<'p> {
    pub schema: Schema,
    pub parts: Vec<Part<'p>>,
}

/// One file. It is not kept open, since there may be many thousands.
pub struct Part<'p> {
    pub path: &'p Path,
    pub len: u64,
    pub rows: u64,
    /// For the user, when its turn comes.
    pub notes: Vec<String>,
    footer: Span,
    partitions: Vec<(String, Option<String>)>,
}

/// A column, while the files are surveyed.
struct Seen<'p> {
    field: Field,
    first: &'p Path,
    /// How many files have it.
    files: usize,
}

impl<'p> Table<'p> {
    /// Reads the footer of each file, which comes with the part of its path that names partitions.
    /// `is_coarse` says whether the `INT96` of a column is to be read in microseconds.
    pub fn survey(
        files: &[(&'p Path, &Path)],
        meter: &Meter,
        mut is_coarse: impl FnMut(&str) -> Result<bool>,
    ) -> Result<Self> {
        let (mut parts, mut with_rows) = (Vec::new(), 0);
        let (mut columns, mut numbers) = (Vec::<Seen>::new(), HashMap::new());
        for &(path, below) in files {
            (meter.report)(Progress::new(Stage::Reading, 0, meter.total.unwrap_or(0)))?;
            let mut look = || {
                let mut source = Source::open(path)?;
                let rows = source.groups()?.last().map_or(0, |(_, rows)| rows.end);
                // Writers make up the types of a file without rows, so any other file overrules it.
                if with_rows == 0 && (rows > 0 || columns.is_empty()) {
                    columns.clear();
                    numbers.clear();
                } else if rows == 0 {
                    return Ok((source, rows));
                }
                with_rows += usize::from(rows > 0);
                for top in &mut source.shape.columns {
                    if top.coarse.is_some() && is_coarse(top.arrow.name())? {
                        top.coarsen();
                    }
                }
                let fields = source.shape.columns.iter().map(|top| field_of(&top.arrow));
                for field in Schema::new(fields.collect::<Result<_>>()?)?.fields() {
                    let number = *numbers.entry(field.name.clone()).or_insert(columns.len());
                    match columns.get_mut(number) {
                        Some(seen) => seen.join(field)?,
                        None => columns.push(Seen {
                            field: field.clone(),
                            first: path,
                            files: 1,
                        }),
                    }
                }
                Ok((source, rows))
            };
            let (source, rows) = look().map_err(|error: Error| error.in_file(path))?;
            parts.push(Part {
                path,
                len: source.len,
                rows,
                notes: Vec::new(),
                footer: source.footer,
                partitions: hive::partitions(below),
            });
        }
        let fields = columns.into_iter().map(|mut seen| {
            seen.field.nullable |= seen.files < with_rows;
            seen.field
        });
        let mut fields: Vec<_> = fields.collect();
        let stored = fields.len();
        for (name, value) in parts.iter().flat_map(|part| &part.partitions) {
            let number = *numbers.entry(name.clone()).or_insert(fields.len());
            if number == fields.len() {
                fields.push(Field::new(name, Kind::I32, true));
            }
            if number >= stored && value.as_ref().is_some_and(|v| hive::integer(v).is_none()) {
                fields[number].kind = Kind::Str;
            }
        }
        let schema = Schema::new(fields)?;
        Ok(Self { schema, parts })
    }
}

impl Seen<'_> {
    fn join(&mut self, field: &Field) -> Result<()> {
        self.files += 1;
        self.field = wider(&self.field, field).ok_or_else(|| {
            Error::invalid(format!(
                "the column {:?} is {} here, and {} in the files from {} on; \
                 write it with one type, or index these files apart",
                field.name,
                field.kind,
                self.field.kind,
                self.first.display()
            ))
        })?;
        Ok(())
    }
}

impl Part<'_> {
    /// Opens the file again, and finds in it each column of `schema`.
    pub fn open(&self, schema: &Schema) -> Result<(Source, Vec<Place>)> {
        let mut source = Source::open(self.path)?;
        if source.footer != self.footer {
            return Err(changed());
        }
        follow_units(&mut source.shape, schema);
        let places = self.places(&source.shape, schema)?;
        Ok((source, places))
    }

    fn places(&self, shape: &Shape, schema: &Schema) -> Result<Vec<Place>> {
        let tops = shape.columns.iter();
        let tops: HashMap<_, _> = tops.map(|top| (top.arrow.name(), top)).collect();
        let place = |field: &Field| {
            if let Some(top) = tops.get(&field.name) {
                return Ok(Place::Leaves(top.leaves.clone()));
            }
            let mut partitions = self.partitions.iter().rev();
            let Some((_, Some(value))) = partitions.find(|(name, _)| *name == field.name) else {
                return Ok(Place::Absent);
            };
            match constant(Some(value), &field.kind, 1) {
                Some(_) => Ok(Place::Partition(value.clone())),
                None => Err(Error::invalid(format!(
                    "the column {:?} is a partition here, and {} inside other files; \
                     write all the files alike",
                    field.name, field.kind
                ))),
            }
        };
        schema.fields().iter().map(place).collect()
    }
}

/// Makes a file's `INT96` microseconds in each column where `schema` does not take nanoseconds.
pub fn follow_units(shape: &mut Shape, schema: &Schema) {
    for top in shape.columns.iter_mut().filter(|top| top.coarse.is_some()) {
        let wide = (schema.fields().iter()).find(|field| field.name == *top.arrow.name());
        let both = wide.zip(field_of(&top.arrow).ok());
        if both.is_some_and(|(wide, own)| wider(wide, &own).is_none()) {
            top.coarsen();
        }
    }
}

/// `len` times a partition's value, or else null. `None` if the value is not of that kind.
pub fn constant(value: Option<&str>, kind: &Kind, len: usize) -> Option<ArrayRef> {
    Some(match (value, kind) {
        (None, _) => Arc::new(NullArray::new(len)),
        (Some(value), Kind::Str) => Arc::new(StringArray::from_iter_values(repeat_n(value, len))),
        (Some(value), Kind::I32 | Kind::I64) => {
            Arc::new(Int32Array::from_value(hive::integer(value)?, len))
        }
        _ => return None,
    })
}

/// The least and the greatest value of the integers that rows encode alike.
fn bounds(kind: &Kind) -> Option<(i64, i64)> {
    Some(match kind {
        Kind::I8 => (i8::MIN.into(), i8::MAX.into()),
        Kind::U8 => (0, u8::MAX.into()),
        Kind::I16 => (i16::MIN.into(), i16::MAX.into()),
        Kind::U16 => (0, u16::MAX.into()),
        Kind::I32 => (i32::MIN.into(), i32::MAX.into()),
        Kind::U32 => (0, u32::MAX.into()),
        Kind::I64 => (i64::MIN, i64::MAX),
        _ => return None,
    })
}

/// A field that holds the values of both, and encodes each to the same bytes as they do.
fn wider(one: &Field, other: &Field) -> Option<Field> {
    use Kind as K;
    let item = |one: &Field, other: &Field| wider(one, other).map(Box::new);
    let kind = match (&one.kind, &other.kind) {
        (a, b) if a == b => a.clone(),
        (K::Null, kind) | (kind, K::Null) => kind.clone(),
        (K::Str, K::Json) | (K::Json, K::Str) => K::Str,
        (K::Fixed(16), K::Uuid) | (K::Uuid, K::Fixed(16)) => K::Uuid,
        (K::Decimal(a, scale), K::Decimal(b, same)) if scale == same => {
            K::Decimal(*a.max(b), *scale)
        }
        (K::Timestamp(unit, Some(_)), K::Timestamp(same, Some(_))) if unit == same => {
            one.kind.clone()
        }
        (K::FixedList(a, len), K::FixedList(b, same)) if len == same => {
            K::FixedList(item(a, b)?, *len)
        }
        (K::List(a) | K::FixedList(a, _), K::List(b) | K::FixedList(b, _)) => K::List(item(a, b)?),
        (K::Map(a, x), K::Map(b, y)) => K::Map(item(a, b)?, item(x, y)?),
        (K::Struct(a), K::Struct(b)) if a.iter().map(|f| &f.name).eq(b.iter().map(|f| &f.name)) => {
            K::Struct(
                a.iter()
                    .zip(b)
                    .map(|(a, b)| wider(a, b))
                    .collect::<Option<_>>()?,
            )
        }
        (a, b) => {
            let (a, b) = (bounds(a)?, bounds(b)?);
            let holds = |(least, most)| least <= a.0.min(b.0) && a.1.max(b.1) <= most;
            let kinds = [K::I16, K::U16, K::I32, K::U32, K::I64];
            let kinds = [one.kind.clone(), other.kind.clone()]
                .into_iter()
                .chain(kinds);
            kinds
                .into_iter()
                .find(|kind| bounds(kind).is_some_and(holds))?
        }
    };
    Some(Field::new(&one.name, kind, one.nullable || other.nullable))
}

/// Encodes the `arrays` of one file as the table's `fields`.
pub fn encoder(fields: &[Field], arrays: &[ArrayRef]) -> Result<Encoder> {
    // A field that does not fit is left for the encoder to refuse.
    let own = |(field, array)| narrowed(field, array).unwrap_or_else(|| Field::clone(field));
    let fields: Vec<_> = fields.iter().zip(arrays).map(own).collect();
    Encoder::of_columns(&fields, arrays)
}

/// The field to encode `array` with, so that its bytes are those of `wide`: the array's own kinds,
/// with a mark for presence wherever `wide` has one. `None` if `wide` does not hold its values.
fn narrowed(wide: &Field, array: &ArrayRef) -> Option<Field> {
    fn mark(own: &mut Field, wide: &Field) {
        use Kind as K;
        own.nullable = wide.nullable;
        match (&mut own.kind, &wide.kind) {
            (K::List(a) | K::FixedList(a, _), K::List(b) | K::FixedList(b, _)) => mark(a, b),
            (K::Map(a, x), K::Map(b, y)) => {
                mark(a, b);
                mark(x, y);
            }
            (K::Struct(a), K::Struct(b)) => a.iter_mut().zip(b).for_each(|(a, b)| mark(a, b)),
            _ => {}
        }
    }
    let arrow = arrow_schema::Field::new(&wide.name, array.data_type().clone(), false);
    let mut own = field_of(&arrow).ok()?;
    mark(&mut own, wide);
    wider(wide, &own).map(|_| own)
}

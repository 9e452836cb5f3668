//! From rows to Arrow's columns.

use std::mem;
use std::sync::Arc;

use arrow_array::{RecordBatch, RecordBatchOptions, make_array};
use arrow_buffer::{BooleanBuffer, IntervalMonthDayNano, MutableBuffer, NullBufferBuilder, i256};
use arrow_data::ArrayData;
use arrow_schema::{ArrowError, DataType, SchemaRef};

use super::types::{NARROW_DECIMAL, arrow_field};
use crate::rows::schema::{Field, Kind, Schema};
use crate::rows::wire::{Cursor, Flaw, Read};
use crate::{Error, ErrorKind, Result};

/// Arrow's offsets have 32 bits, and no column of a batch is longer than its rows' bytes.
const MAX_BYTES: usize = i32::MAX as usize;

/// Collects rows into batches. Every column of a batch may be null, for the absent rows.
pub struct Decoder {
    schema: Schema,
    arrow: SchemaRef,
    columns: Vec<Column>,
    full: Vec<RecordBatch>,
    /// Those of the batch that is being filled.
    rows: usize,
    bytes: usize,
}

impl Decoder {
    /// A decoder of rows of `schema`.
    pub fn new(schema: &Schema) -> Self {
        let fields = schema.fields().iter();
        let arrow = fields.map(|field| arrow_field(field).with_nullable(true));
        let arrow = Arc::new(arrow_schema::Schema::new(arrow.collect::<Vec<_>>()));
        Self {
            columns: Column::of_all(arrow.fields()),
            schema: schema.clone(),
            arrow,
            full: Vec::new(),
            rows: 0,
            bytes: 0,
        }
    }

    /// The schema of the batches.
    pub fn schema(&self) -> &SchemaRef {
        &self.arrow
    }

    /// Adds a row, or for `None` a row of nulls. After an error the decoder is of no more use.
    #[inline]
    pub fn push(&mut self, row: Option<&[u8]>) -> Result<()> {
        let len = row.map_or(0, <[u8]>::len);
        if self.bytes + len > MAX_BYTES {
            self.make_room(len)?;
        }
        (self.rows, self.bytes) = (self.rows + 1, self.bytes + len);
        let mut columns = self.columns.iter_mut().zip(self.schema.fields());
        let Some(mut cursor) = row.map(Cursor) else {
            columns.for_each(|(column, field)| column.pad(&field.kind, true));
            return Ok(());
        };
        columns.try_for_each(|(column, field)| column.push(field, &mut cursor))?;
        Ok(cursor.end()?)
    }

    #[cold]
    fn make_room(&mut self, len: usize) -> Result<()> {
        if len > MAX_BYTES {
            return Err(Error::new(ErrorKind::TooLarge {
                what: "the length of a row for Arrow",
                found: len as u64,
                limit: MAX_BYTES as u64,
            }));
        }
        self.close()
    }

    fn close(&mut self) -> Result<()> {
        let columns = mem::replace(&mut self.columns, Column::of_all(self.arrow.fields()));
        let options = RecordBatchOptions::new().with_row_count(Some(self.rows));
        (self.rows, self.bytes) = (0, 0);
        let arrays = columns.into_iter().map(|one| one.finish().map(make_array));
        let batch = arrays.collect::<Result<_, _>>().and_then(|arrays| {
            RecordBatch::try_new_with_options(self.arrow.clone(), arrays, &options)
        });
        // Arrow checks all the text at once, and the rest was checked as it was read.
        self.full.push(batch.map_err(|_| Flaw::Text)?);
        Ok(())
    }

    /// Takes the rows so far: one batch, unless they pass 2 GiB.
    pub fn finish(&mut self) -> Result<Vec<RecordBatch>> {
        self.close()?;
        Ok(mem::take(&mut self.full))
    }
}

struct Column {
    data_type: DataType,
    nulls: NullBufferBuilder,
    /// The values, or the bytes of strings. A boolean takes a byte until the end.
    values: MutableBuffer,
    /// The bytes of each value, if they are always as many.
    width: usize,
    /// Empty for a type that has none.
    offsets: Vec<i32>,
    children: Vec<Column>,
}

impl Column {
    fn of_all(fields: &arrow_schema::Fields) -> Vec<Self> {
        fields
            .iter()
            .map(|field| Self::new(field.data_type()))
            .collect()
    }

    fn new(data_type: &DataType) -> Self {
        use DataType as T;
        let has_offsets = matches!(data_type, T::Utf8 | T::Binary | T::List(_) | T::Map(..));
        Self {
            data_type: data_type.clone(),
            nulls: NullBufferBuilder::new(0),
            values: MutableBuffer::new(0),
            width: match data_type {
                T::Boolean => 1,
                T::FixedSizeBinary(width) => *width as usize,
                _ => data_type.primitive_width().unwrap_or(0),
            },
            offsets: if has_offsets { vec![0] } else { Vec::new() },
            children: match data_type {
                T::List(item) | T::FixedSizeList(item, _) | T::Map(item, _) => {
                    vec![Self::new(item.data_type())]
                }
                T::Struct(fields) => Self::of_all(fields),
                _ => Vec::new(),
            },
        }
    }

    /// Adds a null, or what fills the place under a null of a field that has none.
    fn pad(&mut self, kind: &Kind, is_null: bool) {
        self.nulls.append(!is_null);
        self.values.extend_zeros(self.width);
        self.offsets.extend(self.offsets.last().copied());
        match kind {
            Kind::FixedList(item, len) => {
                (0..*len).for_each(|_| self.children[0].pad(&item.kind, item.nullable));
            }
            Kind::Struct(fields) => (self.children.iter_mut().zip(fields))
                .for_each(|(child, field)| child.pad(&field.kind, field.nullable)),
            _ => {}
        }
    }

    #[inline]
    fn push(&mut self, field: &Field, cursor: &mut Cursor<'_>) -> Read<()> {
        let (kind, values) = (&field.kind, &mut self.values);
        if !cursor.presence(field)? {
            self.pad(kind, true);
            return Ok(());
        }
        self.nulls.append_non_null();
        match kind {
            Kind::Bool => values.push(u8::from(cursor.boolean()?)),
            Kind::I8 | Kind::U8 => values.push(cursor.integer(kind)? as u8),
            Kind::I16 | Kind::U16 => values.push(cursor.integer(kind)? as u16),
            Kind::I32 | Kind::Date => values.push(cursor.int()?),
            Kind::U32 | Kind::Time(_) if self.width == 4 => {
                values.push(cursor.integer(kind)? as u32);
            }
            Kind::I64 | Kind::Time(_) | Kind::Timestamp(..) | Kind::Duration(_) => {
                values.push(cursor.long()?);
            }
            Kind::U64 => values.push(cursor.u64()?),
            Kind::F16 => values.push(u16::from_le_bytes(cursor.array()?)),
            Kind::F32 => values.push(u32::from_le_bytes(cursor.array()?)),
            Kind::F64 => values.push(u64::from_le_bytes(cursor.array()?)),
            Kind::Str | Kind::Bytes | Kind::Json => {
                values.extend_from_slice(cursor.bytes()?);
                self.offsets.push(values.len() as i32);
            }
            Kind::Fixed(_) | Kind::Uuid => values.extend_from_slice(cursor.take(self.width)?),
            Kind::Interval => {
                let (months, days) = (cursor.int()?, cursor.int()?);
                values.extend_from_slice(&[IntervalMonthDayNano::new(
                    months,
                    days,
                    cursor.long()?,
                )]);
            }
            Kind::Decimal(..=NARROW_DECIMAL, _) => values.push(i128::from_be_bytes(cursor.wide()?)),
            Kind::Decimal(..) => values.extend_from_slice(&[i256::from_be_bytes(cursor.wide()?)]),
            _ => return self.push_nested(kind, cursor),
        }
        Ok(())
    }

    #[inline(never)]
    fn push_nested(&mut self, kind: &Kind, cursor: &mut Cursor<'_>) -> Read<()> {
        let len = match (kind, &mut self.children[..]) {
            (Kind::List(item) | Kind::FixedList(item, _), [items]) => {
                cursor.list(kind, |rest| items.push(item, rest))?
            }
            (Kind::Map(key, value), [entries]) => cursor.list(kind, |rest| {
                entries.nulls.append_non_null();
                entries.children[0].push(key, rest)?;
                entries.children[1].push(value, rest)
            })?,
            (Kind::Struct(fields), children) => {
                let mut children = children.iter_mut().zip(fields);
                return children.try_for_each(|(child, field)| child.push(field, cursor));
            }
            _ => return Err(Flaw::Range),
        };
        if let Some(&last) = self.offsets.last() {
            // Padding can make more items than there are bytes.
            self.offsets
                .push(last.checked_add(len as i32).ok_or(Flaw::Count)?);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<ArrayData, ArrowError> {
        let len = self.nulls.len();
        let buffers = match self.data_type {
            DataType::Null => return Ok(ArrayData::new_null(&DataType::Null, len)),
            DataType::Boolean => {
                vec![BooleanBuffer::collect_bool(len, |row| self.values[row] == 1).into_inner()]
            }
            DataType::Utf8 | DataType::Binary => vec![self.offsets.into(), self.values.into()],
            DataType::List(_) | DataType::Map(..) => vec![self.offsets.into()],
            DataType::FixedSizeList(..) | DataType::Struct(_) => Vec::new(),
            _ => vec![self.values.into()],
        };
        let children = self.children.into_iter().map(Self::finish);
        ArrayData::builder(self.data_type)
            .len(len)
            .nulls(self.nulls.finish())
            .buffers(buffers)
            .child_data(children.collect::<Result<_, _>>()?)
            .build()
    }
}

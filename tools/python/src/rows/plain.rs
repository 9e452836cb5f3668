//! Keys, or values that are not rows, as an Arrow column.

use std::mem;

use arrow_array::{ArrayRef, make_array};
use arrow_buffer::MutableBuffer;
use arrow_data::ArrayData;
use arrow_schema::{DataType, Field as ArrowField};
use fks_index::internal::arrow_field;
use fks_index::rows::{Field, Kind};
use fks_index::{Element, Type};
use pyo3::prelude::*;

use crate::item::mistyped;

pub struct Plain {
    pub field: ArrowField,
    stored_type: Type,
    len: usize,
    values: MutableBuffer,
    offsets: Vec<i64>,
}

impl Plain {
    /// Text and bytes have large offsets, as `get_many` gives them. A tuple is its text.
    pub fn new(name: &str, stored_type: Type) -> Self {
        let kind = match stored_type {
            Type::U32 => Kind::U32,
            Type::U64 => Kind::U64,
            Type::I64 => Kind::I64,
            Type::F64 => Kind::F64,
            Type::Str | Type::Tuple => Kind::Str,
            Type::Json => Kind::Json,
            Type::Uuid => Kind::Uuid,
            Type::Date => Kind::Date,
            Type::Fixed(width) => Kind::Fixed(width),
            Type::Vector(element, len) => {
                // Arrow has no `bf16`, and an `f32` holds each exactly.
                let kind = element.to_string().parse().unwrap_or(Kind::F32);
                Kind::FixedList(Field::new("", kind, true).into(), len)
            }
            _ => Kind::Bytes,
        };
        let field = arrow_field(&Field::new(name, kind, true));
        Self {
            field: match field.data_type() {
                DataType::Utf8 => field.with_data_type(DataType::LargeUtf8),
                DataType::Binary => field.with_data_type(DataType::LargeBinary),
                _ => field,
            },
            stored_type,
            len: 0,
            values: MutableBuffer::new(0),
            offsets: vec![0],
        }
    }

    #[inline]
    pub fn push(&mut self, stored: &[u8]) {
        match self.stored_type {
            Type::Tuple => self.values.extend_from_slice(&Type::Tuple.format(stored)),
            Type::Vector(Element::Bf16, _) => {
                for &[low, high] in stored.as_chunks().0 {
                    self.values.extend_from_slice(&[0, 0, low, high]);
                }
            }
            _ => self.values.extend_from_slice(stored),
        }
        self.offsets.push(self.values.len() as i64);
        self.len += 1;
    }

    /// Takes the rows so far.
    pub fn finish(&mut self) -> PyResult<ArrayRef> {
        let Self {
            field,
            len,
            mut values,
            offsets,
            ..
        } = mem::replace(self, Self::new(self.field.name(), self.stored_type));
        let whole = ArrayData::builder(field.data_type().clone()).len(len);
        let mut natives = |of: &DataType| {
            if let (true, Some(width)) = (cfg!(target_endian = "big"), of.primitive_width()) {
                values.chunks_mut(width).for_each(<[u8]>::reverse);
            }
            mem::take(&mut values).into()
        };
        let data = match field.data_type() {
            of @ (DataType::LargeUtf8 | DataType::LargeBinary) => {
                whole.buffers(vec![offsets.into(), natives(of)]).build()
            }
            DataType::FixedSizeList(item, width) => {
                let items = ArrayData::builder(item.data_type().clone()).len(len * *width as usize);
                let items = items.add_buffer(natives(item.data_type())).build();
                items.and_then(|items| whole.add_child_data(items).build())
            }
            of => whole.add_buffer(natives(of)).build(),
        };
        data.map(make_array).map_err(|_| mistyped())
    }
}

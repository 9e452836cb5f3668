//! Which Arrow types can be keys or values, and how their rows are read.

use std::sync::Arc;

use arrow_array::ffi::FFI_ArrowSchema;
use arrow_data::ArrayData;
use arrow_schema::DataType;
use fks_index::Type;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use super::ffi::malformed;
use crate::column::numbers::{Number, Numbers, Strided};
use crate::column::{Chunk, masked, rows};
use crate::item::{Item, Precision};

/// The extension types that mean what their storage says. `_scalars.py` has the same list.
const PLAIN_EXTENSIONS: [&str; 3] = ["arrow.uuid", "arrow.json", "arrow.bool8"];

/// The type of a column, unless it is or holds an extension type that means something else.
pub fn data_type(schema: &FFI_ArrowSchema) -> PyResult<DataType> {
    let data_type = DataType::try_from(schema)
        .map_err(|_| unusable(&format!("the Arrow format {:?}", schema.format())))?;
    refuse_extension(schema)?;
    match &data_type {
        DataType::Dictionary(positions, _) if !positions.is_integer() => {
            return Err(malformed("the positions in a dictionary are not integers"));
        }
        DataType::Dictionary(..) => schema.dictionary().map(self::data_type).transpose()?,
        DataType::RunEndEncoded(..) => Some(self::data_type(schema.child(1))?),
        DataType::FixedSizeBinary(..0) => return Err(malformed("a width is negative")),
        DataType::Struct(_) => return Err(unusable("structs")),
        DataType::Date32 => None,
        other if other.is_nested() => {
            let ways = r#"nested data, unless value_type= is "json" or such as "vec:f32""#;
            return Err(unusable(ways));
        }
        other if other.is_temporal() => {
            return Err(PyTypeError::new_err(
                "cannot use a column of dates or times; cast it to date32 for dates, or else to \
                 integers or strings",
            ));
        }
        other if other.is_decimal() => return Err(unusable("decimals")),
        _ => None,
    };
    Ok(data_type)
}

pub fn refuse_extension(schema: &FFI_ArrowSchema) -> PyResult<()> {
    let metadata = schema.metadata().map_err(malformed)?;
    if let Some(name) = metadata.get("ARROW:extension:name")
        && !PLAIN_EXTENSIONS.contains(&&**name)
    {
        return Err(PyTypeError::new_err(format!(
            "cannot use a column of the Arrow extension type {name}; cast it to integers, floats, \
             strings or binary, or pass its storage if that is what you mean"
        )));
    }
    Ok(())
}

fn unusable(what: &str) -> PyErr {
    PyTypeError::new_err(format!(
        "cannot use a column of {what}; cast it to integers, floats, strings or binary"
    ))
}

/// The column of `data`, which has passed [`ArrayData::validate`].
pub fn column(data: ArrayData) -> PyResult<Chunk> {
    let (len, offset, nulls) = (data.len(), data.offset(), data.nulls().cloned());
    let items = match data.data_type().clone() {
        DataType::Null => rows(len, Some(Type::None), (), |(), _| Item::None),
        DataType::Boolean => rows(len, Some(Type::I64), data, move |data, row| {
            let at = offset + row;
            Item::Int((data.buffers()[0][at / 8] >> (at % 8) & 1).into())
        }),
        DataType::FixedSizeBinary(width) => {
            let (stored_type, width) = (Type::Fixed(width as u32), width as usize);
            strings(data, stored_type, move |data, at| {
                data.buffers()[0].get(at * width..)?.get(..width)
            })
        }
        DataType::Utf8 => strings(data, Type::Str, by_offsets::<4>),
        DataType::Binary => strings(data, Type::Bytes, by_offsets::<4>),
        DataType::LargeUtf8 => strings(data, Type::Str, by_offsets::<8>),
        DataType::LargeBinary => strings(data, Type::Bytes, by_offsets::<8>),
        DataType::Utf8View => strings(data, Type::Str, by_view),
        DataType::BinaryView => strings(data, Type::Bytes, by_view),
        DataType::Dictionary(position_type, _) => {
            let items = column(data.child_data()[0].clone())?;
            let (natural_type, positions) = (items.natural_type(), numbers(data, &position_type)?);
            rows(len, natural_type, items, move |items, row| {
                pick(items, positions.get(row))
            })
        }
        DataType::RunEndEncoded(..) => runs(&data)?,
        DataType::Date32 => {
            let days = numbers(data, &DataType::Int32)?;
            rows(len, Some(Type::Date), days, |days, row| {
                match days.get(row) {
                    Item::Int(days) => Item::Date(days as i32),
                    other => other,
                }
            })
        }
        number_type => numbers(data, &number_type)?,
    };
    Ok(match nulls {
        None => items,
        Some(nulls) => masked(items, move |row| nulls.is_null(row)),
    })
}

fn numbers(data: ArrayData, number_type: &DataType) -> PyResult<Chunk> {
    let number = match number_type.primitive_width() {
        Some(width) if number_type.is_signed_integer() => Some(Number::Signed(width)),
        Some(width) if number_type.is_unsigned_integer() => Some(Number::Unsigned(width)),
        Some(width) if number_type.is_floating() => Precision::of_width(width).map(Number::Float),
        _ => None,
    };
    let number = number.ok_or_else(|| unusable(&number_type.to_string()))?;
    let (len, width) = (data.len(), number.width());
    let start = (data.buffers()[0].as_ptr()).wrapping_add(data.offset() * width);
    // SAFETY: validation has found the buffer long enough for these numbers.
    Ok(Box::new(unsafe {
        Numbers::new(
            Strided::new(start, width as isize, len, Arc::new(data)),
            number,
        )
    }))
}

/// `read` gives the bytes at a place in the buffers, unless they lie outside.
fn strings(
    data: ArrayData,
    stored_type: Type,
    read: impl Fn(&ArrayData, usize) -> Option<&[u8]> + Send + Sync + 'static,
) -> Chunk {
    rows(
        data.len(),
        Some(stored_type),
        data,
        move |data, row| match (read(data, data.offset() + row), stored_type) {
            (Some(text), Type::Str) => Item::Str(text),
            (Some(bytes), _) => Item::Bytes(bytes),
            (None, _) => Item::Malformed,
        },
    )
}

#[inline]
fn by_offsets<const WIDTH: usize>(data: &ArrayData, at: usize) -> Option<&[u8]> {
    let offset = |at: usize| {
        let bytes = data.buffers()[0].get(at * WIDTH..)?;
        match WIDTH {
            4 => usize::try_from(i32::from_ne_bytes(*bytes.first_chunk()?)).ok(),
            _ => usize::try_from(i64::from_ne_bytes(*bytes.first_chunk()?)).ok(),
        }
    };
    data.buffers()[1].get(offset(at)?..offset(at + 1)?)
}

/// A view is a length, and then up to 12 bytes, or else a prefix, a buffer and a place in that.
#[inline]
fn by_view(data: &ArrayData, at: usize) -> Option<&[u8]> {
    let (views, buffers) = data.buffers().split_first()?;
    let view = views.as_chunks::<16>().0.get(at)?;
    let field = |n: usize| u32::from_ne_bytes(view.as_chunks().0[n]) as usize;
    match field(0) {
        len @ ..=12 => Some(&view[4..][..len]),
        len => buffers.get(field(2))?.get(field(3)..)?.get(..len),
    }
}

fn pick<'a>(items: &'a Chunk, position: Item<'_>) -> Item<'a> {
    match position {
        Item::Int(position) if (0..items.len() as i128).contains(&position) => {
            items.get(position as usize)
        }
        _ => Item::Malformed,
    }
}

fn runs(data: &ArrayData) -> PyResult<Chunk> {
    let [ends, items] = [0, 1].map(|child| column(data.child_data()[child].clone()));
    let (ends, items, offset) = (ends?, items?, data.offset());
    let ends = (0..ends.len()).map(|run| match ends.get(run) {
        Item::Int(end) => usize::try_from(end).ok(),
        _ => None,
    });
    let ends = (ends.collect::<Option<Vec<_>>>())
        .filter(|ends| ends.is_sorted())
        .ok_or_else(|| malformed("its runs are out of order"))?;
    let natural_type = items.natural_type();
    Ok(rows(data.len(), natural_type, items, move |items, row| {
        let run = ends.partition_point(|&end| end <= offset + row);
        pick(items, Item::Int(run as i128))
    }))
}

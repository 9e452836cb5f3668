//! Single values of a column, as keys and plain values are stored.

use std::io::Write;

use arrow_array::cast::AsArray;
use arrow_array::types::{self as of, ArrowPrimitiveType};
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, TimeUnit};

use crate::rows::Kind;
use crate::{Element, Error, Result, Type};

pub enum Cell<'a> {
    Null,
    Int(i128),
    Float(f64),
    Text(&'a str),
    Bytes(&'a [u8]),
    Uuid(&'a [u8]),
    Date(i32),
    /// The items of a list, which are numbers or null.
    Numbers(ArrayRef),
}

/// The value in each row.
pub type Cells<'a> = Box<dyn Fn(usize) -> Cell<'a> + 'a>;

/// The type that holds every value of `kind` as it is, if one does.
pub fn plain_type(kind: &Kind) -> Option<Type> {
    Some(match kind {
        Kind::I8 | Kind::I16 | Kind::I32 | Kind::I64 | Kind::Decimal(..=18, 0) => Type::I64,
        Kind::U8 | Kind::U16 | Kind::U32 => Type::U32,
        Kind::U64 => Type::U64,
        Kind::F16 | Kind::F32 | Kind::F64 => Type::F64,
        Kind::Str | Kind::Json => Type::Str,
        Kind::Bytes => Type::Bytes,
        Kind::Fixed(width @ 1..) => Type::Fixed(*width),
        Kind::Uuid => Type::Uuid,
        Kind::Date => Type::Date,
        Kind::FixedList(item, len @ 1..) => Type::Vector(element(&item.kind)?, *len),
        _ => return None,
    })
}

/// Whether the values of `kind` are whole numbers, though of no [`plain_type`].
pub fn is_count(kind: &Kind) -> bool {
    use Kind as K;
    matches!(
        kind,
        K::Bool | K::Decimal(..=38, 0) | K::Timestamp(..) | K::Duration(_) | K::Time(_)
    )
}

/// Whether [`cells`] reads columns of `kind`.
pub fn has_cells(kind: &Kind) -> bool {
    match kind {
        Kind::List(item) => element(&item.kind).is_some(),
        _ => plain_type(kind).is_some() || is_count(kind) || *kind == Kind::Null,
    }
}

fn element(kind: &Kind) -> Option<Element> {
    Some(match kind {
        Kind::F16 => Element::F16,
        Kind::F32 => Element::F32,
        Kind::F64 => Element::F64,
        Kind::I8 => Element::I8,
        Kind::I16 => Element::I16,
        Kind::I32 => Element::I32,
        Kind::I64 => Element::I64,
        Kind::U8 => Element::U8,
        Kind::U16 => Element::U16,
        Kind::U32 => Element::U32,
        Kind::U64 => Element::U64,
        _ => return None,
    })
}

fn each<'a>(array: &'a dyn Array, cell: impl Fn(usize) -> Cell<'a> + 'a) -> Cells<'a> {
    let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
    Box::new(move |row| match nulls {
        Some(nulls) if nulls.is_null(row) => Cell::Null,
        _ => cell(row),
    })
}

fn numbers<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    cell: impl Fn(T::Native) -> Cell<'a> + 'a,
) -> Cells<'a> {
    let values = array.as_primitive::<T>().values();
    each(array, move |row| cell(values[row]))
}

fn ints<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Cells<'_> {
    numbers::<T>(array, |number| Cell::Int(number.into()))
}

/// Reads `array`, whose column is of `kind`.
pub fn cells<'a>(array: &'a dyn Array, kind: &Kind) -> Result<Cells<'a>> {
    use DataType as T;
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    macro_rules! values {
        ($array:expr, $cell:expr) => {{
            let typed = $array;
            each(array, move |row| $cell(typed.value(row)))
        }};
    }
    Ok(match array.data_type() {
        T::Null => Box::new(|_| Cell::Null),
        T::Boolean => values!(array.as_boolean(), |bit: bool| Cell::Int(bit.into())),
        T::Int8 => ints::<of::Int8Type>(array),
        T::Int16 => ints::<of::Int16Type>(array),
        T::Int32 => ints::<of::Int32Type>(array),
        T::Int64 => ints::<of::Int64Type>(array),
        T::UInt8 => ints::<of::UInt8Type>(array),
        T::UInt16 => ints::<of::UInt16Type>(array),
        T::UInt32 => ints::<of::UInt32Type>(array),
        T::UInt64 => ints::<of::UInt64Type>(array),
        T::Decimal32(_, 0) => ints::<of::Decimal32Type>(array),
        T::Decimal64(_, 0) => ints::<of::Decimal64Type>(array),
        T::Decimal128(_, 0) => ints::<of::Decimal128Type>(array),
        T::Timestamp(Second, _) => ints::<of::TimestampSecondType>(array),
        T::Timestamp(Millisecond, _) => ints::<of::TimestampMillisecondType>(array),
        T::Timestamp(Microsecond, _) => ints::<of::TimestampMicrosecondType>(array),
        T::Timestamp(Nanosecond, _) => ints::<of::TimestampNanosecondType>(array),
        T::Duration(Second) => ints::<of::DurationSecondType>(array),
        T::Duration(Millisecond) => ints::<of::DurationMillisecondType>(array),
        T::Duration(Microsecond) => ints::<of::DurationMicrosecondType>(array),
        T::Duration(Nanosecond) => ints::<of::DurationNanosecondType>(array),
        T::Time32(Second) => ints::<of::Time32SecondType>(array),
        T::Time32(Millisecond) => ints::<of::Time32MillisecondType>(array),
        T::Time64(Microsecond) => ints::<of::Time64MicrosecondType>(array),
        T::Time64(Nanosecond) => ints::<of::Time64NanosecondType>(array),
        T::Float16 => numbers::<of::Float16Type>(array, |number| Cell::Float(number.into())),
        T::Float32 => numbers::<of::Float32Type>(array, |number| Cell::Float(number.into())),
        T::Float64 => numbers::<of::Float64Type>(array, Cell::Float),
        T::Date32 => numbers::<of::Date32Type>(array, Cell::Date),
        T::Date64 => numbers::<of::Date64Type>(array, |time| {
            Cell::Date(time.div_euclid(86_400_000).try_into().unwrap_or(i32::MAX))
        }),
        T::Utf8 => values!(array.as_string::<i32>(), Cell::Text),
        T::LargeUtf8 => values!(array.as_string::<i64>(), Cell::Text),
        T::Utf8View => values!(array.as_string_view(), Cell::Text),
        T::Binary => values!(array.as_binary::<i32>(), Cell::Bytes),
        T::LargeBinary => values!(array.as_binary::<i64>(), Cell::Bytes),
        T::BinaryView => values!(array.as_binary_view(), Cell::Bytes),
        T::FixedSizeBinary(_) if *kind == Kind::Uuid => {
            values!(array.as_fixed_size_binary(), Cell::Uuid)
        }
        T::FixedSizeBinary(_) => values!(array.as_fixed_size_binary(), Cell::Bytes),
        T::List(_) => values!(array.as_list::<i32>(), Cell::Numbers),
        T::LargeList(_) => values!(array.as_list::<i64>(), Cell::Numbers),
        T::FixedSizeList(..) => values!(array.as_fixed_size_list(), Cell::Numbers),
        other => {
            return Err(Error::invalid(format!(
                "cannot read single values of {other}"
            )));
        }
    })
}

impl Cell<'_> {
    /// Appends the value as a text file would hold it.
    pub fn write_text(&self, out: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::Null => return Err(Error::invalid("holds a null")),
            Self::Int(number) => write!(out, "{number}")?,
            Self::Float(number) => write!(out, "{number}")?,
            Self::Text(text) => out.extend_from_slice(text.as_bytes()),
            Self::Bytes(bytes) => out.extend_from_slice(&Type::Hex.format(bytes)),
            Self::Uuid(bytes) => out.extend_from_slice(&Type::Uuid.format(bytes)),
            Self::Date(days) => {
                Type::Date.check(&days.to_le_bytes())?;
                out.extend_from_slice(&Type::Date.format(&days.to_le_bytes()));
            }
            Self::Numbers(items) => {
                let item = cells(items, &Kind::Null)?;
                out.push(b'[');
                for at in 0..items.len() {
                    out.extend((at > 0).then_some(b','));
                    item(at).write_text(out)?;
                }
                out.push(b']');
            }
        }
        Ok(())
    }

    /// Makes `out` the stored form of the value as `wanted`. The builder checks that in its turn.
    #[inline]
    pub fn store(&self, wanted: Type, out: &mut Vec<u8>) -> Result<()> {
        out.clear();
        match (self, wanted) {
            (&Self::Int(number), Type::I64) if i64::try_from(number).is_ok() => {
                out.extend((number as i64).to_le_bytes());
            }
            (&Self::Int(number), Type::U64) if u64::try_from(number).is_ok() => {
                out.extend((number as u64).to_le_bytes());
            }
            (&Self::Int(number), Type::U32) if u32::try_from(number).is_ok() => {
                out.extend((number as u32).to_le_bytes());
            }
            (Self::Float(number), Type::F64) => out.extend(number.to_le_bytes()),
            (Self::Date(days), Type::Date) => out.extend(days.to_le_bytes()),
            (Self::Text(text), Type::Str | Type::Bytes) => out.extend_from_slice(text.as_bytes()),
            (Self::Bytes(bytes), Type::Str | Type::Json)
            | (
                Self::Bytes(bytes) | Self::Uuid(bytes),
                Type::Bytes | Type::Hex | Type::Fixed(_) | Type::Uuid,
            ) => out.extend_from_slice(bytes),
            (Self::Numbers(items), Type::Vector(element, _)) if holds(items, element) => {
                let (items, size) = (items.to_data(), element.size());
                let bytes = &items.buffers()[0][items.offset() * size..];
                out.extend_from_slice(&bytes[..items.len() * size]);
                if cfg!(target_endian = "big") {
                    out.chunks_exact_mut(size).for_each(<[u8]>::reverse);
                }
            }
            _ => self.convert(wanted, out)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn convert(&self, wanted: Type, out: &mut Vec<u8>) -> Result<()> {
        let mut text = Vec::new();
        match self {
            // Its hex could pass for a number.
            Self::Bytes(bytes) => text.extend_from_slice(bytes),
            _ => self.write_text(&mut text)?,
        }
        out.extend_from_slice(wanted.parse(&text, &mut Vec::new())?);
        Ok(())
    }
}

/// Whether `items` are all numbers of that very type.
fn holds(items: &ArrayRef, wanted: Element) -> bool {
    let found = match items.data_type() {
        DataType::Float16 => Element::F16,
        DataType::Float32 => Element::F32,
        DataType::Float64 => Element::F64,
        DataType::Int8 => Element::I8,
        DataType::UInt8 => Element::U8,
        DataType::Int32 => Element::I32,
        DataType::Int64 => Element::I64,
        _ => return false,
    };
    found == wanted && items.null_count() == 0
}

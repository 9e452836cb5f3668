//! From Arrow's columns to rows.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int16Type, Int32Type, Int64Type, RunEndIndexType};
use arrow_array::{Array, ArrayRef, OffsetSizeTrait, RecordBatch};
use arrow_buffer::{ArrowNativeType, IntervalDayTime, IntervalMonthDayNano, ScalarBuffer, i256};
use arrow_schema::{DataType, IntervalUnit};

use super::types::kind_of;
use crate::rows::schema::{Field, Kind, Schema};
use crate::rows::wire::{put_bytes, put_list, put_long, put_presence, put_u64, put_wide};
use crate::{Error, Result};

const OUTSIDE: &str = "malformed Arrow data, which points outside its buffers";

/// Appends one row of a column, or says what is wrong with it.
type Put = Box<dyn Fn(usize, &mut Vec<u8>) -> Result<(), &'static str> + Send + Sync>;

/// Writes the rows of one batch. It shares the batch's buffers.
pub struct Encoder {
    columns: Vec<(String, Put)>,
}

impl Encoder {
    /// An encoder of `batch`, whose columns must have the types of `schema`, in its order.
    pub fn new(schema: &Schema, batch: &RecordBatch) -> Result<Self> {
        Self::of_columns(schema.fields(), batch.columns())
    }

    /// [`new`](Self::new), for some of a schema's fields. A row is its fields one after another,
    /// so several encoders can write one row.
    pub fn of_columns(fields: &[Field], columns: &[ArrayRef]) -> Result<Self> {
        if fields.len() != columns.len() {
            return Err(Error::invalid("a batch has other columns than its schema"));
        }
        let columns = fields.iter().zip(columns).map(|(field, array)| {
            let put = column(field, array).ok_or_else(|| {
                let (name, kind, found) = (&field.name, &field.kind, array.data_type());
                Error::invalid(format!(
                    "column {name:?} is {found} here, and should be {kind}"
                ))
            });
            Ok((field.name.clone(), put?))
        });
        let columns = columns.collect::<Result<_>>()?;
        Ok(Self { columns })
    }

    /// Appends row `row`, which must be in the batch, to `out`. An error leaves `out` as it was.
    #[inline]
    pub fn encode(&self, row: usize, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        self.columns.iter().try_for_each(|(name, put)| {
            put(row, out).map_err(|flaw| {
                out.truncate(start);
                Error::invalid(format!("column {name:?} holds {flaw}"))
            })
        })
    }
}

/// `None` if `array` is not of the type of `field`.
fn column(field: &Field, array: &ArrayRef) -> Option<Put> {
    let (put, nullable) = (present(&field.kind, array)?, field.nullable);
    let nulls = array.logical_nulls().filter(|nulls| nulls.null_count() > 0);
    Some(Box::new(move |row, out| {
        let is_present = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        if nullable {
            put_presence(out, is_present);
        }
        match is_present {
            true => put(row, out),
            false if nullable => Ok(()),
            false => Err("a null, though it is declared not null"),
        }
    }))
}

/// What writes the rows of `array` that are not null.
fn present(kind: &Kind, array: &ArrayRef) -> Option<Put> {
    use DataType as T;
    Some(match (kind, array.data_type()) {
        (_, T::Null) => Box::new(|_, _| Ok(())),
        (_, T::Dictionary(..)) => {
            let array = array.as_any_dictionary();
            let put = present(kind, array.values())?;
            let has_values = !array.values().is_empty();
            let places = has_values.then(|| array.normalized_keys());
            let places = places.unwrap_or_default();
            Box::new(move |row, out| put(places[row], out))
        }
        (_, T::RunEndEncoded(ends, _)) => match ends.data_type() {
            T::Int16 => runs::<Int16Type>(kind, array)?,
            T::Int32 => runs::<Int32Type>(kind, array)?,
            _ => runs::<Int64Type>(kind, array)?,
        },
        (Kind::List(item), T::List(_)) => list::<i32>(item, array)?,
        (Kind::List(item), T::LargeList(_)) => list::<i64>(item, array)?,
        (Kind::List(item), T::ListView(_)) => list_view::<i32>(item, array)?,
        (Kind::List(item), T::LargeListView(_)) => list_view::<i64>(item, array)?,
        (Kind::FixedList(item, len), T::FixedSizeList(_, found)) if *len as i32 == *found => {
            let (put, len) = (
                column(item, array.as_fixed_size_list().values())?,
                *len as usize,
            );
            items((put, array.len() * len), move |row| {
                row * len..(row + 1) * len
            })
        }
        (Kind::Struct(fields), T::Struct(found))
            if (fields.iter().map(|one| &one.name)).eq(found.iter().map(|one| one.name())) =>
        {
            all(fields.iter().zip(array.as_struct().columns()))?
        }
        (Kind::Map(key, value), T::Map(..)) => {
            let (array, offsets) = (array.as_map(), array.as_map().offsets().clone());
            let put = all([(&**key, array.keys()), (&**value, array.values())])?;
            items((put, array.keys().len()), move |row| {
                offsets[row] as usize..offsets[row + 1] as usize
            })
        }
        (_, found) => {
            let stored = match kind {
                Kind::Uuid => &Kind::Fixed(16),
                Kind::Json => &Kind::Str,
                kind => kind,
            };
            (kind_of(found, 0).ok()? == *stored).then(|| scalar(array))??
        }
    })
}

fn all<'a>(columns: impl IntoIterator<Item = (&'a Field, &'a ArrayRef)>) -> Option<Put> {
    let puts = columns
        .into_iter()
        .map(|(field, array)| column(field, array));
    let puts = puts.collect::<Option<Vec<_>>>()?;
    Some(Box::new(move |row, out| {
        puts.iter().try_for_each(|put| put(row, out))
    }))
}

/// Lists of the `len` items that `put` writes.
fn items(
    (put, len): (Put, usize),
    range: impl Fn(usize) -> Range<usize> + Send + Sync + 'static,
) -> Put {
    Box::new(move |row, out| match range(row) {
        range if range.start <= range.end && range.end <= len => put_list(out, range, &put),
        _ => Err(OUTSIDE),
    })
}

/// Text or bytes by their offsets, which nobody need have checked.
fn strings<O: OffsetSizeTrait>(array: &ArrayRef, is_text: bool) -> Put {
    let data = array.to_data();
    let offsets = ScalarBuffer::<O>::new(data.buffers()[0].clone(), data.offset(), data.len() + 1);
    let values = data.buffers()[1].clone();
    Box::new(move |row, out| {
        let bytes = values.get(offsets[row].as_usize()..offsets[row + 1].as_usize());
        let bytes = bytes.ok_or(OUTSIDE)?;
        if is_text && !bytes.is_ascii() && str::from_utf8(bytes).is_err() {
            return Err("text that is not UTF-8");
        }
        put_bytes(out, bytes);
        Ok(())
    })
}

fn list<O: OffsetSizeTrait>(item: &Field, array: &ArrayRef) -> Option<Put> {
    let array = array.as_list::<O>();
    let (put, offsets) = (column(item, array.values())?, array.offsets().clone());
    Some(items((put, array.values().len()), move |row| {
        offsets[row].as_usize()..offsets[row + 1].as_usize()
    }))
}

fn list_view<O: OffsetSizeTrait>(item: &Field, array: &ArrayRef) -> Option<Put> {
    let array = array.as_list_view::<O>();
    let (starts, sizes) = (array.offsets().clone(), array.sizes().clone());
    let range = move |row: usize| starts[row].as_usize()..(starts[row] + sizes[row]).as_usize();
    let put = column(item, array.values())?;
    Some(items((put, array.values().len()), range))
}

fn runs<R: RunEndIndexType>(kind: &Kind, array: &ArrayRef) -> Option<Put> {
    let array = array.as_run::<R>();
    let (put, ends) = (present(kind, array.values())?, array.run_ends().clone());
    Some(Box::new(move |row, out| {
        put(ends.get_physical_index(row), out)
    }))
}

/// The values of an array of a fixed width.
fn natives<N: ArrowNativeType>(array: &ArrayRef) -> ScalarBuffer<N> {
    let data = array.to_data();
    ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
}

fn each<N: ArrowNativeType>(
    array: &ArrayRef,
    put: impl Fn(&mut Vec<u8>, N) + Send + Sync + 'static,
) -> Put {
    let values = natives(array);
    rows(move |row, out| put(out, values[row]))
}

fn rows(put: impl Fn(usize, &mut Vec<u8>) + Send + Sync + 'static) -> Put {
    Box::new(move |row, out| {
        put(row, out);
        Ok(())
    })
}

fn longs<N: ArrowNativeType + Into<i64>>(array: &ArrayRef) -> Put {
    each(array, |out, number: N| put_long(out, number.into()))
}

fn put_interval(out: &mut Vec<u8>, months: i32, days: i32, nanoseconds: i64) {
    for part in [months.into(), days.into(), nanoseconds] {
        put_long(out, part);
    }
}

fn scalar(array: &ArrayRef) -> Option<Put> {
    use DataType as T;
    macro_rules! views {
        ($array:expr) => {{
            let array = $array.clone();
            rows(move |row, out| put_bytes(out, array.value(row).as_ref()))
        }};
    }
    Some(match array.data_type() {
        T::Boolean => {
            let values = array.as_boolean().values().clone();
            rows(move |row, out| out.push(values.value(row).into()))
        }
        T::Int8 => longs::<i8>(array),
        T::Int16 => longs::<i16>(array),
        T::Int32 | T::Date32 | T::Time32(_) => longs::<i32>(array),
        T::Int64 | T::Time64(_) | T::Timestamp(..) | T::Duration(_) => longs::<i64>(array),
        T::UInt8 => longs::<u8>(array),
        T::UInt16 => longs::<u16>(array),
        T::UInt32 => longs::<u32>(array),
        T::UInt64 => each(array, put_u64),
        T::Float16 => each(array, |out, bits: u16| out.extend(bits.to_le_bytes())),
        T::Float32 => each(array, |out, bits: u32| out.extend(bits.to_le_bytes())),
        T::Float64 => each(array, |out, bits: u64| out.extend(bits.to_le_bytes())),
        T::Date64 => {
            const DAY: i64 = 86_400_000;
            let values = natives::<i64>(array);
            Box::new(move |row, out| {
                let days = i32::try_from(values[row] / DAY).ok();
                let days = days.filter(|_| values[row] % DAY == 0);
                put_long(out, days.ok_or("a date that is not a whole day")?.into());
                Ok(())
            })
        }
        T::Interval(IntervalUnit::YearMonth) => {
            each(array, |out, months| put_interval(out, months, 0, 0))
        }
        T::Interval(IntervalUnit::DayTime) => each(array, |out, of: IntervalDayTime| {
            put_interval(out, 0, of.days, i64::from(of.milliseconds) * 1_000_000);
        }),
        T::Interval(IntervalUnit::MonthDayNano) => each(array, |out, of: IntervalMonthDayNano| {
            put_interval(out, of.months, of.days, of.nanoseconds);
        }),
        T::Decimal32(..) => each(array, |out, n: i32| put_wide(out, &n.to_be_bytes())),
        T::Decimal64(..) => each(array, |out, n: i64| put_wide(out, &n.to_be_bytes())),
        T::Decimal128(..) => each(array, |out, n: i128| put_wide(out, &n.to_be_bytes())),
        T::Decimal256(..) => each(array, |out, n: i256| put_wide(out, &n.to_be_bytes())),
        T::Utf8 => strings::<i32>(array, true),
        T::LargeUtf8 => strings::<i64>(array, true),
        T::Utf8View => views!(array.as_string_view()),
        T::Binary => strings::<i32>(array, false),
        T::LargeBinary => strings::<i64>(array, false),
        T::BinaryView => views!(array.as_binary_view()),
        T::FixedSizeBinary(_) => {
            let array = array.as_fixed_size_binary().clone();
            rows(move |row, out| out.extend_from_slice(array.value(row)))
        }
        _ => return None,
    })
}

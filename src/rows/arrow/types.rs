//! Arrow's types, and ours.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{DataType, Field as ArrowField, IntervalUnit, TimeUnit};

use crate::rows::schema::{Field, Kind, MAX_DEPTH, Schema, Unit, too_deep};
use crate::{Error, Result};

const EXTENSION: &str = "ARROW:extension:name";
/// The most digits that 128 bits always hold.
pub(super) const NARROW_DECIMAL: u8 = 38;

const ALIKE: [(Kind, DataType); 17] = [
    (Kind::Null, DataType::Null),
    (Kind::Bool, DataType::Boolean),
    (Kind::I8, DataType::Int8),
    (Kind::I16, DataType::Int16),
    (Kind::I32, DataType::Int32),
    (Kind::I64, DataType::Int64),
    (Kind::U8, DataType::UInt8),
    (Kind::U16, DataType::UInt16),
    (Kind::U32, DataType::UInt32),
    (Kind::U64, DataType::UInt64),
    (Kind::F16, DataType::Float16),
    (Kind::F32, DataType::Float32),
    (Kind::F64, DataType::Float64),
    (Kind::Str, DataType::Utf8),
    (Kind::Bytes, DataType::Binary),
    (Kind::Date, DataType::Date32),
    (
        Kind::Interval,
        DataType::Interval(IntervalUnit::MonthDayNano),
    ),
];

const UNITS: [(Unit, TimeUnit); 4] = [
    (Unit::Second, TimeUnit::Second),
    (Unit::Millisecond, TimeUnit::Millisecond),
    (Unit::Microsecond, TimeUnit::Microsecond),
    (Unit::Nanosecond, TimeUnit::Nanosecond),
];

/// The schema of rows that hold the columns of `arrow`.
///
/// How Arrow lays a column out leaves no trace: dictionaries, runs, views and large offsets give
/// the plain type. An extension other than a UUID or JSON gives the type that stores it.
pub fn schema_of(arrow: &arrow_schema::Schema) -> Result<Schema> {
    let fields = arrow.fields().iter().map(|field| field_of(field));
    Schema::new(fields.collect::<Result<_>>()?)
}

/// One column of [`schema_of`].
pub fn field_of(arrow: &ArrowField) -> Result<Field> {
    field(arrow, 0).map_err(|error| Error::invalid(format!("column {:?}: {error}", arrow.name())))
}

fn field(arrow: &ArrowField, depth: usize) -> Result<Field> {
    let extension = arrow.metadata().get(EXTENSION).map(|name| &**name);
    let kind = match (kind_of(arrow.data_type(), depth)?, extension) {
        (Kind::Fixed(16), Some("arrow.uuid")) => Kind::Uuid,
        (Kind::Str, Some("arrow.json")) => Kind::Json,
        (kind, _) => kind,
    };
    Ok(Field::new(arrow.name(), kind, arrow.is_nullable()))
}

pub(super) fn kind_of(arrow: &DataType, depth: usize) -> Result<Kind> {
    use DataType as T;
    if depth > MAX_DEPTH {
        return Err(too_deep());
    }
    let refuse = || Error::invalid(format!("a row cannot hold the Arrow type {arrow}"));
    let child = |arrow: &ArrowField| field(arrow, depth + 1);
    let size = |size: i32| u32::try_from(size).map_err(|_| refuse());
    let unit = |unit: &TimeUnit| UNITS[*unit as usize].0;
    Ok(match arrow {
        T::LargeUtf8 | T::Utf8View => Kind::Str,
        T::LargeBinary | T::BinaryView => Kind::Bytes,
        T::FixedSizeBinary(width) => Kind::Fixed(size(*width)?),
        T::Date64 => Kind::Date,
        T::Time32(of) | T::Time64(of) => Kind::Time(unit(of)),
        T::Timestamp(of, zone) => {
            let zone = zone.as_deref().filter(|zone| !zone.is_empty());
            Kind::Timestamp(unit(of), zone.map(Into::into))
        }
        T::Duration(of) => Kind::Duration(unit(of)),
        T::Interval(_) => Kind::Interval,
        T::Decimal32(precision, scale)
        | T::Decimal64(precision, scale)
        | T::Decimal128(precision, scale)
        | T::Decimal256(precision, scale) => Kind::Decimal(*precision, *scale),
        T::List(item) | T::LargeList(item) | T::ListView(item) | T::LargeListView(item) => {
            Kind::List(child(item)?.into())
        }
        T::FixedSizeList(item, len) => Kind::FixedList(child(item)?.into(), size(*len)?),
        T::Struct(fields) => {
            Kind::Struct(fields.iter().map(|one| child(one)).collect::<Result<_>>()?)
        }
        T::Map(entries, _) => match entries.data_type() {
            T::Struct(pair) if pair.len() == 2 => {
                Kind::Map(child(&pair[0])?.into(), child(&pair[1])?.into())
            }
            _ => return Err(refuse()),
        },
        T::Dictionary(_, values) => kind_of(values, depth + 1)?,
        T::RunEndEncoded(_, values) => child(values)?.kind,
        _ => {
            let alike = ALIKE.iter().find(|row| row.1 == *arrow);
            alike.ok_or_else(refuse)?.0.clone()
        }
    })
}

/// The Arrow field that a [`Decoder`](super::Decoder) gives for `field`.
pub fn arrow_field(field: &Field) -> ArrowField {
    use DataType as T;
    let named = |name: &str, field: &Field| Arc::new(arrow_field(field).with_name(name));
    let unit = |unit: &Unit| UNITS[*unit as usize].1;
    let data_type = match &field.kind {
        Kind::Fixed(width) => T::FixedSizeBinary(*width as i32),
        Kind::Uuid => T::FixedSizeBinary(16),
        Kind::Json => T::Utf8,
        Kind::Time(of @ (Unit::Second | Unit::Millisecond)) => T::Time32(unit(of)),
        Kind::Time(of) => T::Time64(unit(of)),
        Kind::Timestamp(of, zone) => T::Timestamp(unit(of), zone.as_deref().map(Into::into)),
        Kind::Duration(of) => T::Duration(unit(of)),
        &Kind::Decimal(precision @ ..=NARROW_DECIMAL, scale) => T::Decimal128(precision, scale),
        &Kind::Decimal(precision, scale) => T::Decimal256(precision, scale),
        Kind::List(item) => T::List(named("item", item)),
        Kind::FixedList(item, len) => T::FixedSizeList(named("item", item), *len as i32),
        Kind::Struct(fields) => T::Struct(fields.iter().map(arrow_field).collect()),
        Kind::Map(key, value) => {
            let pair = T::Struct([named("key", key), named("value", value)].into());
            T::Map(ArrowField::new("entries", pair, false).into(), false)
        }
        kind => {
            let alike = ALIKE.iter().find(|row| row.0 == *kind);
            alike.expect("the other kinds are alike").1.clone()
        }
    };
    let arrow = ArrowField::new(&field.name, data_type, field.nullable);
    let extension = match field.kind {
        Kind::Uuid => "arrow.uuid",
        Kind::Json => "arrow.json",
        _ => return arrow,
    };
    let pairs = [(EXTENSION, extension), ("ARROW:extension:metadata", "")];
    arrow.with_metadata(HashMap::from(
        pairs.map(|(a, b)| (a.to_owned(), b.to_owned())),
    ))
}

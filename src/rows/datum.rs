//! The value of one field.

use super::decimal::Decimal;
use super::schema::Unit;

/// The value of one field of a [`Row`](super::Row). Text and bytes are borrowed from the row.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Datum<'a> {
    /// No value.
    Null,
    /// A `bool`.
    Bool(bool),
    /// A signed integer of any width.
    Int(i64),
    /// An unsigned integer of any width.
    UInt(u64),
    /// An `f32`, or an `f16`.
    F32(f32),
    /// An `f64`.
    F64(f64),
    /// A `str`.
    Str(&'a str),
    /// `bytes`, or a `fixed(N)`.
    Bytes(&'a [u8]),
    /// A `uuid`, in the order of its text.
    Uuid([u8; 16]),
    /// A `json`, as its text.
    Json(&'a str),
    /// Days since 1970-01-01.
    Date(i32),
    /// The time since midnight.
    Time(i64, Unit),
    /// The time since the start of 1970, which is in UTC if there is a zone.
    Timestamp(i64, Unit, Option<&'a str>),
    /// A length of time.
    Duration(i64, Unit),
    /// Months, days and nanoseconds.
    Interval(i32, i32, i64),
    /// A `decimal`.
    Decimal(Decimal),
    /// The items of a list.
    List(Vec<Datum<'a>>),
    /// The names and the values of a struct's fields.
    Struct(Vec<(&'a str, Datum<'a>)>),
    /// The keys and the values of a map.
    Map(Vec<(Datum<'a>, Datum<'a>)>),
}

/// The `f32` that equals the 16-bit float of these bits.
pub(super) fn widen(half: u16) -> f32 {
    const LEAST: f32 = 1.0 / (1 << 24) as f32;
    let (exponent, fraction) = (u32::from(half >> 10 & 31), u32::from(half & 1023));
    let magnitude = match exponent {
        0 => (fraction as f32 * LEAST).to_bits(),
        31 => 255 << 23 | fraction << 13,
        _ => (exponent + 112) << 23 | fraction << 13,
    };
    f32::from_bits(u32::from(half >> 15) << 31 | magnitude)
}

/// The bits of the 16-bit float that equals `number`, if one does.
pub(super) fn narrow(number: f32) -> Option<u16> {
    let bits = number.to_bits();
    let magnitude = match bits >> 23 & 255 {
        ..=112 => (number.abs() * (1 << 24) as f32) as u32,
        255 if number.is_nan() => return Some(0x7e00),
        exponent => (exponent - 112).min(31) << 10 | (bits >> 13 & 1023),
    };
    let half = (bits >> 31 << 15 | magnitude) as u16;
    (widen(half).to_bits() == bits).then_some(half)
}

#[test]
fn every_half_survives_widening() {
    for half in (0..=u16::MAX).filter(|&half| !widen(half).is_nan()) {
        assert_eq!(narrow(widen(half)), Some(half));
    }
    assert_eq!([0x3c00, 0xc500, 0x7bff].map(widen), [1.0, -5.0, 65504.0]);
    assert_eq!([0.1, 65536.0, 1e-9].map(narrow), [None; 3]);
}

//! The types of keys and values, and their codes in the header.

use std::fmt;

use super::element::Element;

/// The type of an index's keys or values, as its header records it.
///
/// Numbers are stored little-endian. [`Display`](fmt::Display) and [`FromStr`](std::str::FromStr) use the names
/// `none`, `bytes`, `str`, `hex`, `u32`, `u64`, `i64`, `f64`, `fixed:N`, `location`, `json`,
/// `uuid`, `date`, `tuple`, `row`, and for vectors such as `vec:f32` and `vec:f32:128`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// No value: the index is a set. Values only.
    None,
    /// Any bytes.
    Bytes,
    /// UTF-8 text.
    Str,
    /// Any bytes, written in hexadecimal as text.
    Hex,
    /// An unsigned 32-bit integer.
    U32,
    /// An unsigned 64-bit integer.
    U64,
    /// A signed 64-bit integer.
    I64,
    /// A 64-bit float. Values only.
    F64,
    /// Exactly this many bytes (an array or a plain struct), written in hexadecimal as text.
    Fixed(u32),
    /// The place of a record in a dataset. Values only.
    Location,
    /// One JSON value, as UTF-8 text. Values only.
    Json,
    /// A UUID: its 16 bytes, in the order of its text.
    Uuid,
    /// A day from the year 1 to 9999: an `i32` that counts from 1970-01-01. `YYYY-MM-DD` as text.
    Date,
    /// Any number of integers, texts, bytes, UUIDs, dates, nulls and tuples. As text it is a JSON
    /// array: `[7, "ada", {"hex": "ff"}, {"uuid": "…"}, {"date": "1815-12-10"}, null, []]`.
    Tuple,
    /// So many numbers, aligned in the file for their type. Values only. A builder takes a length
    /// of 0 to mean that of its first vector, so only an index without records states 0.
    Vector(Element, u32),
    /// Typed columns, which the module `rows` reads. Values only.
    Row,
    /// What a compressed index stores for a value. A [`Reader`](crate::Reader) gives the value.
    Compressed,
    /// Named strings of bytes, which [`Members`](crate::Members) reads: a sample of a WebDataset.
    /// Values only. With the `dataset` feature, its text is a JSON object: `{"cls":"7","jpg":{"hex":"ffd8"}}`.
    Sample,
}

/// Every type but `Fixed` and `Vector`, with its code and name.
pub(super) const PLAIN_TYPES: &[(Type, u8, &str)] = &[
    (Type::None, 0, "none"),
    (Type::Bytes, 1, "bytes"),
    (Type::Str, 2, "str"),
    (Type::Hex, 3, "hex"),
    (Type::U32, 4, "u32"),
    (Type::U64, 5, "u64"),
    (Type::I64, 6, "i64"),
    (Type::F64, 7, "f64"),
    (Type::Location, 9, "location"),
    (Type::Json, 10, "json"),
    (Type::Row, 11, "row"),
    (Type::Uuid, 12, "uuid"),
    (Type::Date, 13, "date"),
    (Type::Tuple, 14, "tuple"),
    (Type::Sample, 15, "sample"),
];
const FIXED_CODE: u8 = 8;

impl Type {
    /// The stored length in bytes, if it is always the same.
    pub const fn width(self) -> Option<usize> {
        match self {
            Self::None => Some(0),
            Self::U32 | Self::Date => Some(4),
            Self::Uuid => Some(16),
            Self::U64 | Self::I64 | Self::F64 => Some(8),
            Self::Fixed(width) => Some(width as usize),
            Self::Bytes | Self::Str | Self::Hex | Self::Location | Self::Row => None,
            Self::Json | Self::Tuple | Self::Compressed | Self::Sample | Self::Vector(_, 0) => None,
            Self::Vector(element, len) => Some(element.size().saturating_mul(len as usize)),
        }
    }

    /// What the offset of a value in its file is a multiple of.
    pub(crate) const fn align(self) -> usize {
        match self {
            Self::Vector(element, _) => element.size(),
            _ => 1,
        }
    }

    /// Whether keys of this type are hashed as numbers.
    pub(crate) const fn is_integer(self) -> bool {
        matches!(self, Self::U32 | Self::U64 | Self::I64)
    }

    pub(crate) const fn can_be_key(self) -> bool {
        !matches!(self, Self::None | Self::F64 | Self::Location | Self::Row)
            && !matches!(
                self,
                Self::Json | Self::Compressed | Self::Sample | Self::Vector(..)
            )
    }

    /// The header's code and width fields.
    pub(crate) fn encode(self) -> (u8, u32) {
        let code = match self {
            Self::Vector(element, _) => element.code(),
            _ => self.row().map_or(FIXED_CODE, |row| row.1),
        };
        (code, self.width().unwrap_or(0) as u32)
    }

    pub(crate) fn decode(code: u8, width: u32) -> Option<Self> {
        if let Some(element) = Element::decode(code) {
            return Some(Self::Vector(element, width / element.size() as u32));
        }
        let row = PLAIN_TYPES.iter().find(|row| row.1 == code);
        row.map(|row| row.0)
            .or((code == FIXED_CODE).then_some(Self::Fixed(width)))
    }

    fn row(self) -> Option<&'static (Type, u8, &'static str)> {
        PLAIN_TYPES.iter().find(|row| row.0 == self)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.row(), self) {
            (Some(row), _) => f.write_str(row.2),
            (_, Self::Vector(element, 0)) => write!(f, "vec:{element}"),
            (_, Self::Vector(element, len)) => write!(f, "vec:{element}:{len}"),
            (_, Self::Compressed) => f.write_str("compressed"),
            _ => write!(f, "fixed:{}", self.encode().1),
        }
    }
}

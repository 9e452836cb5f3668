//! The types of keys and values: their codes in the header, and their text forms.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use byteorder::{ByteOrder, LE, WriteBytesExt};

use super::sample::{self, Members};
use super::vector::{self, Element};
use super::{date, grammar, hex, tuple};
use crate::{Error, Result};

/// The type of an index's keys or values, as its header records it.
///
/// Numbers are stored little-endian. [`Display`](fmt::Display) and [`FromStr`] use the names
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
    /// Named strings of bytes, which [`Members`] reads: a sample of a WebDataset. Values only. With
    /// the `dataset` feature, its text is a JSON object: `{"cls":"7","jpg":{"hex":"ffd8"}}`.
    Sample,
}

/// Every type but `Fixed` and `Vector`, with its code and name.
const PLAIN_TYPES: &[(Type, u8, &str)] = &[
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

    /// Turns text into stored bytes: decimal for numbers, hexadecimal in either case for `Hex`
    /// and `Fixed`, numbers between spaces or commas for a vector, the form that each other type
    /// names, or else the text itself. What differs from the text is written into `scratch`.
    ///
    /// ```
    /// # use fks_index::Type;
    /// assert_eq!(Type::U32.parse(b"258", &mut Vec::new())?, [2, 1, 0, 0]);
    /// # Ok::<(), fks_index::Error>(())
    /// ```
    pub fn parse<'a>(self, text: &'a [u8], scratch: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        scratch.clear();
        match self {
            Self::U32 => scratch.write_u32::<LE>(self.number(text)?)?,
            Self::U64 => scratch.write_u64::<LE>(self.number(text)?)?,
            Self::I64 => scratch.write_i64::<LE>(self.number(text)?)?,
            Self::F64 => scratch.write_f64::<LE>(self.number(text)?)?,
            Self::Hex | Self::Fixed(_) => {
                hex::parse(text.trim_ascii(), scratch).ok_or_else(|| self.refuse(text))?;
            }
            Self::Uuid => {
                hex::parse_uuid(text.trim_ascii(), scratch).ok_or_else(|| self.refuse(text))?;
            }
            Self::Date => {
                scratch.extend(date::parse(text.trim_ascii()).ok_or_else(|| self.refuse(text))?);
            }
            Self::Sample => sample::parse(text, scratch).ok_or_else(|| self.refuse(text))?,
            Self::Tuple => tuple::parse(text, scratch).ok_or_else(|| self.refuse(text))?,
            Self::Vector(element, _) => vector::parse(element, text, scratch)?,
            _ => return self.check(text).map(|()| text),
        }
        self.check(scratch)?;
        Ok(scratch)
    }

    /// Turns stored bytes into text: the inverse of [`parse`](Self::parse).
    pub fn format(self, stored: &[u8]) -> Cow<'_, [u8]> {
        let text = match (self, stored.len()) {
            (Self::None | Self::Bytes | Self::Str | Self::Json, _) => return stored.into(),
            (Self::U32, 4) => LE::read_u32(stored).to_string(),
            (Self::U64, 8) => LE::read_u64(stored).to_string(),
            (Self::I64, 8) => LE::read_i64(stored).to_string(),
            (Self::F64, 8) => format!("{:?}", LE::read_f64(stored)),
            _ => {
                let text = self.format_parts(stored);
                return text.unwrap_or_else(|| hex::format(stored)).into();
            }
        };
        text.into_bytes().into()
    }

    /// The text of a type that has parts, unless `stored` is not of that type.
    fn format_parts(self, stored: &[u8]) -> Option<Vec<u8>> {
        match self {
            Self::Uuid if stored.len() == 16 => Some(hex::format_uuid(stored)),
            Self::Date => date::format(stored).map(String::into_bytes),
            Self::Tuple => tuple::format(stored),
            Self::Sample => sample::format(stored),
            Self::Vector(element, _) if self.check(stored).is_ok() => {
                let mut text = Vec::new();
                vector::write(element, stored, false, &mut text);
                Some(text)
            }
            _ => None,
        }
    }

    /// Stored bytes as an error message shows them: escaped, and cut short.
    pub(crate) fn quote(self, stored: &[u8]) -> String {
        const SHOWN: usize = 80;
        if let Some(text) = self.format_parts(stored) {
            let text = String::from_utf8_lossy(&text);
            let more = text.chars().nth(SHOWN).map(|_| '…');
            return text.chars().take(SHOWN).chain(more).collect();
        }
        let text = self.format(&stored[..stored.len().min(SHOWN)]);
        let more = if stored.len() > SHOWN { "…" } else { "" };
        match (self, str::from_utf8(&text)) {
            (Self::Bytes | Self::Str, Ok(text)) => format!("{text:?}{more}"),
            (Self::Bytes | Self::Str, Err(_)) => format!("\"{}\"{more}", text.escape_ascii()),
            _ => format!("{}{more}", text.escape_ascii()),
        }
    }

    /// Checks that `stored` is a value of this type.
    #[inline]
    pub(crate) fn check(self, stored: &[u8]) -> Result<()> {
        match self.width() {
            _ if self.has_grammar() => self.check_grammar(stored),
            Some(width) if stored.len() != width => Err(Error::invalid(format!(
                "type {self} takes {width} bytes, not {}",
                stored.len()
            ))),
            None if self == Self::Str && !stored.is_ascii() && str::from_utf8(stored).is_err() => {
                Err(self.refuse(stored))
            }
            _ => Ok(()),
        }
    }

    const fn has_grammar(self) -> bool {
        matches!(
            self,
            Self::Json | Self::Date | Self::Tuple | Self::Sample | Self::Vector(..)
        )
    }

    #[inline(never)]
    fn check_grammar(self, stored: &[u8]) -> Result<()> {
        let is_sound = match self {
            Self::Vector(element, len) => return vector::check(element, len, stored),
            Self::Json => return grammar::check(stored).map_err(|at| not_json(stored, at)),
            Self::Sample => Members::new(stored).is_some(),
            Self::Date => date::days(stored).is_some(),
            _ => tuple::is_sound(stored),
        };
        is_sound.then_some(()).ok_or_else(|| {
            let bytes = Self::Hex.quote(stored);
            Error::invalid(format!("the bytes {bytes} are not a stored {self}"))
        })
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

    fn number<N: FromStr>(self, text: &[u8]) -> Result<N> {
        let digits = str::from_utf8(text.trim_ascii()).ok();
        digits
            .and_then(|digits| digits.parse().ok())
            .ok_or_else(|| self.refuse(text))
    }

    #[cold]
    fn refuse(self, text: &[u8]) -> Error {
        let wanted = match self {
            Self::U32 => "a u32 (a whole number from 0 to 4294967295)",
            Self::U64 => "a u64 (a whole number from 0 to 18446744073709551615)",
            Self::I64 => "an i64 (a whole number from -2^63 to 2^63 - 1)",
            Self::F64 => "a number",
            Self::Str => "UTF-8 text",
            Self::Uuid => "a UUID (32 hexadecimal digits, with or without its four hyphens)",
            Self::Date => "a date (YYYY-MM-DD, with no time)",
            Self::Sample => "a sample (a JSON object of strings, or of objects of one \"hex\")",
            Self::Tuple => {
                "a tuple (a JSON array such as [7, \"ada\"], of whole numbers of up to 64 bits, \
                 strings, null, such arrays, and objects of one \"hex\", \"uuid\" or \"date\")"
            }
            _ => "hex (pairs of the digits 0-9 and a-f)",
        };
        Error::invalid(format!("{} is not {wanted}", Self::Bytes.quote(text)))
    }
}

#[cold]
fn not_json(text: &[u8], at: usize) -> Error {
    let fault = match &text[at..] {
        [] => "it ends too soon".into(),
        _ if at == 0 => "it does not start as JSON does, and a string needs its quotes".into(),
        rest => format!(
            "it goes wrong at byte {}, {}",
            at + 1,
            Type::Bytes.quote(rest)
        ),
    };
    let (text, depth) = (Type::Bytes.quote(text), grammar::MAX_DEPTH);
    Error::invalid(format!(
        "{text} is not JSON, nested at most {depth} deep: {fault}"
    ))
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

impl FromStr for Type {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let plain = PLAIN_TYPES.iter().find(|row| row.2 == name);
        let fixed = || name.strip_prefix("fixed:")?.parse().ok().map(Self::Fixed);
        let vector = || vector::from_name(name).map(|(element, len)| Self::Vector(element, len));
        let known = plain.map(|row| row.0).or_else(fixed).or_else(vector);
        known.ok_or_else(|| {
            Error::invalid(format!(
                "unknown type {name:?}; choose bytes, str, hex, u32, u64, i64, f64, fixed:N, \
                 none, row, json, uuid, date, tuple, or vec: with f16, bf16, f32, f64, i8 to i64 or u8 to u64"
            ))
        })
    }
}

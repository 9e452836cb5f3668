//! The types of keys and values: their codes in the header, and their text forms.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use byteorder::{ByteOrder, LE, WriteBytesExt};

use crate::{Error, Result};

/// The type of an index's keys or values, as its header records it.
///
/// Numbers are stored little-endian. [`Display`](fmt::Display) and [`FromStr`] use the names
/// `none`, `bytes`, `str`, `hex`, `u32`, `u64`, `i64`, `f64`, `fixed:N` and `location`.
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
}

/// Every type but `Fixed`, with its code and name.
const PLAIN_TYPES: [(Type, u8, &str); 9] = [
    (Type::None, 0, "none"),
    (Type::Bytes, 1, "bytes"),
    (Type::Str, 2, "str"),
    (Type::Hex, 3, "hex"),
    (Type::U32, 4, "u32"),
    (Type::U64, 5, "u64"),
    (Type::I64, 6, "i64"),
    (Type::F64, 7, "f64"),
    (Type::Location, 9, "location"),
];
const FIXED_CODE: u8 = 8;

impl Type {
    /// The stored length in bytes, if it is always the same.
    pub const fn width(self) -> Option<usize> {
        match self {
            Self::None => Some(0),
            Self::U32 => Some(4),
            Self::U64 | Self::I64 | Self::F64 => Some(8),
            Self::Fixed(width) => Some(width as usize),
            Self::Bytes | Self::Str | Self::Hex | Self::Location => None,
        }
    }

    /// Turns text into stored bytes: decimal for numbers, hexadecimal in either case for `Hex`
    /// and `Fixed`, and the text itself otherwise. Numbers are written into `scratch`.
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
                unhex(text.trim_ascii(), scratch).ok_or_else(|| self.refuse(text))?;
            }
            _ => return self.check(text).map(|()| text),
        }
        self.check(scratch)?;
        Ok(scratch)
    }

    /// Turns stored bytes into text: the inverse of [`parse`](Self::parse).
    pub fn format(self, stored: &[u8]) -> Cow<'_, [u8]> {
        let text = match (self, stored.len()) {
            (Self::None | Self::Bytes | Self::Str, _) => return stored.into(),
            (Self::U32, 4) => LE::read_u32(stored).to_string(),
            (Self::U64, 8) => LE::read_u64(stored).to_string(),
            (Self::I64, 8) => LE::read_i64(stored).to_string(),
            (Self::F64, 8) => format!("{:?}", LE::read_f64(stored)),
            _ => {
                let nibbles = stored.iter().flat_map(|byte| [byte >> 4, byte & 15]);
                return nibbles.map(|n| b"0123456789abcdef"[n as usize]).collect();
            }
        };
        text.into_bytes().into()
    }

    /// Stored bytes as an error message shows them: escaped, and cut short.
    pub(crate) fn quote(self, stored: &[u8]) -> String {
        const SHOWN: usize = 80;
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

    /// Whether keys of this type are hashed as numbers.
    pub(crate) const fn is_integer(self) -> bool {
        matches!(self, Self::U32 | Self::U64 | Self::I64)
    }

    pub(crate) const fn can_be_key(self) -> bool {
        !matches!(self, Self::None | Self::F64 | Self::Location)
    }

    /// The header's code and width fields.
    pub(crate) fn encode(self) -> (u8, u32) {
        let code = self.row().map_or(FIXED_CODE, |row| row.1);
        (code, self.width().unwrap_or(0) as u32)
    }

    pub(crate) fn decode(code: u8, width: u32) -> Option<Self> {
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
            _ => "hex (pairs of the digits 0-9 and a-f)",
        };
        Error::invalid(format!("{} is not {wanted}", Self::Bytes.quote(text)))
    }
}

fn unhex(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (pairs, []) = text.as_chunks::<2>() else {
        return None;
    };
    for pair in pairs {
        let [high, low] = pair.map(|digit| char::from(digit).to_digit(16));
        out.push((high? << 4 | low?) as u8);
    }
    Some(())
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.row() {
            Some(row) => f.write_str(row.2),
            None => write!(f, "fixed:{}", self.encode().1),
        }
    }
}

impl FromStr for Type {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let plain = PLAIN_TYPES.iter().find(|row| row.2 == name);
        let fixed = || name.strip_prefix("fixed:")?.parse().ok().map(Self::Fixed);
        plain.map(|row| row.0).or_else(fixed).ok_or_else(|| {
            Error::invalid(format!(
                "unknown type {name:?}; choose bytes, str, hex, u32, u64, i64, f64, fixed:N or none"
            ))
        })
    }
}

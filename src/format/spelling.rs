//! Keys and values as text, and the check that stored bytes are of their type.

use std::borrow::Cow;
use std::str::FromStr;

use byteorder::{ByteOrder, LE, WriteBytesExt};

use super::sample::{self, Members};
use super::types::{PLAIN_TYPES, Type};
use super::{date, grammar, hex, tuple, vector};
use crate::{Error, Result};

impl Type {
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
    #[inline(always)]
    pub(crate) fn check(self, stored: &[u8]) -> Result<()> {
        match (self, stored.len()) {
            (Self::Bytes | Self::Location, _) | (Self::U64 | Self::I64, 8) => Ok(()),
            _ => self.check_any(stored),
        }
    }

    fn check_any(self, stored: &[u8]) -> Result<()> {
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

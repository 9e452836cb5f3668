//! Vectors: their elements, their text, and the padding that aligns them in a file.

use std::fmt;
use std::io::Write;

use super::narrow::Narrow;
use crate::{Error, Result};

/// The type of the numbers in a [`Type::Vector`](crate::Type::Vector). All are stored little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// A 32-bit float.
    F32,
    /// A 64-bit float.
    F64,
    /// A 16-bit float of IEEE 754.
    F16,
    /// The upper 16 bits of a 32-bit float.
    Bf16,
    /// A signed 8-bit integer.
    I8,
    /// An unsigned 8-bit integer.
    U8,
    /// A signed 16-bit integer.
    I16,
    /// An unsigned 16-bit integer.
    U16,
    /// A signed 32-bit integer.
    I32,
    /// An unsigned 32-bit integer.
    U32,
    /// A signed 64-bit integer.
    I64,
    /// An unsigned 64-bit integer.
    U64,
}

/// In the order of their codes.
const ELEMENTS: [(Element, &str); 12] = [
    (Element::F32, "f32"),
    (Element::F64, "f64"),
    (Element::F16, "f16"),
    (Element::Bf16, "bf16"),
    (Element::I8, "i8"),
    (Element::U8, "u8"),
    (Element::I16, "i16"),
    (Element::U16, "u16"),
    (Element::I32, "i32"),
    (Element::U32, "u32"),
    (Element::I64, "i64"),
    (Element::U64, "u64"),
];
const FIRST_CODE: u8 = 16;

impl Element {
    /// The bytes of one element. A vector starts at a multiple of this in its file.
    pub const fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::F16 | Self::Bf16 | Self::I16 | Self::U16 => 2,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::F64 | Self::I64 | Self::U64 => 8,
        }
    }

    pub(super) fn code(self) -> u8 {
        FIRST_CODE + self as u8
    }

    pub(super) fn decode(code: u8) -> Option<Self> {
        let row = ELEMENTS.get(usize::from(code.checked_sub(FIRST_CODE)?));
        row.map(|row| row.0)
    }

    /// The least and the greatest, if it is an integer.
    fn range(self) -> Option<(i128, i128)> {
        let bits = 8 * self.size();
        match self {
            Self::F32 | Self::F64 | Self::F16 | Self::Bf16 => None,
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => Some((0, (1 << bits) - 1)),
            _ => Some((-1 << (bits - 1), (1 << (bits - 1)) - 1)),
        }
    }

    /// The stored bits of a number in decimal. A float is rounded, but never to an infinity.
    fn parse(self, text: &str) -> Option<u64> {
        if let Some((least, most)) = self.range() {
            let number = text.parse().ok().filter(|n| (least..=most).contains(n));
            return number.map(|number: i128| number as u64);
        }
        let is_meant = |infinite: bool| !infinite || !text.bytes().any(|b| b.is_ascii_digit());
        if self == Self::F32 {
            let number: f32 = text.parse().ok()?;
            return is_meant(number.is_infinite()).then_some(number.to_bits().into());
        }
        let number = text.parse().ok();
        let number = number.filter(|number: &f64| is_meant(number.is_infinite()))?;
        match self {
            Self::F16 => Narrow::F16.round(number).map(Into::into),
            Self::Bf16 => Narrow::BF16.round(number).map(Into::into),
            _ => Some(number.to_bits()),
        }
    }

    /// Appends one element in decimal. JSON has no infinities and no NaN, so there they are strings.
    fn write(self, stored: &[u8], json: bool, out: &mut Vec<u8>) {
        let mut bytes = [0; 8];
        bytes[..stored.len()].copy_from_slice(stored);
        let (bits, unused) = (u64::from_le_bytes(bytes), 64 - 8 * self.size());
        let mut float = |number: &dyn fmt::Debug, is_finite: bool| match json && !is_finite {
            true => write!(out, "\"{number:?}\""),
            false => write!(out, "{number:?}"),
        };
        let mut single = |number: f32| float(&number, number.is_finite());
        let written = match self {
            Self::F32 => single(f32::from_bits(bits as u32)),
            Self::F16 => single(Narrow::F16.widen(bits as u16)),
            Self::Bf16 => single(Narrow::BF16.widen(bits as u16)),
            Self::F64 => float(&f64::from_bits(bits), f64::from_bits(bits).is_finite()),
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => write!(out, "{bits}"),
            _ => write!(out, "{}", (bits << unused).cast_signed() >> unused),
        };
        written.expect("a Vec takes any bytes");
    }

    #[cold]
    fn refuse(self, word: &str, position: usize) -> Error {
        let wanted = match self.range() {
            Some((least, most)) => format!("a whole number from {least} to {most}"),
            None => format!("a number in the range of {self}"),
        };
        let word: String = word.chars().take(40).collect();
        Error::invalid(format!(
            "element {position} of the vector, {word:?}, is not {wanted}"
        ))
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(ELEMENTS[*self as usize].1)
    }
}

/// The element and the length in `vec:E` or `vec:E:N`.
pub(super) fn from_name(name: &str) -> Option<(Element, u32)> {
    let name = name.strip_prefix("vec:")?;
    let (name, len) = name.split_once(':').unwrap_or((name, "0"));
    let (element, len) = (
        ELEMENTS.iter().find(|row| row.1 == name)?.0,
        len.parse().ok()?,
    );
    fits(element, len).then_some((element, len))
}

/// Whether the width of such a vector fits the header.
pub(crate) fn fits(element: Element, len: u32) -> bool {
    len.checked_mul(element.size() as u32).is_some()
}

/// Appends the numbers of `text`. White space or a comma parts them, and brackets may enclose them.
pub(super) fn parse(element: Element, text: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let text = String::from_utf8_lossy(text.trim_ascii());
    let inner = text.strip_prefix('[').and_then(|t| t.strip_suffix(']'));
    let text = inner.unwrap_or(&text).trim_ascii();
    let mut push = |word: &str| {
        let quoted = word.strip_prefix('"').and_then(|w| w.strip_suffix('"'));
        let bits = element.parse(quoted.unwrap_or(word));
        let bits = bits.ok_or_else(|| element.refuse(word, out.len() / element.size() + 1))?;
        out.extend_from_slice(&bits.to_le_bytes()[..element.size()]);
        Ok(())
    };
    // Never both, or "0,5 1,5" with decimal commas would pass for four numbers.
    match text.contains(',') {
        true => text.split(',').map(str::trim_ascii).try_for_each(&mut push),
        false => text.split_ascii_whitespace().try_for_each(&mut push),
    }
}

/// Appends a vector: as a JSON array, or else with a space between the numbers.
pub(super) fn write(element: Element, stored: &[u8], json: bool, out: &mut Vec<u8>) {
    out.extend(json.then_some(b'['));
    for (at, number) in stored.chunks_exact(element.size()).enumerate() {
        out.extend((at > 0).then_some(if json { b',' } else { b' ' }));
        element.write(number, json, out);
    }
    out.extend(json.then_some(b']'));
}

/// Checks that `stored` has `len` elements or, if that is 0, any number of them.
pub(super) fn check(element: Element, len: u32, stored: &[u8]) -> Result<()> {
    let (found, bytes) = (stored.len() / element.size(), stored.len());
    Err(Error::invalid(if bytes % element.size() != 0 {
        format!("{bytes} bytes are not a whole number of elements of type {element}")
    } else if found == 0 {
        "the vector is empty".into()
    } else if len != 0 && found != len as usize {
        format!("the vector has a length of {found}, and those of this index have {len}")
    } else {
        return Ok(());
    }))
}

/// The zeros that bring `position` to a multiple of `align`, which is at most 8.
#[inline]
pub(crate) fn padding(position: usize, align: usize) -> &'static [u8] {
    &[0; 8][..position.wrapping_neg() & (align - 1)]
}

/// A record's value without the padding before it. What follows is a multiple of `align` long.
#[inline(always)]
pub(crate) fn unpadded(value: &[u8], align: usize) -> &[u8] {
    &value[value.len() & (align - 1)..]
}

/// Lengthens the varint that `length` holds to a multiple of `align`, for a vector in a list.
pub(crate) fn stretch(length: &mut Vec<u8>, align: usize) {
    while length.len() & (align - 1) != 0 {
        *length.last_mut().expect("it is not empty") |= 0x80;
        length.push(0);
    }
}

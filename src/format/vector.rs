//! Vectors: their text, and the padding that aligns them in a file.

use std::fmt;
use std::io::Write;

use super::element::{ELEMENTS, Element};
use super::narrow::Narrow;
use crate::{Error, Result};

impl Element {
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

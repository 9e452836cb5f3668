//! Exact numbers of up to 256 bits.

use std::fmt;
use std::str::FromStr;

use super::schema::MAX_PRECISION;
use crate::{Error, Result};

/// An exact number. [`Display`](fmt::Display) and [`FromStr`] use plain digits, such as `-12.50`.
///
/// Equality heeds the scale: `1.0` differs from `1.00`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Decimal {
    /// The number times 10^scale, in big-endian two's complement.
    pub(super) unscaled: [u8; 32],
    pub(super) scale: i8,
}

fn negate(number: &mut [u8; 32]) {
    let mut carry = true;
    for byte in number.iter_mut().rev() {
        (*byte, carry) = (!*byte).overflowing_add(carry.into());
    }
}

impl Decimal {
    /// The number without its point, if that fits an `i128`, and how many digits follow the point.
    pub fn parts(&self) -> Option<(i128, i8)> {
        let (high, low) = self.unscaled.split_last_chunk()?;
        let number = i128::from_be_bytes(*low);
        let fits = high.iter().all(|&byte| byte == (number >> 127) as u8);
        fits.then_some((number, self.scale))
    }

    /// Whether it is negative, and the digits of the number without its point.
    fn digits(&self) -> (bool, String) {
        if let Some((number, _)) = self.parts() {
            return (number < 0, number.unsigned_abs().to_string());
        }
        let (mut rest, is_negative) = (self.unscaled, self.unscaled[0] >= 0x80);
        if is_negative {
            negate(&mut rest);
        }
        let mut digits = Vec::new();
        while rest != [0; 32] {
            let digit = rest.iter_mut().fold(0, |carried: u16, byte| {
                let part = carried << 8 | u16::from(*byte);
                *byte = (part / 10) as u8;
                part % 10
            });
            digits.push(char::from(b'0' + digit as u8));
        }
        (is_negative, digits.into_iter().rev().collect())
    }

    /// The number `digits` × 10^`exponent` with `scale`, if no digit is lost and `precision` holds.
    fn of_digits(
        (is_negative, digits): (bool, &str),
        exponent: i64,
        (precision, scale): (u8, i8),
    ) -> Option<Self> {
        let leading = digits.trim_end_matches('0');
        let zeros = exponent + i64::from(scale) + (digits.len() - leading.len()) as i64;
        let (digits, mut unscaled) = (leading.trim_start_matches('0'), [0; 32]);
        if !digits.is_empty() {
            let zeros = usize::try_from(zeros).ok()?;
            (digits.len() + zeros <= precision.into()).then_some(())?;
            for digit in digits.bytes().chain(std::iter::repeat_n(b'0', zeros)) {
                (unscaled.iter_mut().rev()).fold(u16::from(digit - b'0'), |carried, byte| {
                    let part = u16::from(*byte) * 10 + carried;
                    *byte = part as u8;
                    part >> 8
                });
            }
        }
        if is_negative {
            negate(&mut unscaled);
        }
        Some(Self { unscaled, scale })
    }

    /// The same number as a `decimal(precision, scale)`, if that holds it exactly.
    pub(super) fn fit(&self, precision: u8, scale: i8) -> Option<Self> {
        let ((is_negative, digits), exponent) = (self.digits(), -i64::from(self.scale));
        Self::of_digits((is_negative, &digits), exponent, (precision, scale))
    }

    fn read(text: &str) -> Option<Self> {
        let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = [whole, fraction].concat();
        (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(())?;
        let exponent = i64::from(exponent.parse::<i32>().ok()?) - fraction.len() as i64;
        let kind = (MAX_PRECISION, (-exponent).try_into().ok()?);
        Self::of_digits((number.starts_with('-'), &digits), exponent, kind)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (is_negative, digits) = self.digits();
        f.write_str(if is_negative { "-" } else { "" })?;
        match self.scale {
            0 => f.write_str(&digits),
            ..0 => write!(f, "{digits}e{}", self.scale.unsigned_abs()),
            1.. => {
                let scale = self.scale as usize;
                let digits = format!("{digits:0>0$}", scale + 1);
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                write!(f, "{whole}.{fraction}")
            }
        }
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text).ok_or_else(|| {
            let text = crate::Type::Str.quote(text.as_bytes());
            Error::invalid(format!(
                "{text} is not a decimal of up to {MAX_PRECISION} digits"
            ))
        })
    }
}

//! The types of the numbers in a vector.

use std::fmt;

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
pub(super) const ELEMENTS: [(Element, &str); 12] = [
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
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(ELEMENTS[*self as usize].1)
    }
}

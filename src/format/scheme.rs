//! How keys are hashed, and how records are laid out.

use std::fmt;
use std::str::FromStr;

use super::entry::{Entry, Pace, TextbookEntry};
use crate::{Error, Result, Type};

/// The family of hash functions that an index uses.
///
/// All are FKS two-level perfect hashing. The three textbook schemes keep the proofs of the
/// original; they take integer keys with fixed-width values or none, and are larger and slower.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Tuned for caches and pages: a few keys a bucket, and tables with almost no empty slots.
    #[default]
    Packed,
    /// Textbook, with `s(s − 1)` slots for a bucket of `s` keys.
    Classic,
    /// Textbook, with `s²` slots.
    Square,
    /// The paper of 1984: `s²` slots, `b = 0`, and `p` the first prime above the largest key.
    Fks84,
    /// For keys and values of fixed widths: the tables keep pace with their buckets, so the array
    /// stays in the processor's cache and a hit waits for memory once. The file is as small as a
    /// packed one. A miss is slower, since no filter spares it the table.
    Paced,
}

/// In the order of their codes in the header.
const SCHEMES: [(Scheme, &str); 5] = [
    (Scheme::Packed, "packed"),
    (Scheme::Classic, "classic"),
    (Scheme::Square, "square"),
    (Scheme::Fks84, "fks84"),
    (Scheme::Paced, "paced"),
];

impl Scheme {
    pub(crate) fn decode(code: u8) -> Option<Self> {
        SCHEMES.get(usize::from(code)).map(|row| row.0)
    }

    pub(crate) fn is_textbook(self) -> bool {
        !matches!(self, Self::Packed | Self::Paced)
    }

    /// The bytes that a bucket takes in the array.
    pub(crate) fn entry_len(self) -> u64 {
        (match self {
            Self::Packed => size_of::<Entry>(),
            Self::Paced => size_of::<Pace>(),
            _ => size_of::<TextbookEntry>(),
        }) as u64
    }

    /// Whether this scheme can hold records of `shape`.
    pub(crate) fn holds(self, shape: Shape) -> bool {
        self == Self::Packed
            || (shape.record_width.is_some() && (shape.integer_key || self == Self::Paced))
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(SCHEMES[*self as usize].1)
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let row = SCHEMES.iter().find(|row| row.1 == name);
        row.map(|row| row.0).ok_or_else(|| {
            Error::invalid(format!(
                "unknown scheme {name:?}; choose packed, paced, classic, square or fks84"
            ))
        })
    }
}

/// The widest record of the fixed layout.
pub(crate) const MAX_RECORD_WIDTH: usize = 4096;

/// What the types imply for hashing and layout. For a typed index it is a constant, and the
/// compiler folds every branch on it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub integer_key: bool,
    pub key_width: Option<usize>,
    /// The width of a slot in the fixed layout; `None` in the variable layout.
    pub record_width: Option<usize>,
    /// What the offset of a value is a multiple of, where that takes padding; else 1.
    pub align: u8,
}

impl Shape {
    /// `lists` says that each key holds a list of values.
    pub const fn new(key: Type, value: Type, lists: bool) -> Self {
        let align = value.align();
        let record_width = match (key.width(), value.width()) {
            (Some(key), Some(value)) if !lists && key % align == 0 => {
                match key.saturating_add(value) {
                    width @ 1..=MAX_RECORD_WIDTH => Some(width),
                    _ => None,
                }
            }
            _ => None,
        };
        Self {
            integer_key: key.is_integer(),
            key_width: key.width(),
            record_width,
            align: if record_width.is_some() {
                1
            } else {
                align as u8
            },
        }
    }

    /// Whether `key` has the width that all keys have, if they have one.
    #[inline(always)]
    pub fn fits(self, key: &[u8]) -> bool {
        self.key_width.is_none_or(|width| width == key.len())
    }
}

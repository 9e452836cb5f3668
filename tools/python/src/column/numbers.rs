//! Numbers that are read in place.
//!
//! Their memory may be a NumPy array's, even under an Arrow array, and another thread may write to
//! it at any time. So no reference ever points at it: each number is loaded once, and then used.

use std::sync::Arc;

use arrow_array::types::{ArrowPrimitiveType, Float16Type};
use fks_index::Type;

use super::Column;
use crate::item::{Item, Precision};

type Half = <Float16Type as ArrowPrimitiveType>::Native;

/// A kind of number, in the byte order of the machine. Widths are 1, 2, 4 or 8 bytes.
#[derive(Clone, Copy)]
pub enum Number {
    /// A byte that is true unless it is 0.
    Bool,
    Signed(usize),
    Unsigned(usize),
    Float(Precision),
}

impl Number {
    pub fn width(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Signed(width) | Self::Unsigned(width) => width,
            Self::Float(Precision::Half) => 2,
            Self::Float(Precision::Single) => 4,
            Self::Float(Precision::Double) => 8,
        }
    }
}

/// Rows at even distances, in memory that is not ours.
#[derive(Clone)]
pub struct Strided {
    start: *const u8,
    stride: isize,
    len: usize,
    _owner: Arc<dyn Send + Sync>,
}

// SAFETY: the pointer is only read through, and its owner may be shared.
unsafe impl Send for Strided {}
// SAFETY: as above.
unsafe impl Sync for Strided {}

impl Strided {
    /// # Safety
    /// While `owner` lives, there are `len` rows, `stride` bytes apart, from `start` on.
    pub unsafe fn new(
        start: *const u8,
        stride: isize,
        len: usize,
        owner: Arc<dyn Send + Sync>,
    ) -> Self {
        Self {
            start,
            stride,
            len,
            _owner: owner,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The address of a row. Panics if there is no such row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> *const u8 {
        assert!(row < self.len);
        self.start.wrapping_offset(row as isize * self.stride)
    }
}

pub struct Numbers {
    rows: Strided,
    number: Number,
    is_aligned: bool,
}

impl Numbers {
    /// # Safety
    /// Each row is as wide as `number`.
    pub unsafe fn new(rows: Strided, number: Number) -> Self {
        let is_aligned = (rows.start.addr() | rows.stride as usize) & (number.width() - 1) == 0;
        Self {
            rows,
            number,
            is_aligned,
        }
    }

    /// # Safety
    /// `T` is a number of the rows' width, which is `WIDTH`.
    #[inline(always)]
    unsafe fn load<T, const WIDTH: usize>(&self, row: usize) -> T {
        let address = self.rows.row(row);
        // SAFETY: the row exists, and any bits are a `T`.
        unsafe {
            match self.is_aligned {
                true => address.cast::<T>().read_volatile(),
                false => std::mem::transmute_copy(&address.cast::<[u8; WIDTH]>().read_volatile()),
            }
        }
    }
}

impl Column for Numbers {
    fn len(&self) -> usize {
        self.rows.len
    }

    fn get(&self, row: usize) -> Item<'_> {
        // SAFETY: each arm loads a number of its own width.
        unsafe {
            match self.number {
                Number::Bool => Item::Int((self.load::<u8, 1>(row) != 0).into()),
                Number::Signed(1) => Item::Int(self.load::<i8, 1>(row).into()),
                Number::Signed(2) => Item::Int(self.load::<i16, 2>(row).into()),
                Number::Signed(4) => Item::Int(self.load::<i32, 4>(row).into()),
                Number::Signed(_) => Item::Int(self.load::<i64, 8>(row).into()),
                Number::Unsigned(1) => Item::Int(self.load::<u8, 1>(row).into()),
                Number::Unsigned(2) => Item::Int(self.load::<u16, 2>(row).into()),
                Number::Unsigned(4) => Item::Int(self.load::<u32, 4>(row).into()),
                Number::Unsigned(_) => Item::Int(self.load::<u64, 8>(row).into()),
                Number::Float(precision) => {
                    let number = match precision {
                        Precision::Half => self.load::<Half, 2>(row).into(),
                        Precision::Single => self.load::<f32, 4>(row).into(),
                        Precision::Double => self.load::<f64, 8>(row),
                    };
                    Item::Float(number, precision)
                }
            }
        }
    }

    fn natural_type(&self) -> Option<Type> {
        Some(match self.number {
            Number::Bool | Number::Signed(_) => Type::I64,
            Number::Unsigned(8) => Type::U64,
            Number::Unsigned(_) => Type::U32,
            Number::Float(_) => Type::F64,
        })
    }

    fn words(&self) -> Option<Words<'_>> {
        let is_word = matches!(self.number, Number::Signed(8) | Number::Unsigned(8));
        (is_word && self.is_aligned).then_some(Words(self))
    }
}

/// Aligned 64-bit integers.
#[derive(Clone, Copy)]
pub struct Words<'a>(&'a Numbers);

impl Words<'_> {
    pub fn is_signed(self) -> bool {
        matches!(self.0.number, Number::Signed(_))
    }

    /// Fills `block` with the rows from `start` on, and gives all their bits, or-ed together.
    #[inline]
    pub fn copy<K>(self, start: usize, block: &mut [K], convert: impl Fn(u64) -> K) -> u64 {
        let rows = &self.0.rows;
        assert!(block.len() <= rows.len.saturating_sub(start));
        let (mut address, mut bits) = (rows.row(start), 0);
        for key in block {
            // SAFETY: the row exists, and is an aligned word.
            let word = unsafe { address.cast::<u64>().read_volatile() };
            address = address.wrapping_offset(rows.stride);
            bits |= word;
            *key = convert(word);
        }
        bits
    }
}

//! A column that is read in place, from memory that NumPy or an Arrow library owns.

use std::slice;
use std::sync::Arc;

use fks_index::Type;

use super::{Column, Words};
use crate::item::Item;

/// How rows lie in memory, in the byte order of the machine.
#[derive(Clone, Copy)]
pub enum Layout {
    Null,
    Bits,
    Int {
        width: usize,
        signed: bool,
    },
    Float {
        width: usize,
    },
    Fixed {
        width: usize,
    },
    /// Offsets of `width` bytes, then the bytes that they point into.
    Offsets {
        width: usize,
        text: bool,
    },
    /// 16 bytes a row, which hold a short string or point into one of the later buffers.
    Views {
        text: bool,
    },
}

impl Layout {
    pub fn natural_type(self) -> Type {
        match self {
            Self::Null => Type::None,
            Self::Bits | Self::Int { signed: true, .. } => Type::I64,
            Self::Int { width: 8, .. } => Type::U64,
            Self::Int { .. } => Type::U32,
            Self::Float { .. } => Type::F64,
            Self::Fixed { width } => Type::Fixed(width as u32),
            Self::Offsets { text: true, .. } | Self::Views { text: true } => Type::Str,
            Self::Offsets { .. } | Self::Views { .. } => Type::Bytes,
        }
    }
}

/// The arguments of [`Array::new`].
pub struct Parts {
    pub layout: Layout,
    /// The place of the first row in the buffers.
    pub offset: usize,
    pub len: usize,
    /// A bit for each row that is not null; null if no row is.
    pub validity: *const u8,
    pub buffers: Vec<*const u8>,
    pub _owner: Arc<dyn Send + Sync>,
}

pub struct Array(Parts);

// SAFETY: the pointers are only read through, and their owner may be shared.
unsafe impl Send for Array {}
// SAFETY: as above.
unsafe impl Sync for Array {}

impl Array {
    /// # Safety
    /// While the owner lives, the buffers hold `offset + len` rows of the layout, as the Arrow
    /// columnar format defines it.
    pub unsafe fn new(parts: Parts) -> Self {
        Self(parts)
    }

    /// # Safety
    /// The first buffer holds more than `at` elements of type `T`.
    #[inline(always)]
    unsafe fn element<T>(&self, at: usize) -> T {
        // SAFETY: the caller's promise.
        unsafe { self.0.buffers[0].cast::<T>().add(at).read_unaligned() }
    }

    /// # Safety
    /// The first buffer holds more than `at` such integers.
    #[inline(always)]
    unsafe fn integer(&self, at: usize, width: usize, signed: bool) -> i128 {
        // SAFETY: the caller's promise.
        unsafe {
            match (width, signed) {
                (1, true) => self.element::<i8>(at).into(),
                (1, false) => self.element::<u8>(at).into(),
                (2, true) => self.element::<i16>(at).into(),
                (2, false) => self.element::<u16>(at).into(),
                (4, true) => self.element::<i32>(at).into(),
                (4, false) => self.element::<u32>(at).into(),
                (_, true) => self.element::<i64>(at).into(),
                (_, false) => self.element::<u64>(at).into(),
            }
        }
    }

    /// # Safety
    /// The buffer holds these bytes. It may be null if there are none.
    #[inline(always)]
    unsafe fn bytes(&self, buffer: usize, start: usize, len: usize, text: bool) -> Item<'_> {
        let bytes = match len {
            0 => &[],
            // SAFETY: the caller's promise.
            _ => unsafe { slice::from_raw_parts(self.0.buffers[buffer].add(start), len) },
        };
        if text {
            Item::Str(bytes)
        } else {
            Item::Bytes(bytes)
        }
    }
}

impl Column for Array {
    fn len(&self) -> usize {
        self.0.len
    }

    fn get(&self, row: usize) -> Item<'_> {
        assert!(row < self.0.len);
        let at = self.0.offset + row;
        // SAFETY: the row exists, and each arm reads what its layout has for a row that is not null.
        unsafe {
            let bit = |bits: *const u8| bits.add(at / 8).read() >> (at % 8) & 1;
            if !self.0.validity.is_null() && bit(self.0.validity) == 0 {
                return Item::None;
            }
            match self.0.layout {
                Layout::Null => Item::None,
                Layout::Bits => Item::Int(bit(self.0.buffers[0]).into()),
                Layout::Int { width, signed } => Item::Int(self.integer(at, width, signed)),
                Layout::Float { width: 4 } => Item::Float(self.element::<f32>(at).into()),
                Layout::Float { .. } => Item::Float(self.element(at)),
                Layout::Fixed { width } => self.bytes(0, at * width, width, false),
                Layout::Offsets { width, text } => {
                    let [start, end] =
                        [at, at + 1].map(|at| self.integer(at, width, true) as usize);
                    self.bytes(1, start, end - start, text)
                }
                Layout::Views { text } => match self.element::<[u32; 4]>(at).map(|n| n as usize) {
                    [len @ ..=12, ..] => self.bytes(0, at * 16 + 4, len, text),
                    [len, _prefix, buffer, start] => self.bytes(1 + buffer, start, len, text),
                },
            }
        }
    }

    fn natural_type(&self) -> Option<Type> {
        Some(self.0.layout.natural_type())
    }

    fn words(&self) -> Option<Words<'_>> {
        let Layout::Int { width: 8, signed } = self.0.layout else {
            return None;
        };
        let start = self.0.buffers[0].cast::<u64>().wrapping_add(self.0.offset);
        (self.0.validity.is_null() && self.0.len > 0 && start.is_aligned()).then(|| {
            // SAFETY: these are the rows, and they are aligned.
            unsafe {
                Words {
                    unsigned: slice::from_raw_parts(start, self.0.len),
                    signed: slice::from_raw_parts(start.cast(), self.0.len),
                    is_signed: signed,
                }
            }
        })
    }
}

/// Rows that are positions in a column of distinct items.
pub struct Dictionary {
    pub positions: Array,
    pub items: Array,
}

impl Column for Dictionary {
    fn len(&self) -> usize {
        self.positions.len()
    }

    fn get(&self, row: usize) -> Item<'_> {
        match self.positions.get(row) {
            Item::Int(position) => self.items.get(position as usize),
            _ => Item::None,
        }
    }

    fn natural_type(&self) -> Option<Type> {
        self.items.natural_type()
    }
}

//! A table of the variable layout.
//!
//! ```text
//! size: u8 | start: u16 | (key_len: u8, end: u16) × size | records
//! ```
//!
//! A slot's record runs from the `end` before it to its own, counted from the table's start.

use std::ops::Range;

use byteorder::{ByteOrder, LE};
use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// `key_len` of a slot whose record is a [`HeapRef`].
pub(crate) const IN_HEAP: u8 = 254;
/// `key_len` of a slot with no record.
pub(crate) const EMPTY: u8 = 255;
/// The most bytes in a table, since positions have 16 bits.
pub(crate) const MAX_LEN: usize = u16::MAX as usize;

const STRIDE: usize = 3;

/// One slot, with the position that it shares with the slot before.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct Slot {
    start: U16,
    pub key_len: u8,
    end: U16,
}

impl Slot {
    #[inline(always)]
    pub fn read(table: &[u8], slot: usize) -> Option<&Self> {
        Self::ref_from_bytes(table.get(Self::range(slot))?).ok()
    }

    /// Where `slot` lies in its table.
    #[inline(always)]
    pub fn range(slot: usize) -> Range<usize> {
        let at = 1 + STRIDE * slot;
        at..at + size_of::<Self>()
    }

    #[inline(always)]
    pub fn record(&self) -> Range<usize> {
        self.start.get().into()..self.end.get().into()
    }
}

/// Where the records of a table of `size` slots start.
#[inline(always)]
pub(crate) const fn head_len(size: usize) -> usize {
    STRIDE + STRIDE * size
}

/// Appends one table to a buffer: write a slot's record, then close the slot.
pub(crate) struct TableWriter {
    table: usize,
    slot: usize,
}

impl TableWriter {
    #[inline]
    pub fn new(out: &mut Vec<u8>, size: u8) -> Self {
        let (table, head_len) = (out.len(), head_len(size.into()));
        out.resize(table + head_len, 0);
        Self::put(&mut out[table..], size, head_len);
        Self { table, slot: table }
    }

    #[inline]
    pub fn close_slot(&mut self, out: &mut [u8], key_len: u8) {
        self.slot += STRIDE;
        let end = out.len() - self.table;
        Self::put(&mut out[self.slot..], key_len, end);
    }

    #[inline]
    fn put(out: &mut [u8], byte: u8, position: usize) {
        debug_assert!(position <= MAX_LEN);
        let out = &mut out[..STRIDE];
        out[0] = byte;
        LE::write_u16(&mut out[1..], position as u16);
    }
}

/// Stands in a table for a long record, whose key and then value lie in the heap.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct HeapRef {
    pub offset: U64,
    pub value_len: U64,
    pub key_len: U32,
}

impl HeapRef {
    /// Where in the file the key and the value lie, if that is inside `heap`.
    pub fn range_in(&self, heap: Range<u64>) -> Option<Range<u64>> {
        let start = heap.start.checked_add(self.offset.get())?;
        let len = self
            .value_len
            .get()
            .checked_add(self.key_len.get().into())?;
        Some(start..start.checked_add(len)?).filter(|range| range.end <= heap.end)
    }

    /// The key and the value, if they lie inside `heap`.
    pub fn resolve<'a>(&self, heap: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        let record = heap.get(self.offset.get().try_into().ok()?..)?;
        let (key, rest) = record.split_at_checked(self.key_len.get() as usize)?;
        Some((key, rest.get(..self.value_len.get().try_into().ok()?)?))
    }
}

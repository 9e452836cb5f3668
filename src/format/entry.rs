//! The (a, b, offset) array.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The low bits of a packed entry's first word are `a`; the other 22 are `b`.
pub(crate) const A_BITS: u32 = 10;

/// A partition is this many buckets, whose tables together stay below 4 GiB.
pub(crate) const PARTITION_BUCKETS: usize = 1 << 16;

/// An entry of the packed scheme.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct Entry {
    /// `a + 2¹⁰·b`. A lookup uses the pair as one word, and never takes it apart.
    pub ab: U32,
    /// Where the table starts: in slots in the fixed layout, else in bytes modulo 2³².
    pub offset: U32,
}

impl Entry {
    pub fn a(&self) -> u32 {
        self.ab.get() % (1 << A_BITS)
    }

    pub fn b(&self) -> u32 {
        self.ab.get() >> A_BITS
    }

    /// The extent of this entry's table, in the unit of `offset`.
    #[inline(always)]
    pub fn extent(&self, next: &Self) -> u32 {
        next.offset.get().wrapping_sub(self.offset.get())
    }

    /// The whole offset of a variable table, from the whole offset of its partition.
    #[inline(always)]
    pub fn start(&self, base: u64) -> u64 {
        base.wrapping_add(self.offset.get().wrapping_sub(base as u32).into())
    }
}

/// An entry of a textbook scheme.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct TextbookEntry {
    pub a: U64,
    pub b: U64,
    /// Where the table starts, in slots.
    pub offset: U64,
}

pub(crate) fn partitions(buckets: u64) -> u64 {
    buckets.div_ceil(PARTITION_BUCKETS as u64)
}

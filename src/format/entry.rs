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

/// The table of bucket `i` of a paced file starts at slot `PACE · i + drift`.
pub(crate) const PACE: usize = 4;

/// What a bucket adds to the array of a paced file, which starts with a zero and ends with a drift.
#[derive(Clone, Copy, Default, PartialEq, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct Pace {
    pub drift: u8,
    pub a: u8,
}

/// The two bytes of a paced bucket, between those of its neighbours that serve as `b`.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct PacedEntry {
    pub previous_a: u8,
    pub drift: u8,
    pub a: u8,
    pub next_drift: u8,
}

impl PacedEntry {
    /// Where `a` lies in the [`word`](Self::word).
    pub const A_SHIFT: u32 = 16;

    /// The multiplier of level 2.
    #[inline(always)]
    pub fn word(&self) -> u32 {
        let word: &U32 = zerocopy::transmute_ref!(self);
        word.get()
    }

    pub fn b(&self) -> u32 {
        u32::from_le_bytes([self.previous_a, self.drift, self.next_drift, 0])
    }

    /// The slots of the table. It wraps around if the entry is damaged.
    #[inline(always)]
    pub fn size(&self) -> u64 {
        (PACE as u64 + u64::from(self.next_drift)).wrapping_sub(self.drift.into())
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

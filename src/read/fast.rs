//! The fast path of a file, and the gate that keeps it shut until its bytes can be trusted.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::lookup::{Lookup, Pair, Rare, Trusted, fixed_value};
use super::storage::Span;
use crate::format::entry::{PACE, Pace, PacedEntry};
use crate::format::scheme::Shape;
use crate::hash::{paced, packed};
use crate::sys::prefetch;

/// Small enough to keep a copy inside each `Index`. All copies open together.
#[derive(Clone)]
pub(super) struct Fast<'a> {
    lookup: Lookup<'a>,
    /// In a paced file: the array, which has an entry for each of the `buckets`, and at least one.
    paced: Span<'a, u8>,
    buckets: u64,
    /// `gate.slots` when this copy was made. A loop can keep it in a register.
    slots: usize,
    gate: Arc<Gate>,
}

/// Each bound is 0 while the gate is shut, and for ever in a file of the other scheme. A bounds
/// check is so the gate too, which saves a tenth of a lookup's instructions.
#[derive(Default)]
struct Gate {
    /// Packed: the buckets that may be read; always fewer than `lookup.entries`.
    buckets: AtomicUsize,
    /// Paced: the slots that may be read; never more than `lookup.tables` has.
    slots: AtomicUsize,
}

/// What level 1 makes of a key in a paced batch. The default is a place in every file.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    bucket: usize,
    x: u64,
}

impl Default for Fast<'_> {
    fn default() -> Self {
        Self::new(Lookup::default(), Span::default())
    }
}

impl<'a> Fast<'a> {
    /// `paced` is the array of a paced file, and otherwise empty.
    pub fn new(lookup: Lookup<'a>, paced: Span<'a, u8>) -> Self {
        let buckets = lookup.level1.buckets;
        let (paced, buckets) = match (paced.len() as u64 / 2).saturating_sub(1) >= buckets.max(1) {
            true => (paced, buckets),
            false => ([0; size_of::<PacedEntry>()].as_slice().into(), 0),
        };
        Self {
            lookup,
            paced,
            buckets,
            slots: 0,
            gate: Arc::default(),
        }
    }

    /// A copy that need not ask the gate if that is open by now.
    pub fn copy(&self) -> Self {
        Self {
            slots: self.gate.slots.load(Relaxed),
            ..self.clone()
        }
    }

    #[inline(always)]
    pub fn lookup(&self) -> &Lookup<'a> {
        &self.lookup
    }

    /// `shape` is the file's own.
    pub fn open(&self, shape: Shape) {
        let Gate { buckets, slots } = &*self.gate;
        buckets.store(self.lookup.entries.len().saturating_sub(1), Relaxed);
        if let (1.., Some(width)) = (self.buckets, shape.record_width) {
            slots.store(self.lookup.tables.len() / width, Relaxed);
        }
    }

    #[inline(always)]
    pub fn is_packed_open(&self) -> bool {
        self.gate.buckets.load(Relaxed) != 0
    }

    pub fn is_paced_open(&self) -> bool {
        self.gate.slots.load(Relaxed) != 0
    }

    #[inline(always)]
    pub fn find_packed(&self, shape: Shape, key: &[u8]) -> Result<Option<&[u8]>, Rare> {
        if !shape.fits(key) {
            return Err(Rare);
        }
        let hash = self.lookup.hash(shape, key);
        self.lookup
            .find(shape, key, hash, |bucket| self.pair(bucket), &Trusted)
    }

    #[inline(always)]
    fn pair(&self, bucket: usize) -> Result<&Pair, Rare> {
        if bucket >= self.gate.buckets.load(Relaxed) {
            return Err(Rare);
        }
        // SAFETY: bucket < gate.buckets < entries.len(), as `open` is the only one to store it.
        let pair = unsafe { self.lookup.entries.get_unchecked(bucket..bucket + 2) };
        pair.first_chunk().ok_or(Rare)
    }

    /// Whether the gate is open, and no entry of the paced array leads out of T. Reads the array.
    pub fn is_paced_sure(&self) -> bool {
        self.is_paced_open() && paced::stays_within(&self.paced, self.gate_slots() as u64)
    }

    /// The lookup of the paced scheme: hash, entry, slot, compare.
    ///
    /// # Safety
    /// If the file is paced, `shape` must have its record width. `SURE` needs
    /// [`is_paced_sure`](Self::is_paced_sure).
    #[inline(always)]
    pub unsafe fn find_paced<const SURE: bool>(
        &self,
        shape: Shape,
        key: &[u8],
    ) -> Result<Option<&[u8]>, Rare> {
        let (Some(width), true) = (shape.record_width, shape.fits(key)) else {
            return Err(Rare);
        };
        let (bucket, x) = packed::bucket(self.lookup.hash(shape, key), self.buckets);
        // The hash alone places the slot to within a few cache lines, so the two reads overlap.
        prefetch(&self.lookup.tables, PACE * bucket * width);
        prefetch(&self.lookup.tables, (PACE * bucket + PACE) * width);
        // SAFETY: the same contract, and the bucket and the slot are of this file.
        let record = unsafe {
            self.paced_record::<SURE>(paced::slot(bucket, x, self.paced_entry(bucket)), width)?
        };
        Ok(fixed_value(record, key))
    }

    /// The first step of a paced batch.
    #[inline(always)]
    pub fn prefetch_paced_entry(&self, hash: u64) -> Place {
        let (bucket, x) = packed::bucket(hash, self.buckets);
        prefetch(&self.paced, size_of::<Pace>() * bucket);
        // One entry in 32 ends in the next cache line.
        prefetch(&self.paced, size_of::<Pace>() * bucket + 3);
        Place { bucket, x }
    }

    /// The second step, which gives the slot. It reads the array, which may not be verified yet.
    ///
    /// # Safety
    /// The place is one in this file.
    #[inline(always)]
    pub unsafe fn prefetch_paced_record(&self, Place { bucket, x }: Place, width: usize) -> usize {
        // SAFETY: the same contract.
        let slot = paced::slot(bucket, x, unsafe { self.paced_entry(bucket) });
        let (tables, start) = (&self.lookup.tables, slot.wrapping_mul(width));
        prefetch(tables, start);
        if 64 % width != 0 {
            prefetch(tables, start.wrapping_add(width - 1));
        }
        slot
    }

    /// # Safety
    /// `bucket` is 0, or below `self.buckets`.
    #[inline(always)]
    unsafe fn paced_entry(&self, bucket: usize) -> &PacedEntry {
        // SAFETY: `new` has seen to an entry for each such bucket, and any bytes are an entry.
        unsafe { &*self.paced.as_ptr().cast::<Pace>().add(bucket).cast() }
    }

    #[cold]
    #[inline(always)]
    fn gate_slots(&self) -> usize {
        self.gate.slots.load(Relaxed)
    }

    /// # Safety
    /// If the file is paced, `width` must be its record width. `SURE` needs
    /// [`is_paced_sure`](Self::is_paced_sure), and slot 0 or one that the array has led to.
    #[inline(always)]
    pub unsafe fn paced_record<const SURE: bool>(
        &self,
        slot: usize,
        width: usize,
    ) -> Result<&[u8], Rare> {
        if !SURE && slot >= self.slots && slot >= self.gate_slots() {
            return Err(Rare);
        }
        // SAFETY: slot < gate.slots ≤ tables.len() / width, as `open` is the only one to store it.
        Ok(unsafe {
            self.lookup
                .tables
                .get_unchecked(slot * width..)
                .get_unchecked(..width)
        })
    }
}

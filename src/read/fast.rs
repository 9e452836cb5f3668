//! The fast path of a file, and the gate that keeps it shut until its bytes can be trusted.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use zerocopy::transmute_ref;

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

    /// The lookup of the paced scheme: hash, entry, slot, compare.
    ///
    /// # Safety
    /// If the file is paced, `shape` must have its record width.
    #[inline(always)]
    pub unsafe fn find_paced(&self, shape: Shape, key: &[u8]) -> Result<Option<&[u8]>, Rare> {
        let (Some(width), true) = (shape.record_width, shape.fits(key)) else {
            return Err(Rare);
        };
        let hash = self.lookup.hash(shape, key);
        // The hash alone places the slot to within a few cache lines, so the two reads overlap.
        let (bucket, _) = packed::bucket(hash, self.buckets);
        prefetch(&self.lookup.tables, (PACE * bucket + PACE) * width);
        // SAFETY: the same contract.
        Ok(fixed_value(
            unsafe { self.paced_record(self.paced_slot(hash), width)? },
            key,
        ))
    }

    #[inline(always)]
    pub fn prefetch_paced_entry(&self, hash: u64) {
        let (entry, ..) = self.paced_entry(hash);
        // One entry in 32 ends in the next cache line.
        prefetch(entry, 0);
        prefetch(entry, entry.len() - 1);
    }

    /// Reads the array, which may not be verified yet.
    #[inline(always)]
    pub fn paced_slot(&self, hash: u64) -> usize {
        let (bytes, bucket, x) = self.paced_entry(hash);
        paced::slot(bucket, x, transmute_ref!(bytes))
    }

    /// With the bucket, and the part of the hash that this leaves.
    #[inline(always)]
    fn paced_entry(&self, hash: u64) -> (&[u8; 4], usize, u64) {
        let (bucket, x) = packed::bucket(hash, self.buckets);
        // SAFETY: a bucket is 0 or below `self.buckets`, and `new` has seen to an entry for each.
        let bytes = unsafe { &*self.paced.as_ptr().cast::<Pace>().add(bucket).cast() };
        (bytes, bucket, x)
    }

    #[cold]
    #[inline(always)]
    fn gate_slots(&self) -> usize {
        self.gate.slots.load(Relaxed)
    }

    /// # Safety
    /// If the file is paced, `width` must be its record width.
    #[inline(always)]
    pub unsafe fn paced_record(&self, slot: usize, width: usize) -> Result<&[u8], Rare> {
        if slot >= self.slots && slot >= self.gate_slots() {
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

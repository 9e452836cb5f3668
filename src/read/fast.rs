//! The fast path of a file, and the gate that keeps it shut until its bytes can be trusted.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::lookup::{Lookup, Pair, Rare, Trusted};
use crate::format::scheme::Shape;

/// Small enough to keep a copy inside each `Index`. All copies open together.
#[derive(Clone, Default)]
pub(super) struct Fast<'a> {
    lookup: Lookup<'a>,
    /// The buckets that may be read: 0 while shut, and always fewer than `lookup.entries`. The
    /// array's bounds check is so the gate too, which saves a tenth of a lookup's instructions.
    open_buckets: Arc<AtomicUsize>,
}

impl<'a> Fast<'a> {
    pub fn new(lookup: Lookup<'a>) -> Self {
        let open_buckets = Arc::default();
        Self {
            lookup,
            open_buckets,
        }
    }

    #[inline(always)]
    pub fn lookup(&self) -> &Lookup<'a> {
        &self.lookup
    }

    pub fn open(&self) {
        self.open_buckets
            .store(self.lookup.entries.len().saturating_sub(1), Relaxed);
    }

    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.open_buckets.load(Relaxed) != 0
    }

    #[inline(always)]
    pub fn find(&self, shape: Shape, key: &[u8]) -> Result<Option<&[u8]>, Rare> {
        if !shape.fits(key) {
            return Err(Rare);
        }
        let hash = self.lookup.hash(shape, key);
        self.lookup
            .find(shape, key, hash, |bucket| self.pair(bucket), &Trusted)
    }

    #[inline(always)]
    fn pair(&self, bucket: usize) -> Result<&Pair, Rare> {
        if bucket >= self.open_buckets.load(Relaxed) {
            return Err(Rare);
        }
        // SAFETY: bucket < open_buckets < entries.len(), as `open` is the only one to store it.
        let pair = unsafe { self.lookup.entries.get_unchecked(bucket..bucket + 2) };
        pair.first_chunk().ok_or(Rare)
    }
}

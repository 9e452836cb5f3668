//! Remembers which blocks of a lazily verified file have passed their checksums.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use zerocopy::FromZeros;

use crate::Result;

const WORD: usize = u64::BITS as usize;

/// A bit for each block. The file never changes, so the bits order no other memory, and two
/// threads that race for a block merely both check it.
pub(super) struct Blocks {
    passed: Box<[AtomicU64]>,
    /// The blocks `0..hot` hold all that the fast path reads.
    hot: usize,
    hot_left: AtomicUsize,
    swept: AtomicUsize,
}

impl Blocks {
    pub fn new(blocks: usize, hot: usize) -> Result<Self> {
        // Zeroed memory comes untouched from the system, which keeps opening constant in time.
        let passed = FromZeros::new_box_zeroed_with_elems(blocks.div_ceil(WORD));
        Ok(Self {
            passed: passed.map_err(|_| std::io::Error::from(std::io::ErrorKind::OutOfMemory))?,
            hot,
            hot_left: hot.into(),
            swept: 0.into(),
        })
    }

    #[inline(always)]
    pub fn has_passed(&self, block: usize) -> bool {
        let word = self.passed.get(block / WORD);
        word.is_some_and(|word| word.load(Relaxed) >> (block % WORD) & 1 == 1)
    }

    /// Notes that `block` has passed. True if it was the last that the fast path waited for.
    pub fn pass(&self, block: usize) -> bool {
        let bit = 1 << (block % WORD);
        let is_new = self.passed[block / WORD].fetch_or(bit, Relaxed) & bit == 0;
        is_new && block < self.hot && self.hot_left.fetch_sub(1, Relaxed) == 1
    }

    /// Once lookups have touched all but a sixteenth of the hot blocks, a run of blocks to check
    /// unasked. Random lookups would take very long to reach the last few.
    #[inline]
    pub fn stragglers(&self) -> Range<usize> {
        const RUN: usize = 16;
        if self.hot_left.load(Relaxed) > self.hot / 16 || self.swept.load(Relaxed) >= self.hot {
            return 0..0;
        }
        let start = self.swept.fetch_add(RUN, Relaxed);
        start..self.hot.min(start + RUN)
    }
}

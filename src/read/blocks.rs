//! Remembers which blocks of a lazily verified file have passed their checksums.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use zerocopy::FromZeros;

use crate::Result;
use crate::format::checksums::BLOCK_LEN;

const PAGE: usize = BLOCK_LEN as usize;
const WORD: usize = u64::BITS as usize;

/// A bit for each block. The file never changes, so the bits order no other memory, and two
/// threads that race for a block merely both check it.
pub(super) struct Blocks {
    passed: Box<[AtomicU64]>,
    /// A bit for each page of checksums that was announced, by its number modulo their count.
    announced: Box<[AtomicU64]>,
    /// The blocks `0..hot` hold all that the fast path reads.
    hot: usize,
    hot_left: AtomicUsize,
    swept: AtomicUsize,
}

impl Blocks {
    pub fn new(blocks: usize, hot: usize) -> Result<Self> {
        // Zeroed memory comes untouched from the system, which keeps opening constant in time.
        let bits = |count: usize| {
            FromZeros::new_box_zeroed_with_elems(count.div_ceil(WORD))
                .map_err(|_| std::io::Error::from(std::io::ErrorKind::OutOfMemory))
        };
        Ok(Self {
            passed: bits(blocks)?,
            announced: bits(blocks * size_of::<u32>() / PAGE + 2)?,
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

    /// Notes that the checksums in this range of the file are announced. False if they were before:
    /// a page of them serves a thousand blocks, and each piece of advice is a call to the system.
    pub fn is_news(&self, range: Range<usize>) -> bool {
        (range.start / PAGE..range.end.div_ceil(PAGE)).fold(false, |is_news, page| {
            let word = &self.announced[page / WORD % self.announced.len()];
            let bit = 1 << (page % WORD);
            is_news | (word.fetch_or(bit, Relaxed) & bit == 0)
        })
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

//! Notices that a mapped file is not in memory, and decides whether to announce its reads.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Access;

/// The reads that are announced together, while those before them are under way. One by one, each
/// would wake the disk's driver, and take half as long again.
pub(crate) const BURST: usize = 128;
/// The most keys that one look finds cold. The more, the more of their entries are neighbours.
pub(crate) const WINDOW: usize = 4096;
/// A batch of fewer keys is not worth a look at the clock.
pub(crate) const FEW: usize = 8;
/// Nor is one of fewer than this, in a file that opening has read.
pub(crate) const MANY: usize = 2048;
/// Only so much of a value is announced with the batch. Its lookup announces the rest.
pub(crate) const MAX_ANNOUNCED: u64 = 256 << 10;

/// Looks at a batch now and then: after each window while it finds the file cold, and ever more
/// seldom while it does not, so that a warm batch pays next to nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Watch {
    warm_looks: u8,
}

impl Watch {
    /// Of the `count` keys that are left, how many to take next, and whether they are cold.
    /// `touch` reads the mapped memory of one of them.
    pub fn look(&mut self, count: usize, touch: impl FnMut(usize)) -> (usize, bool) {
        let near = count.min(2 * BURST);
        if count >= FEW && has_to_wait(near, touch) {
            self.warm_looks = 0;
            return (count.min(WINDOW), true);
        }
        self.warm_looks = (self.warm_looks + 2).min(8);
        (count.min(near << self.warm_looks), false)
    }
}

/// Whether `touch`, which reads mapped memory for a few of `count` keys, had to wait for a disk.
///
/// Asking the system would cost more than these reads, which the batch needs anyway, and Linux
/// does not tell those who may not write the file. A wrong guess costs only some advice.
fn has_to_wait(count: usize, mut touch: impl FnMut(usize)) -> bool {
    /// Longer than the minor faults of a lookup, and shorter than a read from a fast disk.
    const WAIT: Duration = Duration::from_micros(20);
    const KEYS: usize = 6;
    let (mut last, mut waits) = (Instant::now(), 0);
    for turn in 1..=KEYS {
        touch(count * turn / KEYS - 1);
        let start = std::mem::replace(&mut last, Instant::now());
        waits += usize::from(last - start > WAIT);
        // One wait may be an interrupt.
        if waits == 2 || waits == 0 && turn == KEYS / 2 {
            break;
        }
    }
    waits == 2
}

/// Decides when single pages stop paying. Under [`Access::Warm`], the system's own reading ahead
/// takes over once they have cost as much as reading the whole file would.
#[derive(Default)]
pub(crate) struct Allowance(AtomicU64);

impl Allowance {
    pub fn allows(&self, keys: usize, access: Access, file_bytes: u64) -> bool {
        /// About what a disk reads in sequence in the time of one announced lookup.
        const BYTES_PER_KEY: u64 = 16 << 10;
        let keys = keys as u64;
        let is_within = (self.0.load(Relaxed) + keys).saturating_mul(BYTES_PER_KEY) < file_bytes;
        if access == Access::Warm && is_within {
            self.0.fetch_add(keys.min(WINDOW as u64), Relaxed);
        }
        access == Access::Cold || is_within
    }
}

//! Level 2 of the paced scheme. Level 1 is that of the packed scheme.

use super::{packed, scale};
use crate::format::entry::{PACE, PacedEntry};

/// The slot of T for the key of `bucket` whose hash leaves `x`. If the entry is damaged, it may
/// be any number.
#[inline(always)]
pub(crate) fn slot(bucket: usize, x: u64, entry: &PacedEntry) -> usize {
    let within = scale(packed::fraction(entry.word(), x), entry.size());
    (PACE * bucket + usize::from(entry.drift)).wrapping_add(within as usize)
}

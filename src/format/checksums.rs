//! The checksums section: a CRC-32 for each block between the header and the section itself.

use std::ops::Range;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};
use zerocopy::IntoBytes;
use zerocopy::little_endian::U32;

/// Blocks are aligned to the file, so that checking one reads a single page.
pub(crate) const BLOCK_LEN: u64 = 4096;

/// The size of the section, when it starts at `offset`.
pub(crate) fn section_len(offset: u64) -> u64 {
    offset.div_ceil(BLOCK_LEN) * size_of::<U32>() as u64
}

/// The part of `block` that lies in `covered`: the first and the last block are short.
pub(crate) fn block_range(block: u64, covered: &Range<u64>) -> Range<u64> {
    let start = block * BLOCK_LEN;
    start.max(covered.start)..(start + BLOCK_LEN).min(covered.end)
}

/// Converts between a block's CRC and the stored word, in either direction.
///
/// Binding each word to the file exposes a block that came, with its word, from another file,
/// as after a download that resumed on a newer one.
pub(crate) fn bind(word: u32, fingerprint: u64) -> u32 {
    word ^ fingerprint as u32
}

/// The identity of a file: a hash of the header's description of it, and of its blocks' CRCs.
pub(crate) fn fingerprint(description: &[u8], crcs: &[U32]) -> u64 {
    xxh3_64_with_seed(crcs.as_bytes(), xxh3_64(description))
}

//! The loops of `loops.c` as a Rust program has them: static types, and the lookup inlined.

use std::ffi::{CStr, c_char};
use std::slice;
use std::sync::OnceLock;

use fks_index::{Index, Result};

static INDEX: OnceLock<Index<[u8], [u8]>> = OnceLock::new();
const BATCH: usize = 1024;

#[unsafe(no_mangle)]
unsafe extern "C" fn open_index(path: *const c_char) {
    // SAFETY: the suite passes a string, and never writes to the file again.
    let index = unsafe { Index::map(CStr::from_ptr(path).to_str().expect("a path in UTF-8")) };
    INDEX.set(index.expect("an index")).expect("one index");
}

/// # Safety
/// The arguments are those of a call of `draw`, and there is no other until the keys are dropped.
unsafe fn drawn<'a>(
    keys: *const u8,
    bounds: *const u32,
    count: usize,
) -> impl ExactSizeIterator<Item = &'a [u8]> {
    // SAFETY: the same contract.
    unsafe {
        let pairs = slice::from_raw_parts(bounds, count + 1).windows(2);
        pairs.map(move |at| {
            slice::from_raw_parts(keys.add(at[0] as usize), (at[1] - at[0]) as usize)
        })
    }
}

#[inline(always)]
fn add_digest(sum: u64, found: Result<Option<&[u8]>>) -> u64 {
    let value = found.expect("an undamaged file").expect("a hit");
    let word = |bytes: Option<&[u8; 8]>| bytes.map_or(0, |bytes| u64::from_ne_bytes(*bytes));
    sum.wrapping_add(word(value.first_chunk()))
        .wrapping_add(word(value.last_chunk()))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rust_loop(keys: *const u8, bounds: *const u32, count: usize) -> u64 {
    let (index, mut sum) = (INDEX.get().expect("an open index"), 0);
    // SAFETY: the suite passes what it drew.
    for key in unsafe { drawn(keys, bounds, count) } {
        sum = add_digest(sum, index.get(key));
    }
    sum
}

#[unsafe(no_mangle)]
unsafe extern "C" fn rust_batch(keys: *const u8, bounds: *const u32, count: usize) -> u64 {
    let (index, mut sum) = (INDEX.get().expect("an open index"), 0);
    // SAFETY: the suite passes what it drew.
    let mut keys = unsafe { drawn(keys, bounds, count) };
    let mut batch = Vec::with_capacity(BATCH);
    while keys.len() > 0 {
        batch.clear();
        batch.extend(keys.by_ref().take(BATCH));
        sum = index.get_many(&batch).fold(sum, add_digest);
    }
    sum
}

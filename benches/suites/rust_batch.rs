//! The Rust side of `python.py`'s batches. Python loads it, so that both sides run on one thread
//! of one process, and take turns on the same keys.

use std::ffi::{CStr, c_char};
use std::slice;

use fks_index::Index;

type Integers = Index<'static, u64, u64>;

/// Opens an index for the rest of the process's life. Gives null if that fails.
///
/// # Safety
/// `path` is a C string, and nothing writes to the file that it names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn batch_open(path: *const c_char) -> Option<Box<Integers>> {
    // SAFETY: the caller's promises.
    let index = unsafe { Integers::map(CStr::from_ptr(path).to_str().ok()?) };
    index.ok().map(Box::new)
}

/// The wrapping sum of the values of `keys`, as in the runner's row of batches.
///
/// # Safety
/// `keys` points to `count` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn batch_sum(index: &Integers, keys: *const u64, count: usize) -> u64 {
    // SAFETY: the caller's promise.
    let keys = unsafe { slice::from_raw_parts(keys, count) };
    index.get_many(keys).fold(0, |sum, found| {
        sum.wrapping_add(found.expect("an undamaged file").unwrap_or(0))
    })
}

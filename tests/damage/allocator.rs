//! Holds the reader to allocations that the size of a file can justify.

#[path = "../core/allocator.rs"]
mod noting;

/// Runs `work`, and fails if it asks for more than files of a few KiB can justify.
#[track_caller]
pub fn frugally<T>(work: impl FnOnce() -> T) -> T {
    let (result, largest) = noting::largest_request(work);
    assert!(largest <= 16 << 10, "{largest} bytes");
    result
}

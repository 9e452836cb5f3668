//! Ends the command with a message and status 2 where Rust would abort for lack of memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::failure::Status;
use crate::sys;

/// Whether the command is running. A host's own allocations are its own affair.
pub static IS_RUNNING: AtomicBool = AtomicBool::new(false);

/// The system's allocator, for a program that runs the command to install as its global one.
pub struct Allocator;

fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() && IS_RUNNING.load(Relaxed) {
        let _ = std::io::stderr().write_all(sys::OUT_OF_MEMORY.as_bytes());
        sys::exit_now(Status::Failed as _)
    }
    memory
}

// SAFETY: every call goes to `System` unchanged, and nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the same contract.
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the same contract.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, len: usize) -> *mut u8 {
        // SAFETY: the same contract.
        checked(unsafe { System.realloc(memory, layout, len) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the same contract.
        unsafe { System.dealloc(memory, layout) }
    }
}

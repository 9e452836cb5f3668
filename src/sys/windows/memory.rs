//! Advice about mappings.

use std::io;
use std::ops::Range;

use memmap2::Mmap;
use windows_sys::Win32::System::Memory::{
    PrefetchVirtualMemory, VirtualUnlock, WIN32_MEMORY_RANGE_ENTRY,
};
use windows_sys::Win32::System::Threading::GetCurrentProcess;

use crate::sys::Advice;

pub const OUT_OF_MEMORY: &str = "out of memory; lower --memory or --max-record";
pub const CANNOT_MAP: &str =
    "cannot map the file: Windows is out of memory or addresses; close other indexes or programs";

pub fn forbids_sharing(_: &io::Error) -> bool {
    false
}

pub fn advise(map: &Mmap, advice: Advice, range: Range<usize>) {
    // Windows decides alone how far to read ahead, and maps no file in large pages.
    if let Advice::Soon = advice {
        let bytes = &map[range];
        let pages = WIN32_MEMORY_RANGE_ENTRY {
            VirtualAddress: bytes.as_ptr().cast_mut().cast(),
            NumberOfBytes: bytes.len(),
        };
        // SAFETY: the pointer is to one live range, whose bytes the call does not change.
        unsafe { PrefetchVirtualMemory(GetCurrentProcess(), 1, &pages, 0) };
    }
}

/// # Safety
/// As for [`Map::release`](crate::sys::Map::release).
pub unsafe fn release(map: &Mmap) {
    // SAFETY: the range is mapped. Unlocking pages that are not locked only takes them out of the
    // working set.
    unsafe { VirtualUnlock(map.as_ptr().cast(), map.len()) };
}

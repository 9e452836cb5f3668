//! Mappings, and advice about them.

use std::fs::File;
use std::io::{self, Read};
use std::ops::{Deref, Range};

use memmap2::{Mmap, MmapMut, MmapOptions};

/// Bytes that stay at one address, unchanged, until this is dropped.
pub(crate) struct Map(Mmap);

/// How a mapping will be used. A system that refuses advice still answers correctly.
#[derive(Clone, Copy)]
pub(crate) enum Advice {
    /// Read only the pages that are touched.
    Random,
    /// Read ahead, and map huge pages.
    Huge,
    /// Start to read these pages now.
    Soon,
}

impl Map {
    /// # Safety
    /// The file must not be written or truncated while it is mapped.
    pub unsafe fn file(file: &File) -> io::Result<Self> {
        // SAFETY: the same contract.
        let map = unsafe {
            Mmap::map(file).or_else(|error| match super::forbids_sharing(&error) {
                true => MmapOptions::new().map_copy_read_only(file),
                false => Err(error),
            })
        };
        map.map(Self).map_err(|error| match error.kind() {
            io::ErrorKind::OutOfMemory => io::Error::new(error.kind(), super::CANNOT_MAP),
            _ => error,
        })
    }

    /// The next `len` bytes of `source`, in private memory.
    pub fn copy(source: &mut impl Read, len: u64) -> io::Result<Self> {
        let len = len.try_into().map_err(|_| io::ErrorKind::FileTooLarge)?;
        let mut map = MmapMut::map_anon(len)?;
        prefer_huge_pages(&map, 0..len);
        source.read_exact(&mut map)?;
        map.make_read_only().map(Self)
    }

    /// Advises on the part of `range` that lies in the mapping.
    pub fn advise(&self, advice: Advice, range: Range<usize>) {
        let range = range.start..range.end.min(self.len());
        if !range.is_empty() && !cfg!(miri) {
            super::advise(&self.0, advice, range);
        }
    }

    /// Drops the pages from the process's resident set. They stay in the page cache.
    ///
    /// # Safety
    /// This must be the mapping of a [`file`](Self::file).
    pub unsafe fn release(&self) {
        // SAFETY: the file does not change, so the next access finds the same bytes again.
        unsafe { super::release(&self.0) }
    }
}

impl Deref for Map {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for Map {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

/// Zeroed memory that costs nothing until it is touched, in huge pages from `huge_from` on.
pub(crate) fn arena(len: usize, huge_from: usize) -> io::Result<MmapMut> {
    let mut options = MmapOptions::new();
    if !cfg!(miri) {
        options.no_reserve_swap();
    }
    let arena = options.len(len).map_anon()?;
    prefer_huge_pages(&arena, huge_from..len);
    Ok(arena)
}

fn prefer_huge_pages(map: &MmapMut, range: Range<usize>) {
    #[cfg(all(target_os = "linux", not(miri)))]
    if !range.is_empty() {
        let _ = map.advise_range(memmap2::Advice::HugePage, range.start, range.len());
    }
    let _ = (map, range);
}

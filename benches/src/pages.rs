//! The page cache and huge pages: one treatment for every file, whoever maps it. A folder stands
//! for the files in it.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use memmap2::{Advice, Mmap};

use crate::places;

pub const PAGE: usize = 4096;

pub fn map(path: &Path) -> Result<Mmap> {
    let file = File::open(path).with_context(|| path.display().to_string())?;
    // SAFETY: the benchmark never writes to a file once it is built.
    Ok(unsafe { Mmap::map(&file) }?)
}

/// Drops a file, which nobody has mapped, from the page cache.
pub fn evict(path: &Path) -> Result<()> {
    for file in places::files(path)? {
        let file = File::open(file)?;
        // RocksDB leaves its notes unsynced, and a dirty page would stay.
        file.sync_all()?;
        // SAFETY: the call takes no pointer, and the descriptor is open.
        unsafe { libc::posix_fadvise(file.as_raw_fd(), 0, 0, libc::POSIX_FADV_DONTNEED) };
    }
    let left = cached(path)?;
    ensure!(
        left == 0,
        "{left} pages of {} stay in memory: is it on a disk?",
        path.display()
    );
    Ok(())
}

/// How many pages of a file are in the page cache.
pub fn cached(path: &Path) -> Result<usize> {
    let files = places::files(path)?;
    files.iter().map(|file| resident(&map(file)?)).sum()
}

/// Evicts a file and reads it in again, into huge pages if the kernel has them for files.
pub fn reload(path: &Path) -> Result<()> {
    evict(path)?;
    for file in places::files(path)? {
        let file = map(&file)?;
        // A kernel without huge pages refuses, and then nobody has them.
        let _ = file.advise(Advice::HugePage);
        // A virtual machine may fault once more on the first real read of each page, and only a
        // store that verifies its file would have paid for that before the race.
        std::hint::black_box(file.iter().step_by(PAGE).fold(0, |sum, byte| sum ^ byte));
    }
    Ok(())
}

/// Asks for huge pages in each mapping that this process has of a file, and touches all of it.
pub fn touch_mappings(path: &Path) -> Result<()> {
    for mapping in Mapping::of(Some(path))? {
        // As in `reload`.
        let _ = mapping.advise(libc::MADV_HUGEPAGE);
        mapping.advise(libc::MADV_POPULATE_READ)?;
    }
    Ok(())
}

/// Turns off read-ahead in each mapping that this process has of a file.
pub fn randomise_mappings(path: &Path) -> Result<()> {
    for mapping in Mapping::of(Some(path))? {
        mapping.advise(libc::MADV_RANDOM)?;
    }
    Ok(())
}

/// Moves the heap to huge pages, where the allocator has handed out old small ones again.
pub fn collapse_heap() -> Result<()> {
    for mapping in Mapping::of(None)? {
        // This fails for guard pages and the like; `huge_share` tells what came of it.
        let _ = mapping.advise(libc::MADV_COLLAPSE);
    }
    Ok(())
}

/// The share of a file's mappings that is on huge pages; of the heap, if the file is not mapped.
pub fn huge_share(path: &Path) -> Result<f64> {
    let mut mappings = Mapping::of(Some(path))?;
    if mappings.is_empty() {
        mappings = Mapping::of(None)?;
    }
    let huge: u64 = mappings.iter().map(|mapping| mapping.huge_kib).sum();
    let resident: u64 = mappings.iter().map(|mapping| mapping.resident_kib).sum();
    Ok(huge as f64 / resident as f64)
}

/// How many pages of a mapped range, which starts on a page, are in the page cache.
pub fn resident(range: &[u8]) -> Result<usize> {
    let mut flags = vec![0u8; range.len().div_ceil(PAGE)];
    // SAFETY: the range is mapped, and `flags` has a byte for each of its pages.
    let status = unsafe { libc::mincore(range.as_ptr() as _, range.len(), flags.as_mut_ptr()) };
    ensure!(status == 0, "mincore: {}", io::Error::last_os_error());
    Ok(flags.iter().filter(|&flag| flag & 1 == 1).count())
}

/// A process's proportional set size in KiB: a page that n processes share counts 1/n.
pub fn proportional_kib(process: u32) -> Result<u64> {
    let rollup = fs::read_to_string(format!("/proc/{process}/smaps_rollup"))?;
    let line = rollup.lines().find_map(|line| line.strip_prefix("Pss:"));
    kib(line.context("no Pss in smaps_rollup")?)
}

/// An entry of `/proc/self/smaps`.
struct Mapping {
    addresses: Range<usize>,
    resident_kib: u64,
    huge_kib: u64,
}

impl Mapping {
    /// The mappings of a file, given by its canonical path, or else those of the heap.
    fn of(file: Option<&Path>) -> Result<Vec<Self>> {
        let mut mappings: Vec<Self> = Vec::new();
        let mut wanted = false;
        for line in fs::read_to_string("/proc/self/smaps")?.lines() {
            let (field, rest) = line.split_once(' ').context("a bare word in smaps")?;
            if let Some((start, end)) = field.split_once('-') {
                let name = rest.splitn(5, ' ').nth(4).unwrap_or_default().trim();
                wanted = file.map_or(matches!(name, "" | "[heap]"), |path| {
                    Path::new(name).starts_with(path)
                });
                if wanted {
                    let start = usize::from_str_radix(start, 16)?;
                    let file_len = match file {
                        Some(_) => fs::metadata(name)?.len() as usize,
                        None => usize::MAX,
                    };
                    // LMDB maps far past the end of its file.
                    let len = file_len.min(usize::from_str_radix(end, 16)? - start);
                    mappings.push(Self {
                        addresses: start..start + len,
                        resident_kib: 0,
                        huge_kib: 0,
                    });
                }
            } else if let Some(mapping) = mappings.last_mut().filter(|_| wanted) {
                match field {
                    "Rss:" => mapping.resident_kib = kib(rest)?,
                    "AnonHugePages:" | "FilePmdMapped:" => mapping.huge_kib += kib(rest)?,
                    _ => {}
                }
            }
        }
        Ok(mappings)
    }

    fn advise(&self, advice: libc::c_int) -> io::Result<()> {
        // SAFETY: no advice given in this module changes what the memory holds.
        match unsafe { libc::madvise(self.addresses.start as _, self.addresses.len(), advice) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

/// Reads a size as `/proc` writes it.
pub fn kib(text: &str) -> Result<u64> {
    Ok(text.trim_end_matches("kB").trim().parse()?)
}

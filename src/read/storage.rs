//! Brings a file's bytes into memory, and advises the system about them.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use memmap2::{Advice, Mmap, MmapMut};

use super::Access;
use crate::format::{diagnose, header};

/// A way to bring in files.
#[derive(Clone, Copy)]
pub(crate) struct Loader {
    map: bool,
}

impl Loader {
    /// Copies each file into private memory.
    pub const COPY: Self = Self { map: false };

    /// Maps each file.
    ///
    /// # Safety
    /// No file that this loader opens may be written or truncated while it is mapped.
    pub unsafe fn map() -> Self {
        Self { map: true }
    }

    pub fn open(self, path: &Path, access: Access) -> io::Result<Storage> {
        let mut file = File::open(path)?;
        let metadata = file.metadata()?;
        if !self.map || !metadata.is_file() {
            // What is no index may be huge or endless, and its start is enough to say what it is.
            let mut bytes = Vec::new();
            (&mut file)
                .take(diagnose::SAMPLE as u64)
                .read_to_end(&mut bytes)?;
            let mut len = bytes.len() as u64;
            if bytes.starts_with(&header::MAGIC) {
                len = match metadata.is_file() {
                    true => metadata.len(),
                    // A pipe can be neither mapped nor measured.
                    false => len + file.read_to_end(&mut bytes)? as u64,
                };
            }
            return Storage::copy(&mut bytes.as_slice().chain(file), len);
        }
        // SAFETY: whoever called `Loader::map` promised that the file does not change.
        let map = unsafe { Mmap::map(&file)? };
        let storage = Storage {
            map,
            access: Some(access),
        };
        storage.expect(access);
        Ok(storage)
    }
}

/// Bytes that stay at one address, unchanged, until this is dropped.
pub(crate) struct Storage {
    map: Mmap,
    /// `None` for a private copy, which needs no advice.
    access: Option<Access>,
}

// Advice is a hint: a system that refuses it still answers correctly, so its errors are ignored.
impl Storage {
    fn copy(source: &mut impl Read, len: u64) -> io::Result<Self> {
        let len = len.try_into().map_err(|_| io::ErrorKind::FileTooLarge)?;
        let mut map = MmapMut::map_anon(len)?;
        #[cfg(target_os = "linux")]
        let _ = map.advise(Advice::HugePage);
        source.read_exact(&mut map)?;
        let map = map.make_read_only()?;
        Ok(Self { map, access: None })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    fn expect(&self, access: Access) {
        let _ = match access {
            Access::Cold => self.map.advise(Advice::Random),
            #[cfg(target_os = "linux")]
            Access::Warm => self.map.advise(Advice::HugePage),
            #[cfg(not(target_os = "linux"))]
            Access::Warm => Ok(()),
        };
    }

    /// Announces a read of `range`, which a cold mapping would otherwise fetch page by page.
    pub fn will_read(&self, range: Range<usize>) {
        /// Linux reads only so much for one piece of advice.
        const STEP: usize = 128 << 10;
        if self.access == Some(Access::Cold) {
            for start in range.clone().step_by(STEP) {
                let len = STEP.min(range.end - start);
                let _ = self.map.advise_range(Advice::WillNeed, start, len);
            }
        }
    }

    /// Drops the mapped pages from the process's resident set. They stay in the page cache.
    pub fn release(&self) {
        if self.access.is_some() {
            // SAFETY: this is a shared mapping of a file that does not change, so the next access
            // finds the same bytes again.
            let _ = unsafe {
                self.map
                    .unchecked_advise(memmap2::UncheckedAdvice::DontNeed)
            };
        }
    }
}

//! Temporary files, which have no name and so outlive no process.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::sys::{self, HeldSignals};
use crate::{Error, Result};

/// How much to read or write at a time.
pub(super) const STEP: usize = 256 << 10;

/// A file that threads append to, created on first use.
pub(super) struct Scratch {
    folder: PathBuf,
    file: OnceLock<File>,
    len: AtomicU64,
}

impl Scratch {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.to_owned(),
            file: OnceLock::new(),
            len: 0.into(),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn len(&self) -> u64 {
        self.len.load(Relaxed)
    }

    /// Appends `bytes`, and says where they start.
    pub fn append(&self, bytes: &[u8]) -> Result<u64> {
        let offset = self.len.fetch_add(bytes.len() as u64, Relaxed);
        self.with_file(|file| sys::write_at(file, bytes, offset))?;
        Ok(offset)
    }

    /// Adds `len` bytes from `offset` to `buffer`, a step at a time, and calls `drain` after each.
    pub fn read<E: From<Error>>(
        &self,
        offset: u64,
        len: u64,
        buffer: &mut Vec<u8>,
        drain: &mut impl FnMut(&mut Vec<u8>) -> Result<(), E>,
    ) -> Result<(), E> {
        for done in (0..len).step_by(STEP) {
            let start = buffer.len();
            buffer.resize(start + (len - done).min(STEP as u64) as usize, 0);
            self.with_file(|file| sys::read_at(file, &mut buffer[start..], offset + done))?;
            drain(buffer)?;
        }
        Ok(())
    }

    fn create(&self) -> std::io::Result<File> {
        // Where there are no anonymous files, it has a name for a moment.
        let _held = HeldSignals::new();
        tempfile::tempfile_in(&self.folder)
    }

    fn with_file(&self, act: impl FnOnce(&File) -> std::io::Result<()>) -> Result<()> {
        let done = match self.file.get() {
            Some(file) => act(file),
            None => self
                .create()
                .and_then(|new| act(self.file.get_or_init(|| new))),
        };
        done.map_err(|error| Error::from(error).in_file(&self.folder))
    }
}

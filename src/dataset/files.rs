//! The files of a dataset, wherever they are kept, and what their index knows of them.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

use super::place;
use super::section::{Entry, Location, Section};
use crate::progress::go_on;
use crate::{Error, Progress, Result, Stage};

/// The number of a file, and a range that lies within it.
pub(crate) type Extent = (usize, Range<u64>);

/// The bytes of each of several extents, in their order.
pub(crate) type Reads<'s> = Box<dyn Iterator<Item = Result<Cow<'s, [u8]>>> + Send + Sync + 's>;

/// Where the bytes of the files come from. Whoever reads them checks them.
pub(crate) trait Store: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn read<'s>(&'s self, files: &Files, extent: Extent) -> Result<Cow<'s, [u8]>>;

    /// Like [`read`](Self::read) for each, but a slow medium gets many requests at once.
    fn read_many<'s>(&'s self, files: &'s Files, extents: Vec<Extent>) -> Reads<'s>;
}

pub(crate) struct Files {
    pub index_path: PathBuf,
    pub section: Section,
    // These two are in the order of `section.files`.
    pub paths: Vec<PathBuf>,
    starts: Vec<u64>,
    store: Box<dyn Store>,
}

impl Files {
    pub fn new(
        index_path: PathBuf,
        section: Section,
        paths: Vec<PathBuf>,
        store: Box<dyn Store>,
    ) -> Self {
        let lens = section.files.iter().map(|file| file.len);
        let starts = lens.scan(0, |end, len| Some(std::mem::replace(end, *end + len)));
        Self {
            starts: starts.collect(),
            index_path,
            section,
            paths,
            store,
        }
    }

    #[inline]
    pub fn read(&self, number: usize, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        self.store.read(self, (number, range))
    }

    pub fn read_many(&self, extents: Vec<Extent>) -> Reads<'_> {
        self.store.read_many(self, extents)
    }

    /// The number of the file that `location` points into, and the place in that file.
    #[inline]
    pub fn locate(&self, location: &[u8]) -> Result<(usize, Location)> {
        let inside = |mut location: Location| {
            let after = self
                .starts
                .partition_point(|&start| start <= location.offset);
            let number = after - 1;
            location.offset -= self.starts[number];
            let end = location.offset.checked_add(location.len)?;
            (end <= self.section.files[number].len).then_some((number, location))
        };
        Location::decode(location).and_then(inside).ok_or_else(|| {
            Error::corrupt("dataset", 0, "a location is outside the dataset")
                .in_file(&self.index_path)
        })
    }

    /// Checks every byte of every file.
    pub fn verify(
        &self,
        progress: &mut dyn FnMut(Progress) -> std::ops::ControlFlow<()>,
    ) -> Result<()> {
        const STEP: u64 = 4 << 20;
        let total = self.section.files.iter().map(|entry| entry.len).sum();
        for (number, &Entry { len, crc, .. }) in self.section.files.iter().enumerate() {
            let mut found = crc32fast::Hasher::new();
            for start in (0..len).step_by(STEP as usize) {
                let done = self.starts[number] + start;
                go_on(progress(Progress::new(Stage::Verifying, done, total)))?;
                found.update(&self.read(number, start..len.min(start + STEP))?);
            }
            if found.finalize() != crc {
                return Err(self.stale(number, "its content has changed"));
            }
        }
        Ok(())
    }

    #[cold]
    pub fn stale(&self, number: usize, what: impl Display) -> Error {
        let command = place::rebuild_command(&self.index_path, &self.paths, &self.section);
        let path: &Path = &self.paths[number];
        Error::stale(format!(
            "the index is stale: {what}; rebuild it with `{command}`"
        ))
        .in_file(path)
    }
}

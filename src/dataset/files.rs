//! The files of a dataset, opened and checked against what their index knows of them.

use std::borrow::Cow;
use std::fmt::Display;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::place;
use super::section::{Entry, Location, Section, sample};
use crate::progress::go_on;
use crate::read::storage::Storage;
use crate::{Access, Error, Progress, Result, Stage, sys};

/// So many files of one dataset are mapped, and the rest are opened for each read. Linux allows
/// a process 65,530 mappings by default.
const MAX_MAPS: usize = 4096;

pub(super) struct Files {
    pub index_path: PathBuf,
    pub section: Section,
    // These three are in the order of `section.files`.
    pub paths: Vec<PathBuf>,
    maps: Vec<Option<Storage>>,
    starts: Vec<u64>,
}

impl Files {
    /// `candidates` has the places where each file may be, the likeliest first.
    ///
    /// # Safety
    /// No file may change while it is mapped.
    pub unsafe fn open(
        index_path: PathBuf,
        section: Section,
        candidates: Vec<Vec<PathBuf>>,
        access: Access,
    ) -> Result<Self> {
        let mut files = Self {
            index_path,
            section,
            paths: candidates.iter().map(|paths| paths[0].clone()).collect(),
            maps: Vec::new(),
            starts: Vec::new(),
        };
        let mut start = 0;
        for (number, paths) in candidates.into_iter().enumerate() {
            let mut found = None;
            for path in paths {
                found = sys::open_regular(&path).map_err(|e| Error::from(e).in_file(&path))?;
                if found.is_some() {
                    files.paths[number] = path;
                    break;
                }
            }
            let (entry, path) = (&files.section.files[number], &files.paths[number]);
            let file = files.check_len(number, found)?;
            if sample(&file, entry.len).map_err(|e| Error::from(e).in_file(path))? != entry.sample {
                return Err(files.stale(number, "its content has changed"));
            }
            // SAFETY: the same contract. A file that cannot be mapped can still be read.
            let map = (number < MAX_MAPS).then(|| unsafe { Storage::map(&file, access).ok() });
            let map = map.flatten();
            files
                .maps
                .push(map.filter(|map| map.bytes().len() as u64 == entry.len));
            files.starts.push(start);
            start += entry.len;
        }
        Ok(files)
    }

    fn check_len(&self, number: usize, found: Option<(File, u64)>) -> Result<File> {
        let then = self.section.files[number].len;
        match found {
            Some((file, now)) if now == then => Ok(file),
            Some((_, now)) => {
                Err(self.stale(number, format_args!("it has {now} bytes, and had {then}")))
            }
            None => Err(Error::stale(format!(
                "this dataset of {} is missing; put it back, or name its place with --dataset",
                self.index_path.display()
            ))
            .in_file(&self.paths[number])),
        }
    }

    /// The bytes of `range`, which lies within the file. The caller checks them.
    #[inline]
    pub fn read(&self, number: usize, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        let Some(map) = &self.maps[number] else {
            let bytes = self.read_unmapped(number, range);
            return Ok(bytes
                .map_err(|error| error.in_file(&self.paths[number]))?
                .into());
        };
        let range = range.start as usize..range.end as usize;
        map.will_read(range.clone());
        Ok(map.bytes()[range].into())
    }

    #[cold]
    fn read_unmapped(&self, number: usize, range: Range<u64>) -> Result<Vec<u8>> {
        let file = self.check_len(number, sys::open_regular(&self.paths[number])?)?;
        let (mut bytes, len) = (Vec::new(), (range.end - range.start) as usize);
        sys::reserve(&mut bytes, len)?;
        bytes.resize(len, 0);
        sys::read_at(&file, &mut bytes, range.start)?;
        Ok(bytes)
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
        let command =
            place::rebuild_command(&self.index_path, &self.paths, &self.section.arguments);
        let path: &Path = &self.paths[number];
        Error::stale(format!(
            "the index is stale: {what}; rebuild it with `{command}`"
        ))
        .in_file(path)
    }
}

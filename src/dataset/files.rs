//! The files of a dataset, wherever they are kept, and what their index knows of them.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

use super::section::{Entry, Location, Section};
use super::{bgzf, detail, place};
use crate::progress::go_on;
use crate::text::Format;
use crate::{Error, Progress, Result, Stage};

/// The number of a file, and a range that lies within it.
pub(crate) type Extent = (usize, Range<u64>);

/// The bytes of each of several extents, in their order.
pub(crate) type Reads<'s> = Box<dyn Iterator<Item = Result<Cow<'s, [u8]>>> + Send + Sync + 's>;

/// A file that the dataset section does not list, in the folder of one that it does.
#[derive(Clone)]
pub(crate) struct Below {
    /// The listed file, and how many parts up from it the folder is.
    pub number: usize,
    pub up: usize,
    /// From that folder, with `/` between its parts. It stays inside.
    pub name: Vec<u8>,
    pub len: u64,
}

impl Below {
    pub fn path(&self, files: &Files) -> PathBuf {
        let folder = files.paths[self.number].ancestors().nth(self.up);
        folder
            .unwrap_or(Path::new(""))
            .join(crate::sys::path_from_name(&self.name))
    }
}

/// The bytes of each of several files, or `None` for one that is missing or has another length.
pub(crate) type WholeReads<'s> =
    Box<dyn Iterator<Item = Result<Option<Cow<'s, [u8]>>>> + Send + Sync + 's>;

/// Where the bytes of the files come from. Whoever reads them checks them.
pub(crate) trait Store: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn read<'s>(&'s self, files: &Files, extent: Extent) -> Result<Cow<'s, [u8]>>;

    /// Like [`read`](Self::read) for each, but a slow medium gets many requests at once.
    fn read_many<'s>(&'s self, files: &'s Files, extents: Vec<Extent>) -> Reads<'s>;

    /// Fails if the dataset's folders have new files, where they can be listed. `records` is the
    /// number of records, if they are whole files.
    fn check_added(&self, _files: &Files, _records: Option<u64>) -> Result<()> {
        Ok(())
    }

    fn read_below<'s>(&'s self, files: &'s Files, wanted: Vec<Below>) -> WholeReads<'s>;
}

pub(crate) struct Files {
    pub index_path: PathBuf,
    pub section: Section,
    // These two are in the order of `section.files`.
    pub paths: Vec<PathBuf>,
    starts: Vec<u64>,
    /// The folders that were named, if the records are whole files: few of those are listed.
    folders: Option<Vec<PathBuf>>,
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
        let is_loose = section.formats.iter().any(|of| of.format == Format::Files);
        Self {
            starts: starts.collect(),
            folders: is_loose
                .then(|| place::named_folders(&paths, &section))
                .flatten(),
            index_path,
            section,
            paths,
            store,
        }
    }

    /// Where the dataset is, for the user.
    pub fn places(&self) -> &[PathBuf] {
        self.folders.as_ref().unwrap_or(&self.paths)
    }

    #[inline]
    pub fn read(&self, number: usize, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        self.store.read(self, (number, range))
    }

    pub fn read_many(&self, extents: Vec<Extent>) -> Reads<'_> {
        self.store.read_many(self, extents)
    }

    pub fn check_added(&self, records: Option<u64>) -> Result<()> {
        self.store.check_added(self, records)
    }

    pub fn read_below(&self, wanted: Vec<Below>) -> WholeReads<'_> {
        self.store.read_below(self, wanted)
    }

    /// The number of the file that `location` points into, the place in that file, and what the
    /// file's kind adds.
    #[inline]
    pub fn locate<'l>(&self, location: &'l [u8]) -> Result<(usize, Location, &'l [u8])> {
        let inside = |(mut location, rest): (Location, _)| {
            let after = self
                .starts
                .partition_point(|&start| start <= location.offset);
            let number = after - 1;
            location.offset -= self.starts[number];
            let end = location.offset.checked_add(location.len)?;
            (end <= self.section.files[number].len).then_some((number, location, rest))
        };
        Location::split(location)
            .and_then(inside)
            .ok_or_else(|| self.bad_location())
    }

    #[cold]
    pub fn bad_location(&self) -> Error {
        Error::corrupt("dataset", 0, "a location is outside the dataset").in_file(&self.index_path)
    }

    /// Checks every byte of every file.
    pub fn verify(
        &self,
        progress: &mut dyn FnMut(Progress) -> std::ops::ControlFlow<()>,
    ) -> Result<()> {
        const STEP: u64 = 4 << 20;
        let total = self.section.files.iter().map(|entry| entry.len).sum();
        for (
            number,
            &Entry {
                len,
                crc,
                ref detail,
                ..
            },
        ) in self.section.files.iter().enumerate()
        {
            let blocks = detail.strip_prefix(&[detail::BGZF]);
            let mut trailers = bgzf::Trailers::default();
            let mut found = crc32fast::Hasher::new();
            for start in (0..len).step_by(STEP as usize) {
                let done = self.starts[number] + start;
                go_on(progress(Progress::new(Stage::Verifying, done, total)))?;
                let bytes = self.read(number, start..len.min(start + STEP))?;
                found.update(&bytes);
                if blocks.is_some() {
                    trailers.update(&bytes);
                }
            }
            if found.finalize() != crc
                || blocks.is_some_and(|crc| crc != trailers.finish().to_le_bytes())
            {
                return Err(self.stale(number, "its content has changed"));
            }
        }
        self.check_added(None)
    }

    #[cold]
    pub fn stale(&self, number: usize, what: impl Display) -> Error {
        self.stale_at(&self.paths[number], what)
    }

    #[cold]
    pub fn stale_at(&self, path: &Path, what: impl Display) -> Error {
        if crate::url::is_url(path) {
            let way_out = "open it again if both were replaced, or index the dataset anew";
            let reason = format!("the index is stale: {what}; {way_out}");
            return Error::stale(reason).in_file(path);
        }
        let command = place::rebuild_command(&self.index_path, &self.paths, &self.section);
        Error::stale(format!(
            "the index is stale: {what}; rebuild it with `{command}`"
        ))
        .in_file(path)
    }
}

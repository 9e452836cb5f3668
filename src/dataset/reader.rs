//! Reading a dataset through its index.

use std::borrow::{Borrow, Cow};
use std::fmt::{self, Display};
use std::fs::{self, File};
use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;
use memmap2::Mmap;

use super::parse::tar;
use super::record::even_lines;
use super::section::{Entry, Location, Section, sample};
use super::{Format, Record, place};
use crate::progress::go_on;
use crate::{Access, Error, Index, OpenOptions, Progress, Raw, Result, Stage, Type};

/// The files of a dataset, mapped, and the [`index`](super::index()) that points into them.
///
/// It never returns wrong data. Opening checks each file's length and a sample of its bytes, each
/// record is checked as it is returned, and [`verify`](Self::verify) checks every byte. A failed
/// check is [`Stale`](crate::ErrorKind::Stale), and says how to rebuild the index.
///
/// Keys are stored bytes, which [`Type::parse`] makes from text. Threads may share a `Dataset`,
/// and its clones share the mappings.
#[derive(Clone)]
pub struct Dataset {
    index: Index<'static, Raw, Raw>,
    files: Arc<Files>,
}

struct Files {
    index_path: PathBuf,
    section: Section,
    // These three are in the order of `section.files`.
    paths: Vec<PathBuf>,
    maps: Vec<Mmap>,
    starts: Vec<u64>,
    access: Access,
}

impl Dataset {
    /// Maps an index and its dataset. `path` is that of either.
    ///
    /// # Safety
    ///
    /// As for [`Index::map`]: while they are mapped, none of the files may be written to or cut
    /// short. Replacing one by a rename is harmless.
    pub unsafe fn map(path: impl AsRef<Path>) -> Result<Self> {
        // SAFETY: the caller makes the same promise.
        unsafe { Self::map_with(path, None, &OpenOptions::new()) }
    }

    /// Like [`map`](Self::map), with `options` for the index and perhaps a `place` for the dataset:
    /// its file, or the folder of its files.
    ///
    /// Without a place, an index is followed only to files in and below its own folder.
    ///
    /// # Safety
    ///
    /// As for [`map`](Self::map).
    pub unsafe fn map_with(
        path: impl AsRef<Path>,
        place: Option<&Path>,
        options: &OpenOptions,
    ) -> Result<Self> {
        // SAFETY: the caller makes the same promise.
        unsafe {
            let index = Index::map_with(place::find_index(&path), options)?;
            Self::attach(index, path, place, options)
        }
    }

    /// Like [`map_with`](Self::map_with), for an `index` that was already opened at
    /// [`find_index(path)`](super::find_index) and turned out to hold [`Type::Location`] values.
    ///
    /// # Safety
    ///
    /// As for [`map`](Self::map).
    // This and `record` serve the command and the Python package, which open any kind of index.
    #[doc(hidden)]
    pub unsafe fn attach(
        index: Index<'static, Raw, Raw>,
        path: impl AsRef<Path>,
        place: Option<&Path>,
        options: &OpenOptions,
    ) -> Result<Self> {
        let index_path = place::find_index(&path);
        let section = read_section(&index).map_err(|error| error.in_file(&index_path))?;
        let mut files = Files {
            paths: place::find_files(&section.files, path.as_ref(), &index_path, place)?,
            index_path,
            section,
            maps: Vec::new(),
            starts: Vec::new(),
            access: options.access,
        };
        let mut start = 0;
        for (entry, path) in files.section.files.iter().zip(&files.paths) {
            // SAFETY: the caller promises that the file stays as it is.
            let map = unsafe { files.map(entry, path) };
            files.maps.push(map.map_err(|error| error.in_file(path))?);
            files.starts.push(start);
            start += entry.len;
        }
        let files = Arc::new(files);
        Ok(Self { index, files })
    }

    /// The record of `key`, or the first of them if it has several.
    pub fn get(&self, key: &[u8]) -> Result<Option<Record<'_>>> {
        self.index
            .get(key)?
            .map(|location| self.record(location))
            .transpose()
    }

    /// All the records of `key`, in the order of the dataset.
    pub fn get_all(&self, key: &[u8]) -> impl Iterator<Item = Result<Record<'_>>> {
        self.index
            .get_all(key)
            .map(|location| self.record(location?))
    }

    /// The record of each key, through the index's [batched path](Index::get_many).
    pub fn get_many<'s, Q: Borrow<[u8]>>(
        &'s self,
        keys: &[Q],
    ) -> impl Iterator<Item = Result<Option<Record<'s>>>> {
        let locations = self.index.get_many(keys);
        locations.map(|found| found?.map(|location| self.record(location)).transpose())
    }

    /// Every key and record, in the order of the index.
    pub fn iter(&self) -> impl Iterator<Item = Result<(&[u8], Record<'_>)>> {
        let pairs = self.index.iter();
        pairs.map(|pair| pair.and_then(|(key, location)| Ok((key, self.record(location)?))))
    }

    /// The record at `location`, which is a value of the [`index`](Self::index).
    #[doc(hidden)]
    pub fn record(&self, location: &[u8]) -> Result<Record<'_>> {
        let files = &*self.files;
        let (number, Location { offset, len, crc }) = files.locate(location)?;
        let (entry, map) = (&files.section.files[number], &files.maps[number]);
        let format = &files.section.formats[entry.format];
        let (start, end) = (offset as usize, (offset + len) as usize);
        let bytes = &map[start..end];
        files.read_ahead(map, start, bytes.len());

        let changed = || {
            let what = format_args!("the record at offset {offset} has changed");
            files.stale(what).in_file(&files.paths[number])
        };
        let checked = match format.format {
            Format::Tar => &map[start.saturating_sub(tar::BLOCK)..end],
            _ => bytes,
        };
        let needs_gaps = !matches!(format.format, Format::Tar | Format::Jsonl);
        if crc32fast::hash(checked) != crc
            || (needs_gaps && !stands_apart(&map[..start], &map[end..], entry.encoding))
        {
            return Err(changed());
        }
        let bytes = match entry.encoding {
            None => Cow::Borrowed(bytes),
            Some(encoding) => {
                match encoding.decode_without_bom_handling_and_without_replacement(bytes) {
                    Some(Cow::Borrowed(text)) => text.as_bytes().into(),
                    Some(Cow::Owned(text)) => text.into_bytes().into(),
                    None => return Err(changed()),
                }
            }
        };
        let bytes = even_lines(format.format, bytes);
        Ok(Record { bytes, format })
    }

    /// Checks the index, and every byte of the dataset.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(|_| ControlFlow::Continue(()))
    }

    /// Like [`verify`](Self::verify), with a callback that follows the work and may stop it.
    pub fn verify_with(&self, mut progress: impl FnMut(Progress) -> ControlFlow<()>) -> Result<()> {
        const STEP: usize = 4 << 20;
        self.index.verify_with(&mut progress)?;
        let files = &*self.files;
        let total = files.section.files.iter().map(|entry| entry.len).sum();
        for (number, (entry, map)) in files.section.files.iter().zip(&files.maps).enumerate() {
            let mut crc = crc32fast::Hasher::new();
            for (piece, start) in map.chunks(STEP).zip((0..).step_by(STEP)) {
                let done = files.starts[number] + start as u64;
                go_on(progress(Progress::new(Stage::Verifying, done, total)))?;
                files.read_ahead(map, start, piece.len());
                crc.update(piece);
            }
            if crc.finalize() != entry.crc {
                return Err(files
                    .stale("its content has changed")
                    .in_file(&files.paths[number]));
            }
        }
        // The files are the ones that were indexed, so reading each record again, out of order,
        // would show nothing new. Only a location that points nowhere is left to find.
        self.index
            .iter()
            .try_for_each(|pair| files.locate(pair?.1).map(drop))
    }

    /// The index, for its length, key type, metadata and statistics.
    pub fn index(&self) -> &Index<'static, Raw, Raw> {
        &self.index
    }

    /// [`Type::Str`] if every record is text, and otherwise [`Type::Bytes`], as always for tar.
    pub fn value_type(&self) -> Type {
        if self.files.section.is_text {
            Type::Str
        } else {
            Type::Bytes
        }
    }

    /// Where the files of the dataset were found.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.paths.iter().map(PathBuf::as_path)
    }
}

/// Whether the text around a record still ends it. An edit that only moves a line end leaves the
/// record's own bytes as they were: `a,1⏎b,22` becomes `a,12⏎b,2`.
#[inline]
pub(super) fn stands_apart(before: &[u8], after: &[u8], encoding: Option<&Encoding>) -> bool {
    // The low byte of a UTF-16 unit tells enough.
    let (back, ahead) = match encoding {
        Some(encoding) if encoding == encoding_rs::UTF_16LE => (1, 0),
        Some(encoding) if encoding == encoding_rs::UTF_16BE => (0, 1),
        _ => (0, 0),
    };
    // 0xbf and 0xff stand there in a byte-order mark.
    let opens = |byte: &u8| byte.is_ascii_whitespace() || matches!(byte, 0xbf | 0xff);
    before.iter().nth_back(back).is_none_or(opens)
        && after.get(ahead).is_none_or(u8::is_ascii_whitespace)
}

fn read_section(index: &Index<'_, Raw, Raw>) -> Result<Section> {
    let corrupt = |reason| Error::corrupt("dataset", 0, reason);
    match (index.value_type(), index.dataset()?) {
        (Type::Location, Some(bytes)) => {
            Section::decode(bytes).ok_or_else(|| corrupt("it makes no sense"))
        }
        (Type::Location, None) => Err(corrupt("the section is missing")),
        _ => Err(Error::invalid(
            "this index holds its own values, and points into no dataset; name only the index",
        )),
    }
}

impl Files {
    /// Maps the file at `path`, if it is the one that `entry` describes.
    ///
    /// # Safety
    ///
    /// The file must not change while it is mapped.
    unsafe fn map(&self, entry: &Entry, path: &Path) -> Result<Mmap> {
        // Opening a pipe would wait for ever, so its kind is looked at first.
        let is_file = match fs::metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => false,
            about => about?.is_file(),
        };
        if !is_file {
            return Err(Error::stale(format!(
                "this dataset of {} is missing; put it back, or name its place with --dataset",
                self.index_path.display()
            )));
        }
        let file = File::open(path)?;
        // SAFETY: the caller promises that the file does not change.
        let map = unsafe { Mmap::map(&file)? };
        if map.len() as u64 != entry.len {
            let (now, then) = (map.len(), entry.len);
            return Err(self.stale(format_args!("it has {now} bytes, and had {then}")));
        }
        if sample(&file, entry.len)? != entry.sample {
            return Err(self.stale("its content has changed"));
        }
        if self.access == Access::Cold {
            map.advise(memmap2::Advice::Random).ok();
        }
        Ok(map)
    }

    /// The number of the file that `location` points into, and the place in that file.
    #[inline]
    fn locate(&self, location: &[u8]) -> Result<(usize, Location)> {
        let inside = |mut location: Location| {
            let number = self
                .starts
                .partition_point(|&start| start <= location.offset)
                - 1;
            location.offset -= self.starts[number];
            let end = location.offset.checked_add(location.len)?;
            (end <= self.section.files[number].len).then_some((number, location))
        };
        Location::decode(location).and_then(inside).ok_or_else(|| {
            Error::corrupt("dataset", 0, "a location is outside the dataset")
                .in_file(&self.index_path)
        })
    }

    /// Cold access reads a page at a time, so a long stretch is asked for in one go.
    #[inline]
    fn read_ahead(&self, map: &Mmap, start: usize, len: usize) {
        if self.access == Access::Cold && len > 4096 {
            map.advise_range(memmap2::Advice::WillNeed, start, len).ok();
        }
    }

    #[cold]
    fn stale(&self, what: impl Display) -> Error {
        let command =
            place::rebuild_command(&self.index_path, &self.paths, &self.section.arguments);
        Error::stale(format!(
            "the index is stale: {what}; rebuild it with `{command}`"
        ))
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dataset")
            .field("index", &self.files.index_path)
            .field("paths", &self.files.paths)
            .finish_non_exhaustive()
    }
}

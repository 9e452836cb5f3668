//! Reading a dataset through its index.

use std::borrow::{Borrow, Cow};
use std::fmt;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;

use super::files::Files;
use super::parse::tar;
use super::record::even_lines;
use super::section::{Location, Section};
use super::{Format, Record, place};
use crate::{Error, Index, OpenOptions, Progress, Raw, Result, Type};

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
        let candidates = place::find_files(&section.files, path.as_ref(), &index_path, place)?;
        // SAFETY: the caller makes the same promise.
        let files = unsafe { Files::open(index_path, section, candidates, options.access)? };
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
        let entry = &files.section.files[number];
        let format = &files.section.formats[entry.format];
        // What stands around a record is checked too: a member's header, or a unit of UTF-16.
        let (before, after) = match format.format {
            Format::Tar => (tar::BLOCK as u64, 0),
            Format::Jsonl => (0, 0),
            _ => (2, 2),
        };
        let first = offset.saturating_sub(before);
        let around = files.read(number, first..entry.len.min(offset + len + after))?;
        let (start, end) = ((offset - first) as usize, (offset - first + len) as usize);

        let changed = || {
            files.stale(
                number,
                format_args!("the record at offset {offset} has changed"),
            )
        };
        let is_sound = match format.format {
            Format::Tar => crc32fast::hash(&around) == crc,
            _ => {
                crc32fast::hash(&around[start..end]) == crc
                    && stands_apart(&around[..start], &around[end..], entry.encoding)
            }
        };
        if !is_sound {
            return Err(changed());
        }
        let bytes = match entry.encoding {
            None => part(around, start..end),
            Some(encoding) => encoding
                .decode_without_bom_handling_and_without_replacement(&around[start..end])
                .map(|text| text.into_owned().into_bytes().into())
                .ok_or_else(changed)?,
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
        self.index.verify_with(&mut progress)?;
        let files = &*self.files;
        files.verify(&mut progress)?;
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

#[inline]
fn part(bytes: Cow<'_, [u8]>, range: Range<usize>) -> Cow<'_, [u8]> {
    match bytes {
        Cow::Borrowed(bytes) => bytes[range].into(),
        Cow::Owned(mut bytes) => {
            bytes.truncate(range.end);
            bytes.drain(..range.start);
            bytes.into()
        }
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
    let dialects = index.header().is_some_and(|header| header.schema.dialects);
    match (index.value_type(), index.dataset()?) {
        (Type::Location, Some(bytes)) => {
            Section::decode(bytes, dialects).ok_or_else(|| corrupt("it makes no sense"))
        }
        (Type::Location, None) => Err(corrupt("the section is missing")),
        _ => Err(Error::invalid(
            "this index holds its own values, and points into no dataset; name only the index",
        )),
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

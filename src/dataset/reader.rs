//! Reading a dataset through its index.

use std::borrow::Borrow;
use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::Files;
use super::{mapped, records};
use crate::read::names::find_index;
use crate::text::Record;
use crate::{Index, OpenOptions, Progress, Raw, Result, Type};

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
            let index = Index::map_with(find_index(&path), options)?;
            Self::attach(index, path, place, options)
        }
    }

    /// Like [`map_with`](Self::map_with), for an `index` that was already opened at
    /// [`find_index(path)`](super::find_index) and turned out to hold [`Type::Location`] values.
    ///
    /// # Safety
    ///
    /// As for [`map`](Self::map).
    // This and `record` stay for programs that use them. `Reader` opens any kind of index.
    #[doc(hidden)]
    pub unsafe fn attach(
        index: Index<'static, Raw, Raw>,
        path: impl AsRef<Path>,
        place: Option<&Path>,
        options: &OpenOptions,
    ) -> Result<Self> {
        let (path, access) = (path.as_ref(), options.access);
        // SAFETY: the caller makes the same promise.
        let files = unsafe { mapped::open(&index, &find_index(path), path, place, access)? };
        if files.section.is_parquet() {
            let reason = "a `Dataset` gives records of text, and this one is Parquet; \
                          read its rows with `fks_index::Reader`";
            return Err(crate::Error::invalid(reason).in_file(&files.index_path));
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
        keys.chunks(records::window(&self.files)).flat_map(|keys| {
            let found: Vec<_> = self.index.get_many(keys).collect();
            let locations: Vec<_> = found.iter().flatten().flatten().copied().collect();
            let mut records = records::read_many(&self.files, &locations);
            found
                .into_iter()
                .map(move |found| found?.and_then(|_| records.next()).transpose())
        })
    }

    /// Every key and record, in the order of the index.
    pub fn iter(&self) -> impl Iterator<Item = Result<(&[u8], Record<'_>)>> {
        let pairs = self.index.iter();
        pairs.map(|pair| pair.and_then(|(key, location)| Ok((key, self.record(location)?))))
    }

    /// The record at `location`, which is a value of the [`index`](Self::index).
    #[doc(hidden)]
    pub fn record(&self, location: &[u8]) -> Result<Record<'_>> {
        records::read(&self.files, location)
    }

    /// Checks the index, and every byte of the dataset.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(|_| ControlFlow::Continue(()))
    }

    /// Like [`verify`](Self::verify), with a callback that follows the work and may stop it.
    pub fn verify_with(&self, mut progress: impl FnMut(Progress) -> ControlFlow<()>) -> Result<()> {
        self.index.verify_with(&mut progress)?;
        records::verify(&self.files, &self.index, &mut progress)
    }

    /// The index, for its length, key type, metadata and statistics.
    pub fn index(&self) -> &Index<'static, Raw, Raw> {
        &self.index
    }

    /// [`Type::Sample`] for a WebDataset, [`Type::Str`] if every record is text, and otherwise
    /// [`Type::Bytes`], as always for tar and for whole files.
    pub fn value_type(&self) -> Type {
        self.files.section.value_type()
    }

    /// Where the files of the dataset were found or, if its records are whole files, their folders.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.places().iter().map(PathBuf::as_path)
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

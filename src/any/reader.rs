//! The public face of the one reader.

use std::borrow::Borrow;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::answers::{self, Either};
#[cfg(feature = "dataset")]
use super::form::Form;
use super::form::Found;
use super::keys::{Keys, RawIndex};
use super::kinds::{Held, Kind};
use super::local::Local;
use super::options::ReaderOptions;
#[cfg(feature = "dataset")]
use crate::rows::Schema;
use crate::{Explanation, Index, Progress, Raw, Result, Stats, Type};

/// An open index of any kind: a file, a folder of shards, or a dataset with its index.
///
/// Its types are learned at run time, so keys are stored bytes, which [`Type::parse`] makes from
/// text. Threads may share a `Reader`, and its clones share the files. Where the types are known
/// and the index holds its values as they are, an [`Index`] is a little faster.
///
/// ```
/// use fks_index::{Builder, Reader};
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("born.fks");
/// # let mut builder = Builder::<str, u64>::new(&path)?;
/// # builder.insert("ada", &1815)?;
/// # builder.finish()?;
///
/// // SAFETY: nothing writes to the file in place.
/// let reader = unsafe { Reader::open(&path)? };
/// let mut scratch = Vec::new();
/// let key = reader.key_type().parse(b"ada", &mut scratch)?;
/// let found = reader.get(key)?.expect("ada is there");
/// assert_eq!(*found.text()?, *b"1815");
/// # Ok::<(), fks_index::Error>(())
/// ```
#[derive(Clone)]
pub struct Reader {
    /// What [`Keys::at_hand`] gives, one step nearer.
    index: Option<RawIndex>,
    shared: Arc<Shared>,
}

struct Shared {
    keys: Arc<dyn Keys>,
    kind: Kind,
    stats: Stats,
    options: ReaderOptions,
}

impl Reader {
    /// Opens the index at `path`, or the one beside the dataset at `path`, and verifies its
    /// checksums.
    ///
    /// With the feature `remote`, `path` may be a URL: `https://`, `http://`, `s3://`, `gs://` or
    /// `az://`. Lookups then fetch only the blocks that they need, and block the calling thread.
    /// [`iter`](Self::iter), [`keys`](Self::keys), [`histogram`](Self::histogram) and
    /// [`verify`](Self::verify) download the index to a temporary file.
    ///
    /// # Safety
    /// As for [`Index::map`], for the index, the files of its dataset, and whatever
    /// [`refreshed`](Self::refreshed) finds at `path` later.
    pub unsafe fn open(path: impl AsRef<Path>) -> Result<Self> {
        // SAFETY: the same contract.
        unsafe { Self::open_with(path, &ReaderOptions::new()) }
    }

    /// [`open`](Self::open), with options.
    ///
    /// # Safety
    /// As for [`open`](Self::open).
    pub unsafe fn open_with(path: impl AsRef<Path>, options: &ReaderOptions) -> Result<Self> {
        let path = path.as_ref();
        let keys: Arc<dyn Keys> = match crate::url::is_url(path) {
            // SAFETY: the same contract.
            false => Arc::new(
                unsafe { Local::open(path, options) }
                    .map_err(|error| crate::url::explain(path, error))?,
            ),
            #[cfg(feature = "remote")]
            // SAFETY: the same contract.
            true => Arc::new(unsafe { super::remote::Remote::open(path, options)? }),
            #[cfg(not(feature = "remote"))]
            true => return Err(crate::url::unsupported(path)),
        };
        Self::new(keys, options)
    }

    /// Opens the bytes that `owner` holds, such as a `Vec<u8>`, and keeps it alive.
    pub fn from_owner(
        owner: impl AsRef<[u8]> + Send + Sync + 'static,
        options: &ReaderOptions,
    ) -> Result<Self> {
        Self::new(Arc::new(Local::owning(owner, options)?), options)
    }

    fn new(keys: Arc<dyn Keys>, options: &ReaderOptions) -> Result<Self> {
        let stats = keys.stats();
        let whole = Self {
            index: keys.at_hand().cloned(),
            shared: Arc::new(Shared {
                kind: Kind::open(&keys, &stats, options)?,
                keys,
                stats,
                options: options.clone(),
            }),
        };
        #[cfg(feature = "dataset")]
        if let Some(names) = options.columns.as_ref().filter(|_| !options.keys_only) {
            return whole.select(names);
        }
        Ok(whole)
    }

    /// A reader of the same rows with only the columns `names`, in that order. It shares this
    /// one's files, and of a dataset it reads only those columns.
    #[cfg(feature = "dataset")]
    pub fn select(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let names: Vec<_> = names.into_iter().collect();
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        let values = self.shared.kind.select(&names);
        Ok(Self {
            index: self.index.clone(),
            shared: Arc::new(Shared {
                keys: self.shared.keys.clone(),
                kind: Kind::Other(values.map_err(|error| error.in_file(self.path()))?),
                stats: self.shared.stats.clone(),
                options: self.shared.options.clone().columns(names),
            }),
        })
    }

    /// The same index, no longer read as a set of its keys.
    pub(crate) fn with_values(&self) -> Result<Self> {
        let options = self.shared.options.clone().keys_only(false);
        Self::new(self.shared.keys.clone(), &options)
    }

    /// A reader of what is published at the same path now, unless that is still this index. This
    /// reader stays as it is. The rules are those of [`Live::refresh`](crate::Live::refresh).
    pub fn refreshed(&self) -> Result<Option<Self>> {
        let Shared { keys, options, .. } = &*self.shared;
        let next = keys.next(options)?;
        next.map(|keys| Self::new(keys.into(), options)).transpose()
    }

    /// The index, if a lookup in it is all there is to do.
    #[inline(always)]
    fn direct(&self) -> Option<(&RawIndex, &Held)> {
        match (&self.index, &self.shared.kind) {
            (Some(index), Kind::Held(held)) => Some((index, held)),
            _ => None,
        }
    }

    /// The value of `key`; its first, if it has several.
    #[inline(always)]
    pub fn get(&self, key: &[u8]) -> Result<Option<Found<'_>>> {
        match self.direct() {
            Some((index, held)) => Ok(index.get(key)?.map(|stored| held.found(stored.into()))),
            None => self.follow(key),
        }
    }

    #[inline(never)]
    fn follow(&self, key: &[u8]) -> Result<Option<Found<'_>>> {
        let stored = match &self.index {
            Some(index) => index.get(key)?.map(Into::into),
            None => self.shared.keys.find_many(&[key]).swap_remove(0)?,
        };
        let values = self.shared.kind.values();
        stored
            .map(|stored| values.follow((key, stored)))
            .transpose()
    }

    /// What [`get`](Self::get) gives for each of `keys`, in order. It is faster than a loop, and
    /// far faster if the bytes must come from a disk.
    #[inline]
    pub fn get_many<'s, Q: Borrow<[u8]>>(
        &'s self,
        keys: &[Q],
    ) -> impl Iterator<Item = Result<Option<Found<'s>>>> {
        if let Some((index, held)) = self.direct() {
            let stored = index.get_many(keys);
            return Either::Left(
                stored.map(|stored| Ok(stored?.map(|bytes| held.found(bytes.into())))),
            );
        }
        let values = self.shared.kind.values();
        let window = values.window().min(self.shared.keys.window());
        Either::Right(keys.chunks(window).flat_map(move |keys| {
            let keys: Vec<&[u8]> = keys.iter().map(Borrow::borrow).collect();
            answers::follow(values, &keys, self.shared.keys.find_many(&keys))
        }))
    }

    /// Every value of `key`, in the order of insertion.
    pub fn get_all(&self, key: &[u8]) -> Result<Vec<Found<'_>>> {
        let stored = self.shared.keys.find_all(key)?;
        let pairs = stored.into_iter().map(|stored| (key, stored)).collect();
        self.shared.kind.values().follow_many(pairs).collect()
    }

    /// Whether `key` is in the index. This reads no dataset.
    #[inline(always)]
    pub fn contains(&self, key: &[u8]) -> Result<bool> {
        match &self.index {
            Some(index) => index.contains(key),
            None => self.shared.keys.has_many(&[key]).swap_remove(0),
        }
    }

    /// What [`contains`](Self::contains) gives for each of `keys`, in order, as a batch.
    pub fn contains_many<Q: Borrow<[u8]>>(&self, keys: &[Q]) -> impl Iterator<Item = Result<bool>> {
        const WINDOW: usize = 4096;
        match &self.index {
            Some(index) => Either::Left(index.get_many(keys).map(|found| Ok(found?.is_some()))),
            None => Either::Right(keys.chunks(WINDOW).flat_map(|keys| {
                let keys: Vec<&[u8]> = keys.iter().map(Borrow::borrow).collect();
                self.shared.keys.has_many(&keys)
            })),
        }
    }

    /// Every key and value, in the order of the index. The values of one key come together.
    pub fn iter(&self) -> Result<impl Iterator<Item = Result<(&[u8], Found<'_>)>> + Send + Sync> {
        let records = self.shared.keys.whole()?.iter();
        Ok(match &self.shared.kind {
            Kind::Held(held) => Either::Left(
                records.map(|record| record.map(|(key, stored)| (key, held.found(stored.into())))),
            ),
            Kind::Other(values) => Either::Right(answers::follow_all(&**values, records)),
        })
    }

    /// Every key once, in the order of the index. This reads no dataset.
    pub fn keys(&self) -> Result<impl Iterator<Item = Result<&[u8]>> + Send + Sync> {
        let keys = self.shared.keys.whole()?.iter().map(|record| Ok(record?.0));
        let mut last = None;
        Ok(keys.filter(move |key| {
            !key.as_ref()
                .is_ok_and(|&key| last.replace(key) == Some(key))
        }))
    }

    /// The number of distinct keys.
    pub fn len(&self) -> u64 {
        self.shared.stats.keys
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The type of the keys.
    #[inline]
    pub fn key_type(&self) -> Type {
        self.shared.stats.key_type
    }

    /// The type of the values that a lookup gives. What the index stores for them, such as a
    /// [`Type::Location`], is in the [`stats`](Self::stats).
    pub fn value_type(&self) -> Type {
        self.shared.kind.values().form().value_type()
    }

    /// The columns of the values, if they are rows.
    #[cfg(feature = "dataset")]
    #[inline]
    pub fn schema(&self) -> Option<&Schema> {
        match self.shared.kind.values().form() {
            Form::Row(schema) => Some(schema),
            _ => None,
        }
    }

    /// What the header, or the manifest, says of the index.
    #[inline]
    pub fn stats(&self) -> &Stats {
        &self.shared.stats
    }

    /// The pairs given to [`BuildOptions::metadata`](crate::BuildOptions::metadata).
    pub fn metadata(&self) -> Result<BTreeMap<&str, &str>> {
        self.shared.keys.metadata()
    }

    /// How much its values have shrunk, if they are compressed. This opens every shard.
    #[cfg(feature = "compress")]
    pub fn compression(&self) -> Result<Option<crate::Compression>> {
        self.shared.kind.values().compression()
    }

    /// Where the index was found. A URL is without its login and its query.
    pub fn path(&self) -> &Path {
        self.shared.keys.path()
    }

    /// Where the files of its dataset were found: none if it has no dataset.
    pub fn dataset_paths(&self) -> &[PathBuf] {
        self.shared.kind.values().paths()
    }

    /// The index itself, if it is on this machine. [`Index::cast`] gives it static types. Its
    /// values are the stored ones, of the type that [`stats`](Self::stats) names.
    pub fn index(&self) -> Option<&Index<'static, Raw, Raw>> {
        self.index.as_ref()
    }

    /// As [`Index::open_shards`].
    pub fn open_shards(&self) -> Result<()> {
        self.index.as_ref().map_or(Ok(()), Index::open_shards)
    }

    /// As [`Index::histogram`].
    pub fn histogram(&self) -> Result<Vec<u64>> {
        self.shared.keys.whole()?.histogram()
    }

    /// The steps of the lookup of `key`.
    pub fn explain(&self, key: &[u8]) -> Result<Explanation> {
        self.shared.keys.explain(key)
    }

    /// Checks every byte of the index, and of its dataset.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(|_| ControlFlow::Continue(()))
    }

    /// [`verify`](Self::verify), with a callback that can show progress or stop it.
    pub fn verify_with(&self, mut progress: impl FnMut(Progress) -> ControlFlow<()>) -> Result<()> {
        let index = self.shared.keys.whole()?;
        index.verify_with(&mut progress)?;
        self.shared.kind.values().verify(index, &mut progress)
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("path", &self.path())
            .field("key_type", &self.key_type())
            .field("value_type", &self.value_type())
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

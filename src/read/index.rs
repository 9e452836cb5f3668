//! The typed reader.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use super::fast::Fast;
use super::iter::decode;
use super::lookup::Rare;
use super::source::Source;
use super::storage::{Loader, Storage};
use super::view::View;
use super::{Access, Explanation, GetAll, Iter, OpenOptions, Stats};
use crate::codec::{self, Key, Value};
use crate::format::header::Header;
use crate::format::metadata;
use crate::format::scheme::Shape;
use crate::format::section::Kind;
use crate::{Error, Progress, Result, Scheme, Type};

/// An open index, with keys of type `K` and values of type `V`.
///
/// It is `Send` and `Sync`, and a clone shares the same mapping. `'a` is `'static` unless the
/// index borrows its bytes. A path may name a file or the folder of a sharded index.
///
/// Lookups tell three outcomes apart: `Ok(Some(value))`, `Ok(None)` for an absent key, and `Err`
/// for a file that cannot answer. They allocate nothing, but for an error or a shard's first use.
pub struct Index<'a, K: Key + ?Sized, V: Value + ?Sized> {
    /// A copy of the file's fast path, so that a loop can keep it in registers. Closed for shards.
    pub(super) fast: Fast<'a>,
    shape: Shape,
    /// Whether lookups start on the fast path of the paced scheme.
    pub(super) is_paced: bool,
    /// Whether they need no bounds check there. A loop then has no call in it, and no spills.
    pub(super) is_sure: bool,
    pub(super) least_cold_batch: usize,
    pub(super) source: Arc<Source<'a>>,
    types: PhantomData<fn(&K, &V)>,
}

impl<K: Key + ?Sized, V: Value + ?Sized> Index<'static, K, V> {
    /// Maps the index at `path`, and verifies its checksums.
    ///
    /// # Safety
    /// The file must not be written or truncated in place while the index is open: its bytes
    /// would change under their borrows, or the process would get `SIGBUS`. Replacing or removing
    /// it is fine, and a [`Builder`](crate::Builder) only ever replaces. If you cannot promise
    /// this, use [`load`](Self::load).
    pub unsafe fn map(path: impl AsRef<Path>) -> Result<Self> {
        // SAFETY: the same contract.
        unsafe { Self::map_with(path, &OpenOptions::new()) }
    }

    /// [`map`](Self::map), with options.
    ///
    /// # Safety
    /// As for [`map`](Self::map).
    pub unsafe fn map_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        // SAFETY: the same contract.
        Self::open(path.as_ref(), unsafe { Loader::map() }, options)
    }

    /// Copies the index at `path` into this process's memory, and verifies its checksums.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &OpenOptions::new())
    }

    /// [`load`](Self::load), with options.
    pub fn load_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        Self::open(path.as_ref(), Loader::COPY, options)
    }

    /// Opens the bytes that `owner` holds, such as a `Vec<u8>`, and keeps it alive.
    pub fn from_owner(
        owner: impl AsRef<[u8]> + Send + Sync + 'static,
        options: &OpenOptions,
    ) -> Result<Self> {
        let view = View::owning(Storage::owning(owner), None, options)?;
        Self::new(Source::File(view.into()).into())
    }

    pub(super) fn open(path: &Path, loader: Loader, options: &OpenOptions) -> Result<Self> {
        let source = Source::open(path, loader, options)?;
        Self::new(source.into()).map_err(|error| error.in_file(path))
    }
}

impl<'a, K: Key + ?Sized, V: Value + ?Sized> Index<'a, K, V> {
    /// Opens borrowed bytes, and verifies their checksums. They may have any alignment, unless the
    /// values are to be read as slices of numbers.
    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self> {
        Self::from_bytes_with(bytes, &OpenOptions::new())
    }

    /// [`from_bytes`](Self::from_bytes), with options.
    pub fn from_bytes_with(bytes: &'a [u8], options: &OpenOptions) -> Result<Self> {
        Self::new(Source::File(View::borrowing(bytes, options)?.into()).into())
    }

    pub(super) fn new(source: Arc<Source<'a>>) -> Result<Self> {
        let schema = source.schema();
        codec::expect_type("key", K::TYPE, schema.key_type)?;
        codec::expect_type("value", V::TYPE, schema.value_type)?;
        if let Some(Type::Vector(element, _)) = V::TYPE {
            let start = match &*source {
                Source::File(view) => view.bytes().as_ptr().addr(),
                Source::Shards(_) => 0,
            };
            codec::expect_in_place(element, start)?;
        }
        Ok(Self {
            fast: match &*source {
                Source::File(view) => view.fast.copy(),
                Source::Shards(_) => Fast::default(),
            },
            shape: schema.shape(),
            // That path reads the entry at once, which in a cold file would hold up the table.
            is_paced: schema.scheme == Scheme::Paced
                && !matches!(&*source, Source::File(view) if view.access == Access::Cold && !view.fast.is_paced_open()),
            is_sure: matches!(&*source, Source::File(view) if view.is_sure),
            least_cold_batch: source.least_cold_batch(),
            source,
            types: PhantomData,
        })
    }

    /// The same open index under other types, such as from or to [`Raw`](crate::Raw).
    pub fn cast<K2: Key + ?Sized, V2: Value + ?Sized>(&self) -> Result<Index<'a, K2, V2>> {
        Index::new(self.source.clone())
    }

    /// The value of `key`; its first, if it has several.
    #[inline(always)]
    pub fn get(&self, key: &K::Input) -> Result<Option<V::Output<'_>>> {
        let key = K::encode(key);
        self.answer(self.find_fast(key.as_ref()), key)
    }

    /// The scheme never changes, so the compiler can take the choice out of a loop.
    #[inline(always)]
    fn find_fast(&self, key: &[u8]) -> Result<Option<&[u8]>, Rare> {
        let shape = self.shape();
        if shape.record_width.is_none() || !self.is_paced {
            return self.fast.find_packed(shape, key);
        }
        // SAFETY: `new` has checked the types, and a paced file has no lists to change its shape.
        unsafe {
            match self.is_sure {
                true => self.fast.find_paced::<true>(shape, key),
                false => self.fast.find_paced::<false>(shape, key),
            }
        }
    }

    /// Decodes what the fast path found, or asks the careful path.
    #[inline(always)]
    pub(super) fn answer<'s>(
        &'s self,
        found: Result<Option<&'s [u8]>, Rare>,
        key: impl AsRef<[u8]>,
    ) -> Result<Option<V::Output<'s>>> {
        match found {
            Ok(None) => return Ok(None),
            Ok(Some(stored)) => {
                if let Some(value) = V::decode(stored) {
                    return Ok(Some(value));
                }
            }
            Err(Rare) => {}
        }
        // Taken apart, or the compiler would pass the fast answers through memory too.
        match self.answer_carefully(key)? {
            Some(value) => Ok(Some(value)),
            None => Ok(None),
        }
    }

    /// Takes the key by value, so that the fast path need not keep a number in memory for it.
    #[cold]
    #[inline(never)]
    fn answer_carefully(&self, key: impl AsRef<[u8]>) -> Result<Option<V::Output<'_>>> {
        let mut values = self.source.values(key.as_ref())?;
        let first = values.next().transpose()?;
        first
            .map(|stored| decode::<V>(values.view, stored))
            .transpose()
    }

    /// The shape that the fast path sees: a constant, unless a type is `Raw`.
    #[inline(always)]
    pub(super) fn shape(&self) -> Shape {
        match const { codec::shape::<K, V>() } {
            Some(shape) => shape,
            None => self.shape,
        }
    }

    /// Whether `key` is in the index.
    #[inline(always)]
    pub fn contains(&self, key: &K::Input) -> Result<bool> {
        let key = K::encode(key);
        match self.find_fast(key.as_ref()) {
            Ok(found) => Ok(found.is_some()),
            Err(Rare) => Ok(self.answer_carefully(key)?.is_some()),
        }
    }

    /// Every value of `key`, in the order of insertion. There is more than one only in an index
    /// built with [`Duplicates::All`](crate::Duplicates::All).
    pub fn get_all(&self, key: &K::Input) -> GetAll<'_, V> {
        GetAll::new(self.source.values(K::encode(key).as_ref()))
    }

    /// Every record, in the order of the file. The values of one key come together.
    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter::new(&self.source)
    }

    /// The number of distinct keys.
    pub fn len(&self) -> u64 {
        match &*self.source {
            Source::File(view) => view.header.counts.keys,
            Source::Shards(shards) => shards.manifest.shards.iter().map(|s| s.keys.get()).sum(),
        }
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The type of the keys, as the file records it.
    pub fn key_type(&self) -> Type {
        self.source.schema().key_type
    }

    /// The type of the values, as the file records it.
    pub fn value_type(&self) -> Type {
        self.source.schema().value_type
    }

    /// The pairs given to [`BuildOptions::metadata`](crate::BuildOptions::metadata).
    pub fn metadata(&self) -> Result<BTreeMap<&str, &str>> {
        const REASON: &str = "not a sorted list of string pairs";
        match &*self.source {
            Source::File(view) => {
                let section = view.read_section(Kind::Metadata)?;
                metadata::decode(section).ok_or_else(|| view.corrupt(section, REASON))
            }
            Source::Shards(shards) => metadata::decode(&shards.manifest.metadata)
                .ok_or_else(|| Error::corrupt("manifest", 0, REASON)),
        }
    }

    /// What the header, or the manifest, says of the index.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.source)
    }

    /// How many buckets hold 0 keys, how many hold 1, and so on. This reads every table.
    pub fn histogram(&self) -> Result<Vec<u64>> {
        super::stats::histogram(&self.source)
    }

    /// The steps of the lookup of `key`.
    pub fn explain(&self, key: &K::Input) -> Result<Explanation> {
        Explanation::of(&self.source, K::encode(key).as_ref())
    }

    /// Checks every checksum, and the structure: that each key sits in its own slot, that every
    /// byte is accounted for, and that the counts agree. All shards must be present.
    pub fn verify(&self) -> Result<()> {
        self.verify_with(|_| ControlFlow::Continue(()))
    }

    /// [`verify`](Self::verify), with a callback that can show progress or stop it.
    pub fn verify_with(&self, mut progress: impl FnMut(Progress) -> ControlFlow<()>) -> Result<()> {
        super::verify::verify(&self.source, &mut progress)?;
        self.metadata().map(drop)
    }

    /// Opens every shard that is present, which otherwise waits for its first use. Later
    /// publications then cannot take it away. For a single file, this does nothing.
    pub fn open_shards(&self) -> Result<()> {
        self.source.open_shards(None)
    }

    /// The header, unless the index is sharded.
    pub(crate) fn header(&self) -> Option<&Header> {
        match &*self.source {
            Source::File(view) => Some(&view.header),
            Source::Shards(_) => None,
        }
    }

    #[cfg(feature = "dataset")]
    pub(crate) fn schema(&self) -> crate::format::header::Schema {
        self.source.schema()
    }

    /// A section of the file, or of the shard, with this number.
    pub(crate) fn section(&self, file: usize, kind: Kind) -> Result<&[u8]> {
        self.source.view(file)?.read_section(kind)
    }

    /// Drops the mapped pages from the resident set, so that a scan stays within a budget.
    pub(crate) fn release(&self) {
        match &*self.source {
            Source::File(view) => view.release(),
            Source::Shards(shards) => (0..shards.len())
                .filter_map(|shard| shards.opened(shard))
                .for_each(View::release),
        }
    }
}

impl<K: Key + ?Sized, V: Value + ?Sized> Clone for Index<'_, K, V> {
    fn clone(&self) -> Self {
        Self {
            fast: self.fast.clone(),
            source: self.source.clone(),
            ..*self
        }
    }
}

impl<K: Key + ?Sized, V: Value + ?Sized> fmt::Debug for Index<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("key_type", &self.key_type())
            .field("value_type", &self.value_type())
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

impl<'s, K: Key + ?Sized, V: Value + ?Sized> IntoIterator for &'s Index<'_, K, V> {
    type Item = Result<(K::Output<'s>, V::Output<'s>)>;
    type IntoIter = Iter<'s, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

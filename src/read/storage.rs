//! Brings a file's bytes into memory, and advises the system about them.

use std::fs::File;
use std::io::{self, Read};
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::ptr::NonNull;
use std::sync::Arc;

use zerocopy::{FromBytes, Immutable};

use super::Access;
use crate::format::{diagnose, magic};
use crate::sys::{Advice, Map};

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

    pub fn maps(self) -> bool {
        self.map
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
            if bytes.starts_with(&magic::INDEX) {
                len = match metadata.is_file() {
                    true => metadata.len(),
                    // A pipe can be neither mapped nor measured.
                    false => len + file.read_to_end(&mut bytes)? as u64,
                };
            }
            let copy = Map::copy(&mut bytes.as_slice().chain(file), len)?;
            return Ok(Storage::owning(copy));
        }
        // SAFETY: whoever called `Loader::map` promised that the file does not change.
        let storage = unsafe { Storage::map(&file, access)? };
        if let Storage::Mapped(map, Access::Warm) = &storage {
            map.advise(Advice::Huge, 0..usize::MAX);
        }
        Ok(storage)
    }
}

/// Bytes that stay at one address, unchanged, until this is dropped.
pub(crate) enum Storage {
    Mapped(Map, Access),
    /// Not a `Box`, whose every move would assert that nothing else points into it.
    Memory(AssertUnwindSafe<Arc<dyn AsRef<[u8]> + Send + Sync>>),
}

impl Storage {
    pub fn owning(owner: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self::Memory(AssertUnwindSafe(Arc::new(owner)))
    }

    /// # Safety
    /// The file must not be written or truncated while it is mapped.
    pub unsafe fn map(file: &File, access: Access) -> io::Result<Self> {
        // SAFETY: the same contract.
        let map = unsafe { Map::file(file)? };
        if access == Access::Cold {
            map.advise(Advice::Random, 0..usize::MAX);
        }
        Ok(Self::Mapped(map, access))
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Mapped(map, _) => map,
            Self::Memory(memory) => (*memory.0).as_ref(),
        }
    }

    /// # Safety
    /// The span, and those made of it, must not be read after this storage is dropped.
    pub unsafe fn span<'a>(&self) -> Span<'a, u8> {
        Span(self.bytes().into(), PhantomData)
    }

    /// Announces a long read, which a cold mapping would otherwise fetch page by page.
    #[inline]
    pub fn will_read(&self, range: Range<usize>) {
        if let (Self::Mapped(map, Access::Cold), 8193..) = (self, range.len()) {
            map.advise(Advice::Soon, range);
        }
    }

    /// Has the system start to read `range`.
    pub fn announce(&self, range: Range<usize>) {
        if let Self::Mapped(map, _) = self {
            map.advise(Advice::Soon, range);
        }
    }

    /// Drops the mapped pages from the process's resident set. They stay in the page cache.
    pub fn release(&self) {
        if let Self::Mapped(map, _) = self {
            // SAFETY: only the mapping of a file is stored as `Mapped`.
            unsafe { map.release() }
        }
    }
}

/// A slice that may be kept beside the storage that it points into.
///
/// A reference must stay valid for all of a call that it is passed to, even within a struct, and
/// dropping an index unmaps its file during such a call. A pointer makes no such claim, and lends
/// a reference only for as long as it is borrowed itself.
pub(crate) struct Span<'a, T>(NonNull<[T]>, PhantomData<&'a [T]>);

// SAFETY: it only lends shared references, as `&[T]` does.
unsafe impl<T: Sync> Send for Span<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Span<'_, T> {}

impl<'a> Span<'a, u8> {
    /// The items in `range`; none if they do not fill it.
    pub fn part<T: FromBytes + Immutable>(self, range: Range<usize>) -> Span<'a, T> {
        let items = <[T]>::ref_from_bytes(&self[range]).unwrap_or_default();
        Span(items.into(), PhantomData)
    }
}

impl<T> Deref for Span<'_, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: it was made of a slice that lives for `'a`, or under the contract of `span`.
        unsafe { self.0.as_ref() }
    }
}

impl<'a, T> From<&'a [T]> for Span<'a, T> {
    fn from(items: &'a [T]) -> Self {
        Self(items.into(), PhantomData)
    }
}

impl<T> Default for Span<'_, T> {
    fn default() -> Self {
        <&[T]>::default().into()
    }
}

impl<T> Clone for Span<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Span<'_, T> {}

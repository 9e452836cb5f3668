//! How to open an index of any kind.

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use crate::progress::Interrupt;
use crate::url::{StorageOptions, without_secrets};
use crate::{Access, OpenOptions, Verify};

/// Options for opening a [`Reader`](crate::Reader).
#[derive(Clone, Default)]
pub struct ReaderOptions {
    pub(crate) open: OpenOptions,
    pub(crate) dataset: Option<PathBuf>,
    pub(crate) keys_only: bool,
    pub(crate) storage: StorageOptions,
    pub(crate) preload: bool,
    pub(crate) cache: Option<u64>,
    pub(crate) interrupt: Interrupt,
    #[cfg(feature = "dataset")]
    pub(crate) columns: Option<Vec<String>>,
}

impl ReaderOptions {
    /// [`Verify::Full`] and [`Access::Warm`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets when the checksums of the index are checked. At a URL, each block is checked as it
    /// arrives, whatever this says.
    #[must_use]
    pub fn verify(mut self, verify: Verify) -> Self {
        self.open.verify = verify;
        self
    }

    /// Sets the expected pattern of access.
    #[must_use]
    pub fn access(mut self, access: Access) -> Self {
        self.open.access = access;
        self
    }

    /// Names the place of the index's dataset: its file, or the folder of its files. Without a
    /// place, an index is followed only to files in and below its own folder.
    #[must_use]
    pub fn dataset(mut self, place: impl Into<PathBuf>) -> Self {
        self.dataset = Some(place.into());
        self
    }

    /// Chooses the columns of rows to read, as [`Reader::select`](crate::Reader::select) does.
    #[cfg(feature = "dataset")]
    #[must_use]
    pub fn columns(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.columns = Some(names.into_iter().map(|name| name.as_ref().into()).collect());
        self
    }

    /// Sets an option for a URL: a credential, an endpoint, a header or a limit. `docs/remote.md`
    /// lists them. No message shows a value.
    #[must_use]
    pub fn storage_option(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.storage.0.push((name.into(), value.into()));
        self
    }

    /// Whether to fetch the array and the checksums of an index at a URL on opening, and keep them.
    /// A lookup then takes one round trip, and that of an absent key mostly none.
    #[must_use]
    pub fn preload(mut self, preload: bool) -> Self {
        self.preload = preload;
        self
    }

    /// Bounds the bytes that are kept of blocks read from a URL, 64 MiB by default. What
    /// [`preload`](Self::preload) fetches comes on top.
    #[must_use]
    pub fn cache(mut self, bytes: u64) -> Self {
        self.cache = Some(bytes);
        self
    }

    /// Sets a callback that is asked about 20 times a second, on the thread that waits for a server.
    /// If it breaks, the wait ends with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    #[must_use]
    pub fn while_waiting(
        mut self,
        callback: impl Fn() -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.interrupt = Interrupt(Some(Arc::new(callback)));
        self
    }

    /// Whether to read the index as a set of its keys. A dataset is then not opened.
    #[must_use]
    pub fn keys_only(mut self, keys_only: bool) -> Self {
        self.keys_only = keys_only;
        self
    }
}

impl fmt::Debug for ReaderOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReaderOptions")
            .field("open", &self.open)
            .field("dataset", &self.dataset.as_deref().map(without_secrets))
            .field("keys_only", &self.keys_only)
            .field("storage", &self.storage)
            .field("preload", &self.preload)
            .field("cache", &self.cache)
            .finish_non_exhaustive()
    }
}

//! How to open an index of any kind.

use std::path::PathBuf;

use crate::{Access, OpenOptions, Verify};

/// Options for opening a [`Reader`](crate::Reader).
#[derive(Clone, Debug, Default)]
pub struct ReaderOptions {
    pub(crate) open: OpenOptions,
    pub(crate) dataset: Option<PathBuf>,
    pub(crate) keys_only: bool,
    #[cfg(feature = "dataset")]
    pub(crate) columns: Option<Vec<String>>,
}

impl ReaderOptions {
    /// [`Verify::Full`] and [`Access::Warm`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets when the checksums of the index are checked.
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

    /// Whether to read the index as a set of its keys. A dataset is then not opened.
    #[must_use]
    pub fn keys_only(mut self, keys_only: bool) -> Self {
        self.keys_only = keys_only;
        self
    }
}

//! How to open an index.

/// When checksums are checked. The header's is always checked on opening.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verify {
    /// All of them on opening, which reads the whole file.
    #[default]
    Full,
    /// Each block's when a lookup first touches it. Opening takes constant time, and a damaged
    /// file gives the right answer or an error.
    Lazy,
    /// Only the header's. A damaged file may give wrong answers, but never a panic, a hang or a
    /// read out of bounds.
    Header,
}

/// How the index will be read, as advice to the operating system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Many lookups in a file that fits in memory: read ahead, and map huge pages.
    #[default]
    Warm,
    /// A few lookups, or a file larger than memory: read only the pages that are touched.
    Cold,
}

/// Options for opening an index.
///
/// ```
/// use fks_index::{Access, OpenOptions, Verify};
///
/// let one_lookup = OpenOptions::new().verify(Verify::Lazy).access(Access::Cold);
/// ```
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    pub(crate) verify: Verify,
    pub(crate) access: Access,
}

impl OpenOptions {
    /// [`Verify::Full`] and [`Access::Warm`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets when checksums are checked.
    #[must_use]
    pub fn verify(mut self, verify: Verify) -> Self {
        self.verify = verify;
        self
    }

    /// Sets the expected pattern of access.
    #[must_use]
    pub fn access(mut self, access: Access) -> Self {
        self.access = access;
        self
    }
}

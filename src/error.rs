//! The one error type of the crate.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::Type;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong ([`kind`](Self::kind)) and where ([`path`](Self::path), [`line`](Self::line)).
///
/// An absent key is not an error: lookups return `Ok(None)`.
// Boxed, so that a lookup's result fits in registers.
pub struct Error(Box<Inner>);

struct Inner {
    kind: ErrorKind,
    path: Option<PathBuf>,
    line: Option<u64>,
}

/// The causes of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused a read or a write.
    #[error("{0}")]
    Io(io::Error),

    /// The file is something other than an index.
    #[error("not an fks index: {found}")]
    #[non_exhaustive]
    Foreign {
        /// What it seems to be, and what to do about it.
        found: &'static str,
    },

    /// The file ends early.
    #[error("truncated: {found} of {expected} bytes are here; copy or download it again")]
    #[non_exhaustive]
    Truncated {
        /// The length that it should have, at the least.
        expected: u64,
        /// The length that it has.
        found: u64,
    },

    /// The file is damaged.
    #[error("corrupt {section} at offset {offset}: {reason}; copy or build it again")]
    #[non_exhaustive]
    Corrupt {
        /// The section's name in `format-spec.md`.
        section: &'static str,
        /// Where the damage starts, in bytes from the start of the file.
        offset: u64,
        /// The check that failed.
        reason: &'static str,
    },

    /// The file needs a later release of this crate.
    #[error("written in a newer format ({feature} {found}); upgrade fks-index to read it")]
    #[non_exhaustive]
    TooNew {
        /// The field that this release does not understand, such as `format version`.
        feature: &'static str,
        /// Its value.
        found: u64,
    },

    /// A shard or a dataset is missing, or is not the one that the index was built with.
    #[error("{reason}")]
    #[non_exhaustive]
    Stale {
        /// What differs, and how to mend it.
        reason: String,
    },

    /// The index holds other types than those asked for.
    #[error("the {part} type is {found}, not {expected}")]
    #[non_exhaustive]
    WrongType {
        /// `key` or `value`.
        part: &'static str,
        /// The type that was asked for.
        expected: Type,
        /// The type in the file.
        found: Type,
    },

    /// A key came twice, and no policy for duplicates was chosen.
    #[error(
        "duplicate key {}{}",
        key_type.quote(key),
        first.as_ref().map(|place| format!(" (first {place})")).unwrap_or_default()
    )]
    #[non_exhaustive]
    Duplicate {
        /// The key, as stored.
        key: Vec<u8>,
        /// Its type.
        key_type: Type,
        /// Where it came first, such as `on line 17`, if the input has such places.
        first: Option<String>,
    },

    /// Something is past a limit of the format.
    #[error("{what} is {found}, and the limit is {limit}")]
    #[non_exhaustive]
    TooLarge {
        /// What was measured.
        what: &'static str,
        /// Its size.
        found: u64,
        /// The largest size allowed.
        limit: u64,
    },

    /// A record or an option cannot be used.
    #[error("{reason}")]
    #[non_exhaustive]
    Invalid {
        /// Why, and the way out.
        reason: String,
    },

    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// The file concerned, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line concerned, counted from 1, if the file is text.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind) -> Self {
        Self(Box::new(Inner {
            kind,
            path: None,
            line: None,
        }))
    }

    #[cold]
    pub(crate) fn invalid(reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self::new(ErrorKind::Invalid { reason })
    }

    #[cold]
    pub(crate) fn stale(reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self::new(ErrorKind::Stale { reason })
    }

    #[cold]
    pub(crate) fn corrupt(section: &'static str, offset: u64, reason: &'static str) -> Self {
        Self::new(ErrorKind::Corrupt {
            section,
            offset,
            reason,
        })
    }

    /// Names the file, unless a place nearer to the cause already has.
    #[cold]
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        (self.0.path).get_or_insert_with(|| crate::url::without_secrets(path).into_owned());
        self
    }

    /// Names the line, unless a place nearer to the cause already has.
    #[cfg(feature = "dataset")]
    #[cold]
    pub(crate) fn on_line(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line);
        self
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Io(error))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.path(), self.line()) {
            (Some(path), Some(line)) => write!(f, "{}:{line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        self.kind().fmt(f)
    }
}

/// Shows the message, since `unwrap` and `main` print errors this way.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

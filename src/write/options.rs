//! How to build an index.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZero;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use crate::format::manifest::MAX_SHARDS;
use crate::{Error, Progress, Result, Scheme, progress};

const MIN_MEMORY: u64 = 1 << 20;

/// What to do when a key comes more than once.
///
/// [`Display`](fmt::Display) and [`FromStr`] use the lower-case names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Duplicates {
    /// Fail, and name the key.
    #[default]
    Error,
    /// Keep its first value.
    First,
    /// Keep its last value.
    Last,
    /// Keep all its values, in order, for [`Index::get_all`](crate::Index::get_all).
    All,
}

const POLICIES: [(Duplicates, &str); 4] = [
    (Duplicates::Error, "error"),
    (Duplicates::First, "first"),
    (Duplicates::Last, "last"),
    (Duplicates::All, "all"),
];

impl fmt::Display for Duplicates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(POLICIES[*self as usize].1)
    }
}

impl FromStr for Duplicates {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let row = POLICIES.iter().find(|row| row.1 == name);
        row.map(|row| row.0).ok_or_else(|| {
            Error::invalid(format!(
                "unknown policy {name:?} for duplicates; choose error, first, last or all"
            ))
        })
    }
}

/// Options for building an index.
///
/// The threads, the memory and the place of temporary files never change the bytes of the result.
///
/// ```
/// use fks_index::{BuildOptions, Duplicates};
///
/// let options = BuildOptions::new()
///     .duplicates(Duplicates::Last)
///     .memory(128 << 20)
///     .metadata("source", "census of 2020");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct BuildOptions {
    pub(crate) scheme: Scheme,
    pub(crate) duplicates: Duplicates,
    pub(crate) seed: u64,
    pub(crate) threads: usize,
    pub(crate) memory: u64,
    pub(crate) shards: Option<u32>,
    pub(crate) temp_dir: Option<PathBuf>,
    pub(crate) metadata: BTreeMap<String, String>,
    progress: Option<Callback>,
}

#[derive(Clone)]
struct Callback(Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>);

impl fmt::Debug for Callback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl BuildOptions {
    /// The defaults: one packed file, no duplicates, all cores and 1 GiB of memory.
    pub fn new() -> Self {
        Self {
            scheme: Scheme::default(),
            duplicates: Duplicates::default(),
            seed: 0,
            threads: 0,
            memory: 1 << 30,
            shards: None,
            temp_dir: None,
            metadata: BTreeMap::new(),
            progress: None,
        }
    }

    /// Sets the family of hash functions.
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.scheme = scheme;
        self
    }

    /// Sets what to do when a key comes more than once.
    pub fn duplicates(mut self, duplicates: Duplicates) -> Self {
        self.duplicates = duplicates;
        self
    }

    /// Sets the first seed to try, 0 by default. If it fails, the next depends on the keys.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Sets the most threads that search at once. 0, the default, means one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Sets the memory budget in bytes, at least 1 MiB. What does not fit goes to temporary files.
    ///
    /// On top of it come a few MiB of buffers, and a thousandth of the file's size for checksums.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = bytes;
        self
    }

    /// Builds a folder of 1 to 16,384 shards in place of one file.
    pub fn shards(mut self, shards: u32) -> Self {
        self.shards = Some(shards);
        self
    }

    /// Sets the folder for temporary files. By default they go beside the output, since the
    /// system's temporary folder is often memory.
    pub fn temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(folder.into());
        self
    }

    /// Stores a pair of strings for [`Index::metadata`](crate::Index::metadata). Names that start
    /// with `fks.` have a meaning in `format-spec.md`.
    pub fn metadata(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.metadata.insert(name.into(), value.into());
        self
    }

    /// Sets a callback that can show progress or stop the build. It runs on the caller's thread.
    pub fn progress(
        mut self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.progress = Some(Callback(Arc::new(callback)));
        self
    }

    pub(crate) fn report(&self, progress: Progress) -> Result<()> {
        let callback = self.progress.as_ref();
        callback.map_or(Ok(()), |callback| progress::go_on(callback.0(progress)))
    }

    pub(super) fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().ok();
        NonZero::new(self.threads)
            .or_else(cores)
            .map_or(1, NonZero::get)
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.memory < MIN_MEMORY {
            let reason = format!(
                "a memory budget of {} bytes is below the least, 1 MiB",
                self.memory
            );
            return Err(Error::invalid(reason));
        }
        self.shards
            .map_or(Ok(()), |shards| check_shards(shards as usize))
    }
}

pub(super) fn check_shards(shards: usize) -> Result<()> {
    match (1..=MAX_SHARDS as usize).contains(&shards) {
        true => Ok(()),
        false => Err(Error::invalid(format!(
            "an index has 1 to {MAX_SHARDS} shards, not {shards}"
        ))),
    }
}

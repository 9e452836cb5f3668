//! How to build an index.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZero;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use crate::format::header::Schema;
use crate::format::manifest::MAX_SHARDS;
use crate::sys::Room;
use crate::url::StorageOptions;
use crate::{Error, Progress, Result, Scheme, progress};

const MIN_MEMORY: u64 = 1 << 20;
const DEFAULT_MEMORY: u64 = 1 << 30;
/// The addresses that a thread reserves: its stack, and twice the heap that glibc aligns for it.
const THREAD_ADDRESSES: u64 = 130 << 20;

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
    pub(crate) compress: Option<bool>,
    threads: usize,
    memory: Option<u64>,
    pub(crate) shards: Option<u32>,
    pub(crate) temp_dir: Option<PathBuf>,
    pub(crate) metadata: BTreeMap<String, String>,
    /// That of rows, as it is stored. No pair of `metadata` can stand in for it.
    pub(crate) row_schema: Option<String>,
    pub(crate) storage: StorageOptions,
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
            compress: None,
            threads: 0,
            memory: None,
            shards: None,
            temp_dir: None,
            metadata: BTreeMap::new(),
            row_schema: None,
            storage: StorageOptions::default(),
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

    /// Sets whether each value is compressed, with a zstd dictionary that is trained during the
    /// build. Only a [`Reader`](crate::Reader) gives such values back.
    ///
    /// By default a builder does not compress, and a [`Merge`](crate::Merge) does if some input is
    /// compressed. Values of a fixed width up to 8 bytes cannot shrink, and are left alone.
    /// Training takes 20 MiB, also under a smaller [budget](Self::memory).
    #[cfg(feature = "compress")]
    pub fn compress(mut self, compress: bool) -> Self {
        self.compress = Some(compress);
        self
    }

    /// The schema of the file that holds records of `schema`.
    pub(super) fn stored(&self, schema: Schema) -> Schema {
        let can_shrink = schema.value_type.width().is_none_or(|width| width > 8);
        match self.compress == Some(true) && can_shrink {
            true => schema.compress(),
            false => schema,
        }
    }

    /// Sets the most threads that search at once. 0, the default, means one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Sets the memory budget in bytes, at least 1 MiB. What does not fit goes to temporary files.
    ///
    /// On top of it come a few MiB of buffers, and a thousandth of the file's size for checksums.
    /// The default is 1 GiB, or half of the limit of the process's control group. Under a limit on
    /// address space (`ulimit -v`), any budget shrinks to a third of what is left.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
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
    /// with `fks.` have a meaning in `format-spec.md`, and where the build itself
    /// writes one, the pair given here is dropped.
    pub fn metadata(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.metadata.insert(name.into(), value.into());
        self
    }

    /// Sets an option for an output in a bucket (`s3://`, `gs://` or `az://`), which takes the feature
    /// `remote`. Such an index is built in [`temp_dir`](Self::temp_dir), by default the system's, and
    /// then uploaded. `docs/remote.md` lists the options. None of them goes into the index.
    pub fn storage_option(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.storage.0.push((name.into(), value.into()));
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

    /// The memory and the threads to build with, within the limits of the process.
    pub(crate) fn means(&self) -> (u64, usize) {
        self.means_within(Room::now())
    }

    fn means_within(&self, room: Room) -> (u64, usize) {
        let [resident, addresses] =
            [room.resident, room.addresses].map(|of| of.unwrap_or(u64::MAX));
        let memory = self.memory.unwrap_or(DEFAULT_MEMORY.min(resident / 2));
        let cores = || std::thread::available_parallelism().ok();
        let threads = NonZero::new(self.threads)
            .or_else(cores)
            .map_or(1, NonZero::get);
        let threads = (threads as u64)
            .min(addresses / 3 / THREAD_ADDRESSES)
            .max(1);
        (memory.min(addresses / 3).max(MIN_MEMORY), threads as usize)
    }

    pub(super) fn check(&self) -> Result<()> {
        if let Some(memory @ ..MIN_MEMORY) = self.memory {
            let reason = format!("a memory budget of {memory} bytes is below the least, 1 MiB");
            return Err(Error::invalid(reason));
        }
        self.shards
            .map_or(Ok(()), |shards| check_shards(shards as usize))
    }
}

pub(crate) fn check_shards(shards: usize) -> Result<()> {
    match (1..=MAX_SHARDS as usize).contains(&shards) {
        true => Ok(()),
        false => Err(Error::invalid(format!(
            "an index has 1 to {MAX_SHARDS} shards, not {shards}"
        ))),
    }
}

#[test]
fn the_budget_heeds_the_limits_of_the_process() {
    const M: u64 = 1 << 20;
    let within = |options: &BuildOptions, addresses, resident| {
        options.means_within(Room {
            addresses,
            resident,
        })
    };
    let default = BuildOptions::new().threads(8);
    let chosen = default.clone().memory(2000 * M);
    assert_eq!(within(&default, None, None), (1024 * M, 8));
    assert_eq!(within(&default, None, Some(256 * M)), (128 * M, 8));
    assert_eq!(within(&chosen, None, Some(256 * M)), (2000 * M, 8));
    assert_eq!(within(&chosen, Some(900 * M), None), (300 * M, 2));
    assert_eq!(within(&default, Some(0), None), (M, 1));
}

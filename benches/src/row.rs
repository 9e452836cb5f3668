//! The rows of a race, as `--rows` names them.

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Row {
    /// A loop of independent lookups of present keys
    Hit,
    /// The same, of absent keys
    Miss,
    /// Lookups that each wait for the last answer
    Chained,
    /// Present keys through the store's batch interface
    Batch,
    /// The 99.9th percentile of single lookups
    Tail,
    /// From records in memory to a synced file
    Build,
    /// The file's size
    Size,
    /// Opening a cached file, and one lookup
    Open,
    /// Lookups in a file that is not in the page cache
    Cold,
    /// The memory of 8 processes that use one file
    Shared,
    /// Full verification beside bare crc32fast
    Verify,
    /// Pages of T that a cold lookup reads
    Pages,
}

impl Row {
    /// In the order that they run: those of present keys share one warm-up.
    pub const LOOKUPS: [Self; 5] = [
        Self::Hit,
        Self::Chained,
        Self::Batch,
        Self::Tail,
        Self::Miss,
    ];

    /// The row's name in the tables.
    pub const fn label(self) -> &'static str {
        match self {
            Self::Hit => "loop of hits",
            Self::Miss => "loop of misses",
            Self::Chained => "chained",
            Self::Batch => "batch",
            Self::Tail => "p99.9 of one hit",
            Self::Build => "build",
            Self::Size => "size",
            Self::Open => "open",
            Self::Cold => "cold lookup",
            Self::Shared => "8 processes",
            Self::Verify => "verify",
            Self::Pages => "pages",
        }
    }
}

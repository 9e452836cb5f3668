//! What every stage knows of the file that is being written.

use std::ops::Range;
use std::path::Path;

use super::BuildOptions;
use super::scratch::Scratch;
use crate::format::MAX_KEYS;
use crate::format::header::Schema;
use crate::{Error, ErrorKind, Progress, Result, Stage};

/// The memory for one file, and its shares.
#[derive(Clone, Copy)]
pub(super) struct Budget(pub u64);

impl Budget {
    /// Half, less the buffers of the output, which would overrun a small budget by a quarter.
    pub fn store(self) -> u64 {
        const BUFFERS: u64 = 4 << 20;
        self.0 / 2 - BUFFERS.min(self.0 / 4)
    }

    pub fn threads(self) -> u64 {
        self.0 / 16 * 5
    }

    /// For the compressed copy of the store, which is made before the threads need their share.
    #[cfg(feature = "compress")]
    pub fn compressed(self) -> u64 {
        self.0 / 4
    }

    pub fn splits(self) -> u64 {
        self.0 / 8
    }

    pub fn heap(self) -> u64 {
        self.0 / 16
    }
}

/// All that goes into a file, but the records.
#[derive(Clone)]
pub(super) struct Job<'j> {
    pub options: &'j BuildOptions,
    pub schema: Schema,
    pub budget: Budget,
    pub threads: usize,
    pub long_values: &'j Scratch,
    pub has_removals: bool,
    /// The number of values, if the store's lists are joined already and so cannot be counted.
    pub values: Option<u64>,
    pub metadata: &'j [u8],
    pub dataset: &'j [u8],
    pub dictionary: &'j [u8],
    /// This file's number among those of the index, up to their count.
    pub shard: Range<u64>,
}

impl Job<'_> {
    pub fn temp_dir(&self) -> &Path {
        self.long_values.folder()
    }

    pub fn report(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        self.options.report(match self.options.shards {
            None => Progress::new(stage, done, total),
            Some(_) => Progress::new(Stage::Writing, self.shard.start, self.shard.end),
        })
    }

    /// A function that is told of bytes copied, and now and then gives the caller a chance to stop.
    pub fn ticker(&self, stage: Stage, done: u64, total: u64) -> impl FnMut(usize) -> Result<()> {
        const BYTES: usize = 16 << 20;
        let mut copied = 0;
        move |bytes| {
            copied += bytes;
            if copied < BYTES {
                return Ok(());
            }
            copied = 0;
            self.report(stage, done, total)
        }
    }
}

#[inline]
pub(super) fn check_keys(keys: u64) -> Result<()> {
    match keys <= MAX_KEYS {
        true => Ok(()),
        false => Err(Error::new(ErrorKind::TooLarge {
            what: "the number of keys in one file (shards hold more)",
            found: keys,
            limit: MAX_KEYS,
        })),
    }
}

//! One index file on a server: the whole index, or a shard.

use std::collections::HashMap;
use std::ops::Range;

use bytes::Bytes;
use once_cell::race::OnceBox;

use super::client::Object;
use super::fault::Fault;
use crate::format::checksums::{self, BLOCK_LEN};
use crate::format::header::Header;
use crate::format::section::Kind;
use crate::{Error, ErrorKind, Result};

/// So many checksums are fetched together. They cover 1 MiB.
const SUMS: u64 = 256;
const SUM_LEN: u64 = size_of::<u32>() as u64;
/// A server can claim any length, and what is read whole must fit in memory.
const MAX_FILE: u64 = 1 << 45;
const MAX_DESCRIPTIONS: u64 = 1 << 30;

/// What is fetched and kept as one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Unit {
    Block(u64),
    /// A run of checksums. Nothing checks it but the blocks that it checks.
    Sums(u64),
    /// Only read again to learn whether the file is still the same.
    Header,
}

impl Unit {
    pub fn blocks(range: Range<u64>) -> impl Iterator<Item = Self> {
        let end = if range.is_empty() { 0 } else { range.end };
        (range.start / BLOCK_LEN..end.div_ceil(BLOCK_LEN)).map(Self::Block)
    }

    pub fn sums_of(block: u64) -> Self {
        Self::Sums(block / SUMS)
    }
}

/// Why a block is not to be had.
#[derive(Clone)]
pub(super) enum Trouble {
    Fault(Fault),
    Replaced,
    Damaged(u64),
}

pub(super) struct Part {
    pub object: Object,
    pub header: Header,
    /// Its number, if it is a shard.
    pub shard: Option<usize>,
    /// The first bytes, which came with the header and are not checked yet.
    pub start: Bytes,
    /// What stays in memory outside the cache.
    pub kept: OnceBox<HashMap<Unit, Bytes>>,
    /// Those that have been asked for whole, in the order of the header's rows.
    sections: Box<[OnceBox<Vec<u8>>]>,
}

impl Part {
    pub fn new(object: Object, start: Bytes, shard: Option<usize>) -> Result<Self> {
        let header = Header::decode_start(&start, object.len);
        let header = header.map_err(|error| error.in_file(&object.shown))?;
        let is_whole = |kind| matches!(kind, Kind::Metadata | Kind::Dataset | Kind::Dictionary);
        let rows = header
            .sections
            .iter()
            .filter(|row| row.kind().is_some_and(is_whole));
        let whole = rows.map(|row| row.range().end - row.range().start).sum();
        within(
            "the length of a remote index's descriptions",
            whole,
            MAX_DESCRIPTIONS,
        )
        .and_then(|()| within("a remote file's length", object.len, MAX_FILE))
        .map_err(|error| error.in_file(&object.shown))?;
        Ok(Self {
            sections: header.sections.iter().map(|_| OnceBox::new()).collect(),
            object,
            header,
            shard,
            start,
            kept: OnceBox::new(),
        })
    }

    pub fn range(&self, unit: Unit) -> Range<u64> {
        match unit {
            Unit::Block(block) => checksums::block_range(block, &self.header.covered()),
            Unit::Sums(run) => {
                let section = self.header.section(Kind::Checksums);
                let start = section.start + run * SUMS * SUM_LEN;
                start..section.end.min(start + SUMS * SUM_LEN)
            }
            Unit::Header => 0..self.header.len(),
        }
    }

    /// Where a section lies, and its bytes if they have been read.
    pub fn section(&self, kind: Kind) -> Option<(Range<u64>, &OnceBox<Vec<u8>>)> {
        let mut rows = self.header.sections.iter().zip(&self.sections);
        let (row, cell) = rows.find(|(row, _)| row.kind() == Some(kind))?;
        Some((row.range(), cell))
    }

    /// Where a section lies, if it has yet to be read.
    pub fn lacks(&self, kind: Kind) -> Option<Range<u64>> {
        let (range, cell) = self.section(kind)?;
        cell.get().is_none().then_some(range)
    }

    pub fn all_sums(&self) -> impl Iterator<Item = Unit> + use<> {
        let blocks = self.header.covered().end.div_ceil(BLOCK_LEN);
        (0..blocks.div_ceil(SUMS)).map(Unit::Sums)
    }

    /// Whether `bytes` are that block of this very file. `sums` is the run that covers it.
    pub fn holds(&self, block: u64, bytes: &[u8], sums: &[u8]) -> bool {
        let word = checksums::bind(crc32fast::hash(bytes), self.header.fingerprint);
        sums[(block % SUMS * SUM_LEN) as usize..].starts_with(&word.to_le_bytes())
    }

    /// Whether a header that was read again is still this file's.
    pub fn has_header(&self, bytes: &[u8]) -> bool {
        self.start.starts_with(bytes)
    }

    pub fn error(&self, trouble: &Trouble) -> Error {
        match trouble {
            Trouble::Fault(fault) => match self.shard {
                Some(shard) => shard_error(&self.object, shard, fault),
                None => fault.about(&self.object.shown),
            },
            Trouble::Replaced => self.error(&Trouble::Fault(Fault::Resized(None))),
            Trouble::Damaged(block) => {
                let at = self.range(Unit::Block(*block)).start;
                self.corrupt(at, "checksum mismatch")
            }
        }
    }

    pub fn corrupt(&self, at: u64, reason: &'static str) -> Error {
        Error::corrupt(self.header.name_at(at), at, reason).in_file(&self.object.shown)
    }
}

pub(super) fn within(what: &'static str, found: u64, limit: u64) -> Result<()> {
    match found <= limit {
        true => Ok(()),
        false => Err(Error::new(ErrorKind::TooLarge { what, found, limit })),
    }
}

pub(super) fn shard_error(object: &Object, shard: usize, fault: &Fault) -> Error {
    let reason = match fault {
        Fault::Resized(_) => "is not the one that the manifest names; upload it again",
        _ if fault.is_missing() => {
            "is missing (404); upload it, or open the index again if it was rebuilt"
        }
        _ => return fault.about(&object.shown),
    };
    Error::stale(format!("the index is stale: shard {shard} {reason}")).in_file(&object.shown)
}

//! The section table: where each part of the file lies.

use std::ops::Range;

use zerocopy::little_endian::U64;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// Every section starts on a cache line.
const ALIGNMENT: u64 = 64;

/// The sections that this release knows, numbered as in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Array = 1,
    Tables,
    Partitions,
    Heap,
    Metadata,
    Dataset,
    Checksums,
    /// Only in a compressed file, where it stands before the checksums.
    Dictionary,
}

impl Kind {
    /// Those that every file has, in its order.
    pub const ALL: [Self; 7] = [
        Self::Array,
        Self::Tables,
        Self::Partitions,
        Self::Heap,
        Self::Metadata,
        Self::Dataset,
        Self::Checksums,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Array => "array",
            Self::Tables => "tables",
            Self::Partitions => "partitions",
            Self::Heap => "heap",
            Self::Metadata => "metadata",
            Self::Dataset => "dataset",
            Self::Checksums => "checksums",
            Self::Dictionary => "dictionary",
        }
    }
}

/// One row of the section table.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct Row {
    kind: U64,
    offset: U64,
    len: U64,
}

impl Row {
    pub fn new(kind: Kind, range: Range<u64>) -> Self {
        Self {
            kind: (kind as u64).into(),
            offset: range.start.into(),
            len: (range.end - range.start).into(),
        }
    }

    /// `None` for a section of a later release, which a reader skips.
    pub fn kind(&self) -> Option<Kind> {
        let mut known = Kind::ALL.into_iter().chain([Kind::Dictionary]);
        known.find(|&kind| kind as u64 == self.kind.get())
    }

    pub fn name(&self) -> &'static str {
        self.kind().map_or("unknown section", Kind::name)
    }

    pub fn range(&self) -> Range<u64> {
        self.offset.get()..self.offset.get().saturating_add(self.len.get())
    }
}

/// Where the section after one that ends at `end` starts.
pub(crate) fn next_start(end: u64) -> u64 {
    end.next_multiple_of(ALIGNMENT)
}

/// Checks that the rows account for every byte from the header's end to the file's, in order.
pub(crate) fn check(rows: &[Row], header_len: u64, file_len: u64) -> Result<(), &'static str> {
    let mut end = header_len;
    for row in rows {
        if row.range().start != next_start(end) || row.range().end > file_len {
            return Err("sections overlap, leave a gap or pass the end of the file");
        }
        end = row.range().end;
    }
    let kinds = rows.iter().filter_map(Row::kind);
    let in_order = kinds.filter(|&kind| kind != Kind::Dictionary).eq(Kind::ALL)
        && rows[1].kind() == Some(Kind::Tables)
        && rows[rows.len() - 1].kind() == Some(Kind::Checksums);
    match (in_order, end == file_len) {
        (false, _) => Err("a section is missing, repeated or out of order"),
        (_, false) => Err("the last section does not end the file"),
        _ => Ok(()),
    }
}

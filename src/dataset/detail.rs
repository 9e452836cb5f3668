//! The kinds of dataset file that need more than an offset, and what their locations add.

use super::Format;
use crate::format::varint::{put, put_bytes, take, take_bytes};
use crate::text::parse::tar;

// The first byte of a file's detail.
pub const BGZF: u8 = 1;
pub const PARQUET: u8 = 2;
pub const WEBDATASET: u8 = 3;
pub const FOLDER: u8 = 4;

pub fn is_known(kind: u8) -> bool {
    matches!(kind, BGZF | PARQUET | WEBDATASET | FOLDER)
}

/// Whether a file of `format` may have `detail`. Parquet checks its own.
pub fn fits(format: Format, detail: &[u8]) -> bool {
    match (format, detail) {
        (Format::Files, [FOLDER, depth @ ..]) => folder_depth(depth).is_some(),
        (Format::Files, _) => false,
        (Format::WebDataset, _) => matches!(detail, [BGZF, _, _, _, _] | [WEBDATASET]),
        (Format::Parquet, _) => matches!(detail, [PARQUET, ..]),
        (_, detail) => matches!(detail, [] | [BGZF, _, _, _, _]),
    }
}

/// From what follows [`FOLDER`]: the number of parts of the file's name that lie below the folder.
pub fn folder_depth(mut rest: &[u8]) -> Option<usize> {
    let depth = take(&mut rest)?.try_into().ok()?;
    (rest.is_empty() && depth > 0).then_some(depth)
}

/// How many bytes before a record and after it are checked with it, in a file whose code units
/// have `unit` bytes.
#[inline]
pub fn margins(format: Format, unit: u64) -> (u64, u64) {
    match format {
        Format::Tar => (tar::BLOCK as u64, 0),
        Format::Jsonl | Format::WebDataset => (0, 0),
        _ => (unit, unit),
    }
}

pub fn unit(encoding: Option<&encoding_rs::Encoding>) -> u64 {
    let wide = [encoding_rs::UTF_16LE, encoding_rs::UTF_16BE];
    1 + u64::from(encoding.is_some_and(|encoding| wide.contains(&encoding)))
}

/// Where a record is in the text of the blocks that its location names.
#[derive(Clone, Copy)]
pub struct Inside {
    pub skip: u64,
    pub len: u64,
}

impl Inside {
    pub fn put(self, out: &mut Vec<u8>) {
        put(out, self.skip);
        put(out, self.len);
    }

    pub fn take(input: &mut &[u8]) -> Option<Self> {
        let (skip, len) = (take(input)?, take(input)?);
        // With room for the margin after it.
        skip.checked_add(len)?.checked_add(2)?;
        Some(Self { skip, len })
    }
}

/// Where one member of a sample is.
pub struct Part<'a> {
    pub name: &'a str,
    /// From the end of the member before it to its headers.
    pub gap: u64,
    /// The length of those, with any long name. It is stored in blocks.
    pub head: u64,
    pub len: u64,
}

impl<'a> Part<'a> {
    pub fn put(&self, out: &mut Vec<u8>) {
        put_bytes(out, self.name.as_bytes());
        put(out, self.gap);
        put(out, self.head / tar::BLOCK as u64);
        put(out, self.len);
    }

    pub fn take(input: &mut &'a [u8]) -> Option<Self> {
        Some(Self {
            name: str::from_utf8(take_bytes(input)?).ok()?,
            gap: take(input)?,
            head: take(input)
                .filter(|&blocks| blocks > 0)?
                .checked_mul(tar::BLOCK as u64)?,
            len: take(input)?,
        })
    }
}

//! Writes the locations of one file's records, with what its kind adds to them.

use std::ops::Range;

use super::Format;
use super::bgzf::Blocks;
use super::detail::{self, Inside, Part};
use super::section::Location;
use crate::Result;

#[derive(Default)]
pub struct Locator {
    /// The length of the files before this one.
    pub base: u64,
    blocks: Option<(Blocks, (u64, u64))>,
    is_samples: bool,
    /// The members of the sample that is being read, and the offset at which the last one ends.
    parts: Vec<u8>,
    end: u64,
}

impl Locator {
    /// `unit` is that of the file's encoding.
    pub fn start_file(&mut self, format: Format, unit: u64, blocks: Option<Blocks>) {
        self.blocks = blocks.map(|blocks| (blocks, detail::margins(format, unit)));
        self.is_samples = format == Format::WebDataset;
    }

    /// The detail of the file, whose text had `len` bytes before any decoding.
    pub fn end_file(&mut self, len: u64) -> Result<Vec<u8>> {
        Ok(match self.blocks.take() {
            Some((blocks, _)) => [&[detail::BGZF][..], &blocks.finish(len)?.to_le_bytes()].concat(),
            None if self.is_samples => vec![detail::WEBDATASET],
            None => Vec::new(),
        })
    }

    pub fn start_record(&mut self) {
        self.parts.clear();
    }

    /// Adds a member of `len` bytes, which follow its `headers`.
    pub fn add_member(&mut self, name: &str, headers: &Range<u64>, len: u64) {
        let gap = match self.parts.is_empty() {
            true => 0,
            false => headers.start - self.end,
        };
        let head = headers.end - headers.start;
        Part {
            name,
            gap,
            head,
            len,
        }
        .put(&mut self.parts);
        self.end = headers.end.saturating_add(len);
    }

    /// Appends the location of a record, given its place in the file's text.
    #[inline]
    pub fn put(&mut self, mut place: Location, out: &mut Vec<u8>) -> Result<()> {
        if self.is_samples {
            place.len = self.end - place.offset;
        }
        let mut inside = None;
        if let Some((blocks, (before, after))) = &mut self.blocks {
            let Location { offset, len, .. } = place;
            let around = offset.saturating_sub(*before)..offset + len + *after;
            let (packed, first) = blocks.cover(around)?;
            inside = Some(Inside {
                skip: offset - first,
                len,
            });
            (place.offset, place.len) = (packed.start, packed.end - packed.start);
        }
        place.offset += self.base;
        place.encode(out);
        if let Some(inside) = inside {
            inside.put(out);
        }
        if self.is_samples {
            out.extend_from_slice(&self.parts);
        }
        Ok(())
    }
}

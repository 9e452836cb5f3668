//! What a location says of a record in text or tar, and how to get it from the bytes that it names.

use std::borrow::Cow;

use super::detail::{self, Inside};
use super::files::{Extent, Files};
use super::section::{Entry, Location};
use super::{bgzf, check};
use crate::text::{Format, Record, RecordFormat};
use crate::{Error, Result};

/// A location that has been decoded, and lies within its file.
pub struct Spot {
    pub number: usize,
    pub location: Location,
    /// Present in a BGZF file.
    pub inside: Option<Inside>,
    /// The members, if the record is a sample.
    parts: Vec<u8>,
}

impl Spot {
    #[inline]
    pub fn new(files: &Files, location: &[u8]) -> Result<Self> {
        let (number, location, rest) = files.locate(location)?;
        let mut spot = Self {
            number,
            location,
            inside: None,
            parts: Vec::new(),
        };
        if !rest.is_empty() || !files.section.files[number].detail.is_empty() {
            spot.take_rest(files, rest)
                .ok_or_else(|| files.bad_location())?;
        }
        Ok(spot)
    }

    fn take_rest(&mut self, files: &Files, mut rest: &[u8]) -> Option<()> {
        let (entry, format) = self.file(files);
        match entry.detail[..] {
            [detail::BGZF, ..] => self.inside = Some(Inside::take(&mut rest)?),
            [detail::WEBDATASET] => {}
            _ => return None,
        }
        self.parts = rest.to_vec();
        let is_sound = match format.format {
            Format::WebDataset => check::fills(rest, self.len()),
            _ => rest.is_empty(),
        };
        is_sound.then_some(())
    }

    #[inline]
    fn file<'s>(&self, files: &'s Files) -> (&'s Entry, &'s RecordFormat) {
        let entry = &files.section.files[self.number];
        (entry, &files.section.formats[entry.format])
    }

    /// The length of the record as it is written.
    pub fn len(&self) -> u64 {
        self.inside.map_or(self.location.len, |inside| inside.len)
    }

    /// The one read that the record takes. What stands around a record is checked too: a member's
    /// header, or a unit of UTF-16.
    #[inline]
    pub fn extent(&self, files: &Files) -> Extent {
        let ((entry, format), Location { offset, len, .. }) = (self.file(files), &self.location);
        let (before, after) = match self.inside {
            Some(_) => (0, 0),
            None => detail::margins(format.format, 2),
        };
        let end = entry.len.min((offset + len).saturating_add(after));
        (self.number, offset.saturating_sub(before)..end)
    }

    /// How much of the text of its blocks the record needs, in a BGZF file.
    pub fn text_needed(&self, files: &Files) -> u64 {
        let (entry, format) = self.file(files);
        let (_, after) = detail::margins(format.format, detail::unit(entry.encoding));
        self.inside
            .map_or(0, |inside| inside.skip + inside.len + after)
    }

    /// The record, from the bytes of its [`extent`](Self::extent).
    #[inline]
    pub fn record<'s>(&self, files: &'s Files, read: Cow<'s, [u8]>) -> Result<Record<'s>> {
        if self.inside.is_some() {
            let text = bgzf::inflate(&read, self.text_needed(files))?;
            return self.record_in_text(files, text.into());
        }
        let start = (self.location.offset - self.extent(files).1.start) as usize;
        self.checked(files, read, start)
            .ok_or_else(|| self.changed(files))
    }

    /// The record, from the inflated `text` that starts with that of its blocks.
    pub fn record_in_text<'s>(&self, files: &'s Files, text: Cow<'_, [u8]>) -> Result<Record<'s>> {
        let (entry, format) = self.file(files);
        let (before, _) = detail::margins(format.format, detail::unit(entry.encoding));
        let (Location { offset, len, .. }, needed) = (&self.location, self.text_needed(files));
        let skip = self.inside.map_or(0, |inside| inside.skip);
        let (start, end) = (skip.saturating_sub(before), needed.min(text.len() as u64));
        // Only at an end of the file may a margin be missing.
        let is_whole = (skip >= before || *offset == 0)
            && (end == needed || (offset + len == entry.len && end >= skip + self.len()));
        if !is_whole {
            return Err(self.changed(files));
        }
        let range = start as usize..end as usize;
        // Cutting a long record out in place saves a copy, and a short one is not to keep a block.
        let around = match end - start > start {
            true => check::part(text, range).into_owned().into(),
            false => text[range].to_vec().into(),
        };
        self.checked(files, around, (skip - start) as usize)
            .ok_or_else(|| self.changed(files))
    }

    #[inline]
    fn checked<'s>(
        &self,
        files: &'s Files,
        around: Cow<'s, [u8]>,
        start: usize,
    ) -> Option<Record<'s>> {
        let ((entry, format), crc) = (self.file(files), self.location.crc);
        match format.format {
            Format::WebDataset => check::sample(format, &around, &self.parts, crc),
            _ => check::record(
                format,
                entry,
                around,
                start..start + self.len() as usize,
                crc,
            ),
        }
    }

    #[cold]
    fn changed(&self, files: &Files) -> Error {
        let within = if self.inside.is_some() {
            "in the block "
        } else {
            ""
        };
        let offset = self.location.offset;
        files.stale(
            self.number,
            format_args!("the record {within}at offset {offset} has changed"),
        )
    }
}

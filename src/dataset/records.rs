//! Reads the record at a location in text or tar, and checks it.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use encoding_rs::Encoding;

use super::files::{Extent, Files};
use super::section::Location;
use crate::text::parse::tar;
use crate::text::record::even_lines;
use crate::text::{Format, Record};
use crate::{Index, Progress, Raw, Result};

#[inline]
pub(crate) fn read<'s>(files: &'s Files, location: &[u8]) -> Result<Record<'s>> {
    let (number, location) = files.locate(location)?;
    let (_, range) = surroundings(files, number, &location);
    check(
        files,
        number,
        &location,
        range.start,
        files.read(number, range)?,
    )
}

/// [`read`] for each of `locations`, with the reads announced together.
pub(crate) fn read_many<'s, L: AsRef<[u8]>>(
    files: &'s Files,
    locations: &[L],
) -> impl Iterator<Item = Result<Record<'s>>> + Send + Sync + use<'s, L> {
    let places: Vec<_> = locations
        .iter()
        .map(|location| files.locate(location.as_ref()))
        .collect();
    let extents = places
        .iter()
        .flatten()
        .map(|(number, location)| surroundings(files, *number, location));
    let mut reads = files.read_many(extents.collect());
    places.into_iter().map(move |place| {
        let (number, location) = place?;
        let around = reads.next().expect("a read for each good location")?;
        let first = surroundings(files, number, &location).1.start;
        check(files, number, &location, first, around)
    })
}

/// Checks every byte of `files`, and that `index` points only into them.
pub(crate) fn verify(
    files: &Files,
    index: &Index<'_, Raw, Raw>,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<()> {
    files.verify(progress)?;
    // The files are the ones that were indexed, so reading each record again, out of order,
    // would show nothing new. Only a location that points nowhere is left to find.
    index
        .iter()
        .try_for_each(|pair| files.locate(pair?.1).map(drop))
}

/// What stands around a record is checked too: a member's header, or a unit of UTF-16.
#[inline]
fn surroundings(files: &Files, number: usize, location: &Location) -> Extent {
    let entry = &files.section.files[number];
    let (before, after) = match files.section.formats[entry.format].format {
        Format::Tar => (tar::BLOCK as u64, 0),
        Format::Jsonl => (0, 0),
        _ => (2, 2),
    };
    let end = entry
        .len
        .min((location.offset + location.len).saturating_add(after));
    (number, location.offset.saturating_sub(before)..end)
}

/// The record among the bytes `around` it, which start at the offset `first`.
#[inline]
fn check<'s>(
    files: &'s Files,
    number: usize,
    &Location { offset, len, crc }: &Location,
    first: u64,
    around: Cow<'s, [u8]>,
) -> Result<Record<'s>> {
    let entry = &files.section.files[number];
    let format = &files.section.formats[entry.format];
    let (start, end) = ((offset - first) as usize, (offset - first + len) as usize);
    let changed = || {
        files.stale(
            number,
            format_args!("the record at offset {offset} has changed"),
        )
    };
    let is_sound = match format.format {
        Format::Tar => crc32fast::hash(&around) == crc,
        _ => {
            crc32fast::hash(&around[start..end]) == crc
                && stands_apart(&around[..start], &around[end..], entry.encoding)
        }
    };
    if !is_sound {
        return Err(changed());
    }
    let bytes = match entry.encoding {
        None => part(around, start..end),
        Some(encoding) => encoding
            .decode_without_bom_handling_and_without_replacement(&around[start..end])
            .map(|text| text.into_owned().into_bytes().into())
            .ok_or_else(changed)?,
    };
    let bytes = even_lines(format.format, bytes);
    Ok(Record { bytes, format })
}

#[inline]
fn part(bytes: Cow<'_, [u8]>, range: Range<usize>) -> Cow<'_, [u8]> {
    match bytes {
        Cow::Borrowed(bytes) => bytes[range].into(),
        Cow::Owned(mut bytes) => {
            bytes.truncate(range.end);
            bytes.drain(..range.start);
            bytes.into()
        }
    }
}

/// Whether the text around a record still ends it. An edit that only moves a line end leaves the
/// record's own bytes as they were: `a,1⏎b,22` becomes `a,12⏎b,2`.
#[inline]
pub(super) fn stands_apart(before: &[u8], after: &[u8], encoding: Option<&Encoding>) -> bool {
    // The low byte of a UTF-16 unit tells enough.
    let (back, ahead) = match encoding {
        Some(encoding) if encoding == encoding_rs::UTF_16LE => (1, 0),
        Some(encoding) if encoding == encoding_rs::UTF_16BE => (0, 1),
        _ => (0, 0),
    };
    // 0xbf and 0xff stand there in a byte-order mark.
    let opens = |byte: &u8| byte.is_ascii_whitespace() || matches!(byte, 0xbf | 0xff);
    before.iter().nth_back(back).is_none_or(opens)
        && after.get(ahead).is_none_or(u8::is_ascii_whitespace)
}

//! Takes a record from the bytes around it, if it is still the one that was indexed.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::Encoding;

use super::detail::Part;
use super::section::Entry;
use crate::format::sample;
use crate::text::record::even_lines;
use crate::text::{Format, Record, RecordFormat};

/// The record at `within` of `around`, which holds its margins and no more, unless it has changed.
#[inline]
pub fn record<'s>(
    format: &'s RecordFormat,
    entry: &Entry,
    around: Cow<'s, [u8]>,
    Range { start, end }: Range<usize>,
    crc: u32,
) -> Option<Record<'s>> {
    let is_sound = match format.format {
        Format::Tar => crc32fast::hash(&around) == crc,
        _ => {
            crc32fast::hash(&around[start..end]) == crc
                && stands_apart(&around[..start], &around[end..], entry.encoding)
        }
    };
    if !is_sound {
        return None;
    }
    let bytes = match entry.encoding {
        None => part(around, start..end),
        Some(encoding) => encoding
            .decode_without_bom_handling_and_without_replacement(&around[start..end])
            .map(|text| text.into_owned().into_bytes().into())?,
    };
    let bytes = even_lines(format.format, bytes);
    Some(Record { bytes, format })
}

/// Whether the members that `parts` lists fill exactly `len` bytes of a tar.
pub fn fills(mut parts: &[u8], len: u64) -> bool {
    let mut left = Some(len).filter(|_| !parts.is_empty());
    while !parts.is_empty() && left.is_some() {
        left = Part::take(&mut parts).and_then(|part| {
            let sizes = [part.gap, part.head, part.len];
            sizes.into_iter().try_fold(left?, u64::checked_sub)
        });
    }
    left == Some(0)
}

/// The sample whose members `parts` finds in `archive`, unless one of them has changed.
pub fn sample<'s>(
    format: &'s RecordFormat,
    mut archive: &[u8],
    mut parts: &[u8],
    crc: u32,
) -> Option<Record<'s>> {
    let (mut stored, mut found) = (Vec::with_capacity(archive.len()), crc32fast::Hasher::new());
    while let Some(Part {
        name,
        gap,
        head,
        len,
    }) = Part::take(&mut parts)
    {
        archive.split_off(..gap as usize)?;
        let member = archive.split_off(..(head + len) as usize)?;
        found.update(member);
        sample::put_head(&mut stored, name.as_bytes(), len);
        stored.extend_from_slice(&member[head as usize..]);
    }
    let bytes = stored.into();
    (found.finalize() == crc).then_some(Record { bytes, format })
}

#[inline]
pub fn part(bytes: Cow<'_, [u8]>, range: Range<usize>) -> Cow<'_, [u8]> {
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
pub fn stands_apart(before: &[u8], after: &[u8], encoding: Option<&Encoding>) -> bool {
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

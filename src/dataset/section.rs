//! The bytes that tie an index to its dataset: the dataset section, a location, a sample.

use std::fs::File;
use std::io;

use byteorder::{LE, ReadBytesExt};
use encoding_rs::Encoding;

use super::{Format, RecordFormat, detail};
use crate::format::header::{DatasetFlags, Schema};
use crate::format::varint::{put, put_bytes, take, take_bytes};
use crate::{Error, ErrorKind, Result, Type};

/// Where a record is, and what it must hold. This is the value of its key.
pub struct Location {
    /// In the dataset's files, laid end to end.
    pub offset: u64,
    pub len: u64,
    pub crc: u32,
}

impl Location {
    #[inline]
    pub fn encode(&self, out: &mut Vec<u8>) {
        put(out, self.offset);
        put(out, self.len);
        out.extend_from_slice(&self.crc.to_le_bytes());
    }

    /// A location, and what the kind of its file adds to it.
    #[inline]
    pub fn split(mut bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (offset, len) = (take(&mut bytes)?, take(&mut bytes)?);
        let (crc, rest) = bytes.split_first_chunk()?;
        let crc = u32::from_le_bytes(*crc);
        Some((Self { offset, len, crc }, rest))
    }
}

/// What an index knows of one file of its dataset.
#[derive(Debug)]
pub struct Entry {
    /// From the index's folder, with `/` between its parts.
    pub name: Vec<u8>,
    pub len: u64,
    pub sample: u32,
    pub crc: u32,
    /// Its place in [`Section::formats`].
    pub format: usize,
    pub encoding: Option<&'static Encoding>,
    /// What the file's kind needs to find a record in it. Empty for plain text and tar.
    pub detail: Vec<u8>,
}

#[derive(Debug, Default)]
pub struct Section {
    /// Whether every record is text.
    pub is_text: bool,
    /// Whether a JSON record may be a member of a document, with its name before it.
    pub has_members: bool,
    /// If the files are those of folders that were named: the number of parts that each name has
    /// in common with its folder's.
    pub folder_depth: Option<u8>,
    /// The options of `fks index` that make this index again.
    pub arguments: Vec<String>,
    pub formats: Vec<RecordFormat>,
    pub files: Vec<Entry>,
}

impl Section {
    /// The type of the records.
    pub fn value_type(&self) -> Type {
        match self.formats.first().map(|first| first.format) {
            Some(Format::WebDataset) => Type::Sample,
            _ if self.is_text => Type::Str,
            _ => Type::Bytes,
        }
    }

    /// Whether the files are Parquet. If one is, all are.
    pub fn is_parquet(&self) -> bool {
        (self.formats.iter()).any(|format| format.format == Format::Parquet)
    }

    /// The required flags that its index needs.
    pub fn flags(&self) -> DatasetFlags {
        DatasetFlags {
            dialects: self.has_members || self.formats.iter().any(RecordFormat::has_dialect),
            details: self.files.iter().any(|file| !file.detail.is_empty()),
        }
    }

    /// The section of an index with `schema`.
    pub fn of(schema: Schema, bytes: &[u8]) -> Result<Self> {
        let corrupt = |reason| Error::corrupt("dataset", 0, reason);
        let fits = |section: &Self| section.is_parquet() == (schema.number_width > 0);
        match (schema.value_type, bytes) {
            (Type::Location, []) => Err(corrupt("the section is missing")),
            (Type::Location, _) => {
                Self::decode(bytes, schema.dataset)
                    .filter(fits)
                    .ok_or_else(|| match unknown_kind(bytes, schema.dataset) {
                        Some(kind) => Error::new(ErrorKind::TooNew {
                            feature: "kind of dataset file",
                            found: kind.into(),
                        }),
                        None => corrupt("it makes no sense"),
                    })
            }
            _ => Err(Error::invalid(
                "this index holds its own values, and points into no dataset; name only the index",
            )),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let out = &mut bytes;
        let flags = self.flags();
        let folders = self.folder_depth.map_or(0, |depth| u64::from(depth) + 1);
        put(
            out,
            u64::from(self.is_text) | u64::from(self.has_members) << 1 | folders << 8,
        );
        put(out, self.arguments.len() as u64);
        for argument in &self.arguments {
            put_bytes(out, argument.as_bytes());
        }
        put(out, self.formats.len() as u64);
        let count = 4 + usize::from(flags.dialects);
        for format in &self.formats {
            for field in &format.fields()[..count] {
                put_bytes(out, field.as_bytes());
            }
        }
        put(out, self.files.len() as u64);
        for file in &self.files {
            put_bytes(out, &file.name);
            put(out, file.len);
            out.extend_from_slice(&file.sample.to_le_bytes());
            out.extend_from_slice(&file.crc.to_le_bytes());
            put(out, file.format as u64);
            put_bytes(out, file.encoding.map_or("", Encoding::name).as_bytes());
            if flags.details {
                put_bytes(out, &file.detail);
            }
        }
        bytes
    }

    pub fn decode(mut bytes: &[u8], flags: DatasetFlags) -> Option<Self> {
        let input = &mut bytes;
        let bits = take(input)?;
        let arguments = take_list(input, |input| take_str(input).map(str::to_owned))?;
        let formats = take_list(input, |input| {
            let mut fields = [""; 5];
            for field in &mut fields[..4 + usize::from(flags.dialects)] {
                *field = take_str(input)?;
            }
            RecordFormat::from_fields(fields).filter(|found| found.format != Format::Cdb)
        })?;
        let files = take_list(input, |input| {
            Some(Entry {
                name: take_bytes(input)?.to_vec(),
                len: take(input)?,
                sample: take_u32(input)?,
                crc: take_u32(input)?,
                format: take(input)?
                    .try_into()
                    .ok()
                    .filter(|&at| at < formats.len())?,
                encoding: match take_str(input)? {
                    "" => None,
                    name => Some(encoding_named(name)?),
                },
                detail: match flags.details {
                    true => take_bytes(input)?.to_vec(),
                    false => Vec::new(),
                },
            })
        })?;
        files
            .iter()
            .try_fold(0u64, |sum, file| sum.checked_add(file.len))?;
        // Samples, whole files and Parquet's rows are the only records of an index that has any.
        let is_apart = |one: &RecordFormat| {
            matches!(
                one.format,
                Format::WebDataset | Format::Files | Format::Parquet
            )
        };
        let is_sound = (formats.len() == 1 || !formats.iter().any(is_apart))
            && files
                .iter()
                .all(|file| detail::fits(formats[file.format].format, &file.detail));
        (input.is_empty() && !files.is_empty() && is_sound).then_some(Self {
            is_text: bits & 1 != 0,
            has_members: flags.dialects && bits & 2 != 0,
            folder_depth: ((bits >> 8) as u8).checked_sub(1),
            arguments,
            formats,
            files,
        })
    }
}

/// The first kind of file that this release does not know. Such a kind may bring formats and
/// encodings of its own, so this reads only the section's outline.
fn unknown_kind(mut bytes: &[u8], flags: DatasetFlags) -> Option<u8> {
    let input = &mut bytes;
    take(input).filter(|_| flags.details)?;
    take_list(input, |input| take_bytes(input).map(drop))?;
    let strings = 4 + usize::from(flags.dialects);
    take_list(input, |input| {
        (0..strings).try_for_each(|_| take_bytes(input).map(drop))
    })?;
    let kinds = take_list(input, |input| {
        // The name and length, two checksums, and the format and encoding.
        take_bytes(input).and(take(input))?;
        input.split_off(..8)?;
        take(input).and(take_bytes(input))?;
        Some(take_bytes(input)?.first().copied())
    })?;
    kinds
        .into_iter()
        .flatten()
        .find(|&kind| !detail::is_known(kind))
}

/// Only by its own name, and not the one whose bytes depend on those before them.
fn encoding_named(name: &str) -> Option<&'static Encoding> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .filter(|&encoding| encoding.name() == name && encoding != encoding_rs::ISO_2022_JP)
}

/// Each item uses up input, so a lying count allocates nothing.
fn take_list<'a, T>(
    input: &mut &'a [u8],
    mut item: impl FnMut(&mut &'a [u8]) -> Option<T>,
) -> Option<Vec<T>> {
    (0..take(input)?).map(|_| item(input)).collect()
}

fn take_str<'a>(input: &mut &'a [u8]) -> Option<&'a str> {
    str::from_utf8(take_bytes(input)?).ok()
}

fn take_u32(input: &mut &[u8]) -> Option<u32> {
    input.read_u32::<LE>().ok()
}

/// The CRC-32 of eight blocks spread evenly from the start of a file to its end, or of all of a
/// short one.
///
/// It reads rather than maps, since a page fault would bring in far more of a cold file.
pub fn sample(file: &File, len: u64) -> io::Result<u32> {
    const BLOCK: u64 = 4096;
    const BLOCKS: u64 = 8;
    let (mut crc, mut buffer) = (crc32fast::Hasher::new(), [0; BLOCK as usize]);
    for number in 0..len.div_ceil(BLOCK).min(BLOCKS) {
        let start = match len <= BLOCKS * BLOCK {
            true => number * BLOCK,
            false => (u128::from(len - BLOCK) * u128::from(number) / u128::from(BLOCKS - 1)) as u64,
        };
        let block = &mut buffer[..BLOCK.min(len - start) as usize];
        crate::sys::read_at(file, block, start)?;
        crc.update(block);
    }
    Ok(crc.finalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decodes(format: &str, encoding: &str) -> bool {
        let mut bytes = vec![0, 0, 1];
        put_bytes(&mut bytes, format.as_bytes());
        bytes.extend(b"\0\0\0\x01\x01a\0SMPL.CRC\0");
        put_bytes(&mut bytes, encoding.as_bytes());
        Section::decode(&bytes, DatasetFlags::default()).is_some()
    }

    fn decodes_dialect(format: &str, delimiter: &str, dialect: &str, flag: bool) -> bool {
        let mut bytes = vec![0, 0, 1];
        for field in [format, delimiter, "always", "2", dialect] {
            put_bytes(&mut bytes, field.as_bytes());
        }
        bytes.extend(b"\x01\x01a\0SMPL.CRC\0\0");
        Section::decode(
            &bytes,
            DatasetFlags {
                dialects: flag,
                details: false,
            },
        )
        .is_some()
    }

    #[test]
    fn dialects_outside_the_spec_are_refused() {
        let all = "backslash max-cells=2 quote== ragged whitespace";
        assert!(decodes_dialect("csv", " ", all, true) && decodes_dialect("csv", ",", "", true));
        assert!(!decodes_dialect("csv", " ", all, false));
        assert!(!decodes_dialect("jsonl", "", "ragged", true));
        assert!(!decodes_dialect("csv", "\\", "backslash", true));
        for dialect in [
            "later",
            "ragged ",
            "ragged ragged",
            "ragged backslash",
            "ragged=1",
            "whitespace",
            "max-cells=0",
            "max-cells=02",
            "max-cells=1048577",
            "quote=",
            "quote=a",
            "quote=,",
            "quote=\"",
            "quote=''",
        ] {
            assert!(!decodes_dialect("csv", ",", dialect, true), "{dialect}");
        }
    }

    #[test]
    fn formats_and_encodings_outside_the_spec_are_refused() {
        assert!(decodes("jsonl", "") && decodes("lines", "UTF-16LE"));
        assert!(!decodes("cdb", "") && !decodes("parquet", ""));
        for encoding in ["utf-16", "ISO-2022-JP", "replacement", "EBCDIC"] {
            assert!(!decodes("lines", encoding), "{encoding}");
        }
    }
}

//! The header: fixed fields, the section table, and a CRC-32 of both.

use std::ops::Range;

use byteorder::{ByteOrder, LE};
use zerocopy::little_endian::{U32, U64, U128};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::entry;
use super::scheme::{Scheme, Shape};
use super::section::{self, Kind, Row};
use super::{MAX_KEYS, checksums, diagnose, magic};
use crate::{Error, ErrorKind, Result, Type};

pub(crate) const VERSION: u32 = 1;
/// The length of the shortest header.
const LEN: u64 = len_with(Kind::ALL.len()) as u64;

/// Required flag: each key holds a list of values.
const LISTS: u32 = 1;
/// Required flag: the record formats of the dataset section have a fifth string.
const DIALECTS: u32 = 4;
/// Required flag: each value is compressed, and the value type is that of the original.
const COMPRESSED: u32 = 8;
/// Required flag: each file of the dataset section ends with one more string.
const DETAILS: u32 = 16;
/// Keeps the header inside the first block.
const MAX_SECTIONS: usize = 64;
const CRC_LEN: usize = 4;

const fn len_with(sections: usize) -> usize {
    size_of::<Fields>() + sections * size_of::<Row>() + CRC_LEN
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct Fields {
    magic: [u8; 8],
    version: U32,
    sections: U32,
    fingerprint: U64,
    file_len: U64,
    required_flags: U32,
    optional_flags: U32,
    keys: U64,
    records: U64,
    buckets: U64,
    slots: U64,
    seed: U64,
    a1: U64,
    b1: U64,
    p: U128,
    key_width: U32,
    value_width: U32,
    key_type: u8,
    value_type: u8,
    scheme: u8,
    reserved: [u8; 5],
}

/// What an index holds, as its header and a manifest both state it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Schema {
    pub scheme: Scheme,
    pub key_type: Type,
    pub value_type: Type,
    /// Each key holds a list of values.
    pub lists: bool,
    pub dataset: DatasetFlags,
    /// The bytes of each location, if those are the numbers of rows; else 0.
    pub number_width: u8,
    /// The type of the values before compression. `value_type` is then [`Type::Compressed`].
    pub compressed: Option<Type>,
}

/// What a dataset section holds beyond its first form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct DatasetFlags {
    /// The dataset is in a dialect that the four strings of a record format cannot describe.
    pub dialects: bool,
    /// Its files are of a kind that has more to it than records at offsets.
    pub details: bool,
}

impl Schema {
    pub fn shape(&self) -> Shape {
        Shape::new(self.key_type, self.stored_type(), self.lists)
    }

    /// The type that each stored value must fit.
    #[inline]
    pub fn stored_type(&self) -> Type {
        match self.number_width {
            0 => self.value_type,
            width => Type::Fixed(width.into()),
        }
    }

    /// The same, with each value compressed.
    pub fn compress(self) -> Self {
        Self {
            value_type: Type::Compressed,
            compressed: Some(self.value_type),
            ..self
        }
    }

    /// The code and the width that a header or a manifest states for the values.
    pub fn value_code(&self) -> (u8, u32) {
        let (code, width) = self.compressed.unwrap_or(self.value_type).encode();
        (code, width.max(self.number_width.into()))
    }

    /// The length of the header that this release writes.
    pub fn header_len(&self) -> u64 {
        len_with(Kind::ALL.len() + usize::from(self.compressed.is_some())) as u64
    }

    pub fn required_flags(&self) -> u32 {
        (u32::from(self.lists) * LISTS)
            | (u32::from(self.compressed.is_some()) * COMPRESSED)
            | (u32::from(self.dataset.dialects) * DIALECTS)
            | (u32::from(self.dataset.details) * DETAILS)
    }

    /// Each type is its code and its width.
    pub fn decode(flags: u32, scheme: u8, key: (u8, u32), value: (u8, u32)) -> Result<Self> {
        let unknown = flags & !(LISTS | COMPRESSED | DIALECTS | DETAILS);
        if unknown != 0 {
            return Err(too_new("required flags", unknown));
        }
        let decode = |(code, width)| Type::decode(code, width).ok_or_else(|| too_new("type", code));
        let mut schema = Self {
            compressed: None,
            number_width: 0,
            scheme: Scheme::decode(scheme).ok_or_else(|| too_new("scheme", scheme))?,
            key_type: decode(key)?,
            value_type: decode(value)?,
            lists: flags & LISTS != 0,
            dataset: DatasetFlags {
                dialects: flags & DIALECTS != 0,
                details: flags & DETAILS != 0,
            },
        };
        if schema.value_type == Type::Location && schema.dataset.details && value.1 <= 8 {
            schema.number_width = value.1 as u8;
        }
        if flags & COMPRESSED != 0 {
            schema = schema.compress();
        }
        let sound = (schema.key_type.encode(), schema.value_code()) == (key, value)
            && schema.key_type.can_be_key()
            && schema.compressed != Some(Type::Location)
            && schema.scheme.holds(schema.shape());
        sound
            .then_some(schema)
            .ok_or_else(|| corrupt("the types, their widths and the scheme do not fit together"))
    }
}

/// The level-1 function. A packed file uses `seed` for byte keys and `a1` for integer keys.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Level1 {
    pub seed: u64,
    pub a1: u64,
    pub b1: u64,
    pub p: u128,
    pub buckets: u64,
}

/// How much a file holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub keys: u64,
    pub records: u64,
    pub slots: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.keys += more.keys;
        self.records += more.records;
        self.slots += more.slots;
    }
}

/// A header whose checksum and geometry are sound.
#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub schema: Schema,
    pub level1: Level1,
    pub counts: Counts,
    pub sections: Vec<Row>,
    pub fingerprint: u64,
}

impl Header {
    pub fn len(&self) -> u64 {
        len_with(self.sections.len()) as u64
    }

    pub fn file_len(&self) -> u64 {
        self.section(Kind::Checksums).end
    }

    pub fn section(&self, kind: Kind) -> Range<u64> {
        let row = self.sections.iter().find(|row| row.kind() == Some(kind));
        row.map_or(0..0, Row::range)
    }

    /// The name of the section that holds `offset`, or that follows the padding there.
    pub fn name_at(&self, offset: u64) -> &'static str {
        match self.sections.iter().find(|row| offset < row.range().end) {
            Some(row) if offset >= self.len() => row.name(),
            _ => "header",
        }
    }

    /// The bytes that block checksums cover.
    pub fn covered(&self) -> Range<u64> {
        self.len()..self.section(Kind::Checksums).start
    }

    /// The part of an encoded header that goes into the fingerprint.
    pub fn description(encoded: &[u8]) -> &[u8] {
        &encoded[std::mem::offset_of!(Fields, file_len)..encoded.len() - CRC_LEN]
    }

    pub fn encode(&self) -> Vec<u8> {
        let (key_type, key_width) = self.schema.key_type.encode();
        let (value_type, value_width) = self.schema.value_code();
        let fields = Fields {
            magic: magic::INDEX,
            version: VERSION.into(),
            sections: (self.sections.len() as u32).into(),
            fingerprint: self.fingerprint.into(),
            file_len: self.file_len().into(),
            required_flags: self.schema.required_flags().into(),
            optional_flags: 0.into(),
            keys: self.counts.keys.into(),
            records: self.counts.records.into(),
            buckets: self.level1.buckets.into(),
            slots: self.counts.slots.into(),
            seed: self.level1.seed.into(),
            a1: self.level1.a1.into(),
            b1: self.level1.b1.into(),
            p: self.level1.p.into(),
            key_width: key_width.into(),
            value_width: value_width.into(),
            key_type,
            value_type,
            scheme: self.schema.scheme as u8,
            reserved: [0; 5],
        };
        seal([fields.as_bytes(), self.sections.as_bytes()].concat())
    }

    /// Reads the header of `file`, in constant time.
    pub fn decode(file: &[u8]) -> Result<Self> {
        Self::decode_start(file, file.len() as u64)
    }

    /// The same from the start of a file that has `found` bytes.
    pub fn decode_start(file: &[u8], found: u64) -> Result<Self> {
        diagnose::expect_magic(file, &magic::INDEX)?;
        let cut_at = |expected| Error::new(ErrorKind::Truncated { expected, found });
        let (fields, _) = Fields::ref_from_prefix(file).map_err(|_| cut_at(LEN))?;
        check_version(fields.version.get())?;

        let sections = fields.sections.get() as usize;
        if sections > MAX_SECTIONS {
            return Err(corrupt("too many sections"));
        }
        let len = len_with(sections);
        let sealed = file.get(..len).ok_or_else(|| cut_at(len as u64))?;
        let body = unseal(sealed).ok_or_else(|| corrupt("checksum mismatch"))?;
        let rows = <[Row]>::ref_from_bytes(&body[size_of::<Fields>()..]).unwrap_or_default();

        let header = Self {
            schema: Schema::decode(
                fields.required_flags.get(),
                fields.scheme,
                (fields.key_type, fields.key_width.get()),
                (fields.value_type, fields.value_width.get()),
            )?,
            level1: Level1 {
                seed: fields.seed.get(),
                a1: fields.a1.get(),
                b1: fields.b1.get(),
                p: fields.p.get(),
                buckets: fields.buckets.get(),
            },
            counts: Counts {
                keys: fields.keys.get(),
                records: fields.records.get(),
                slots: fields.slots.get(),
            },
            sections: rows.to_vec(),
            fingerprint: fields.fingerprint.get(),
        };
        let file_len = fields.file_len.get();
        if file_len > found {
            return Err(cut_at(file_len));
        } else if file_len < found {
            let reason = "bytes follow the end of the index";
            return Err(Error::corrupt("file", file_len, reason));
        }
        section::check(rows, len as u64, file_len).map_err(corrupt)?;
        header.check_geometry().map_err(corrupt)?;
        Ok(header)
    }

    /// Ties every count to the length of a section, and so to the length of the file.
    fn check_geometry(&self) -> Result<(), &'static str> {
        let len = |kind| self.section(kind).end - self.section(kind).start;
        let (
            Counts {
                keys,
                records,
                slots,
            },
            buckets,
        ) = (self.counts, self.level1.buckets);
        let require = |holds: bool, otherwise| holds.then_some(()).ok_or(otherwise);

        require(
            keys <= MAX_KEYS.min(slots)
                && buckets <= MAX_KEYS
                && (keys..=self.file_len()).contains(&records)
                && (self.schema.lists || records == keys)
                && (keys == 0 || !matches!(self.schema.value_type, Type::Vector(_, 0))),
            "impossible counts",
        )?;
        require(
            match self.schema.scheme {
                Scheme::Packed => buckets >= 1 && slots <= u32::MAX.into(),
                Scheme::Paced => (buckets == 0) == (keys == 0),
                _ => buckets == keys && self.level1.p >= 2,
            },
            "impossible level-1 function",
        )?;
        require(
            len(Kind::Array) == array_len(self.schema.scheme, buckets),
            "the array's length does not match the buckets",
        )?;
        require(
            match self.schema.shape().record_width {
                Some(width) => {
                    slots.checked_mul(width as u64) == Some(len(Kind::Tables))
                        && len(Kind::Partitions) == 0
                        && len(Kind::Heap) == 0
                }
                None => {
                    slots <= len(Kind::Tables)
                        && len(Kind::Partitions) == entry::partitions(buckets) * 8
                }
            },
            "the sections' lengths do not match the counts",
        )?;
        require(
            len(Kind::Checksums) == checksums::section_len(self.covered().end),
            "the checksums do not cover the file",
        )
    }
}

/// The size of the array: an entry for each bucket, and the closing one.
pub(crate) fn array_len(scheme: Scheme, buckets: u64) -> u64 {
    (buckets + 1) * scheme.entry_len()
}

/// Appends the CRC-32 of `bytes`.
pub(crate) fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    let mut crc = [0; CRC_LEN];
    LE::write_u32(&mut crc, crc32fast::hash(&bytes));
    bytes.extend(crc);
    bytes
}

/// The bytes before a final CRC-32, if it matches them.
pub(crate) fn unseal(sealed: &[u8]) -> Option<&[u8]> {
    let (body, crc) = sealed.split_last_chunk::<CRC_LEN>()?;
    (crc32fast::hash(body) == LE::read_u32(crc)).then_some(body)
}

/// Comes before any checksum, since a later version may keep its checksums elsewhere.
pub(crate) fn check_version(version: u32) -> Result<()> {
    match version {
        0 => Err(corrupt("format version 0")),
        VERSION => Ok(()),
        _ => Err(too_new("format version", version)),
    }
}

fn too_new(feature: &'static str, found: impl Into<u64>) -> Error {
    let found = found.into();
    Error::new(ErrorKind::TooNew { feature, found })
}

fn corrupt(reason: &'static str) -> Error {
    Error::corrupt("header", 0, reason)
}

//! A record on its way through the writer. This encoding never reaches a published file.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned, little_endian::U64};

use super::scratch::Scratch;
use crate::Result;
use crate::format::{MAX_KEY_LEN, varint};

/// A value of this length or more waits in a temporary file, and its record only points to it.
pub(super) const LONG_VALUE: usize = 32 << 10;
/// No record that enters a store is longer.
pub(super) const MAX_LEN: usize = MAX_KEY_LEN + 2 * LONG_VALUE;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Payload {
    /// The value itself.
    #[default]
    Value,
    /// The [`Extent`]s that make up a long value.
    Extents,
    /// Nothing: the key is to be left out.
    Removal,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Record<'r> {
    pub key: &'r [u8],
    pub kind: Payload,
    pub payload: &'r [u8],
    /// Where the record came from, in the caller's terms, for the error that names a duplicate.
    pub origin: u64,
}

impl Record<'_> {
    pub fn extents(&self) -> &[Extent] {
        match self.kind {
            Payload::Extents => <[Extent]>::ref_from_bytes(self.payload).unwrap_or_default(),
            _ => &[],
        }
    }

    pub fn value_len(&self) -> u64 {
        match self.kind {
            Payload::Extents => Extent::total(self.extents()),
            _ => self.payload.len() as u64,
        }
    }
}

/// A part of the temporary file of long values.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct Extent {
    pub offset: U64,
    pub len: U64,
}

impl Extent {
    pub fn total(extents: &[Self]) -> u64 {
        extents.iter().map(|extent| extent.len.get()).sum()
    }

    pub fn stage(bytes: &[u8], long_values: &Scratch) -> Result<Self> {
        Ok(Self {
            offset: long_values.append(bytes)?.into(),
            len: (bytes.len() as u64).into(),
        })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Encoding {
    /// The key and the value, each of a known width.
    Bare { key_width: usize, width: usize },
    /// Varints of the key's length and the kind, the payload's length and the origin; then the
    /// key and the payload.
    Framed,
}

impl Encoding {
    #[inline(always)]
    pub fn put(self, out: &mut Vec<u8>, record: &Record) {
        if let Self::Framed = self {
            varint::put(out, (record.key.len() as u64) << 2 | record.kind as u64);
            varint::put(out, record.payload.len() as u64);
            varint::put(out, record.origin);
        }
        out.extend_from_slice(record.key);
        out.extend_from_slice(record.payload);
    }

    /// Where `record` came from. A bare record has only its value to tell that.
    pub fn origin(self, record: &Record) -> u64 {
        match self {
            Self::Framed => record.origin,
            Self::Bare { .. } => (record.payload.iter().take(8).rev())
                .fold(0, |origin, &byte| origin << 8 | u64::from(byte)),
        }
    }

    /// Takes a record off the front, unless it is cut short.
    #[inline(always)]
    pub fn take<'r>(self, input: &mut &'r [u8]) -> Option<Record<'r>> {
        let mut rest = *input;
        let mut record = Record::default();
        let (key_len, payload_len) = match self {
            Self::Bare { key_width, width } => (key_width, width - key_width),
            Self::Framed => {
                let first = varint::take(&mut rest)? as usize;
                let payload_len = varint::take(&mut rest)? as usize;
                record.origin = varint::take(&mut rest)?;
                record.kind = match first & 3 {
                    0 => Payload::Value,
                    1 => Payload::Extents,
                    _ => Payload::Removal,
                };
                (first >> 2, payload_len)
            }
        };
        record.key = rest.split_off(..key_len)?;
        record.payload = rest.split_off(..payload_len)?;
        *input = rest;
        Some(record)
    }
}

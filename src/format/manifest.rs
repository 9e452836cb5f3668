//! The manifest of a sharded index.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::header::{self, Header, Schema};
use super::{MAX_KEYS, diagnose, magic, metadata};
use crate::{Error, Result};

pub(crate) const FILE_NAME: &str = "manifest";
/// Well below the 65,530 mappings that Linux allows a process by default.
pub(crate) const MAX_SHARDS: u32 = 1 << 14;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
struct Fields {
    magic: [u8; 8],
    version: U32,
    shards: U32,
    required_flags: U32,
    key_width: U32,
    value_width: U32,
    key_type: u8,
    value_type: u8,
    scheme: u8,
    reserved: u8,
}

/// What the manifest knows of one shard, copied from its header.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(crate) struct Shard {
    pub fingerprint: U64,
    pub file_len: U64,
    pub keys: U64,
    pub records: U64,
    pub buckets: U64,
    pub slots: U64,
}

impl Shard {
    pub fn of(header: &Header) -> Self {
        Self {
            fingerprint: header.fingerprint.into(),
            file_len: header.file_len().into(),
            keys: header.counts.keys.into(),
            records: header.counts.records.into(),
            buckets: header.level1.buckets.into(),
            slots: header.counts.slots.into(),
        }
    }

    /// Named after its content, so that a rebuild never changes what a name means.
    pub fn file_name(&self, shard: usize) -> String {
        format!("{shard:05}-{:016x}.fks", self.fingerprint.get())
    }

    pub fn is_file_name(name: &str) -> bool {
        let parts = name
            .strip_suffix(".fks")
            .and_then(|stem| stem.split_once('-'));
        parts.is_some_and(|(shard, fingerprint)| {
            (shard.len(), fingerprint.len()) == (5, 16)
                && shard.bytes().all(|digit| digit.is_ascii_digit())
                && fingerprint.bytes().all(|digit| digit.is_ascii_hexdigit())
        })
    }

    /// Small enough that sums over all shards cannot overflow.
    fn is_plausible(&self) -> bool {
        let sizes = [self.file_len, self.records, self.buckets, self.slots];
        self.keys.get() <= MAX_KEYS && sizes.iter().all(|size| size.get() < 1 << 50)
    }
}

pub(crate) struct Manifest {
    pub schema: Schema,
    pub shards: Vec<Shard>,
    /// An encoded metadata section.
    pub metadata: Vec<u8>,
}

impl Manifest {
    pub fn encode(&self) -> Vec<u8> {
        let (key_type, key_width) = self.schema.key_type.encode();
        let (value_type, value_width) = self.schema.value_code();
        let fields = Fields {
            magic: magic::MANIFEST,
            version: header::VERSION.into(),
            shards: (self.shards.len() as u32).into(),
            required_flags: self.schema.required_flags().into(),
            key_width: key_width.into(),
            value_width: value_width.into(),
            key_type,
            value_type,
            scheme: self.schema.scheme as u8,
            reserved: 0,
        };
        header::seal([fields.as_bytes(), self.shards.as_bytes(), &self.metadata].concat())
    }

    pub fn decode(file: &[u8]) -> Result<Self> {
        let corrupt = |reason| Error::corrupt("manifest", 0, reason);
        diagnose::expect_magic(file, &magic::MANIFEST)?;
        let (fields, _) = Fields::ref_from_prefix(file)
            .map_err(|_| diagnose::truncated(size_of::<Fields>() as u64, file))?;
        header::check_version(fields.version.get())?;
        let body = header::unseal(file).ok_or_else(|| corrupt("checksum mismatch"))?;
        let schema = Schema::decode(
            fields.required_flags.get(),
            fields.scheme,
            (fields.key_type, fields.key_width.get()),
            (fields.value_type, fields.value_width.get()),
        )?;

        let count = fields.shards.get();
        let rest = body.get(size_of::<Fields>()..).unwrap_or_default();
        match <[Shard]>::ref_from_prefix_with_elems(rest, count as usize) {
            Ok((shards, metadata))
                if (1..=MAX_SHARDS).contains(&count)
                    && shards.iter().all(Shard::is_plausible)
                    && metadata::decode(metadata).is_some() =>
            {
                Ok(Self {
                    schema,
                    shards: shards.to_vec(),
                    metadata: metadata.to_vec(),
                })
            }
            _ => Err(corrupt("impossible counts")),
        }
    }

    /// The name of each shard's file.
    pub fn file_names(&self) -> impl Iterator<Item = String> {
        let shards = self.shards.iter().enumerate();
        shards.map(|(number, shard)| shard.file_name(number))
    }
}

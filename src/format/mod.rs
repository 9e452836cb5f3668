//! The bytes of a file, as `format-spec.md` defines them. Each layout has its encoder beside its
//! decoder; nothing here touches a file.

pub(crate) mod checksums;
#[cfg(feature = "compress")]
pub(crate) mod compressed;
pub(crate) mod date;
pub(crate) mod diagnose;
pub(crate) mod element;
pub(crate) mod entry;
mod grammar;
pub(crate) mod header;
mod hex;
#[cfg(feature = "dataset")]
mod json;
pub(crate) mod magic;
pub(crate) mod manifest;
pub(crate) mod metadata;
mod narrow;
pub(crate) mod sample;
pub(crate) mod scheme;
pub(crate) mod section;
mod spelling;
pub(crate) mod table;
pub(crate) mod tuple;
pub(crate) mod types;
pub(crate) mod varint;
pub(crate) mod vector;

/// The longest key, in bytes.
pub(crate) const MAX_KEY_LEN: usize = 1 << 20;
/// The longest value, in bytes.
pub(crate) const MAX_VALUE_LEN: usize = u32::MAX as usize;
/// The most keys in one file. With their slack, the slots of a packed file stay below 2³².
pub(crate) const MAX_KEYS: u64 = 4_000_000_000;

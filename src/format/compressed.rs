//! The bytes of a compressed index: its dictionary section, and the stored form of a value.

use super::varint;

/// No longer value is compressed, so no frame can make a reader allocate more.
pub(crate) const MAX_LEN: usize = 64 << 20;
/// A writer stays far below it.
const MAX_DICTIONARY: usize = 1 << 20;
/// Starts a value that is stored as it is. No frame starts so, since it sets a reserved bit.
pub(crate) const AS_IT_IS: u8 = 0xff;

/// How much compression has saved, from [`Reader::compression`](crate::Reader::compression).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compression {
    /// The bytes of all values.
    pub original_bytes: u64,
    /// The bytes that they take in the index, with their dictionaries.
    pub stored_bytes: u64,
}

pub(crate) struct Section<'a> {
    pub sizes: Compression,
    /// Empty if there was too little to train one on.
    pub dictionary: &'a [u8],
}

impl<'a> Section<'a> {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        varint::put(&mut bytes, self.sizes.original_bytes);
        varint::put(&mut bytes, self.sizes.stored_bytes);
        bytes.extend_from_slice(self.dictionary);
        bytes
    }

    pub fn decode(mut bytes: &'a [u8]) -> Option<Self> {
        let sizes = Compression {
            original_bytes: varint::take(&mut bytes)?,
            stored_bytes: varint::take(&mut bytes)?,
        };
        let dictionary = bytes;
        (dictionary.len() <= MAX_DICTIONARY).then_some(Self { sizes, dictionary })
    }
}

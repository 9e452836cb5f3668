//! Both levels of any scheme, on nothing but a header and the bytes of an entry. This serves all
//! that is not a hot loop, wherever the bytes come from.

use std::ops::Range;

use zerocopy::FromBytes;

use crate::Scheme;
use crate::format::entry::{Entry, PACE, PacedEntry, TextbookEntry};
use crate::format::header::Header;
use crate::format::section::Kind;
use crate::format::table;
use crate::hash::{self, packed, textbook};

/// What the array says of one bucket.
#[derive(Clone, Copy, Default)]
pub(crate) struct Route {
    pub bucket: u64,
    pub a: u64,
    pub b: u64,
    /// Where the table starts in T: in slots in the fixed layout, in bytes in the variable one.
    pub offset: u64,
    /// The table's length, in the same unit.
    pub extent: u64,
    /// `a` and `b` as one multiplier, unless the scheme is a textbook one.
    word: u32,
}

/// The hash of `key`, unless the scheme is a textbook one.
pub(crate) fn hash_of(header: &Header, key: &[u8]) -> Option<u64> {
    let schema = header.schema;
    (!schema.scheme.is_textbook())
        .then(|| packed::hash(&header.level1, schema.key_type.is_integer(), key))
}

/// Level 1. `None` in a file without buckets, which has no keys.
pub(crate) fn bucket_of(header: &Header, key: &[u8]) -> Option<u64> {
    let level1 = &header.level1;
    (level1.buckets > 0).then(|| match hash_of(header, key) {
        Some(hash) => hash::scale(hash, level1.buckets),
        None => textbook::hash(
            level1.a1,
            level1.b1,
            level1.p,
            hash::integer(key),
            level1.buckets,
        ),
    })
}

/// Where in the file the entry of `bucket` lies, with what it needs of its neighbours.
pub(crate) fn entry_range(header: &Header, bucket: u64) -> Range<u64> {
    let len = header.schema.scheme.entry_len();
    let start = header.section(Kind::Array).start + bucket * len;
    start..start + 2 * len
}

/// Where in the file the word of the bucket's partition lies. Empty in the fixed layout.
pub(crate) fn partition_range(header: &Header, bucket: u64) -> Range<u64> {
    let section = header.section(Kind::Partitions);
    let start = section.start + bucket / crate::format::entry::PARTITION_BUCKETS as u64 * 8;
    start..section.end.min(start + 8).max(start)
}

impl Route {
    /// From the bytes of [`entry_range`] and [`partition_range`]. `None` if an offset runs backwards
    /// or leaps: every table could then cover the whole section.
    pub fn decode(scheme: Scheme, bucket: u64, entry: &[u8], partition: &[u8]) -> Option<Self> {
        let (a, b, word, offset, extent);
        if scheme == Scheme::Packed {
            let [entry, next] = <[Entry; 2]>::ref_from_bytes(entry).ok()?;
            (a, b, word) = (entry.a().into(), entry.b().into(), entry.ab.get());
            extent = entry.extent(next).into();
            offset = match partition.try_into() {
                Ok(base) => (extent <= table::MAX_LEN as u64)
                    .then(|| entry.start(u64::from_le_bytes(base)))?,
                Err(_) => (next.offset >= entry.offset).then(|| entry.offset.get().into())?,
            };
        } else if scheme == Scheme::Paced {
            let entry = PacedEntry::ref_from_bytes(entry).ok()?;
            (a, b, word) = (entry.a.into(), entry.b().into(), entry.word());
            offset = PACE as u64 * bucket + u64::from(entry.drift);
            extent = Some(entry.size()).filter(|size| size.cast_signed() >= 0)?;
        } else {
            let [entry, next] = <[TextbookEntry; 2]>::ref_from_bytes(entry).ok()?;
            (a, b, word, offset) = (entry.a.get(), entry.b.get(), 0, entry.offset.get());
            extent = next.offset.get().checked_sub(offset)?;
        }
        Some(Self {
            bucket,
            a,
            b,
            offset,
            extent,
            word,
        })
    }

    /// Where in the file the table lies, unless that is outside T.
    pub fn table_range(&self, header: &Header) -> Option<Range<u64>> {
        let unit = header.schema.shape().record_width.unwrap_or(1) as u64;
        let section = header.section(Kind::Tables);
        let start = section.start.checked_add(self.offset.checked_mul(unit)?)?;
        let end = start.checked_add(self.extent.checked_mul(unit)?)?;
        (end <= section.end).then_some(start..end)
    }

    /// Whether the entry alone shows that `key` is absent.
    pub fn filters_out(&self, header: &Header, key: &[u8]) -> bool {
        let hash = hash_of(header, key).filter(|_| header.schema.scheme == Scheme::Packed);
        hash.is_some_and(|hash| self.word & packed::mask(hash) != 0)
    }

    /// Level 2, in a table of `size` slots. `None` if there are none.
    pub fn slot_of(&self, header: &Header, size: u64, key: &[u8]) -> Option<u64> {
        let level1 = &header.level1;
        match size {
            0 => None,
            1 => Some(0),
            _ => Some(match hash_of(header, key) {
                Some(hash) => {
                    let (_, x) = packed::bucket(hash, level1.buckets);
                    hash::scale(packed::fraction(self.word, x), size)
                }
                None => textbook::hash(self.a, self.b, level1.p, hash::integer(key), size),
            }),
        }
    }
}

//! The steps of one lookup.

use super::route::{self, Route};
use super::source::Source;
use super::tables::Table;
use crate::Result;
use crate::format::header::Header;

/// The path of one key, from [`Index::explain`](crate::Index::explain), in the words of
/// `format-spec.md`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// The key's shard, in a sharded index.
    pub shard: Option<u32>,
    /// The key's hash, unless the scheme is a textbook one.
    pub hash: Option<u64>,
    /// The level-1 function, in a textbook scheme.
    pub textbook: Option<TextbookLevel1>,
    /// Where level 1 sends the key. A textbook file without keys has no buckets, and gives 0.
    pub bucket: u64,
    /// The first parameter of the bucket's level-2 function.
    pub a: u64,
    /// The second.
    pub b: u64,
    /// Where the bucket's table starts in `T`: in slots in the fixed layout, else in bytes.
    pub offset: u64,
    /// The slots in that table.
    pub size: u64,
    /// Where level 2 sends the key, counted from the table's start; `None` if it has no slots.
    pub slot: Option<u64>,
    /// Whether the entry alone shows that the key is absent, so that the table is not read.
    pub filtered: bool,
    /// Whether the slot holds the key.
    pub found: bool,
}

/// The function `((a1·k + b1) mod p) mod m`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextbookLevel1 {
    /// The prime, which level 2 shares.
    pub p: u128,
    /// The number of buckets.
    pub m: u64,
    /// The multiplier.
    pub a1: u64,
    /// The addend.
    pub b1: u64,
}

impl Explanation {
    pub(super) fn of(source: &Source, key: &[u8]) -> Result<Self> {
        let file = source.file_of(key)?;
        let view = source.view(file)?;
        let table = match route::bucket_of(&view.header, key) {
            Some(bucket) => view.table(bucket)?,
            None => Table::default(),
        };
        let shard = matches!(source, Source::Shards(_)).then_some(file as u32);
        let (table, found) = ((&table.route, table.size), view.find(key)?.is_some());
        Ok(Self::new(&view.header, shard, key, table, found))
    }

    /// From the key's bucket, and the number of slots in its table.
    pub(crate) fn new(
        header: &Header,
        shard: Option<u32>,
        key: &[u8],
        (route, size): (&Route, u64),
        found: bool,
    ) -> Self {
        let (level1, textbook) = (header.level1, header.schema.scheme.is_textbook());
        Self {
            shard,
            hash: route::hash_of(header, key),
            textbook: textbook.then_some(TextbookLevel1 {
                p: level1.p,
                m: level1.buckets,
                a1: level1.a1,
                b1: level1.b1,
            }),
            bucket: route.bucket,
            a: route.a,
            b: route.b,
            offset: route.offset,
            size,
            slot: route.slot_of(header, size, key),
            filtered: route.filters_out(header, key),
            found,
        }
    }
}

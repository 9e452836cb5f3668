//! Figures about an index.

use super::source::Source;
use crate::format::header::{Header, Schema, VERSION};
use crate::format::manifest::{Manifest, Shard};
use crate::{Result, Scheme, Type};

/// What an index says of itself, from [`Index::stats`](crate::Index::stats). The counts of a
/// sharded index are sums over its shards.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The version of the format.
    pub format_version: u32,
    /// The family of hash functions.
    pub scheme: Scheme,
    /// The type of the keys.
    pub key_type: Type,
    /// The type of the values.
    pub value_type: Type,
    /// Of a compressed index, the type of its values before compression.
    pub compressed: Option<Type>,
    /// The bytes in a slot of the fixed layout; `None` in the variable layout.
    pub record_width: Option<usize>,
    /// Whether each key holds a list of values, as under [`Duplicates::All`](crate::Duplicates).
    pub lists: bool,
    /// Distinct keys.
    pub keys: u64,
    /// Key-value pairs: more than `keys` if some key has several values.
    pub records: u64,
    /// Buckets, each with an entry in the array.
    pub buckets: u64,
    /// Slots in all tables, the empty ones too.
    pub slots: u64,
    /// The size of the file, or of all shards.
    pub file_bytes: u64,
    /// A hash of the content: equal for equal indexes, and all but surely different otherwise.
    pub fingerprint: u64,
    /// The seed that succeeded; `None` for a sharded index, whose shards each have their own.
    pub seed: Option<u64>,
    /// The number of shards; `None` for a single file.
    pub shards: Option<u32>,
    /// The header and the sections, in order; empty for a sharded index.
    pub sections: Vec<Section>,
}

/// One part of a file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Section {
    /// Its name in `format-spec.md`.
    pub name: &'static str,
    /// Where it starts.
    pub offset: u64,
    /// Its size, without the padding after it.
    pub bytes: u64,
}

impl Stats {
    pub(super) fn of(source: &Source) -> Self {
        match source {
            Source::File(view) => Self::of_file(&view.header),
            Source::Shards(shards) => Self::of_shards(&shards.manifest, shards.fingerprint),
        }
    }

    pub(crate) fn of_file(header: &Header) -> Self {
        Self::new(
            header.schema,
            &[Shard::of(header)],
            header.fingerprint,
            Some(header),
        )
    }

    pub(crate) fn of_shards(manifest: &Manifest, fingerprint: u64) -> Self {
        Self::new(manifest.schema, &manifest.shards, fingerprint, None)
    }

    fn new(schema: Schema, files: &[Shard], fingerprint: u64, header: Option<&Header>) -> Self {
        let sum = |field: fn(&Shard) -> u64| files.iter().map(field).sum();
        let sections = header.into_iter().flat_map(|header| {
            let rows = header.sections.iter().map(|row| (row.name(), row.range()));
            std::iter::once(("header", 0..header.len())).chain(rows)
        });
        Self {
            format_version: VERSION,
            scheme: schema.scheme,
            key_type: schema.key_type,
            value_type: schema.value_type,
            compressed: schema.compressed,
            record_width: schema.shape().record_width,
            lists: schema.lists,
            keys: sum(|file| file.keys.get()),
            records: sum(|file| file.records.get()),
            buckets: sum(|file| file.buckets.get()),
            slots: sum(|file| file.slots.get()),
            file_bytes: sum(|file| file.file_len.get()),
            fingerprint,
            seed: header.map(|header| header.level1.seed),
            shards: header.is_none().then_some(files.len() as u32),
            sections: sections
                .map(|(name, range)| Section {
                    name,
                    offset: range.start,
                    bytes: range.end - range.start,
                })
                .collect(),
        }
    }
}

pub(super) fn histogram(source: &Source) -> Result<Vec<u64>> {
    let mut histogram = Vec::new();
    for file in 0..source.files() {
        let view = source.view(file)?;
        for bucket in 0..view.header.level1.buckets {
            let table = view.table(bucket)?;
            let mut keys = 0;
            for slot in 0..table.size {
                keys += usize::from(view.record(&table, slot)?.is_some());
            }
            histogram.resize(histogram.len().max(keys + 1), 0);
            histogram[keys] += 1;
        }
    }
    Ok(histogram)
}

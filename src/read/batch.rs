//! Batched lookups: a rolling pipeline of prefetches ahead of the ordinary lookup.
//!
//! The early stages only prefetch. They may read unverified bytes, since nothing that they
//! compute but the hash reaches an answer.

use std::borrow::Borrow;
use std::iter::FusedIterator;

use super::Index;
use super::lookup::Trusted;
use super::source::Source;
use super::view::Fast;
use crate::Result;
use crate::codec::{Key, Value};
use crate::format::entry::Entry;
use crate::format::scheme::Shape;
use crate::format::table::Slot;
use crate::hash::{self, packed};
use crate::prefetch::prefetch;

/// Keys between two stages: enough to cover a miss to memory.
const GAP: usize = 16;
const RING: usize = 4 * GAP;

/// The iterator of [`Index::get_many`].
#[must_use = "iterators are lazy"]
pub struct GetMany<'s, 'k, K: Key + ?Sized, V: Value + ?Sized, Q> {
    index: &'s Index<'s, K, V>,
    keys: &'k [Q],
    /// The next key to answer.
    at: usize,
    /// The hash and the file of each key in flight, by its position modulo `RING`.
    ring: [(u64, &'s Fast<'s>); RING],
}

impl<'s, 'k, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> GetMany<'s, 'k, K, V, Q> {
    pub(super) fn new(index: &'s Index<'s, K, V>, keys: &'k [Q]) -> Self {
        let mut batch = Self {
            index,
            keys,
            at: 0,
            ring: [(0, &index.fast); RING],
        };
        (0..keys.len().min(3 * GAP)).for_each(|i| batch.fetch_entry(i));
        (0..keys.len().min(2 * GAP)).for_each(|i| batch.fetch_table(i));
        (0..keys.len().min(GAP)).for_each(|i| _ = batch.fetch_record(i));
        batch
    }

    #[inline(always)]
    fn fetch_entry(&mut self, i: usize) {
        let Some(key) = self.keys.get(i) else { return };
        let key = K::encode(key.borrow());
        let mut fast = &self.index.fast;
        if let Source::Shards(shards) = &*self.index.source {
            let shard = shards.opened(hash::shard_of(key.as_ref(), shards.len()));
            fast = shard.map_or(fast, |view| &view.fast);
        }
        let hash = fast.lookup.hash(self.index.shape(), key.as_ref());
        let (bucket, _) = packed::bucket(hash, fast.lookup.level1.buckets);
        let entry = bucket.wrapping_mul(size_of::<Entry>());
        prefetch(fast.lookup.entries, entry);
        prefetch(fast.lookup.entries, entry.wrapping_add(size_of::<Entry>()));
        self.ring[i % RING] = (hash, fast);
    }

    #[inline(always)]
    fn fetch_table(&self, i: usize) {
        let (hash, fast) = self.ring[i % RING];
        let (bucket, x) = packed::bucket(hash, fast.lookup.level1.buckets);
        let Ok(pair @ [entry, next]) = fast.lookup.pair(bucket, &Trusted) else {
            return;
        };
        let ab = entry.ab.get();
        let offset = if let Shape {
            record_width: Some(width),
            ..
        } = self.index.shape()
        {
            let slot = entry.offset.get() as usize + packed::slot(ab, x, entry.extent(next));
            slot.wrapping_mul(width)
        } else {
            let Ok(table) = fast.lookup.table(bucket, pair, &Trusted) else {
                return;
            };
            table.as_ptr().addr() - fast.lookup.tables.as_ptr().addr()
        };
        // A key that the filter rejects needs no table. A branch on that would often be mispredicted.
        let offset = std::hint::select_unpredictable(ab & packed::mask(hash) == 0, offset, 0);
        prefetch(fast.lookup.tables, offset);
        match self.index.shape().record_width {
            Some(width) if 64 % width == 0 => {}
            width => prefetch(
                fast.lookup.tables,
                offset.wrapping_add(width.unwrap_or(20) - 1),
            ),
        }
    }

    #[inline(always)]
    fn fetch_record(&self, i: usize) -> Option<()> {
        if self.index.shape().record_width.is_some() {
            return None;
        }
        let (hash, fast) = self.ring[i % RING];
        let (bucket, x) = packed::bucket(hash, fast.lookup.level1.buckets);
        let pair = fast.lookup.pair(bucket, &Trusted).ok()?;
        let ab = Some(pair[0].ab.get()).filter(|ab| ab & packed::mask(hash) == 0)?;
        let table = fast.lookup.table(bucket, pair, &Trusted).ok()?;
        let record = Slot::read(table, packed::slot(ab, x, (*table.first()?).into()))?.record();
        prefetch(table, record.start);
        prefetch(table, record.end.wrapping_sub(1));
        Some(())
    }
}

impl<'s, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> Iterator
    for GetMany<'s, '_, K, V, Q>
{
    type Item = Result<Option<V::Output<'s>>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let key = K::encode(self.keys.get(self.at)?.borrow());
        let (hash, fast) = self.ring[self.at % RING];
        self.fetch_entry(self.at + 3 * GAP);
        self.fetch_table(self.at + 2 * GAP);
        self.fetch_record(self.at + GAP);
        self.at += 1;
        let found = fast.find(self.index.shape(), key.as_ref(), || hash);
        Some(self.index.answer(found, key.as_ref()))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.keys.len() - self.at;
        (left, Some(left))
    }
}

impl<K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> ExactSizeIterator
    for GetMany<'_, '_, K, V, Q>
{
}

impl<K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> FusedIterator
    for GetMany<'_, '_, K, V, Q>
{
}

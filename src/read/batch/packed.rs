//! The steps of a batch in a packed file: entry, table, record, compare.

use std::borrow::Borrow;

use super::{Flight, GAP, GetMany, RING};
use crate::codec::{Key, Value};
use crate::format::entry::Entry;
use crate::format::scheme::Shape;
use crate::format::table::Slot;
use crate::hash::packed;
use crate::read::fast::Fast;
use crate::read::lookup::{self, Rare, Trusted};
use crate::sys::prefetch;

impl<'s, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> GetMany<'s, '_, K, V, Q> {
    #[inline(always)]
    pub(super) fn start(&mut self) {
        (self.first(3)).for_each(|(i, key)| self.fetch_entry::<true>(i, key));
        (self.first(2)).for_each(|(i, _)| self.fetch_table::<true>(i));
        (self.first(1)).for_each(|(i, _)| self.ring[i].fetch_record(self.index.shape()));
    }

    /// Takes each step for one key, and compares `key`, which is number `at`.
    #[inline(always)]
    pub(super) fn advance<const SHARDS: bool>(
        &mut self,
        at: usize,
        key: &[u8],
        ahead: Option<&Q>,
    ) -> Result<Option<&'s [u8]>, Rare> {
        match ahead {
            Some(ahead) => self.fetch_entry::<SHARDS>(at + 3 * GAP, ahead),
            None => self.repeat(at + 3 * GAP),
        }
        self.fetch_table::<SHARDS>(at + 2 * GAP);
        let shape = self.index.shape();
        self.ring[(at + GAP) % RING].fetch_record(shape);
        self.ring[at % RING].compare(self.file::<SHARDS>(at), shape, key)
    }

    #[inline(always)]
    pub(super) fn fetch_entry<const SHARDS: bool>(&mut self, i: usize, key: &Q) {
        let (file, hash) = self.take_off::<SHARDS>(i, key);
        self.ring[i % RING].fetch_entry(file, hash);
    }

    #[inline(always)]
    fn fetch_table<const SHARDS: bool>(&mut self, i: usize) {
        let file = self.file::<SHARDS>(i);
        self.ring[i % RING].fetch_table(file, self.index.shape());
    }
}

impl<'s> Flight<'s> {
    #[inline(always)]
    pub(super) fn fetch_entry(&mut self, file: &Fast, hash: u64) {
        self.word = hash;
        let lookup = file.lookup();
        let (bucket, _) = packed::bucket(hash, lookup.level1.buckets);
        prefetch(&lookup.entries, bucket * size_of::<Entry>());
        prefetch(&lookup.entries, (bucket + 1) * size_of::<Entry>());
    }

    #[inline(always)]
    pub(super) fn fetch_table(&mut self, file: &'s Fast, shape: Shape) {
        let (lookup, hash) = (file.lookup(), self.word);
        let (bucket, x) = packed::bucket(hash, lookup.level1.buckets);
        let Ok(pair) = lookup.pair(bucket, &Trusted) else {
            self.bytes = Err(Rare);
            return;
        };
        let ab = pair[0].ab.get();
        if ab & packed::mask(hash) != 0 {
            self.bytes = Ok(&[]);
            return;
        }
        let y = packed::fraction(ab, x);
        let width = shape.record_width;
        self.bytes = match width {
            Some(width) => lookup.fixed_record(pair, y, width, &Trusted),
            None => {
                self.word = y;
                // An empty table that the filter lets a key into is damage.
                let table = lookup.table(bucket, pair, &Trusted).ok();
                table.filter(|table| !table.is_empty()).ok_or(Rare)
            }
        };
        if let Ok(bytes) = self.bytes {
            prefetch(bytes, 0);
            if width.is_none_or(|width| 64 % width != 0) {
                // The end of the record, or of the head of a usual table.
                prefetch(bytes, width.unwrap_or(20) - 1);
            }
        }
    }

    #[inline(always)]
    pub(super) fn fetch_record(&mut self, shape: Shape) {
        if let (None, Ok(table @ [size, ..])) = (shape.record_width, self.bytes) {
            let slot = packed::slot(self.word, (*size).into());
            self.word = slot as u64;
            if let Some(slot) = Slot::read(table, slot) {
                prefetch(table, slot.record().start);
                prefetch(table, slot.record().end.wrapping_sub(1));
            }
        }
    }

    #[inline(always)]
    pub(super) fn compare(
        &self,
        file: &Fast,
        shape: Shape,
        key: &[u8],
    ) -> Result<Option<&'s [u8]>, Rare> {
        if !file.is_packed_open() || !shape.fits(key) {
            return Err(Rare);
        }
        Ok(match (self.bytes?, shape.record_width) {
            ([], _) => None,
            (record, Some(width)) => lookup::fixed_value(record.get(..width).ok_or(Rare)?, key),
            (table, None) => {
                let slot = usize::from(self.word as u8);
                lookup::variable_value(lookup::variable_record(table, slot, &Trusted)?, key)
            }
        })
    }
}

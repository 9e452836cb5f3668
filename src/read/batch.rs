//! Batched lookups: the steps of a lookup as a rolling pipeline, each fetching for the next.
//!
//! The steps may read bytes that are not verified yet. Their result is used only if the file's
//! fast path is open by the end, and then those bytes were sound all along.

use std::borrow::Borrow;
use std::iter::FusedIterator;

use super::chill::Watch;
use super::fast::Fast;
use super::lookup::{self, Rare, Trusted};
use super::shards::Shards;
use super::source::Source;
use super::{Index, cold};
use crate::Result;
use crate::codec::{Key, Value};
use crate::format::entry::Entry;
use crate::format::table::Slot;
use crate::hash::{self, packed};
use crate::sys::prefetch;

/// Keys between two steps: enough to cover a miss to memory.
const GAP: usize = 16;
const RING: usize = 4 * GAP;

impl<K: Key + ?Sized, V: Value + ?Sized> Index<'_, K, V> {
    /// What [`get`](Self::get) gives for each of `keys`, in order.
    ///
    /// On an index larger than the processor's caches this is several times as fast as a loop,
    /// since it fetches the entries and tables of later keys while it answers earlier ones. If a
    /// mapped file is not in memory, it has the disk read for many keys at once.
    #[inline]
    pub fn get_many<'s, 'k, Q: Borrow<K::Input>>(
        &'s self,
        keys: &'k [Q],
    ) -> GetMany<'s, 'k, K, V, Q> {
        GetMany::new(self, keys)
    }
}

/// The iterator of [`Index::get_many`].
#[must_use = "iterators are lazy"]
pub struct GetMany<'s, 'k, K: Key + ?Sized, V: Value + ?Sized, Q> {
    index: &'s Index<'s, K, V>,
    shards: Option<&'s Shards>,
    keys: &'k [Q],
    /// The first of `keys`, whose reads need no announcing, or have had it.
    ready: &'k [Q],
    watch: Watch,
    /// The next key to answer.
    at: usize,
    /// The keys in flight, by their position modulo `RING`.
    ring: [Flight<'s>; RING],
    /// Likewise in a paced file: the hash, and then the slot.
    words: [u64; RING],
}

/// What the steps so far have found out about a key.
#[derive(Clone, Copy)]
struct Flight<'s> {
    file: &'s Fast<'s>,
    /// The hash; then the fraction; then, in the variable layout, the slot.
    word: u64,
    /// The record, or the variable table. Empty if the filter rejects the key.
    bytes: Result<&'s [u8], Rare>,
}

impl<'s, 'k, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> GetMany<'s, 'k, K, V, Q> {
    pub(super) fn new(index: &'s Index<'s, K, V>, keys: &'k [Q]) -> Self {
        let (ready, watch) = match keys.len() < index.least_cold_batch {
            true => (keys, Watch::default()),
            false => prepare::<K, Q>(&index.source, Watch::default(), keys, 0),
        };
        let mut batch = Self {
            index,
            shards: match &*index.source {
                Source::File(_) => None,
                Source::Shards(shards) => Some(shards),
            },
            keys,
            ready,
            watch,
            at: 0,
            words: [0; RING],
            ring: [Flight {
                file: &index.fast,
                word: 0,
                bytes: Err(Rare),
            }; RING],
        };
        let first = |gaps: usize| keys.iter().take(gaps * GAP).enumerate();
        if batch.is_paced() {
            first(3).for_each(|(i, key)| batch.fetch_paced_entry::<true>(i, key));
            first(2).for_each(|(i, _)| batch.fetch_paced_record::<true>(i));
            return batch;
        }
        first(3).for_each(|(i, key)| batch.fetch_entry::<true>(i, key));
        first(2).for_each(|(i, _)| batch.fetch_table::<true>(i));
        first(1).for_each(|(i, _)| batch.fetch_record(i));
        batch
    }

    #[inline(always)]
    fn is_paced(&self) -> bool {
        self.index.shape().record_width.is_some() && self.index.is_paced
    }

    /// Key `i`, the first that is not ready, if there is such a key.
    #[inline(always)]
    fn further(&mut self, i: usize) -> Option<&'k Q> {
        let key = self.keys.get(i)?;
        (self.ready, self.watch) = prepare::<K, Q>(&self.index.source, self.watch, self.keys, i);
        Some(key)
    }

    /// Past the last key, the later steps work on it again, and so touch no page for nothing.
    #[inline(always)]
    fn repeat(&mut self, i: usize) {
        let (last, next) = ((i - 1) % RING, i % RING);
        self.ring[next].file = self.ring[last].file;
        match self.is_paced() {
            true => self.words[next] = self.words[last],
            false => self.ring[next].word = self.ring[last].word,
        }
    }

    /// The file of key `i`. It is the index's own unless there may be `SHARDS`.
    #[inline(always)]
    fn file<const SHARDS: bool>(&self, i: usize) -> &'s Fast<'s> {
        match SHARDS {
            true => self.ring[i % RING].file,
            false => &self.index.fast,
        }
    }

    /// Finds the file and the hash of key `i`.
    #[inline(always)]
    fn take_off<const SHARDS: bool>(&mut self, i: usize, key: &Q) -> (&'s Fast<'s>, u64) {
        let key = K::encode(key.borrow());
        if SHARDS && let Some(shards) = self.shards {
            let shard = shards.opened(hash::shard_of(key.as_ref(), shards.len()));
            self.ring[i % RING].file = shard.map_or(&self.index.fast, |view| &view.fast);
        }
        let file = self.file::<SHARDS>(i);
        (file, file.lookup().hash(self.index.shape(), key.as_ref()))
    }

    #[inline(always)]
    fn fetch_paced_entry<const SHARDS: bool>(&mut self, i: usize, key: &Q) {
        let (file, hash) = self.take_off::<SHARDS>(i, key);
        file.prefetch_paced_entry(hash);
        self.words[i % RING] = hash;
    }

    #[inline(always)]
    fn fetch_paced_record<const SHARDS: bool>(&mut self, i: usize) {
        let (file, width) = (
            self.file::<SHARDS>(i),
            self.index.shape().record_width.unwrap_or(1),
        );
        let slot = file.paced_slot(self.words[i % RING]);
        let (tables, start) = (&file.lookup().tables, slot.wrapping_mul(width));
        prefetch(tables, start);
        if 64 % width != 0 {
            prefetch(tables, start.wrapping_add(width - 1));
        }
        self.words[i % RING] = slot as u64;
    }

    /// Takes each step for one key, and compares `key`, which is number `at`.
    #[inline(always)]
    fn advance_paced<const SHARDS: bool>(
        &mut self,
        at: usize,
        key: &[u8],
        ahead: Option<&Q>,
    ) -> Result<Option<&'s [u8]>, Rare> {
        match ahead {
            Some(ahead) => self.fetch_paced_entry::<SHARDS>(at + 3 * GAP, ahead),
            None => self.repeat(at + 3 * GAP),
        }
        self.fetch_paced_record::<SHARDS>(at + 2 * GAP);
        let shape = self.index.shape();
        let width = shape.record_width.filter(|_| shape.fits(key)).ok_or(Rare)?;
        let slot = self.words[at % RING] as usize;
        // SAFETY: the index has checked its types, which every shard shares.
        let record = unsafe { self.file::<SHARDS>(at).paced_record(slot, width)? };
        Ok(lookup::fixed_value(record, key))
    }

    /// Likewise in a packed file.
    #[inline(always)]
    fn advance<const SHARDS: bool>(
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
        self.fetch_record(at + GAP);
        self.compare::<SHARDS>(at, key)
    }

    #[inline(always)]
    fn fetch_entry<const SHARDS: bool>(&mut self, i: usize, key: &Q) {
        let (file, hash) = self.take_off::<SHARDS>(i, key);
        self.ring[i % RING].word = hash;
        let lookup = file.lookup();
        let (bucket, _) = packed::bucket(hash, lookup.level1.buckets);
        prefetch(&lookup.entries, bucket * size_of::<Entry>());
        prefetch(&lookup.entries, (bucket + 1) * size_of::<Entry>());
    }

    #[inline(always)]
    fn fetch_table<const SHARDS: bool>(&mut self, i: usize) {
        let lookup = self.file::<SHARDS>(i).lookup();
        let flight = &mut self.ring[i % RING];
        let hash = flight.word;
        let (bucket, x) = packed::bucket(hash, lookup.level1.buckets);
        let Ok(pair) = lookup.pair(bucket, &Trusted) else {
            flight.bytes = Err(Rare);
            return;
        };
        let ab = pair[0].ab.get();
        if ab & packed::mask(hash) != 0 {
            flight.bytes = Ok(&[]);
            return;
        }
        let y = packed::fraction(ab, x);
        let width = self.index.shape().record_width;
        flight.bytes = match width {
            Some(width) => lookup.fixed_record(pair, y, width, &Trusted),
            None => {
                flight.word = y;
                // An empty table that the filter lets a key into is damage.
                let table = lookup.table(bucket, pair, &Trusted).ok();
                table.filter(|table| !table.is_empty()).ok_or(Rare)
            }
        };
        if let Ok(bytes) = flight.bytes {
            prefetch(bytes, 0);
            if width.is_none_or(|width| 64 % width != 0) {
                // The end of the record, or of the head of a usual table.
                prefetch(bytes, width.unwrap_or(20) - 1);
            }
        }
    }

    #[inline(always)]
    fn fetch_record(&mut self, i: usize) {
        let flight = &mut self.ring[i % RING];
        if let (None, Ok(table @ [size, ..])) = (self.index.shape().record_width, flight.bytes) {
            let slot = packed::slot(flight.word, (*size).into());
            flight.word = slot as u64;
            if let Some(slot) = Slot::read(table, slot) {
                prefetch(table, slot.record().start);
                prefetch(table, slot.record().end.wrapping_sub(1));
            }
        }
    }

    #[inline(always)]
    fn compare<const SHARDS: bool>(&self, at: usize, key: &[u8]) -> Result<Option<&'s [u8]>, Rare> {
        let (shape, flight) = (self.index.shape(), self.ring[at % RING]);
        if !self.file::<SHARDS>(at).is_packed_open() || !shape.fits(key) {
            return Err(Rare);
        }
        Ok(match (flight.bytes?, shape.record_width) {
            ([], _) => None,
            (record, Some(width)) => lookup::fixed_value(record.get(..width).ok_or(Rare)?, key),
            (table, None) => {
                let slot = usize::from(flight.word as u8);
                lookup::variable_value(lookup::variable_record(table, slot, &Trusted)?, key)
            }
        })
    }
}

/// Makes more keys ready, after the first `done`, and gives all that are.
#[cold]
#[inline(never)]
fn prepare<'k, K: Key + ?Sized, Q: Borrow<K::Input>>(
    source: &Source,
    mut watch: Watch,
    keys: &'k [Q],
    done: usize,
) -> (&'k [Q], Watch) {
    let rest = &keys[done..];
    let more = cold::prepare(source, &mut watch, rest.len(), |at| {
        K::encode(rest[at].borrow())
    });
    (&keys[..done + more], watch)
}

impl<'s, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> Iterator
    for GetMany<'s, '_, K, V, Q>
{
    type Item = Result<Option<V::Output<'s>>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let at = self.at;
        let key = K::encode(self.keys.get(at)?.borrow());
        self.at += 1;
        let ahead = self
            .ready
            .get(at + 3 * GAP)
            .or_else(|| self.further(at + 3 * GAP));
        let found = match (self.is_paced(), self.shards) {
            (false, None) => self.advance::<false>(at, key.as_ref(), ahead),
            (true, None) => self.advance_paced::<false>(at, key.as_ref(), ahead),
            (false, Some(_)) => self.advance::<true>(at, key.as_ref(), ahead),
            (true, Some(_)) => self.advance_paced::<true>(at, key.as_ref(), ahead),
        };
        Some(self.index.answer(found, key))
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

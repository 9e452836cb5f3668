//! Batched lookups: the steps of a lookup as a rolling pipeline, each fetching for the next.
//!
//! The steps may read bytes that are not verified yet. Their result is used only if the file's
//! fast path is open by the end, and then those bytes were sound all along.

mod paced;
mod packed;
mod run;

use std::borrow::Borrow;
use std::iter::FusedIterator;

use super::chill::Watch;
use super::fast::{Fast, Place};
use super::lookup::Rare;
use super::shards::Shards;
use super::source::Source;
use super::{Index, cold};
use crate::Result;
use crate::codec::{Key, Value};
use crate::hash;

/// Keys between two steps: enough to cover a miss to memory.
const GAP: usize = 16;
const RING: usize = 4 * GAP;

impl<K: Key + ?Sized, V: Value + ?Sized> Index<'_, K, V> {
    /// What [`get`](Self::get) gives for each of `keys`, in order.
    ///
    /// On an index larger than the processor's caches this is several times as fast as a loop,
    /// since it fetches the entries and tables of later keys while it answers earlier ones. If a
    /// mapped file is not in memory, it has the disk read for many keys at once.
    ///
    /// `for_each` and `fold` are faster on it than a `for` loop.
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
    /// In a paced file, their places.
    places: [Place; RING],
}

/// What the steps so far have found out about a key.
#[derive(Clone, Copy)]
struct Flight<'s> {
    file: &'s Fast<'s>,
    /// The hash; then the fraction; then, in the variable layout, the slot. In a paced file, the slot.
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
            places: [Place::default(); RING],
            ring: [Flight {
                file: &index.fast,
                word: 0,
                bytes: Err(Rare),
            }; RING],
        };
        match batch.is_paced() {
            true => batch.start_paced(),
            false => batch.start(),
        }
        batch
    }

    #[inline(always)]
    fn is_paced(&self) -> bool {
        self.index.shape().record_width.is_some() && self.index.is_paced
    }

    /// The keys that are in flight for so many gaps before the first answer.
    #[inline(always)]
    fn first(&self, gaps: usize) -> impl Iterator<Item = (usize, &'k Q)> + use<'k, K, V, Q> {
        self.keys.iter().take(gaps * GAP).enumerate()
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
            true => self.places[next] = self.places[last],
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

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut folded: B, mut fold: F) -> B {
        while let Some(answer) = self.next() {
            folded = fold(folded, answer);
            folded = self.run(folded, &mut fold);
        }
        folded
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

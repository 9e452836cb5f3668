//! The middle of a batch in one file, for `fold`. With nothing left to decide, the loop keeps its
//! state in registers, and takes up to a fifth less time than calls of `next`.

use std::borrow::Borrow;

use super::{Flight, GAP, GetMany, RING};
use crate::codec::{Key, Stored, Value};
use crate::read::fast::Place;
use crate::read::lookup::{self, Rare};
use crate::{Index, Result};

/// How far ahead keys take off here: all that the ring allows, for an array that is in no cache.
const LEAD: usize = RING - 1;

type Answer<'s, V> = Result<Option<<V as Stored>::Output<'s>>>;

impl<'s, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> GetMany<'s, '_, K, V, Q> {
    /// Answers for as long as there are ready keys to fetch for, if the index allows.
    #[inline(always)]
    pub(super) fn run<B>(&mut self, folded: B, fold: &mut impl FnMut(B, Answer<'s, V>) -> B) -> B {
        let (index, keys, at, is_paced) = (self.index, self.ready, self.at, self.is_paced());
        if keys.len() <= at + LEAD || self.shards.is_some() || is_paced && !index.is_sure {
            return folded;
        }
        // At the end, `next` takes this step again for the keys that are beyond its own lead.
        for (i, key) in keys.iter().enumerate().take(at + LEAD).skip(at + 3 * GAP) {
            match is_paced {
                true => self.fetch_paced_entry::<false>(i, key),
                false => self.fetch_entry::<false>(i, key),
            }
        }
        self.at = keys.len() - LEAD;
        let (places, ring) = (&mut self.places, &mut self.ring);
        match is_paced {
            // SAFETY: the index is sure, and these are its places and its slots.
            true => unsafe { paced(index, keys, at, places, ring, folded, fold) },
            false => packed(index, keys, at, ring, folded, fold),
        }
    }
}

/// From number `at` on: each number, its key, and the key that takes off as it is answered.
#[inline(always)]
fn turns<Q>(keys: &[Q], at: usize) -> impl Iterator<Item = (usize, (&Q, &Q))> {
    (at..).zip(keys[at..].iter().zip(&keys[at + LEAD..]))
}

/// [`GetMany::advance`], in a loop.
#[inline(never)]
fn packed<'s, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>, B>(
    index: &'s Index<'s, K, V>,
    keys: &[Q],
    at: usize,
    ring: &mut [Flight<'s>; RING],
    mut folded: B,
    fold: &mut impl FnMut(B, Answer<'s, V>) -> B,
) -> B {
    let (file, shape) = (&index.fast, index.shape());
    for (at, (key, ahead)) in turns(keys, at) {
        let (key, ahead) = (K::encode(key.borrow()), K::encode(ahead.borrow()));
        let hash = file.lookup().hash(shape, ahead.as_ref());
        ring[(at + LEAD) % RING].fetch_entry(file, hash);
        ring[(at + 2 * GAP) % RING].fetch_table(file, shape);
        ring[(at + GAP) % RING].fetch_record(shape);
        let found = ring[at % RING].compare(file, shape, key.as_ref());
        folded = fold(folded, index.answer(found, key));
    }
    folded
}

/// [`GetMany::advance_paced`], in a loop.
///
/// # Safety
/// The index is sure, and the places and the slots in flight are of its file.
#[inline(never)]
unsafe fn paced<'s, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>, B>(
    index: &'s Index<'s, K, V>,
    keys: &[Q],
    at: usize,
    places: &mut [Place; RING],
    ring: &mut [Flight; RING],
    mut folded: B,
    fold: &mut impl FnMut(B, Answer<'s, V>) -> B,
) -> B {
    let (file, shape) = (&index.fast, index.shape());
    let width = shape.record_width.unwrap_or(1);
    for (at, (key, ahead)) in turns(keys, at) {
        let (key, ahead) = (K::encode(key.borrow()), K::encode(ahead.borrow()));
        let hash = file.lookup().hash(shape, ahead.as_ref());
        places[(at + LEAD) % RING] = file.prefetch_paced_entry(hash);
        // SAFETY: the caller's promise, and the index has checked its types.
        let record = unsafe {
            let next = (at + 2 * GAP) % RING;
            ring[next].word = file.prefetch_paced_record(places[next], width) as u64;
            file.paced_record::<true>(ring[at % RING].word as usize, width)
        };
        let found = match shape.fits(key.as_ref()) {
            true => record.map(|record| lookup::fixed_value(record, key.as_ref())),
            false => Err(Rare),
        };
        folded = fold(folded, index.answer(found, key));
    }
    folded
}

//! The steps of a batch in a paced file: entry, record, compare.

use std::borrow::Borrow;

use super::{GAP, GetMany, RING};
use crate::codec::{Key, Value};
use crate::read::lookup::{self, Rare};

impl<'s, K: Key + ?Sized, V: Value + ?Sized, Q: Borrow<K::Input>> GetMany<'s, '_, K, V, Q> {
    #[inline(always)]
    pub(super) fn start_paced(&mut self) {
        (self.first(3)).for_each(|(i, key)| self.fetch_paced_entry::<true>(i, key));
        (self.first(2)).for_each(|(i, _)| self.fetch_paced_record::<true>(i));
    }

    #[inline(always)]
    pub(super) fn fetch_paced_entry<const SHARDS: bool>(&mut self, i: usize, key: &Q) {
        let (file, hash) = self.take_off::<SHARDS>(i, key);
        self.places[i % RING] = file.prefetch_paced_entry(hash);
    }

    #[inline(always)]
    fn fetch_paced_record<const SHARDS: bool>(&mut self, i: usize) {
        let width = self.index.shape().record_width.unwrap_or(1);
        let file = self.file::<SHARDS>(i);
        // SAFETY: a key's place and its file are always set together.
        let slot = unsafe { file.prefetch_paced_record(self.places[i % RING], width) };
        self.ring[i % RING].word = slot as u64;
    }

    /// Takes each step for one key, and compares `key`, which is number `at`.
    #[inline(always)]
    pub(super) fn advance_paced<const SHARDS: bool>(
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
        let slot = self.ring[at % RING].word as usize;
        // SAFETY: the index has checked its types, which every shard shares.
        let record = unsafe { self.file::<SHARDS>(at).paced_record::<false>(slot, width)? };
        Ok(lookup::fixed_value(record, key))
    }
}

//! The timed loops. Each is compiled once per store and never inlined, so that it has the store's
//! lookup inside it and can be found by name in a profile or a disassembly.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::store::Store;
use crate::workload::{Dice, Records, Workload};

/// Every loop returns the sum of the digests of the values that it found.
pub trait Loops<W: Workload> {
    /// Turns keys into what the loops take. Untimed.
    fn prepare(&self, keys: &mut [W::Item<'_>]);
    /// Independent lookups, which the processor may overlap.
    fn looped(&self, keys: &[W::Item<'_>]) -> u64;
    /// Lookups whose key is unknown until the last value has arrived. `digests` has an even
    /// length, and holds the digest of each key's value.
    fn chained(&self, keys: &[W::Item<'_>], digests: &[u64]) -> u64;
    fn batched(&self, keys: &[W::Item<'_>]) -> u64;
    /// Lookups timed one by one. Each time includes one reading of the clock.
    fn clocked(&self, keys: &[W::Item<'_>], times: &mut Vec<Duration>) -> u64;
    /// Compares whole answers, singly and in a batch, with the records or with "absent". Untimed.
    fn check(&self, records: &Records<W>, present: bool) -> Result<()>;
}

impl<W: Workload, S: Store<W>> Loops<W> for S {
    fn prepare(&self, keys: &mut [W::Item<'_>]) {
        keys.iter_mut().for_each(|key| *key = S::query(*key));
    }

    #[inline(never)]
    fn looped(&self, keys: &[W::Item<'_>]) -> u64 {
        let mut sum = 0u64;
        for &key in keys {
            // Adding 0 for an absent key would cost each hit a jump around that.
            self.get(key, |value| sum = sum.wrapping_add(W::digest(value)));
        }
        sum
    }

    #[inline(never)]
    fn chained(&self, keys: &[W::Item<'_>], digests: &[u64]) -> u64 {
        let (mut sum, mut wrong) = (0u64, 0);
        for (i, expected) in digests.iter().enumerate() {
            let found = self.get(keys[i ^ wrong], W::digest).unwrap_or(0);
            // Always 0, but neither the compiler nor the processor can know.
            wrong = (found ^ expected) as usize & 1;
            sum = sum.wrapping_add(found);
        }
        sum
    }

    #[inline(never)]
    fn batched(&self, keys: &[W::Item<'_>]) -> u64 {
        let mut sum = 0u64;
        self.get_many(keys, |found| {
            sum = sum.wrapping_add(found.map_or(0, W::digest))
        });
        sum
    }

    #[inline(never)]
    fn clocked(&self, keys: &[W::Item<'_>], times: &mut Vec<Duration>) -> u64 {
        let mut sum = 0u64;
        for &key in keys {
            let start = Instant::now();
            let found = std::hint::black_box(self.get(key, W::digest).unwrap_or(0));
            times.push(start.elapsed());
            sum = sum.wrapping_add(found);
        }
        sum
    }

    fn check(&self, records: &Records<W>, present: bool) -> Result<()> {
        let keys: Vec<_> = records.keys.iter().map(S::query).collect();
        let is =
            |found: W::Item<'_>, value: W::Item<'_>| W::to_bytes(&found) == W::to_bytes(&value);
        // For each key: absent, or whether its value is right.
        let mut batch = Vec::with_capacity(keys.len());
        let mut values = records.values.iter();
        self.get_many(&keys, |found| {
            let value = values.next();
            batch.push(found.map(|found| value.is_some_and(|value| is(found, value))));
        });
        ensure!(batch.len() == records.len(), "{} lost answers", S::NAME);
        for ((key, value), batched) in records.iter().zip(batch) {
            let single = self.get(S::query(key), |found| is(found, value));
            let (name, expected) = (S::NAME, present.then_some(true));
            ensure!(single == expected, "{name} is wrong about {key:?}");
            ensure!(batched == expected, "{name}'s batch is wrong about {key:?}");
        }
        Ok(())
    }
}

/// Checks `count` random keys that a store of `keys` records has, and as many that it has not.
pub fn check_sample<W: Workload>(store: &dyn Loops<W>, keys: u64, count: usize) -> Result<()> {
    let mut dice = Dice::default();
    let mut check = |present| store.check(&dice.draw(keys, count, present), present);
    check(true).and(check(false))
}

/// Checks every record.
pub fn check_all<W: Workload>(store: &dyn Loops<W>, keys: u64) -> Result<()> {
    Records::chunks(keys).try_for_each(|records| store.check(&records, true))
}

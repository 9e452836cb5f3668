//! Interleaved rounds of warm lookups.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::timing::{interleave, thread_time};
use crate::contestants::roster::Contestant;
use crate::loops::Loops;
use crate::pages;
use crate::report::results::Table;
use crate::row::Row;
use crate::workload::{Records, Workload};

/// Samples have a duration and not a count, so that slow contestants do not make the run slow.
const SAMPLE: Duration = Duration::from_millis(20);
/// The queries between two readings of the clock, and so the length of a batch.
pub const RUN: usize = 1 << 14;

/// Opens a store, and maps every page of it.
pub fn load<W>(entrant: &Contestant<W>, path: &Path) -> Result<Box<dyn Loops<W>>> {
    pages::reload(path)?;
    let store = (entrant.open)(path)?;
    pages::touch_mappings(path)?;
    Ok(store)
}

/// One contestant in one row.
pub struct Heat<'a, W> {
    pub name: &'static str,
    pub store: &'a dyn Loops<W>,
    pub row: Row,
}

pub struct Heats<'a, W> {
    pub heats: Vec<Heat<'a, W>>,
    pub rounds: usize,
    /// Untimed lookups that win the processor's caches back from the last contestant.
    pub warm_up: Duration,
}

impl<W: Workload> Heats<'_, W> {
    /// Adds a figure for each heat. The queries are a whole number of runs.
    pub fn run(&self, present: &Records<W>, absent: &Records<W>, table: &mut Table) -> Result<()> {
        let mut hits = Queries::new(present, true);
        let mut misses = Queries::new(absent, false);
        let mut warm = None;
        let samples = interleave(self.rounds, &self.heats, |heat| {
            let (queries, row) = match heat.row {
                Row::Miss => (&mut misses, Row::Miss),
                _ => (&mut hits, Row::Hit),
            };
            if warm.replace((heat.name, row)) != Some((heat.name, row)) {
                Heat { row, ..*heat }.sample(queries, self.warm_up)?;
            }
            heat.sample(queries, SAMPLE)
        })?;
        let mut results: Vec<_> = self.heats.iter().zip(samples).collect();
        results.sort_by_key(|(heat, _)| heat.row);
        for (heat, rounds) in results {
            table.add_rounds(heat.row.label(), heat.name, rounds, "ns");
        }
        Ok(())
    }
}

/// A ring of random keys, with the digest of the right answer to each.
struct Queries<'a, W: Workload> {
    keys: Vec<W::Item<'a>>,
    digests: Vec<u64>,
    at: usize,
}

impl<'a, W: Workload> Queries<'a, W> {
    fn new(records: &'a Records<W>, present: bool) -> Self {
        let digest = |value| if present { W::digest(value) } else { 0 };
        Self {
            keys: records.keys.iter().collect(),
            digests: records.values.iter().map(digest).collect(),
            at: 0,
        }
    }

    fn next_run(&mut self) -> (&[W::Item<'a>], &[u64]) {
        self.at = (self.at + RUN) % self.keys.len();
        let run = self.at..self.at + RUN;
        (&self.keys[run.clone()], &self.digests[run])
    }
}

impl<W: Workload> Heat<'_, W> {
    /// Looks up keys for about `duration`, checks the answers, and gives the row's nanoseconds.
    fn sample(&self, queries: &mut Queries<W>, duration: Duration) -> Result<f64> {
        let (mut elapsed, mut count) = (Duration::ZERO, 0);
        let (mut keys, mut times) = (Vec::new(), Vec::new());
        while elapsed < duration {
            // Off the clock, so that no loop waits for its own list of queries.
            let (run, digests) = queries.next_run();
            let expected = digests.iter().copied().fold(0, u64::wrapping_add);
            run.clone_into(&mut keys);
            self.store.prepare(&mut keys);

            let start = thread_time();
            let sum = match self.row {
                Row::Chained => self.store.chained(&keys, digests),
                Row::Batch => self.store.batched(&keys),
                Row::Tail => self.store.clocked(&keys, &mut times),
                _ => self.store.looped(&keys),
            };
            elapsed += thread_time() - start;
            count += keys.len();
            let (name, row) = (self.name, self.row.label());
            ensure!(sum == expected, "{name} gave wrong answers: {row}");
        }
        Ok(match self.row {
            Row::Tail => times.select_nth_unstable(count * 999 / 1000).1.as_nanos() as f64,
            _ => elapsed.as_nanos() as f64 / count as f64,
        })
    }
}

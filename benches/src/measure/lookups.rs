//! Lookups with every file in the page cache.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::interleave;
use super::race::Race;
use crate::contestants::Contestant;
use crate::loops::{Loops, check_all, check_sample};
use crate::pages;
use crate::report::Table;
use crate::row::Row;
use crate::workload::{Dice, Records, Workload};

/// Samples have a duration and not a count, so that slow contestants do not make the run slow.
const SAMPLE: Duration = Duration::from_millis(20);
/// Untimed lookups that win the processor's caches back from the last contestant.
const WARM_UP: Duration = Duration::from_millis(80);
/// The queries between two readings of the clock, and so the length of a batch.
const RUN: usize = 1 << 14;
/// The runs before a query comes again: their records are far more than a cache holds.
const RUNS: u64 = 256;

pub fn measure<W: Workload>(race: &Race<W>, table: &mut Table) -> Result<()> {
    let entrants = race.entrants(&Row::LOOKUPS);
    if entrants.is_empty() {
        return Ok(());
    }
    race.announce("loading, and checking answers");
    let stores = entrants.iter().map(|entrant| load(race, entrant));
    let stores = stores.collect::<Result<Vec<_>>>()?;
    pages::collapse_heap()?;

    let mut heats = Vec::new();
    for (entrant, store) in entrants.iter().zip(&stores) {
        let (name, store) = (entrant.name, &**store);
        let rows = Row::LOOKUPS.into_iter();
        let rows = rows.filter(|&row| race.enters(entrant, row));
        heats.extend(rows.map(|row| Heat { name, store, row }));
    }
    race.announce("lookups");
    let mut results: Vec<_> = heats.iter().zip(run(race, &heats)?).collect();
    results.sort_by_key(|(heat, _)| heat.row);
    for (heat, median) in results {
        table.add(heat.row.label(), heat.name, median, "ns");
    }
    for entrant in entrants {
        let share = pages::huge_share(&race.path(entrant))?;
        table.add("on huge pages", entrant.name, 100.0 * share, "%");
    }
    Ok(())
}

/// Opens a store, maps every page of it, and checks its answers.
fn load<W: Workload>(race: &Race<W>, entrant: &Contestant<W>) -> Result<Box<dyn Loops<W>>> {
    let path = race.path(entrant);
    pages::reload(&path)?;
    let store = (entrant.open)(&path)?;
    pages::touch_mappings(&path)?;
    check_sample(&*store, race.keys, 50_000)?;
    if entrant.is_ours() {
        // This also warms lazy verification.
        check_all(&*store, race.keys)?;
    }
    Ok(store)
}

/// The median of each heat.
fn run<W: Workload>(race: &Race<W>, heats: &[Heat<W>]) -> Result<Vec<f64>> {
    let options = race.bench.options;
    let (mut dice, count) = (Dice::default(), RUN * options.scaled(RUNS) as usize);
    let [present, absent] = [true, false].map(|present| dice.draw(race.keys, count, present));
    let mut hits = Queries::<W>::new(&present, true);
    let mut misses = Queries::<W>::new(&absent, false);
    // A smaller file is back in the caches sooner.
    let warm_up = WARM_UP.min(Duration::from_nanos(40 * race.keys));
    let mut warm = None;
    interleave(race.rounds(15), heats, |heat| {
        let (queries, row) = match heat.row {
            Row::Miss => (&mut misses, Row::Miss),
            _ => (&mut hits, Row::Hit),
        };
        if warm.replace((heat.name, row)) != Some((heat.name, row)) {
            Heat { row, ..*heat }.sample(queries, warm_up)?;
        }
        heat.sample(queries, SAMPLE)
    })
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

/// One contestant in one row.
struct Heat<'a, W> {
    name: &'static str,
    store: &'a dyn Loops<W>,
    row: Row,
}

impl<W: Workload> Heat<'_, W> {
    /// Looks up keys for about `duration`, checks the answers, and gives the row's nanoseconds.
    fn sample(&self, queries: &mut Queries<W>, duration: Duration) -> Result<f64> {
        let (mut elapsed, mut count, mut times) = (Duration::ZERO, 0, Vec::new());
        while elapsed < duration {
            let (keys, digests) = queries.next_run();
            let start = Instant::now();
            let sum = match self.row {
                Row::Chained => self.store.chained(keys, digests),
                Row::Batch => self.store.batched(keys),
                Row::Tail => self.store.clocked(keys, &mut times),
                _ => self.store.looped(keys),
            };
            elapsed += start.elapsed();
            count += keys.len();
            let expected = digests.iter().copied().fold(0, u64::wrapping_add);
            let (name, row) = (self.name, self.row.label());
            ensure!(sum == expected, "{name} gave wrong answers: {row}");
        }
        Ok(match self.row {
            Row::Tail => times.select_nth_unstable(count * 999 / 1000).1.as_nanos() as f64,
            _ => elapsed.as_nanos() as f64 / count as f64,
        })
    }
}

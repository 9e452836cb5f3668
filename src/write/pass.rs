//! One pass over all buckets, in order: on several threads, and within the memory budget.

use std::sync::mpsc;
use std::thread;

use super::fold::Fold;
use super::group::{Gather, Grouper, Unit};
use super::job::Job;
use super::level1::Draw;
use super::store::{BINS, Store};
use super::{Duplicates, Stop};
use crate::{Result, Stage};

/// Small units are joined up to this cost, which a core's own cache about holds.
const GOOD_COST: u64 = 2 << 20;
/// Keeps the positions in a unit within 32 bits.
const MAX_COST: u64 = 4 << 30;
/// The most results that a thread keeps ahead, so that it works on through a write to the file.
const MAX_AHEAD: u64 = 8;

pub(super) struct Pass<'p, New, Commit> {
    pub job: &'p Job<'p>,
    pub stage: Stage,
    pub draw: Draw,
    /// Starts the result of a unit, given the size of its records. Runs on any thread.
    pub new: New,
    /// Takes the results in order, on the caller's thread.
    pub commit: Commit,
}

impl<G, New, Commit> Pass<'_, New, Commit>
where
    G: Gather,
    New: Fn(&Unit, usize) -> G + Sync,
    Commit: FnMut(G) -> Result<(), Stop>,
{
    pub fn run(mut self, store: &Store) -> Result<(), Stop> {
        let Draw { level1, scheme, .. } = self.draw;
        // The bins follow the packed hash of the first seed. Any other draw must deal them anew.
        let parts = match !scheme.is_textbook() && level1.seed == self.job.options.seed {
            _ if level1.buckets == 0 => 0,
            true => BINS.min(1 << level1.buckets.trailing_zeros()),
            false => 1,
        };
        let units = (0..parts).map(|part| {
            let (bins, buckets) = (BINS / parts, level1.buckets / parts as u64);
            Unit {
                bins: part * bins..(part + 1) * bins,
                buckets: part as u64 * buckets..(part as u64 + 1) * buckets,
            }
        });
        self.run_units(store, units.collect(), self.job.budget.splits())
    }

    /// The memory that a unit takes: its records, their items, and its results in flight.
    fn cost(&self, store: &Store, unit: &Unit) -> u64 {
        let (bytes, records) = (
            store.bytes(unit.bins.clone()),
            store.records(unit.bins.clone()),
        );
        let cost = 4 * bytes + 48 * records + 28 * (unit.buckets.end - unit.buckets.start);
        if self.draw.scheme.is_textbook() {
            2 * cost
        } else {
            cost
        }
    }

    fn run_units(&mut self, store: &Store, units: Vec<Unit>, spare: u64) -> Result<(), Stop> {
        let costs: Vec<u64> = units.iter().map(|unit| self.cost(store, unit)).collect();
        // With many cores and little memory, fewer threads beat splitting every unit.
        let usual = costs.iter().sum::<u64>() / costs.len().max(1) as u64;
        let (budget, threads) = (self.job.budget.threads(), self.job.threads);
        let room = budget / (usual + usual / 4).max(GOOD_COST);
        let threads = threads.min(room.max(2) as usize);
        let limit = MAX_COST.min(budget / threads as u64);

        let mut ready: Vec<Unit> = Vec::new();
        let mut joined = 0;
        for (unit, cost) in units.into_iter().zip(costs) {
            joined += cost;
            if let Some(last) = ready.last_mut().filter(|_| joined <= limit.min(GOOD_COST)) {
                (last.bins.end, last.buckets.end) = (unit.bins.end, unit.buckets.end);
            } else if cost <= limit || unit.buckets.end - unit.buckets.start == 1 {
                ready.push(unit);
                joined = cost;
            } else {
                self.run_ready(store, &std::mem::take(&mut ready), threads, limit)?;
                let (parts, units) = self.split(store, &unit, spare / 2)?;
                self.run_units(&parts, units, spare / 2)?;
            }
        }
        self.run_ready(store, &ready, threads, limit)
    }

    /// Deals a unit that is too large into the bins of a new store.
    fn split(&self, store: &Store, unit: &Unit, budget: u64) -> Result<(Store, Vec<Unit>)> {
        let (first, end) = (unit.buckets.start, unit.buckets.end);
        let shift = (end - first)
            .div_ceil(BINS as u64)
            .next_power_of_two()
            .ilog2();
        let starts = (first..end).step_by(1 << shift).enumerate();
        let units: Vec<Unit> = starts
            .map(|(bin, start)| Unit {
                bins: bin..bin + 1,
                buckets: start..end.min(start + (1 << shift)),
            })
            .collect();
        let mut parts = Store::new(store.encoding, units.len(), budget, self.job.temp_dir())?;
        let mut ticker = self.job.ticker(self.stage, first, self.draw.level1.buckets);
        store.scan(unit.bins.clone(), |record, encoded| {
            ticker(encoded.len())?;
            let (_, bucket) = self.draw.locate(record.key);
            parts.push(((bucket - first) >> shift) as usize, [encoded])
        })?;
        Ok((parts, units))
    }

    /// Thread `t` takes units `t`, `t + threads` and so on, within `limit` bytes.
    fn run_ready(
        &mut self,
        store: &Store,
        units: &[Unit],
        threads: usize,
        limit: u64,
    ) -> Result<(), Stop> {
        let largest = units.iter().map(|unit| self.cost(store, unit)).max();
        let ahead = (limit / largest.unwrap_or(0).max(1)).clamp(1, MAX_AHEAD);
        let (job, draw, stage, new) = (self.job, self.draw, self.stage, &self.new);
        let policy = match job.options.duplicates {
            // A count has no use for values.
            Duplicates::Last | Duplicates::All if stage == Stage::Counting => Duplicates::First,
            policy => policy,
        };
        let results = |first: usize, step: usize| {
            let fold = Fold::new(policy, store.encoding, draw.max_bucket, job.long_values);
            let mut grouper = Grouper::new(draw, job.has_removals, fold);
            units.iter().skip(first).step_by(step).map(move |unit| {
                let alone = unit.buckets.end - unit.buckets.start == 1;
                let mut result = new(
                    unit,
                    if alone {
                        0
                    } else {
                        store.bytes(unit.bins.clone()) as usize
                    },
                );
                grouper.group(store, unit, &mut result).map(|()| result)
            })
        };
        let mut commit = |unit: &Unit, result: Result<G, Stop>| {
            (self.commit)(result?)?;
            Ok(job.report(stage, unit.buckets.end, draw.level1.buckets)?)
        };
        let threads = threads.min(units.len());
        if threads <= 1 {
            return units
                .iter()
                .zip(results(0, 1))
                .try_for_each(|(unit, result)| commit(unit, result));
        }
        thread::scope(|scope| {
            let mut receivers = Vec::new();
            for first in 0..threads {
                let (sender, receiver) = mpsc::sync_channel(ahead as usize);
                let mut results = results(first, threads);
                // A send fails once the pass has stopped, and so ends the thread.
                let work = move || results.all(|result| sender.send(result).is_ok());
                let started = thread::Builder::new().spawn_scoped(scope, work);
                started.map_err(|error| {
                    let reason = format!(
                        "cannot start a thread, for lack of memory or a limit on processes \
                         ({error}); lower --memory, or pass --threads 1"
                    );
                    std::io::Error::new(error.kind(), reason)
                })?;
                receivers.push(receiver);
            }
            let mut turns = units.iter().zip(receivers.iter().cycle());
            turns.try_for_each(|(unit, from)| commit(unit, from.recv().expect("a thread panicked")))
        })
    }
}

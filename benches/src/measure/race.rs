//! One workload at one size: who takes part, where their files are, and the order of the rows.

use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;

use super::{Bench, builds, cold, interleave, lookups, opening, sharing};
use crate::contestants::{Contestant, Roster};
use crate::report::{Report, Table};
use crate::row::Row;
use crate::workload::Workload;

pub struct Race<'a, W> {
    pub bench: &'a Bench<'a>,
    pub keys: u64,
    roster: Vec<Contestant<W>>,
}

pub fn run<W: Roster>(bench: &Bench, keys: u64, report: &mut Report) -> Result<()> {
    let race = Race {
        bench,
        keys,
        roster: W::roster(),
    };
    let entrants = race.entrants(Row::value_variants());
    if entrants.is_empty() {
        return Ok(());
    }
    // Ours may be from other code, so `--reuse` leaves them behind but never takes them.
    let ours = entrants.iter().filter(|entrant| entrant.is_ours());
    for path in ours.map(|entrant| race.path(entrant)) {
        if path.exists() {
            fs::remove_file(path)?;
        }
    }
    let mut built = Report::default();
    builds::measure(&race, &entrants, &mut built.table(W::NAME, keys))?;
    let table = &mut report.table(W::NAME, keys);
    lookups::measure(&race, table)?;
    // The builds must run first, but the lookups head the table.
    table.extend(built);
    opening::measure(&race, table)?;
    sharing::measure(&race, table)?;
    cold::measure(&race, table)?;
    opening::verify(&race, &mut report.table(Row::Verify.label(), keys))?;
    cold::pages(&race, &mut report.table(Row::Pages.label(), keys))?;
    for path in entrants.iter().map(|entrant| race.path(entrant)) {
        if path.starts_with(bench.scratch) && path.exists() {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

impl<W: Workload> Race<'_, W> {
    /// The contestants that take part in any of these rows.
    pub fn entrants(&self, rows: &[Row]) -> Vec<&Contestant<W>> {
        let enters = |entrant: &&_| rows.iter().any(|&row| self.enters(entrant, row));
        self.roster.iter().filter(enters).collect()
    }

    pub fn enters(&self, contestant: &Contestant<W>, row: Row) -> bool {
        let options = self.bench.options;
        let applies = match row {
            Row::Verify | Row::Pages => self.is_largest() && contestant.name == "fks",
            // A small file is all in memory after a few lookups.
            Row::Cold => self.is_largest(),
            _ => row.is_race(),
        };
        applies
            && !contestant.skips.contains(&row)
            && options.wants_workload(W::NAME)
            && options.wants(W::NAME, row, contestant.name)
    }

    fn is_largest(&self) -> bool {
        self.bench.options.sizes().last() == Some(&self.keys)
    }

    /// The rounds of a row that has `most` at the largest size, which the targets are set at.
    pub fn rounds(&self, most: usize) -> usize {
        let default = if self.is_largest() { most } else { most.min(7) };
        self.bench.options.rounds(default)
    }

    /// Each contestant has a file of its own, so that none warms the caches for another. Ours are
    /// never reused, since they change with the code.
    pub fn path(&self, contestant: &Contestant<W>) -> PathBuf {
        let name = format!("{}-{}.{}", W::NAME, self.keys, contestant.name);
        match self.bench.options.reuse {
            true => self.bench.kept.join(name),
            false => self.bench.scratch.join(name),
        }
    }

    /// Records the median of `sample` for each entrant of a row.
    pub fn medians(
        &self,
        table: &mut Table,
        (row, unit): (Row, &str),
        most_rounds: usize,
        mut sample: impl FnMut(&Contestant<W>) -> Result<f64>,
    ) -> Result<()> {
        let entrants = self.entrants(&[row]);
        if !entrants.is_empty() {
            self.announce(row.label());
        }
        let medians = interleave(self.rounds(most_rounds), &entrants, |entrant| {
            sample(entrant)
        })?;
        for (entrant, median) in entrants.iter().zip(medians) {
            table.add(row.label(), entrant.name, median, unit);
        }
        Ok(())
    }

    pub fn announce(&self, what: &str) {
        self.bench
            .announce(format_args!("{}, {} keys: {what}", W::NAME, self.keys));
    }
}

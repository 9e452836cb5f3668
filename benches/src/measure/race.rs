//! One workload at one size: who takes part in which row, and where their files are.

use std::path::PathBuf;

use anyhow::Result;

use super::bench::Bench;
use super::timing::interleave;
use crate::contestants::roster::{Contestant, Roster};
use crate::part::Part;
use crate::report::results::{Report, Table};
use crate::row::Row;
use crate::targets;
use crate::workload::Workload;

pub struct Race<'a, W> {
    pub bench: &'a Bench<'a>,
    pub part: &'a Part,
    pub keys: u64,
    /// Whether this is the size that the part's targets are set at.
    pub is_largest: bool,
    roster: Vec<Contestant<W>>,
}

/// Those of `roster` that are wanted and can race. The others that are wanted are named in `table`.
pub fn present<W>(
    bench: &Bench,
    mut roster: Vec<Contestant<W>>,
    table: &mut Table,
) -> Vec<Contestant<W>> {
    let mut is_present = |entrant: &Contestant<W>| {
        let why = (entrant.missing)();
        why.map(|why| table.add_missing(entrant.name, why))
            .is_none()
    };
    roster.retain(|entrant| bench.options.wants_contestant(entrant.name) && is_present(entrant));
    roster
}

impl<'a, W: Roster> Race<'a, W> {
    pub fn new(
        bench: &'a Bench<'a>,
        part: &'a Part,
        keys: u64,
        is_largest: bool,
        report: &mut Report,
    ) -> Self {
        Self {
            bench,
            part,
            keys,
            is_largest,
            roster: present(bench, W::roster(), &mut report.table(W::NAME, keys)),
        }
    }
}

impl<W: Workload> Race<'_, W> {
    /// The contestants that take part in any of these rows.
    pub fn entrants(&self, rows: &[Row]) -> Vec<&Contestant<W>> {
        let enters = |entrant: &&_| rows.iter().any(|&row| self.enters(entrant, row));
        self.roster.iter().filter(enters).collect()
    }

    pub fn enters(&self, contestant: &Contestant<W>, row: Row) -> bool {
        let is_needed = |row| targets::need(self.part, row, contestant.name);
        let applies = match (self.part, row) {
            // Only the fastest race at this size, and only where the size changes the outcome.
            (Part::ManyIntegers, Row::Hit | Row::Miss | Row::Chained | Row::Batch | Row::Size) => {
                contestant.name == "floor" || Row::LOOKUPS.into_iter().any(is_needed)
            }
            (Part::ManyIntegers, _) => is_needed(row),
            (_, Row::Verify | Row::Pages) => self.is_largest && contestant.name == "fks",
            // A small file is all in memory after a few lookups.
            (_, Row::Cold) => self.is_largest,
            _ => true,
        };
        let options = self.bench.options;
        applies
            && !contestant.skips.contains(&row)
            && options.wants_row(row)
            && (!options.check || is_needed(row))
    }

    /// The rounds of a row that has `most` at the largest size.
    pub fn rounds(&self, most: usize) -> usize {
        let default = if self.is_largest { most } else { most.min(5) };
        self.bench.options.rounds(default)
    }

    /// Each contestant has a file of its own, so that none warms the caches for another.
    pub fn path(&self, contestant: &Contestant<W>) -> PathBuf {
        let name = format!("{}-{}.{}", W::NAME, self.keys, contestant.name);
        self.bench.stores().join(name)
    }

    /// Records the rounds of `sample` for each entrant of a row.
    pub fn fill_row(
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
        let samples = interleave(self.rounds(most_rounds), &entrants, |entrant| {
            sample(entrant)
        })?;
        for (entrant, rounds) in entrants.iter().zip(samples) {
            table.add_rounds(row.label(), entrant.name, rounds, unit);
        }
        Ok(())
    }

    pub fn announce(&self, what: &str) {
        self.bench
            .announce(format_args!("{}, {} keys: {what}", W::NAME, self.keys));
    }
}

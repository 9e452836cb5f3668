//! Takes the measurements: a file for each kind.

mod bench;
mod builds;
mod cold;
mod cold_batch;
mod commands;
mod compressed;
mod dataset;
mod heats;
mod lookups;
mod opening;
mod process;
mod race;
mod scale;
mod sharing;
mod suite;
mod timing;

use anyhow::Result;
use clap::ValueEnum;

pub use self::bench::Bench;
use self::race::Race;
pub use self::sharing::hold;
use crate::contestants::roster::Roster;
use crate::part::Part;
use crate::places;
use crate::report::results::Report;
use crate::row::Row;
use crate::targets::MANY_KEYS;
use crate::workload::{Integers, Words};

pub fn part(bench: &Bench, part: &Part, report: &mut Report) -> Result<()> {
    let options = bench.options;
    match part {
        Part::Bytes => races::<Words>(bench, part, &options.sizes(), report),
        Part::Integers => races::<Integers>(bench, part, &options.sizes(), report),
        Part::ManyIntegers => races::<Integers>(bench, part, &[options.scaled(MANY_KEYS)], report),
        Part::ColdBatch => cold_batch::measure(bench, report),
        Part::Compressed => compressed::measure(bench, report),
        Part::Commands => commands::measure(bench, report),
        Part::Dataset => dataset::measure(bench, report),
        Part::Suite(name) => suite::measure(bench, name, report),
        Part::Memory => scale::memory(bench, report),
        Part::Growth => scale::growth(bench, report),
        Part::Large => scale::large(bench, report),
        Part::Billion => scale::billion(bench, report),
    }
}

/// One workload at each of the ascending `sizes`.
fn races<W: Roster>(bench: &Bench, part: &Part, sizes: &[u64], report: &mut Report) -> Result<()> {
    for &keys in sizes {
        let is_largest = Some(&keys) == sizes.last();
        let race = Race::<W>::new(bench, part, keys, is_largest, report);
        let entrants = race.entrants(Row::value_variants());
        if entrants.is_empty() {
            continue;
        }
        // Ours may be from other code, so `--reuse` leaves them behind but never takes them.
        for ours in entrants.iter().filter(|entrant| entrant.is_ours()) {
            places::remove(&race.path(ours))?;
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
        for entrant in entrants.iter().filter(|_| !bench.options.reuse) {
            places::remove(&race.path(entrant))?;
        }
    }
    Ok(())
}

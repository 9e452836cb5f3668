//! A race's lookups with every file in the page cache.

use std::time::Duration;

use anyhow::Result;

use super::heats::{self, Heat, Heats, RUN};
use super::race::Race;
use crate::contestants::roster::Contestant;
use crate::loops::{Loops, check_all, check_sample};
use crate::pages;
use crate::report::results::Table;
use crate::row::Row;
use crate::targets::KEYS;
use crate::workload::{Dice, Workload};

const ROUNDS: usize = 11;
const WARM_UP: Duration = Duration::from_millis(80);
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
    let count = RUN * race.bench.options.scaled(RUNS) as usize;
    let mut dice = Dice::default();
    let [present, absent] = [true, false].map(|present| dice.draw(race.keys, count, present));
    let heats = Heats {
        heats,
        rounds: race.rounds(ROUNDS),
        // A smaller file is back in the caches sooner.
        warm_up: WARM_UP.min(Duration::from_nanos(40 * race.keys)),
    };
    heats.run(&present, &absent, table)?;
    for entrant in entrants {
        let share = pages::huge_share(&race.path(entrant))?;
        table.add("on huge pages", entrant.name, 100.0 * share, "%");
    }
    Ok(())
}

fn load<W: Workload>(race: &Race<W>, entrant: &Contestant<W>) -> Result<Box<dyn Loops<W>>> {
    let store = heats::load(entrant, &race.path(entrant))?;
    check_sample(&*store, race.keys, 50_000)?;
    // This also warms lazy verification, so that contestant gets it at any size.
    if entrant.name == "fks-lazy" || (entrant.is_ours() && race.keys <= KEYS) {
        check_all(&*store, race.keys)?;
    }
    Ok(store)
}

//! Lookups in a file that is not in the page cache.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fks_index::{Access, Index, OpenOptions, Raw, Verify};
use memmap2::Advice;

use super::race::Race;
use super::timing::seconds;
use crate::pages::{self, PAGE};
use crate::report::results::Table;
use crate::row::Row;
use crate::workload::{Dice, Workload};

/// The time of the first lookups after opening, with read-ahead off for everybody.
pub fn measure<W: Workload>(race: &Race<W>, table: &mut Table) -> Result<()> {
    const LOOKUPS: usize = 500;
    let mut dice = Dice::default();
    race.fill_row(table, (Row::Cold, "µs"), 5, |entrant| {
        let path = race.path(entrant);
        let queries = dice.draw::<W>(race.keys, LOOKUPS, true);
        pages::evict(&path)?;
        let store = (entrant.open_cold)(&path)?;
        pages::randomise_mappings(&path)?;
        let mut keys: Vec<_> = queries.keys.iter().collect();
        store.prepare(&mut keys);
        let time = seconds(|| Ok(store.looped(&keys)))?;
        store.check(&queries, true)?;
        Ok(time * 1e6 / LOOKUPS as f64)
    })
}

/// The pages of T that a lookup reads when all that lies before T is in memory.
pub fn pages<W: Workload>(race: &Race<W>, table: &mut Table) -> Result<()> {
    for ours in race.entrants(&[Row::Pages]) {
        race.announce(Row::Pages.label());
        for (name, verify) in [("fks-lazy", Verify::Lazy), ("fks-header", Verify::Header)] {
            let mut dice = Dice::default();
            let rounds = race.bench.options.rounds(20);
            let round = |_| pages_per_lookup::<W>(&race.path(ours), verify, &mut dice);
            let total = (0..rounds).map(round).sum::<Result<f64>>()?;
            table.add(W::NAME, name, total / rounds as f64, "pages");
        }
    }
    Ok(())
}

fn pages_per_lookup<W: Workload>(path: &Path, verify: Verify, dice: &mut Dice) -> Result<f64> {
    pages::evict(path)?;
    let options = OpenOptions::new().verify(verify).access(Access::Cold);
    // SAFETY: the benchmark never writes to a file once it is built.
    let index = unsafe { Index::<Raw, Raw>::map_with(path, &options) }?;
    let mut sections = index.stats().sections.into_iter();
    let section = sections.find(|section| section.name == "tables");
    let section = section.context("the index has no section of tables")?;
    let start = section.offset as usize / PAGE * PAGE;
    let end = (section.offset + section.bytes) as usize;

    let file = pages::map(path)?;
    file.advise(Advice::Random)?;
    file.advise_range(Advice::WillNeed, 0, start)?;
    file.advise_range(Advice::PopulateRead, 0, start)?;
    let tables = &file[start..end];
    // So few that two lookups hardly ever share a page, which would flatter the count.
    let lookups = (tables.len() / PAGE).div_ceil(500);
    let before = pages::resident(tables)?;
    for (key, value) in dice.draw::<W>(index.len(), lookups, true).iter() {
        let found = index.get(W::to_bytes(&key))?;
        ensure!(found == Some(W::to_bytes(&value)), "wrong for {key:?}");
    }
    Ok((pages::resident(tables)? - before) as f64 / lookups as f64)
}

//! Opening a file that is in the page cache, and the speed of the verification within that.

use anyhow::Result;

use super::race::Race;
use super::timing::{interleave, seconds};
use crate::pages;
use crate::report::results::Table;
use crate::row::Row;
use crate::workload::{Records, Workload};

pub fn measure<W: Workload>(race: &Race<W>, table: &mut Table) -> Result<()> {
    for entrant in race.entrants(&[Row::Open]) {
        // The lookups have left the others' files in the cache.
        if !Row::LOOKUPS.iter().any(|&row| race.enters(entrant, row)) {
            pages::reload(&race.path(entrant))?;
        }
    }
    let record = Records::<W>::new([0]);
    race.fill_row(table, (Row::Open, "ms"), 3, |entrant| {
        let path = race.path(entrant);
        let time = seconds(|| {
            let store = (entrant.open)(&path)?;
            store.check(&record, true)?;
            Ok(store)
        })?;
        Ok(time * 1e3)
    })
}

/// All of an opening, its page faults too, against crc32fast on a mapping that is ready.
pub fn verify<W: Workload>(race: &Race<W>, table: &mut Table) -> Result<()> {
    for ours in race.entrants(&[Row::Verify]) {
        race.announce(Row::Verify.label());
        let path = race.path(ours);
        pages::reload(&path)?;
        let file = pages::map(&path)?;
        pages::touch_mappings(&path)?;
        let names = [ours.name, "crc32fast"];
        let times = interleave(race.bench.options.rounds(21), &names, |&name| match name {
            "crc32fast" => seconds(|| Ok(crc32fast::hash(&file))),
            _ => seconds(|| (ours.open)(&path)),
        })?;
        for (name, times) in names.iter().zip(times) {
            let speeds = times.iter().map(|time| file.len() as f64 / time / 1e9);
            table.add_rounds(W::NAME, name, speeds.collect(), "GB/s");
        }
    }
    Ok(())
}

//! Builds, which leave the files that every other row reads, and their sizes.

use std::fs;

use anyhow::{Context, Result};

use super::race::Race;
use super::seconds_to_make;
use crate::contestants::Contestant;
use crate::loops::check_sample;
use crate::report::Table;
use crate::report::targets::OVERHEAD;
use crate::row::Row;
use crate::workload::{Records, Workload};

pub fn measure<W: Workload>(
    race: &Race<W>,
    entrants: &[&Contestant<W>],
    table: &mut Table,
) -> Result<()> {
    let records = Records::<W>::new(0..race.keys);
    let keys = race.keys as f64;
    let build = |entrant: &Contestant<W>| {
        let path = race.path(entrant);
        // An interrupted build must leave nothing that `--reuse` would take for a whole file.
        let partial = path.with_extension("partial");
        let time = seconds_to_make(&partial, || (entrant.build)(&records, &partial));
        let time = time.with_context(|| format!("building {}", entrant.name))?;
        fs::rename(partial, &path)?;
        check_sample(&*(entrant.open)(&path)?, race.keys, 1000)?;
        Ok(time * 1e9 / keys)
    };
    let rounds = if race.bench.options.check { 7 } else { 3 };
    race.medians(table, (Row::Build, "ns/key"), rounds, build)?;
    for entrant in entrants {
        if !race.path(entrant).exists() {
            race.announce(&format!("building {}", entrant.file));
            build(entrant)?;
        }
    }
    let payload = records.bytes() as f64;
    for entrant in race.entrants(&[Row::Size]) {
        let size = fs::metadata(race.path(entrant))?.len() as f64;
        table.add(Row::Size.label(), entrant.name, size / keys, "B/key");
        table.add(OVERHEAD, entrant.name, (size - payload) / keys, "B/key");
    }
    Ok(())
}

//! Builds, which leave the files that every other row reads, and their sizes.

use std::collections::HashMap;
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

/// A build that takes longer is timed once: it varies little, and would take most of the run.
const LONG_SECONDS: f64 = 8.0;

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
        anyhow::Ok(time)
    };
    let mut first = HashMap::new();
    race.medians(table, (Row::Build, "ns/key"), 5, |entrant| {
        let time = match first.get(entrant.name) {
            Some(&time) if time > LONG_SECONDS => time,
            _ => build(entrant)?,
        };
        first.entry(entrant.name).or_insert(time);
        Ok(time * 1e9 / keys)
    })?;
    for entrant in entrants {
        if !race.path(entrant).exists() {
            race.announce(&format!("building {}", entrant.name));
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

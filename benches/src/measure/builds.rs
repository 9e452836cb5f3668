//! Builds, which leave the files that every other row reads, and their sizes.

use std::collections::HashMap;
use std::fs;

use anyhow::{Context, Result};
use rayon::prelude::*;

use super::race::Race;
use super::timing::seconds_to_make;
use crate::contestants::roster::Contestant;
use crate::loops::check_sample;
use crate::part::Part;
use crate::places;
use crate::report::results::Table;
use crate::row::Row;
use crate::targets::{self, OVERHEAD};
use crate::workload::{Records, Workload};

pub fn measure<W: Workload>(
    race: &Race<W>,
    entrants: &[&Contestant<W>],
    table: &mut Table,
) -> Result<()> {
    let records = Records::<W>::new(0..race.keys);
    let keys = race.keys as f64;
    let build = |entrant: &Contestant<W>| {
        // An interrupted build must leave nothing that `--reuse` would take for a whole file.
        let path = race.path(entrant);
        let partial = path.with_extension(format!("{}-partial", entrant.name));
        let time = seconds_to_make(&partial, || (entrant.build)(&records, &partial));
        let time = time.with_context(|| format!("building {}", entrant.name))?;
        places::remove(&path)?;
        fs::rename(partial, &path)?;
        anyhow::Ok(time)
    };
    let rounds = if *race.part == Part::ManyIntegers {
        3
    } else {
        5
    };
    let mut first = HashMap::new();
    race.fill_row(table, (Row::Build, "ns/key"), rounds, |entrant| {
        // Rounds of the large builds that no target judges would take most of the run.
        let is_timed_once = race.is_largest && !targets::need(race.part, Row::Build, entrant.name);
        let time = match first.get(entrant.name) {
            Some(&time) if is_timed_once => time,
            _ => build(entrant)?,
        };
        first.insert(entrant.name, time);
        Ok(time * 1e9 / keys)
    })?;

    // No clock runs for these, so they share the cores.
    let mut unbuilt = entrants.to_vec();
    unbuilt.retain(|entrant| !race.path(entrant).exists());
    unbuilt.par_iter().with_max_len(1).try_for_each(|entrant| {
        race.announce(&format!("building {}", entrant.name));
        build(entrant).map(drop)
    })?;

    for entrant in race.entrants(&[Row::Build, Row::Size]) {
        // The others' answers are checked before their lookups.
        if !Row::LOOKUPS.iter().any(|&row| race.enters(entrant, row)) {
            check_sample(&*(entrant.open)(&race.path(entrant))?, race.keys, 1000)?;
        }
    }
    let payload = records.bytes() as f64;
    for entrant in race.entrants(&[Row::Size]) {
        let size = places::size(&race.path(entrant))? as f64;
        table.add(Row::Size.label(), entrant.name, size / keys, "B/key");
        table.add(OVERHEAD, entrant.name, (size - payload) / keys, "B/key");
    }
    Ok(())
}

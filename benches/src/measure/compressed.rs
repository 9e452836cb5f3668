//! Compressed values: Debian's package list as JSON Lines, in the stores that compress and in gzip.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::bench::Bench;
use super::heats::{self, Heat, Heats, RUN};
use super::timing::{interleave, seconds_to_make};
use super::{process, race};
use crate::contestants::fks::Compressed;
use crate::contestants::roster;
use crate::loops::Loops;
use crate::part::Part;
use crate::places;
use crate::report::results::{Report, Table};
use crate::row::Row;
use crate::store::{Store, write_file};
use crate::targets::{FILE, SHRINKAGE, TEXT_BUILD};
use crate::workload::{Dice, Records, Words, Workload};

/// Fewer would be the installed packages alone, and not the list.
const FEWEST_PACKAGES: usize = 10_000;
const RUNS: u64 = 8;

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    let name = Part::Compressed.name();
    bench.announce("compressed values");
    let list = process::run(Command::new("apt-cache").arg("dumpavail")).unwrap_or_default();
    let list = String::from_utf8_lossy(&list);
    let stanzas: Vec<_> = list.split_terminator("\n\n").collect();
    if stanzas.len() < FEWEST_PACKAGES {
        let why = "`apt-cache dumpavail` gives no package list; run `apt-get update`";
        report.table(name, 0).add_missing(name, why.into());
        return Ok(());
    }
    let records = packages(stanzas.into_iter().step_by(bench.options.divide as usize))?;
    let value_bytes: usize = records.values.iter().map(<[u8]>::len).sum();
    let (count, mean) = (records.len(), value_bytes / records.len());
    let table = report.table(name, 0);
    let table = &mut table.captioned(format!("{count} packages of {mean} bytes"));

    let folder = bench.folder()?;
    let entrants = race::present(bench, roster::compressing(), table);
    let mut stores = Vec::new();
    for entrant in &entrants {
        let path = folder.path().join(entrant.name);
        (entrant.build)(&records, &path)?;
        let store = heats::load(entrant, &path)?;
        store.check(&records, true)?;
        stores.push((entrant, store, path));
    }
    let mut heats = Vec::new();
    for (entrant, store, _) in &stores {
        let (name, store) = (entrant.name, &**store);
        let rows = [Row::Hit, Row::Batch, Row::Miss].into_iter();
        let rows = rows.filter(|row| !entrant.skips.contains(row) && bench.options.wants_row(*row));
        heats.extend(rows.map(|row| Heat { name, store, row }));
    }
    let heats = Heats {
        heats,
        rounds: bench.options.rounds(9),
        warm_up: Duration::from_millis(20),
    };
    let [present, absent] = queries(&records, RUN * bench.options.scaled(RUNS) as usize);
    heats.run(&present, &absent, table)?;
    for (entrant, _, path) in stores.iter().filter(|(entrant, ..)| !entrant.is_ours()) {
        table.add(FILE, entrant.name, places::size(path)? as f64 / 1e6, "MB");
    }
    commands(bench, &records, folder.path(), table)
}

/// `fks build --compress` beside `gzip -6`, on the same text.
fn commands(
    bench: &Bench,
    records: &Records<Words>,
    folder: &Path,
    table: &mut Table,
) -> Result<()> {
    let names = ["packages.jsonl", "packages.fks", "packages.jsonl.gz"];
    let [input, ours, theirs] = names.map(|name| folder.join(name));
    write_file(&input, |file| {
        let mut parts = records.values.iter().flat_map(|line| [line, b"\n"]);
        Ok(parts.try_for_each(|part| file.write_all(part))?)
    })?;
    let mut build = Command::new(process::fks()?);
    build.args(["build", "--compress", "--key", "Package", "-o"]);
    build.args([&ours, &input]);
    let entrants = [("fks", &ours), ("gzip -6", &theirs)];
    let times = interleave(bench.options.rounds(3), &entrants, |&(name, output)| {
        seconds_to_make(output, || match name {
            "fks" => process::run(&mut build).map(drop),
            _ => {
                process::run(Command::new("gzip").args(["-6", "--keep"]).arg(&input))?;
                Ok(File::open(output)?.sync_all()?)
            }
        })
    })?;
    let store = Compressed::open(&ours)?;
    store.check(records, true)?;
    for ((name, output), rounds) in entrants.into_iter().zip(times) {
        table.add(FILE, name, places::size(output)? as f64 / 1e6, "MB");
        table.add_rounds(TEXT_BUILD, name, rounds, "s");
    }
    // The stored bytes include the dictionary.
    let sizes = store.0.compression()?.context("nothing is compressed")?;
    let factor = sizes.original_bytes as f64 / sizes.stored_bytes as f64;
    table.add(SHRINKAGE, "fks", factor, "×");
    Ok(())
}

/// Each package as an object of its fields, in their order, under its name.
fn packages<'a>(stanzas: impl Iterator<Item = &'a str>) -> Result<Records<Words>> {
    let (mut records, mut seen) = (Records::<Words>::default(), HashSet::new());
    for stanza in stanzas {
        let unfolded = stanza.replace("\n ", " ");
        let fields: Vec<_> = unfolded
            .lines()
            .filter_map(|line| line.split_once(": "))
            .collect();
        let name = fields.iter().find(|field| field.0 == "Package");
        let Some((_, name)) = name.filter(|field| seen.insert(field.1.to_owned())) else {
            continue;
        };
        let member = |&(name, value): &(&str, &str)| {
            let [name, value] = [name, value].map(serde_json::Value::from);
            format!("{name}:{value}")
        };
        let members: Vec<_> = fields.iter().map(member).collect();
        records.keys.push(&[name.as_bytes()]);
        records
            .values
            .push(&[b"{", members.join(",").as_bytes(), b"}"]);
    }
    ensure!(records.len() > 0, "the package list names no package");
    Ok(records)
}

/// Random records, and as many with keys that no package has.
fn queries(records: &Records<Words>, count: usize) -> [Records<Words>; 2] {
    let mut dice = Dice::default();
    [&b""[..], b"?"].map(|suffix| {
        let mut queries = Records::<Words>::default();
        for _ in 0..count {
            let at = dice.below(records.len() as u64) as usize;
            queries.keys.push(&[records.keys.at(at), suffix]);
            queries.values.push(&[records.values.at(at)]);
        }
        queries
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_package_becomes_one_line_of_json() -> Result<()> {
        let stanzas = ["Package: a\nTag: x,\n \"y\"", "Package: a\nTag: again"];
        let records = packages(stanzas.into_iter())?;
        let line = br#"{"Package":"a","Tag":"x, \"y\""}"#;
        assert_eq!(records.iter().collect::<Vec<_>>(), [(&b"a"[..], &line[..])]);
        Ok(())
    }
}

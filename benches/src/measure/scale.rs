//! The long builds: past the memory budget, past 4 GiB, and to a billion keys.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::bench::Bench;
use super::commands::{cold_get, write_cdbmake};
use super::process::{self, Usage};
use super::timing::{interleave, seconds, seconds_to_make};
use crate::contestants::fks::Fks;
use crate::loops::{check_all, check_sample};
use crate::pages;
use crate::part::Part;
use crate::report::results::{Report, Table};
use crate::row::Row;
use crate::store::Store;
use crate::targets::{COLD_GET, GROWTH_KEYS, LARGE_RECORDS, MEMORY_RECORDS, PEAK};
use crate::workload::{Integers, Records, Words, Workload};

const FILE: &str = "scale.fks";
const BUILD: &str = "build, the generator included";
const BILLION: u64 = 1_000_000_000;
/// Room for a `u64` record in a spill file and in the index, with some to spare.
const DISK_BYTES_PER_INTEGER: u64 = 56;

pub fn memory(bench: &Bench, report: &mut Report) -> Result<()> {
    let (fks, folder) = (process::fks()?, bench.folder()?);
    for keys in MEMORY_RECORDS.map(|keys| bench.options.scaled(keys)) {
        bench.announce(format_args!("{keys} records through a pipe"));
        let table = &mut report.table(Part::Memory.name(), keys);
        piped(&fks, keys, &folder.path().join(FILE), table)?;
    }
    Ok(())
}

pub fn growth(bench: &Bench, report: &mut Report) -> Result<()> {
    let folder = bench.folder()?;
    let path = &folder.path().join(FILE);
    grow::<Words, Fks<[u8]>>(bench, path, report)?;
    grow::<Integers, Fks<u64>>(bench, path, report)
}

pub fn large(bench: &Bench, report: &mut Report) -> Result<()> {
    let (folder, keys) = (bench.folder()?, bench.options.scaled(LARGE_RECORDS));
    let path = &folder.path().join(FILE);
    let table = &mut report.table(Part::Large.name(), keys);
    let build = || Fks::<[u8]>::build_from(Records::chunks(keys), path);
    whole::<Words, Fks<[u8]>>(bench, keys, path, build, table)?;
    let read = cold_get(&process::fks()?, path, keys)?;
    table.add(COLD_GET, "fks", read, "KiB");
    Ok(())
}

pub fn billion(bench: &Bench, report: &mut Report) -> Result<()> {
    let (folder, keys) = (bench.folder()?, bench.options.scaled(BILLION));
    let needed = keys * DISK_BYTES_PER_INTEGER;
    if free_bytes(folder.path())? < needed {
        let gib = needed >> 30;
        bench.announce(format_args!("SKIPPED {keys} keys: --dir needs {gib} GiB"));
        return Ok(());
    }
    let path = &folder.path().join(FILE);
    let table = &mut report.table(Part::Billion.name(), keys);
    let build = || Fks::<u64>::build_from(Records::chunks(keys), path);
    whole::<Integers, Fks<u64>>(bench, keys, path, build, table)
}

fn piped(fks: &Path, keys: u64, path: &Path, table: &mut Table) -> Result<()> {
    let usage = Usage::new()?;
    let mut command = usage.command(fks);
    command.args(["build", "-", "--format", "cdb", "--memory", "128M", "-o"]);
    command.arg(path).stdin(Stdio::piped());
    let time = seconds_to_make(path, || {
        let mut child = command.spawn()?;
        let mut pipe = BufWriter::with_capacity(1 << 16, child.stdin.take().context("no pipe")?);
        let fed = write_cdbmake(keys, &mut pipe).and_then(|()| Ok(pipe.flush()?));
        drop(pipe);
        let status = child.wait()?;
        ensure!(status.success(), "`fks build`: {status}");
        fed
    })?;
    check_sample(&Fks::<[u8]>::open(path)?, keys, 1_000_000)?;
    table.add(PEAK, "fks", usage.peak_kib()? as f64 / 1024.0, "MiB");
    table.add(BUILD, "fks", time, "s");
    table.add(Row::Size.label(), "fks", gibibytes(path)?, "GiB");
    Ok(fs::remove_file(path)?)
}

/// The records are made beforehand: a generator's steady cost would hide the builder's growth.
fn grow<W: Workload, S: Store<W>>(bench: &Bench, path: &Path, report: &mut Report) -> Result<()> {
    bench.announce(format_args!("{}: time per key as the input grows", W::NAME));
    let inputs = GROWTH_KEYS.map(|keys| Records::<W>::new(0..bench.options.scaled(keys)));
    let times = interleave(bench.options.rounds(3), &inputs, |records| {
        let time = seconds_to_make(path, || S::build(records, path))?;
        check_sample(&S::open(path)?, records.len() as u64, 100_000)?;
        Ok(time * 1e9 / records.len() as f64)
    })?;
    for (records, rounds) in inputs.iter().zip(times) {
        let mut table = report.table(Part::Growth.name(), records.len() as u64);
        table.add_rounds(W::NAME, S::NAME, rounds, "ns/key");
    }
    Ok(fs::remove_file(path)?)
}

/// Builds one file from a generator, and checks every key in it.
fn whole<W: Workload, S: Store<W>>(
    bench: &Bench,
    keys: u64,
    path: &Path,
    build: impl FnOnce() -> Result<()>,
    table: &mut Table,
) -> Result<()> {
    bench.announce(format_args!("{}, {keys} keys: building", W::NAME));
    table.add(BUILD, S::NAME, seconds_to_make(path, build)?, "s");
    table.add(Row::Size.label(), S::NAME, gibibytes(path)?, "GiB");
    bench.announce("checking every key");
    let time = seconds(|| {
        // The check is then of what reached the disk, and runs on huge pages.
        pages::reload(path)?;
        let store = S::open(path)?;
        check_all(&store, keys)?;
        check_sample(&store, keys, 1_000_000)
    })?;
    table.add(
        "read from disk, and look up every key twice",
        S::NAME,
        time,
        "s",
    );
    Ok(())
}

fn gibibytes(path: &Path) -> Result<f64> {
    Ok(fs::metadata(path)?.len() as f64 / f64::from(1 << 30))
}

fn free_bytes(folder: &Path) -> Result<u64> {
    let mut df = Command::new("df");
    let printed = process::run(df.args(["--output=avail", "-B1"]).arg(folder))?;
    let figure = str::from_utf8(&printed)?.split_whitespace().last();
    Ok(figure.context("df gave no figure")?.parse()?)
}

//! The long builds: past the memory budget, past 4 GiB, and to a billion keys.

use std::fs;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::commands::{cold_get, write_cdbmake};
use super::process::{self, Usage};
use super::{Bench, interleave, seconds, seconds_to_make};
use crate::contestants::{Fks, Store};
use crate::loops::{check_all, check_sample};
use crate::options::Part;
use crate::pages;
use crate::report::targets::{
    COLD_GET, GROWTH, GROWTH_KEYS, LARGE, LARGE_RECORDS, MEMORY, MEMORY_RECORDS, PEAK,
};
use crate::report::{Report, Table};
use crate::row::Row;
use crate::workload::{Integers, Records, Words, Workload};

const BUILD: &str = "build, the generator included";
const BILLION: u64 = 1_000_000_000;
/// Room for a `u64` record in a spill file and in the index, with some to spare.
const DISK_BYTES_PER_INTEGER: u64 = 56;

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    let (options, path) = (bench.options, &bench.scratch.join("scale.fks"));
    if options.wants_part(Part::Memory) {
        let fks = process::fks()?;
        for keys in MEMORY_RECORDS.map(|keys| options.scaled(keys)) {
            bench.announce(format_args!("{keys} records through a pipe"));
            memory(&fks, keys, path, &mut report.table(MEMORY, keys))?;
        }
    }
    if options.wants_part(Part::Growth) {
        growth::<Words, Fks<[u8]>>(bench, path, report)?;
        growth::<Integers, Fks<u64>>(bench, path, report)?;
    }
    if options.wants_part(Part::Large) {
        let keys = options.scaled(LARGE_RECORDS);
        let table = &mut report.table(LARGE, keys);
        let build = || Fks::<[u8]>::build_from(Records::chunks(keys), path);
        whole::<Words, Fks<[u8]>>(bench, keys, path, build, table)?;
        let read = cold_get(&process::fks()?, path, keys)?;
        table.add(COLD_GET, "fks", read, "KiB");
        fs::remove_file(path)?;
    }
    if options.wants_part(Part::Billion) {
        let keys = options.scaled(BILLION);
        let needed = keys * DISK_BYTES_PER_INTEGER;
        if free_bytes(bench.scratch)? < needed {
            let gib = needed >> 30;
            bench.announce(format_args!("SKIPPED {keys} keys: --dir needs {gib} GiB"));
        } else {
            let table = &mut report.table("billion", keys);
            let build = || Fks::<u64>::build_from(Records::chunks(keys), path);
            whole::<Integers, Fks<u64>>(bench, keys, path, build, table)?;
        }
    }
    Ok(())
}

fn memory(fks: &Path, keys: u64, path: &Path, table: &mut Table) -> Result<()> {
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
fn growth<W: Workload, S: Store<W>>(bench: &Bench, path: &Path, report: &mut Report) -> Result<()> {
    if !bench.options.wants_workload(W::NAME) {
        return Ok(());
    }
    bench.announce(format_args!("{}: time per key as the input grows", W::NAME));
    let inputs = GROWTH_KEYS.map(|keys| Records::<W>::new(0..bench.options.scaled(keys)));
    let times = interleave(bench.options.rounds(3), &inputs, |records| {
        let time = seconds_to_make(path, || S::build(records, path))?;
        check_sample(&S::open(path)?, records.len() as u64, 100_000)?;
        Ok(time * 1e9 / records.len() as f64)
    })?;
    for (records, time) in inputs.iter().zip(times) {
        let mut table = report.table(GROWTH, records.len() as u64);
        table.add(W::NAME, S::NAME, time, "ns/key");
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

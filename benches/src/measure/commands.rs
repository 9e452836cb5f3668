//! Whole commands: `fks build` beside `cdb -c`, and what `fks get` reads of a cold file.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use super::bench::Bench;
use super::process::{self, Usage};
use super::timing::{interleave, seconds_to_make};
use crate::contestants::fks::Fks;
use crate::contestants::tinycdb::Tinycdb;
use crate::loops::check_sample;
use crate::pages;
use crate::part::Part;
use crate::report::results::Report;
use crate::store::{Store, write_file};
use crate::targets::{COLD_GET, COMMAND_BUILD, COMMAND_RECORDS};
use crate::workload::{Dice, Records, Words};

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    let fks = process::fks()?;
    bench.announce("whole commands");
    let keys = bench.options.scaled(COMMAND_RECORDS);
    let table = &mut report.table(Part::Commands.name(), keys);
    let folder = bench.folder()?;
    let [input, ours, theirs] =
        ["input", "out.fks", "out.cdb"].map(|name| folder.path().join(name));
    write_file(&input, |file| write_cdbmake(keys, file))?;

    let mut build = Command::new(&fks);
    build.args(["build", "--format", "cdb", "-o"]);
    build.args([&ours, &input]);
    let names = ["fks", "tinycdb"];
    let times = interleave(bench.options.rounds(5), &names, |&name| match name {
        "fks" => seconds_to_make(&ours, || process::run(&mut build)),
        _ => seconds_to_make(&theirs, || {
            process::run(Command::new("cdb").arg("-c").args([&theirs, &input]))?;
            Ok(File::open(&theirs)?.sync_all()?)
        }),
    })?;
    check_sample(&Fks::<[u8]>::open(&ours)?, keys, 50_000)?;
    check_sample::<Words>(&<Tinycdb as Store<Words>>::open(&theirs)?, keys, 50_000)?;
    for (name, rounds) in names.iter().zip(times) {
        table.add_rounds(COMMAND_BUILD, name, rounds, "s");
    }
    table.add(COLD_GET, "fks", cold_get(&fks, &ours, keys)?, "KiB");
    Ok(())
}

/// The most KiB that `fks get` reads from storage for any of 20 keys, each in a cold file.
pub fn cold_get(fks: &Path, index: &Path, keys: u64) -> Result<f64> {
    let mut most = 0;
    // A long build may have pushed the programs out of memory, and they are not the file.
    process::run(Usage::new()?.command(fks).arg("--version"))?;
    std::fs::read(fks)?;
    for (key, value) in Dice::default().draw::<Words>(keys, 20, true).iter() {
        pages::evict(index)?;
        let (usage, key) = (Usage::new()?, str::from_utf8(key)?);
        let printed = process::run(usage.command(fks).arg("get").arg(index).arg(key))?;
        ensure!(
            printed.trim_ascii_end() == value,
            "`fks get {key}` is wrong"
        );
        most = most.max(usage.read_kib()?);
    }
    // Or a system that keeps no such count would meet any target.
    ensure!(most > 0, "the kernel counted no reads from storage");
    Ok(most as f64)
}

/// Writes the first `keys` byte records in cdbmake's text form.
pub fn write_cdbmake(keys: u64, out: &mut impl Write) -> Result<()> {
    for records in Records::<Words>::chunks(keys) {
        for (key, value) in records.iter() {
            write!(out, "+{},{}:", key.len(), value.len())?;
            [key, b"->", value, b"\n"]
                .iter()
                .try_for_each(|part| out.write_all(part))?;
        }
    }
    Ok(out.write_all(b"\n")?)
}

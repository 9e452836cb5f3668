//! Whole commands: `fks build` beside `cdb -c`, and what `fks get` reads of a cold file.

use std::fs::File;
use std::io::Write;
use std::process::Command;

use anyhow::{Result, ensure};

use super::process::{self, Usage};
use super::{Bench, interleave, seconds_to_make};
use crate::contestants::{Fks, Store, Tinycdb, write_file};
use crate::loops::check_sample;
use crate::pages;
use crate::report::Report;
use crate::report::targets::{COLD_GET, COMMAND_BUILD, COMMAND_RECORDS};
use crate::row::Row;
use crate::workload::{Dice, Records, Words};

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    let fks = process::fks()?;
    bench.announce("whole commands");
    let keys = bench.options.scaled(COMMAND_RECORDS);
    let table = &mut report.table(Row::Commands.label(), keys);
    let folder = tempfile::tempdir_in(bench.scratch)?;
    let [input, ours, theirs] =
        ["input", "out.fks", "out.cdb"].map(|name| folder.path().join(name));
    write_file(&input, |file| write_cdbmake(keys, file))?;

    let names = ["fks", "tinycdb"];
    let times = interleave(bench.options.rounds(7), &names, |&name| match name {
        "fks" => seconds_to_make(&ours, || {
            process::run(
                Command::new(&fks)
                    .args(["build", "--format", "cdb", "-o"])
                    .args([&ours, &input]),
            )
        }),
        _ => seconds_to_make(&theirs, || {
            process::run(Command::new("cdb").arg("-c").args([&theirs, &input]))?;
            Ok(File::open(&theirs)?.sync_all()?)
        }),
    })?;
    check_sample(&Fks::<[u8]>::open(&ours)?, keys, 50_000)?;
    check_sample::<Words>(&<Tinycdb as Store<Words>>::open(&theirs)?, keys, 50_000)?;
    for (name, time) in names.iter().zip(times) {
        table.add(COMMAND_BUILD, name, time, "s");
    }

    let mut most = 0;
    for (key, value) in Dice::default().draw::<Words>(keys, 20, true).iter() {
        pages::evict(&ours)?;
        let usage = Usage::new()?;
        let printed = process::run(
            usage
                .command(&fks)
                .arg("get")
                .arg(&ours)
                .arg(str::from_utf8(key)?),
        )?;
        ensure!(
            printed.trim_ascii_end() == value,
            "`fks get` printed a wrong value"
        );
        most = most.max(usage.read_kib()?);
    }
    table.add(COLD_GET, "fks", most as f64, "KiB");
    Ok(())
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

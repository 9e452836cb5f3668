//! `fks index` on JSON Lines, beside a Python loop that stores the same offsets in SQLite.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

use anyhow::{Result, ensure};

use super::bench::Bench;
use super::process;
use super::timing::{interleave, seconds_to_make};
use crate::part::Part;
use crate::places;
use crate::report::results::Report;
use crate::store::write_file;
use crate::targets::{DATASET_INDEXING, DATASET_OVERHEAD, DATASET_RECORDS};
use crate::workload::{Dice, Records, Words, Workload, review};

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    let fks = process::fks()?;
    bench.announce("an index beside a dataset");
    let keys = bench.options.scaled(DATASET_RECORDS);
    let records = Records::<Words>::new(0..keys);
    let folder = bench.folder()?;
    let names = ["reviews.jsonl", "reviews.jsonl.fks", "reviews.sqlite"];
    let [dataset, ours, theirs] = names.map(|name| folder.path().join(name));
    write_file(&dataset, |file| {
        for record in records.iter() {
            file.write_all(line(record).as_bytes())?;
        }
        Ok(())
    })?;

    let mut index = Command::new(&fks);
    index.args(["index", "--key", "id"]).arg(&dataset);
    let sqlite = |verb| {
        let mut command = Command::new("python3");
        command.arg(places::root().join("benches/sqlite_offsets.py"));
        command.arg(verb).args([&dataset, &theirs]);
        command
    };
    let entrants = [("fks", &ours), ("python + sqlite", &theirs)];
    let ours_once = |_: &()| seconds_to_make(&ours, || process::run(&mut index));
    let mut times = interleave(bench.options.rounds(5), &[()], ours_once)?;
    // The peer is timed once: its rounds would take a minute.
    times.push(vec![seconds_to_make(&theirs, || {
        process::run(&mut sqlite("index"))
    })?]);

    let sample = Dice::default().draw::<Words>(keys, 1000, true);
    let wanted: Vec<_> = sample.keys.iter().map(OsStr::from_bytes).collect();
    let expected = sample.iter().map(line).collect::<String>();
    for command in [Command::new(&fks).arg("get").arg(&ours), &mut sqlite("get")] {
        let printed = process::run(command.args(&wanted))?;
        let program = command.get_program();
        ensure!(printed == expected.as_bytes(), "{program:?} is wrong");
    }

    let table = &mut report.table(Part::Dataset.name(), keys);
    let key_bytes: usize = records.keys.iter().map(<[u8]>::len).sum();
    for ((name, output), rounds) in entrants.into_iter().zip(times) {
        let overhead = fs::metadata(output)?.len() as f64 - key_bytes as f64;
        table.add_rounds(DATASET_INDEXING, name, rounds, "s");
        table.add(DATASET_OVERHEAD, name, overhead / keys as f64, "B/record");
    }
    Ok(())
}

fn line(record: (&[u8], &[u8])) -> String {
    review(record) + "\n"
}

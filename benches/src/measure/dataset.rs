//! `fks index` on JSON Lines, beside a Python loop that stores the same offsets in SQLite.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

use anyhow::{Result, ensure};

use super::{Bench, interleave, process, seconds_to_make};
use crate::contestants::write_file;
use crate::report::Report;
use crate::report::targets::{DATASET_INDEXING, DATASET_OVERHEAD, DATASET_RECORDS};
use crate::row::Row;
use crate::workload::{Dice, Records, Words, Workload};

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    let fks = process::fks()?;
    bench.announce("an index beside a dataset");
    let keys = bench.options.scaled(DATASET_RECORDS);
    let records = Records::<Words>::new(0..keys);
    let folder = tempfile::tempdir_in(bench.scratch)?;
    let names = ["reviews.jsonl", "reviews.jsonl.fks", "reviews.sqlite"];
    let [dataset, ours, theirs] = names.map(|name| folder.path().join(name));
    write_file(&dataset, |file| {
        for record in records.iter() {
            file.write_all(line(record)?.as_bytes())?;
        }
        Ok(())
    })?;

    let mut index = Command::new(&fks);
    index.args(["index", "--key", "id"]).arg(&dataset);
    let sqlite = |verb| {
        let mut command = Command::new("python3");
        command.arg(crate::root().join("benches/sqlite_offsets.py"));
        command.arg(verb).args([&dataset, &theirs]);
        command
    };
    let entrants = [("fks", &ours), ("python + sqlite", &theirs)];
    let times = interleave(bench.options.rounds(3), &entrants, |&(name, output)| {
        seconds_to_make(output, || match name {
            "fks" => process::run(&mut index),
            _ => process::run(&mut sqlite("index")),
        })
    })?;

    let sample = Dice::default().draw::<Words>(keys, 1000, true);
    let wanted: Vec<_> = sample.keys.iter().map(OsStr::from_bytes).collect();
    let expected = sample.iter().map(line).collect::<Result<String>>()?;
    for command in [Command::new(&fks).arg("get").arg(&ours), &mut sqlite("get")] {
        let printed = process::run(command.args(&wanted))?;
        let program = command.get_program();
        ensure!(printed == expected.as_bytes(), "{program:?} is wrong");
    }

    let table = &mut report.table(Row::Dataset.label(), keys);
    let key_bytes: usize = records.keys.iter().map(<[u8]>::len).sum();
    for ((name, output), time) in entrants.into_iter().zip(times) {
        let overhead = fs::metadata(output)?.len() as f64 - key_bytes as f64;
        table.add(DATASET_INDEXING, name, time, "s");
        table.add(DATASET_OVERHEAD, name, overhead / keys as f64, "B/record");
    }
    Ok(())
}

/// A review of about 200 bytes. Neither words nor values have a character that JSON escapes.
fn line((key, value): (&[u8], &[u8])) -> Result<String> {
    let (id, word) = (str::from_utf8(key)?, str::from_utf8(value)?);
    let (stars, text) = (1 + word.len() % 5, [word; 4].join(" "));
    let user = format!(r#"{{"name": "{word}", "verified": true}}"#);
    Ok(format!(r#"{{"id": "{id}", "user": {user}, "stars": {stars}, "text": "{text}"}}"#) + "\n")
}

//! The memory that 8 processes take together when each has opened one file and touched all of it.

use std::io::{self, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};

use super::race::Race;
use crate::contestants::roster::Roster;
use crate::options::Options;
use crate::pages;
use crate::part::Part;
use crate::report::results::Table;
use crate::row::Row;
use crate::workload::{Integers, Words, Workload};

const PROCESSES: usize = 8;

pub fn measure<W: Workload>(race: &Race<W>, table: &mut Table) -> Result<()> {
    race.fill_row(table, (Row::Shared, "MiB"), 1, |entrant| {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["--parts", race.part.name(), "--contestants", entrant.name]);
        command.arg("--hold").arg(race.path(entrant));
        Ok(total_kib(&mut command)? as f64 / 1024.0)
    })
}

/// Starts the processes, and sums their memory once each has said that it is ready.
fn total_kib(command: &mut Command) -> Result<u64> {
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let holders: io::Result<Vec<_>> = (0..PROCESSES).map(|_| command.spawn()).collect();
    let mut holders = holders?;
    for holder in &mut holders {
        let ready = holder
            .stdout
            .take()
            .context("no pipe")?
            .read_exact(&mut [0]);
        ready.context("a process failed to open the file")?;
    }
    let total = holders
        .iter()
        .map(Child::id)
        .map(pages::proportional_kib)
        .sum();
    for mut holder in holders {
        // This closes its input, which tells it to end.
        holder.wait()?;
    }
    total
}

/// The whole life of one of the processes.
pub fn hold(options: &Options, path: &Path) -> Result<()> {
    if options.parts()? == [Part::Bytes] {
        hold_store::<Words>(options, path)
    } else {
        hold_store::<Integers>(options, path)
    }
}

fn hold_store<W: Roster>(options: &Options, path: &Path) -> Result<()> {
    let mut roster = W::roster().into_iter();
    let entrant = roster.find(|entrant| options.wants_contestant(entrant.name));
    let _store = (entrant.context("no such contestant")?.open)(path)?;
    pages::touch_mappings(path)?;
    println!();
    io::stdin().read_to_end(&mut Vec::new())?;
    Ok(())
}

//! The command line, and what it selects.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};

use crate::contestants::Roster;
use crate::report::targets::{self, KEYS};
use crate::row::Row;
use crate::workload::{Integers, Words, Workload};

/// Races fks-index against its peers. Exits with 1 if a target is missed, and 2 on an error.
///
/// With no options, measures every row at every size, and rewrites the tables and the chart in
/// docs/.
#[derive(Parser)]
#[command(name = "benches/run", bin_name = "benches/run")]
pub struct Options {
    /// Measure only what the targets need, and leave the docs alone
    #[arg(long)]
    pub check: bool,
    /// Run the long builds instead of the races: all parts, or those named
    #[arg(long, value_name = "PART", num_args = 0.., value_delimiter = ',', conflicts_with = "check")]
    pub scale: Option<Vec<Part>>,
    /// Only these workloads
    #[arg(short, long, value_delimiter = ',', value_parser = [Words::NAME, Integers::NAME])]
    workloads: Vec<String>,
    /// Only these sizes [default: 100k,1M,10M]
    #[arg(short, long, value_delimiter = ',', value_parser = count)]
    keys: Vec<u64>,
    /// Only these rows
    #[arg(short, long, value_delimiter = ',')]
    rows: Vec<Row>,
    /// Only these contestants
    #[arg(short, long, value_delimiter = ',', value_parser = contestant)]
    contestants: Vec<String>,
    /// The number of rounds that each median is taken over [default: by row]
    #[arg(long, value_parser = count)]
    rounds: Option<u64>,
    /// Divide every size by this number, for a quick trial
    #[arg(long, value_name = "N", default_value = "1", value_parser = count)]
    pub divide: u64,
    /// Keep the files, and use those of the peers that an earlier run kept
    #[arg(long)]
    pub reuse: bool,
    /// Where the files go; it must be on a disk [default: benches/target/data]
    #[arg(long)]
    pub dir: Option<PathBuf>,
    /// Print JSON lines in place of tables
    #[arg(long)]
    pub json: bool,
    /// Measure nothing, and rewrite the docs from these JSON lines
    #[arg(long, value_name = "FILE", exclusive = true)]
    pub from: Option<PathBuf>,
    /// Be one of the processes that share this file
    #[arg(long, hide = true)]
    pub hold: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Part {
    /// Peak memory of `fks build --memory 128M` from a pipe, at 20 and 200 million records
    Memory,
    /// Time per key at 10 and at 100 million keys
    Growth,
    /// A file of more than 4 GiB, with every key checked
    Large,
    /// A billion u64 keys, with every key checked
    Billion,
}

impl Options {
    fn is_filtered(&self) -> bool {
        self.workloads.len() + self.keys.len() + self.rows.len() + self.contestants.len() > 0
    }

    pub fn may_leave_out_targets(&self) -> bool {
        self.is_filtered() || self.scale.as_ref().is_some_and(|parts| !parts.is_empty())
    }

    /// Only whole runs are fit for the docs.
    pub fn rewrites_docs(&self) -> bool {
        !self.check && !self.is_filtered() && self.divide == 1 && self.rounds.is_none()
    }

    /// The numbers of keys to race at, ascending.
    pub fn sizes(&self) -> Vec<u64> {
        let mut sizes = match self.keys[..] {
            [] if self.check => vec![KEYS],
            [] => vec![KEYS / 100, KEYS / 10, KEYS],
            _ => self.keys.clone(),
        };
        sizes.sort_unstable();
        sizes.into_iter().map(|keys| self.scaled(keys)).collect()
    }

    pub fn scaled(&self, keys: u64) -> u64 {
        keys.div_ceil(self.divide)
    }

    pub fn rounds(&self, default: usize) -> usize {
        self.rounds.map_or(default, |rounds| rounds as usize)
    }

    pub fn wants_workload(&self, name: &str) -> bool {
        allows(&self.workloads, name)
    }

    pub fn wants_row(&self, row: Row) -> bool {
        allows(&self.rows, &row)
    }

    pub fn wants_part(&self, part: Part) -> bool {
        self.scale
            .as_ref()
            .is_some_and(|parts| allows(parts, &part))
    }

    pub fn wants(&self, workload: &str, row: Row, contestant: &str) -> bool {
        let aimed_at = || !row.is_race() || targets::need(workload, row.label(), contestant);
        self.wants_row(row) && allows(&self.contestants, contestant) && (!self.check || aimed_at())
    }
}

/// An empty filter allows everything.
fn allows<T: PartialEq<U>, U: ?Sized>(filter: &[T], item: &U) -> bool {
    filter.is_empty() || filter.iter().any(|allowed| allowed == item)
}

/// A positive number, with an optional `k` or `M`.
fn count(text: &str) -> Result<u64> {
    let count = text
        .replace(['k', 'K'], "000")
        .replace(['m', 'M'], "000000")
        .parse()?;
    ensure!(count > 0, "it must be at least 1");
    Ok(count)
}

fn contestant(text: &str) -> Result<String> {
    // Every contestant takes integers.
    let names: Vec<_> = Integers::roster().iter().map(|entry| entry.name).collect();
    ensure!(names.contains(&text), "choose from {}", names.join(", "));
    Ok(text.into())
}

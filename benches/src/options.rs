//! The command line, and what it selects.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Parser;

use crate::contestants::roster::{self, Roster};
use crate::part::Part;
use crate::report::format::distinct;
use crate::row::Row;
use crate::targets::KEYS;
use crate::workload::{Integers, Words};

/// Races fks-index against its peers. Exits with 1 if a target is missed, and 2 on an error.
///
/// With no options, measures every part but the long builds, judges every target, and rewrites
/// the tables and the chart in docs/.
#[derive(Parser)]
#[command(name = "benches/run", bin_name = "benches/run")]
pub struct Options {
    /// Only these parts: bytes, u64, u64-100m, cold-batch, compressed, commands and dataset
    /// (together, rust), or scripts of benches/suites by name (together, suites)
    #[arg(short, long, short_alias = 'w', value_delimiter = ',')]
    parts: Vec<String>,
    /// The long builds: memory, growth, large and billion, or those named
    #[arg(long, value_name = "PART", num_args = 0.., value_delimiter = ',')]
    scale: Option<Vec<String>>,
    /// Measure only what the targets need, and leave the docs alone
    #[arg(long)]
    pub check: bool,
    /// Only these sizes, in the parts bytes and u64 [default: 100k,10M]
    #[arg(short, long, value_delimiter = ',', value_parser = count)]
    keys: Vec<u64>,
    /// Only these rows of the races
    #[arg(short, long, value_delimiter = ',')]
    rows: Vec<Row>,
    /// Only these contestants of the races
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
    /// Where the files go; it must be on a disk [default: target/bench/data]
    #[arg(long)]
    pub dir: Option<PathBuf>,
    /// Print JSON lines in place of tables
    #[arg(long)]
    pub json: bool,
    /// Measure nothing, and rewrite the docs from benches/results
    #[arg(long, exclusive = true)]
    pub docs: bool,
    /// Be one of the processes that share this file
    #[arg(long, hide = true)]
    pub hold: Option<PathBuf>,
}

impl Options {
    pub fn parts(&self) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        for name in self.parts.iter().chain(self.scale.iter().flatten()) {
            parts.extend(Part::named(name)?);
        }
        if self.scale.as_ref().is_some_and(Vec::is_empty) {
            parts.extend(Part::SCALE);
        }
        match parts[..] {
            [] if self.is_filtered() => Ok(vec![Part::Bytes, Part::Integers]),
            [] => Part::usual(),
            _ => Ok(distinct(parts.into_iter())),
        }
    }

    /// Whether a part may be left with gaps.
    pub fn is_filtered(&self) -> bool {
        self.keys.len() + self.rows.len() + self.contestants.len() > 0
    }

    /// Only whole parts are fit for the docs.
    pub fn keeps_results(&self) -> bool {
        !self.check && !self.is_filtered() && self.divide == 1 && self.rounds.is_none()
    }

    /// The numbers of keys to race at, ascending.
    pub fn sizes(&self) -> Vec<u64> {
        let mut sizes = match self.keys[..] {
            [] if self.check => vec![KEYS],
            [] => vec![KEYS / 100, KEYS],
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

    pub fn wants_row(&self, row: Row) -> bool {
        allows(&self.rows, &row)
    }

    pub fn wants_contestant(&self, name: &str) -> bool {
        allows(&self.contestants, name)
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
    let bytes = Words::roster().into_iter().chain(roster::compressing());
    let integers = Integers::roster().into_iter().map(|entry| entry.name);
    let names = distinct(integers.chain(bytes.map(|entry| entry.name)));
    ensure!(names.contains(&text), "choose from {}", names.join(", "));
    Ok(text.into())
}

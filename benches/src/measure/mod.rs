//! Takes the measurements: a file for each kind.

mod builds;
mod cold;
mod commands;
mod dataset;
mod lookups;
mod opening;
mod process;
mod python;
mod race;
mod scale;
mod sharing;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;

pub use self::sharing::hold;
use crate::options::Options;
use crate::report::Report;
use crate::row::Row;
use crate::workload::{Integers, Words};

/// What every measurement is given.
struct Bench<'a> {
    options: &'a Options,
    /// For files that `--reuse` keeps.
    kept: &'a Path,
    /// For files that go when the run ends.
    scratch: &'a Path,
    started: Instant,
}

impl Bench<'_> {
    fn announce(&self, what: impl std::fmt::Display) {
        eprintln!("[{:4}s] {what}", self.started.elapsed().as_secs());
    }
}

/// Measures what the options select.
pub fn all(options: &Options, report: &mut Report) -> Result<()> {
    let default = || -> PathBuf { crate::root().join("benches/target/data") };
    let kept = options.dir.clone().unwrap_or_else(default);
    fs::create_dir_all(&kept)?;
    // Mappings are found by path, and the kernel knows only the canonical one.
    let kept = kept.canonicalize()?;
    let scratch = tempfile::Builder::new().prefix("run-").tempdir_in(&kept)?;
    let bench = Bench {
        options,
        kept: &kept,
        scratch: scratch.path(),
        started: Instant::now(),
    };
    if options.scale.is_some() {
        scale::measure(&bench, report)?;
    } else {
        for keys in options.sizes() {
            race::run::<Words>(&bench, keys, report)?;
            race::run::<Integers>(&bench, keys, report)?;
        }
        if options.wants_row(Row::Commands) {
            commands::measure(&bench, report)?;
        }
        if options.wants_row(Row::Dataset) {
            dataset::measure(&bench, report)?;
        }
        if options.wants_row(Row::Python) {
            python::measure(&bench, report)?;
        }
    }
    bench.announce("done");
    Ok(())
}

/// The median of each entrant's samples. All take turns within a round, and each round starts
/// one entrant later, so that neither a noisy spell nor a place in the order favours anyone.
fn interleave<T>(
    rounds: usize,
    entrants: &[T],
    mut sample: impl FnMut(&T) -> Result<f64>,
) -> Result<Vec<f64>> {
    let mut samples = vec![Vec::new(); entrants.len()];
    for round in 0..rounds {
        for turn in (round..round + entrants.len()).map(|turn| turn % entrants.len()) {
            samples[turn].push(sample(&entrants[turn])?);
        }
    }
    let median = |mut samples: Vec<f64>| {
        samples.sort_by(f64::total_cmp);
        (samples[(rounds - 1) / 2] + samples[rounds / 2]) / 2.0
    };
    Ok(samples.into_iter().map(median).collect())
}

/// How long `work` takes, not counting the drop of its result.
fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    let _result = std::hint::black_box(work()?);
    Ok(start.elapsed().as_secs_f64())
}

/// How long `work` takes to make the file `output`, not counting the removal of the last one.
fn seconds_to_make<T>(output: &Path, work: impl FnOnce() -> Result<T>) -> Result<f64> {
    if output.exists() {
        fs::remove_file(output)?;
    }
    // SAFETY: the call takes no arguments and touches no memory of this process.
    unsafe { libc::sync() };
    seconds(work)
}

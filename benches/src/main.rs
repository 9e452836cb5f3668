//! Races fks-index against its peers. Start it with `benches/run`; `benches/README.md` is its map.

mod contestants;
mod loops;
mod measure;
mod options;
mod pages;
mod report;
mod row;
mod workload;

use std::fs;
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;

use crate::options::Options;
use crate::report::{Report, Verdict, docs, targets};

fn main() -> ExitCode {
    // The allocator has read its setting from `benches/run`. Whole commands run as users run them.
    // SAFETY: no other thread has started.
    unsafe { std::env::remove_var("GLIBC_TUNABLES") };
    match run(&Options::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Tells whether every target that was measured is met.
fn run(options: &Options) -> Result<bool> {
    if let Some(path) = &options.hold {
        return measure::hold(options, path).map(|()| true);
    }
    let mut report = Report::default();
    let outcome = match &options.from {
        Some(path) => read(path, &mut report),
        None => {
            measure::all(options, &mut report).and_then(|()| targets::judge(options, &mut report))
        }
    };
    // An error late in a long run should not cost the figures before it.
    if options.json {
        print!("{}", report.to_json()?);
    } else {
        print!("{report}");
    }
    outcome?;
    if options.rewrites_docs() {
        fs::write(root().join("benches/target/last.jsonl"), report.to_json()?)?;
        docs::rewrite(&report, &root().join("docs"))?;
    }
    Ok(report.verdicts.iter().all(Verdict::is_met))
}

fn read(path: &Path, report: &mut Report) -> Result<()> {
    let name = || path.display().to_string();
    report
        .read_json(&fs::read(path).with_context(name)?)
        .with_context(name)
}

/// The top of the repository.
fn root() -> &'static Path {
    let benches = Path::new(env!("CARGO_MANIFEST_DIR"));
    benches.parent().expect("benches/ is inside the repository")
}

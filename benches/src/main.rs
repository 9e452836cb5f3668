//! Races fks-index against its peers. Start it with `benches/run`; `benches/README.md` is its map.

mod contestants;
mod loops;
mod measure;
mod options;
mod pages;
mod part;
mod places;
mod report;
mod row;
mod store;
mod targets;
mod workload;

use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::Parser;

use crate::measure::Bench;
use crate::options::Options;
use crate::report::results::{Report, Verdict};
use crate::report::{docs, kept, tables};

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
    if options.docs {
        return docs::rewrite(places::root()).map(|()| true);
    }
    let (parts, bench) = (options.parts()?, Bench::new(options)?);
    let (mut whole, mut broken) = (Report::default(), Vec::new());
    for part in &parts {
        let mut report = Report::default();
        let outcome = measure::part(&bench, part, &mut report).and_then(|()| {
            targets::judge(part, options.divide, options.is_filtered(), &mut report)
        });
        match options.json {
            true => print!("{}", report.to_json()?),
            false => print!("{}", tables::all_figures(&report)),
        }
        // Neither an error nor an interruption should cost the other parts.
        match outcome {
            Ok(()) if options.keeps_results() && !report.is_empty() => {
                kept::save(places::root(), part, &mut report)?;
                docs::rewrite(places::root())?;
            }
            Ok(()) => {}
            Err(error) => {
                eprintln!("error: {part}: {error:#}");
                broken.push(part.name());
            }
        }
        whole.extend(report);
    }
    bench.announce("done");
    if !options.json && !whole.verdicts.is_empty() {
        println!("## targets\n\n{}", tables::verdicts(&whole.verdicts));
    }
    if !options.json && !whole.missing.is_empty() {
        print!("{}", tables::missing(&whole.missing));
    }
    ensure!(
        broken.is_empty(),
        "these parts failed: {}",
        broken.join(", ")
    );
    Ok(whole.verdicts.iter().all(Verdict::is_met))
}

//! Folds the rows and targets of a script in `benches/suites` into the report.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use super::bench::Bench;
use super::process;
use crate::places;
use crate::report::results::Report;

pub fn measure(bench: &Bench, name: &str, report: &mut Report) -> Result<()> {
    let (fks, python) = (process::fks()?, process::python()?);
    bench.announce(format_args!("the suite {name}"));
    let folder = bench.folder()?;
    let scale = 1.0 / bench.options.divide as f64;
    let mut script = Command::new(python);
    script.arg(places::root().join(format!("benches/suites/{name}.py")));
    script.args(["--scale", &scale.to_string()]);
    script
        .arg("--fks")
        .arg(fks)
        .arg("--work")
        .arg(folder.path());
    // Another copy of the package must not stand in for the one that was just built.
    script.env_remove("PYTHONPATH").current_dir(places::root());
    let output = script.stderr(Stdio::inherit()).output()?;
    let read = report.read_json(&output.stdout);
    ensure!(output.status.success(), "{}", output.status);
    read.context("its output")?;
    ensure!(!report.is_empty(), "it reported nothing");
    Ok(())
}

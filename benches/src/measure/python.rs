//! Folds the rows and targets of `benches/python.py` into the report. See `benches/README.md`.

use std::process::{Command, Stdio};

use anyhow::{Context, Result};

use super::{Bench, process};
use crate::report::Report;
use crate::report::targets::KEYS;

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    bench.announce("the Python package");
    let folder = tempfile::tempdir_in(bench.scratch)?;
    let keys = bench.options.sizes().pop().unwrap_or(KEYS);
    let mut script = Command::new("python3");
    script.arg(crate::root().join("benches/python.py"));
    script
        .args(["--keys", &keys.to_string(), "--dir"])
        .arg(folder.path());
    script.arg("--runner").arg(std::env::current_exe()?);
    let printed = process::run(script.stderr(Stdio::inherit()))?;
    report
        .read_json(&printed)
        .context("the output of benches/python.py")
}

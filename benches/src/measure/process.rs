//! Runs other programs, and learns what they used.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};
use tempfile::NamedTempFile;

use crate::places;

/// Builds the `fks` command as users get it, and tells where it is.
pub fn fks() -> Result<PathBuf> {
    install("products")?;
    Ok(places::target().join("release/fks"))
}

/// The interpreter of an environment that has the package and what the suites import.
pub fn python() -> Result<PathBuf> {
    install("python")?;
    Ok(places::target().join("bench/venv/bin/python"))
}

/// Runs a step of `benches/install`, unless this run has done so.
fn install(step: &'static str) -> Result<()> {
    static DONE: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    let mut done = DONE.lock().expect("no step panics");
    if !done.contains(&step) {
        let mut script = Command::new(places::root().join("benches/install"));
        run(script.arg(step).stderr(Stdio::inherit()))?;
        done.push(step);
    }
    Ok(())
}

/// Runs a command to its end, and returns what it printed.
pub fn run(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.output().with_context(|| format!("{command:?}"))?;
    let message = String::from_utf8_lossy(&output.stderr);
    let status = output.status;
    ensure!(status.success(), "{command:?}: {status}\n{message}");
    Ok(output.stdout)
}

/// One process's use of resources, as GNU time reports it. A direct child of the benchmark would
/// inherit the benchmark's own peak memory as its figure.
pub struct Usage(NamedTempFile);

impl Usage {
    pub fn new() -> Result<Self> {
        Ok(Self(NamedTempFile::new()?))
    }

    /// The command to measure.
    pub fn command(&self, program: &Path) -> Command {
        let mut command = Command::new("/usr/bin/time");
        command
            .args(["--format", "%M %I", "--output"])
            .args([self.0.path(), program]);
        command
    }

    /// Peak resident memory.
    pub fn peak_kib(&self) -> Result<u64> {
        self.field(0)
    }

    /// What was read from storage, which the kernel counts in blocks of 512 bytes.
    pub fn read_kib(&self) -> Result<u64> {
        Ok(self.field(1)?.div_ceil(2))
    }

    fn field(&self, index: usize) -> Result<u64> {
        let text = fs::read_to_string(self.0.path())?;
        let field = text.split_whitespace().nth(index);
        Ok(field.context("time gave no figure")?.parse()?)
    }
}

//! The last results of each part, in `benches/results`. The docs are written from all of them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::results::{Machine, Report};
use crate::pages;
use crate::part::Part;

/// Notes the machine in `report`, and replaces the part's results with it.
pub fn save(root: &Path, part: &Part, report: &mut Report) -> Result<()> {
    let description = machine()?;
    report.machines = vec![Machine { description }];
    fs::create_dir_all(folder(root))?;
    Ok(fs::write(file(root, part), report.to_json()?)?)
}

/// `None` if the part was never measured.
pub fn load(root: &Path, part: &Part) -> Result<Option<Report>> {
    let (path, mut report) = (file(root, part), Report::default());
    if !path.exists() {
        return Ok(None);
    }
    let read = report.read_json(&fs::read(&path)?);
    read.with_context(|| path.display().to_string())?;
    Ok(Some(report))
}

fn folder(root: &Path) -> PathBuf {
    root.join("benches/results")
}

fn file(root: &Path, part: &Part) -> PathBuf {
    folder(root).join(format!("{part}.jsonl"))
}

fn machine() -> Result<String> {
    let cores = std::thread::available_parallelism()?;
    let processor = field("/proc/cpuinfo", "model name")?;
    let memory = pages::kib(&field("/proc/meminfo", "MemTotal")?)? >> 20;
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    let kernel = kernel.split(['-', '\n']).next().unwrap_or_default();
    let rustc = Command::new("rustc").arg("--version").output()?.stdout;
    let rustc = str::from_utf8(&rustc)?.split(' ').nth(1).unwrap_or("?");
    let is_virtual = field("/proc/cpuinfo", "flags")?.contains("hypervisor");
    let machine = if is_virtual { "virtual " } else { "" };
    Ok(format!(
        "a {machine}machine with {cores} cores ({processor}) and {memory} GiB of memory, \
         under Linux {kernel} and Rust {rustc}"
    ))
}

/// The value of the first `name: value` line of a file in `/proc`.
fn field(path: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(path)?;
    let mut pairs = text.lines().filter_map(|line| line.split_once(':'));
    let pair = pairs.find(|pair| pair.0.trim() == name);
    Ok(pair.map_or("unknown", |pair| pair.1.trim()).into())
}

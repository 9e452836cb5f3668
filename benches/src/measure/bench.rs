//! What every measurement is given.

use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use tempfile::TempDir;

use crate::options::Options;
use crate::places;

pub struct Bench<'a> {
    pub options: &'a Options,
    kept: PathBuf,
    scratch: TempDir,
    started: Instant,
}

impl<'a> Bench<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        let default = || places::target().join("bench/data");
        let kept = options.dir.clone().unwrap_or_else(default);
        fs::create_dir_all(&kept)?;
        // Mappings are found by path, and the kernel knows only the canonical one.
        let kept = kept.canonicalize()?;
        Ok(Self {
            options,
            scratch: tempfile::Builder::new().prefix("run-").tempdir_in(&kept)?,
            kept,
            started: Instant::now(),
        })
    }

    /// For the files of a race, which `--reuse` keeps.
    pub fn stores(&self) -> &Path {
        match self.options.reuse {
            true => &self.kept,
            false => self.scratch.path(),
        }
    }

    /// An empty folder on the disk, which goes when it is dropped.
    pub fn folder(&self) -> Result<TempDir> {
        Ok(tempfile::tempdir_in(self.scratch.path())?)
    }

    pub fn announce(&self, what: impl Display) {
        eprintln!("[{:4}s] {what}", self.started.elapsed().as_secs());
    }
}

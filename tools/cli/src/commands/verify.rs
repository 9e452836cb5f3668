//! `fks verify`

use std::path::{Path, PathBuf};

use fks_index::{Access, Verify as When};

use crate::failure::{Result, Status};
use crate::flags::DatasetFlag;
use crate::open::open;
use crate::progress::Meter;
use crate::voice::{Voice, count, summary};

const EXAMPLES: &str = "  \
  fks verify cities.fks
  fks verify reviews.jsonl.fks      # reads all of reviews.jsonl too";

/// Check every byte of an index, and of its dataset
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Verify {
    /// Indexes, folders of shards, or datasets that have an index; paths or URLs
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    #[command(flatten)]
    dataset: DatasetFlag,
}

impl Verify {
    pub fn run(self, voice: Voice) -> Result<Status> {
        let mut status = Status::Success;
        for file in &self.files {
            match self.check(file, voice) {
                Ok(verdict) => voice.ok(verdict),
                Err(failure) => status = status.max(failure.report(voice)),
            }
        }
        Ok(status)
    }

    fn check(&self, file: &Path, voice: Voice) -> Result<String> {
        // Lazily, so that all the reading is done under the progress bar.
        let reader = open(file, &self.dataset.options(When::Lazy, Access::Warm))?;
        reader.verify_with(Meter::new(voice.is_watched()).callback())?;
        let mut verdict = format!("{}: {}", reader.path().display(), summary(reader.stats()));
        if let paths @ [first, ..] = reader.dataset_paths() {
            verdict += ", and its dataset";
            // The paths are of folders if the records are whole files.
            if first.is_file() {
                verdict += &format!(" of {}", count(paths.len() as u64, "file"));
            }
        }
        Ok(verdict)
    }
}

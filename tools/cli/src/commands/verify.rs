//! `fks verify`

use std::path::{Path, PathBuf};

use fks_index::{Access, Verify as When};

use crate::failure::{Result, Status};
use crate::flags::DatasetFlag;
use crate::open::Opened;
use crate::progress::Meter;
use crate::voice::{Voice, count, summary};

const EXAMPLES: &str = "  \
  fks verify cities.fks
  fks verify reviews.jsonl.fks      # reads all of reviews.jsonl too";

/// Check every byte of an index, and of its dataset
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Verify {
    /// Indexes, folders of shards, or datasets that have an index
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
        let opened = Opened::with_dataset(file, self.dataset.place(), When::Lazy, Access::Warm)?;
        let meter = Meter::new(voice.is_watched());
        let mut verdict = format!("{}: {}", opened.path.display(), summary(&opened.stats));
        match &opened.dataset {
            None => opened.index.verify_with(meter.callback())?,
            Some(dataset) => {
                dataset.verify_with(meter.callback())?;
                let files = count(dataset.paths().count() as u64, "file");
                verdict += &format!(", and its dataset of {files}");
            }
        }
        Ok(verdict)
    }
}

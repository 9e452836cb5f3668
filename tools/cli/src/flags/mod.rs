//! The flags that several subcommands share, and how their values are read.

mod build;
mod input;
pub mod values;

use std::path::{Path, PathBuf};

pub use build::BuildFlags;
pub use input::InputFlags;

/// Where the dataset of an index is.
#[derive(clap::Args)]
pub struct DatasetFlag {
    /// The dataset's file or folder, if it is not where its index says
    #[arg(long, value_name = "PATH")]
    dataset: Option<PathBuf>,
}

impl DatasetFlag {
    pub fn place(&self) -> Option<&Path> {
        self.dataset.as_deref()
    }
}

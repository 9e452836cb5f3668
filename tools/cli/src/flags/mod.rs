//! The flags that several subcommands share, and how their values are read.

mod build;
mod columns;
mod input;
pub mod values;

use std::path::PathBuf;

use fks_index::{Access, ReaderOptions, Verify};

pub use build::BuildFlags;
pub use columns::ColumnsFlag;
pub use input::InputFlags;

/// Where the dataset of an index is.
#[derive(clap::Args)]
pub struct DatasetFlag {
    /// The dataset's file or folder, if it is not where its index says
    #[arg(long, value_name = "PATH")]
    dataset: Option<PathBuf>,
}

impl DatasetFlag {
    pub fn options(&self, verify: Verify, access: Access) -> ReaderOptions {
        let options = ReaderOptions::new().verify(verify).access(access);
        self.dataset.iter().fold(options, ReaderOptions::dataset)
    }
}

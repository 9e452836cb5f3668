//! The flags that several subcommands share, and how their values are read.

mod build;
mod columns;
mod input;
mod remote;
pub mod values;

use std::path::PathBuf;

use fks_index::{Access, ReaderOptions, Verify};

pub use build::BuildFlags;
pub use columns::ColumnsFlag;
pub use input::InputFlags;
pub use remote::{CacheFlags, StorageFlag};

/// Where the dataset of an index is, and how to reach both.
#[derive(clap::Args)]
pub struct DatasetFlag {
    /// The dataset's file, folder or URL, if it is not where its index says
    #[arg(long, value_name = "PATH")]
    dataset: Option<PathBuf>,

    #[command(flatten)]
    storage: StorageFlag,
}

impl DatasetFlag {
    pub fn options(&self, verify: Verify, access: Access) -> ReaderOptions {
        let options = ReaderOptions::new().verify(verify).access(access);
        let options = self.storage.reading(options);
        self.dataset.iter().fold(options, ReaderOptions::dataset)
    }
}

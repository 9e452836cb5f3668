//! The flags for an index at a URL.

use fks_index::{BuildOptions, ReaderOptions};

use super::values;

/// How to reach a server.
#[derive(clap::Args)]
pub struct StorageFlag {
    /// For a URL: a setting such as endpoint=…, region=…, bearer_token=… or header.NAME=…; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    storage_option: Vec<String>,
}

impl StorageFlag {
    /// Not left to clap, whose message would repeat a secret. The library refuses an empty name.
    fn pairs(&self) -> impl Iterator<Item = (&str, &str)> {
        let options = self.storage_option.iter();
        options.map(|text| text.split_once('=').unwrap_or_default())
    }

    pub fn reading(&self, options: ReaderOptions) -> ReaderOptions {
        (self.pairs()).fold(options, |all, (name, value)| {
            all.storage_option(name, value)
        })
    }

    pub fn writing(&self, options: BuildOptions) -> BuildOptions {
        (self.pairs()).fold(options, |all, (name, value)| {
            all.storage_option(name, value)
        })
    }
}

/// What to keep in memory of an index at a URL.
#[derive(clap::Args)]
pub struct CacheFlags {
    /// For a URL: fetch the array and the checksums first, which saves each lookup a round trip
    #[arg(long)]
    preload: bool,

    /// For a URL: keep at most this much of the blocks that were read [default: 64M]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    cache: Option<u64>,
}

impl CacheFlags {
    pub fn apply(&self, options: ReaderOptions) -> ReaderOptions {
        let options = options.preload(self.preload);
        self.cache.into_iter().fold(options, ReaderOptions::cache)
    }
}

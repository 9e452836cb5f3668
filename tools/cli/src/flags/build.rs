//! The flags of [`BuildOptions`].

use std::path::PathBuf;

use clap::ValueHint;
use fks_index::{BuildOptions, Duplicates, Scheme};

use super::{StorageFlag, values};

const POLICIES: &[&str] = &["error", "first", "last", "all"];
const SCHEMES: &[&str] = &["packed", "paced", "classic", "square", "fks84"];

#[derive(clap::Args)]
#[command(next_help_heading = "Writing the index")]
pub struct BuildFlags {
    /// What to keep of a key that comes again
    #[arg(long, value_name = "POLICY", default_value = "error", value_parser = values::named::<Duplicates>(POLICIES))]
    duplicates: Duplicates,

    /// The hash functions; paced has faster hits, and like the rest it needs fixed widths
    #[arg(long, default_value = "packed", value_parser = values::named::<Scheme>(SCHEMES))]
    scheme: Scheme,

    /// Compress each value, with a dictionary trained on them [default: as a merge's inputs are]
    #[arg(long, overrides_with = "no_compress")]
    compress: bool,

    /// Store the values as they are
    #[arg(long)]
    no_compress: bool,

    /// Where the search for hash functions starts [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,

    /// Write a folder of N shards
    #[arg(long, value_name = "N")]
    shards: Option<u32>,

    /// Store a pair of strings in the index; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::pair)]
    metadata: Vec<(String, String)>,

    /// How many threads to use [default: one a core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// Spill to temporary files beyond this much, such as 128M [default: 1G, or less under a limit]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    memory: Option<u64>,

    /// Where to spill [default: beside the output; for a URL, the system's folder]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    temp_dir: Option<PathBuf>,

    /// Tell what was written, and how each input was read [default: on a terminal]
    #[arg(long)]
    pub summary: bool,
    #[command(flatten)]
    pub storage: StorageFlag,
}

impl BuildFlags {
    pub fn options(self) -> BuildOptions {
        let mut options = BuildOptions::new()
            .duplicates(self.duplicates)
            .scheme(self.scheme);
        options = self.storage.writing(options);
        for (name, value) in self.metadata {
            options = options.metadata(name, value);
        }
        if self.compress || self.no_compress {
            options = options.compress(self.compress);
        }
        options = self.seed.into_iter().fold(options, BuildOptions::seed);
        options = self.shards.into_iter().fold(options, BuildOptions::shards);
        options = self
            .threads
            .into_iter()
            .fold(options, BuildOptions::threads);
        options = self.memory.into_iter().fold(options, BuildOptions::memory);
        self.temp_dir
            .into_iter()
            .fold(options, BuildOptions::temp_dir)
    }
}

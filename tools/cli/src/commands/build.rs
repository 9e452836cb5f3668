//! `fks build`

use std::path::PathBuf;

use fks_index::dataset;

use crate::failure::{Result, Status};
use crate::flags::{BuildFlags, InputFlags, values};
use crate::voice::Voice;
use crate::writing::write;

const EXAMPLES: &str = "  \
  fks build cities.csv --key id --key-type u64 --value name -o cities.fks
  fks build logs/*.jsonl.gz --key user.id --duplicates all -o logs.fks
  fks build words.txt --format lines -o words.fks            # a set
  cdb -d old.cdb | fks build - --format cdb -o new.fks";

/// Copy records into a self-contained index
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Build {
    /// Files of records, plain or compressed with gzip or zstd, or folders of them; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// The index to write, or to replace in one step; may be s3://…, gs://… or az://…
    #[arg(short, long, value_name = "FILE", value_parser = values::output())]
    output: PathBuf,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    build: BuildFlags,
}

impl Build {
    pub fn run(self, voice: Voice) -> Result<Status> {
        let input = self.input.options(voice);
        write(&self.output, self.build, voice, |options| {
            Ok(dataset::build(&self.inputs, &self.output, &input, options)?)
        })
    }
}

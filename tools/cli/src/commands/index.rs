//! `fks index`

use std::path::PathBuf;

use fks_index::dataset;

use crate::failure::{Failure, Result, Status};
use crate::flags::{BuildFlags, InputFlags, values};
use crate::voice::Voice;
use crate::writing::write;

const EXAMPLES: &str = "  \
  fks index reviews.jsonl --key user.id      # writes reviews.jsonl.fks
  fks index images.tar                       # a member's name is its key
  fks index data/part-*.csv --key id -o data/all.fks";

/// These are accepted only so that the library can say what to do instead.
const FOR_BUILD: [&str; 6] = [
    "value",
    "value_type",
    "shards",
    "compress",
    "no_compress",
    "storage_option",
];

/// Write an index that points into a dataset, without copying it
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
#[command(mut_args = |arg| match FOR_BUILD.contains(&arg.get_id().as_str()) {
    true => arg.hide(true),
    false => arg,
})]
pub struct Index {
    /// The files of the dataset, plain or compressed with bgzip, or folders of them
    #[arg(required = true, value_name = "DATASET")]
    datasets: Vec<PathBuf>,

    /// The index to write [default: DATASET.fks]
    #[arg(short, long, value_name = "FILE", value_parser = values::output())]
    output: Option<PathBuf>,

    #[command(flatten)]
    input: InputFlags,

    #[command(flatten)]
    build: BuildFlags,
}

impl Index {
    pub fn run(self, voice: Voice) -> Result<Status> {
        let output = match (self.output, &self.datasets[..]) {
            (Some(output), _) => output,
            (None, [only]) => dataset::index_path(only),
            (None, _) => {
                return Err(Failure::refused(
                    "several files share one index; name it with -o FILE",
                ));
            }
        };
        let input = self.input.options(voice);
        write(&output, self.build, voice, |options| {
            Ok(dataset::index(&self.datasets, &output, &input, options)?)
        })
    }
}

//! `fks merge`

use std::path::{Path, PathBuf};

use fks_index::Type;
use fks_index::dataset::Report;

use crate::failure::{Failure, Result, Status};
use crate::flags::{BuildFlags, values};
use crate::keys::{self, KeyList};
use crate::output::quote;
use crate::voice::Voice;
use crate::writing::write;

const EXAMPLES: &str = "  \
  fks merge base.fks delta.fks --duplicates last -o new.fks    # delta wins
  fks merge base.fks --remove gone.txt -o new.fks
  fks merge whole.fks --shards 16 -o sharded";

/// Make one index of several, and remove keys
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Merge {
    /// Indexes with the same types, in the order that --duplicates sees them
    #[arg(required = true, value_name = "FILE")]
    inputs: Vec<PathBuf>,

    /// The index to write; not one of the inputs; may be s3://…, gs://… or az://…
    #[arg(short, long, value_name = "FILE", value_parser = values::output())]
    output: PathBuf,

    /// Leave out the keys in this file, one a line; - is standard input; may be repeated
    #[arg(long, value_name = "FILE")]
    remove: Vec<PathBuf>,

    #[command(flatten)]
    build: BuildFlags,
}

impl Merge {
    pub fn run(self, voice: Voice) -> Result<Status> {
        let open = |path: &PathBuf| open_list(path, &self.output);
        let lists = self.remove.iter().map(open).collect::<Result<Vec<_>>>()?;
        write(&self.output, self.build, voice, |options| {
            let mut merge = fks_index::Merge::new(&self.output, options);
            for input in &self.inputs {
                // SAFETY: as in `open::open`.
                unsafe { merge.add(input)? };
            }
            let mut report = Report::default();
            for list in lists {
                report.notes.extend(remove(&mut merge, list)?);
            }
            merge.finish()?;
            Ok(report)
        })
    }
}

/// The library never sees a list's path, so it cannot keep the output from replacing it.
fn open_list(path: &Path, output: &Path) -> Result<KeyList> {
    if crate::sys::is_same_file(path, output) {
        let output = output.display();
        return Err(Failure::refused(format!(
            "{output}: the output is the list for --remove; choose another"
        )));
    }
    KeyList::open(path)
}

/// Removes the keys in `list`. Gives a note if one has spaces that may not be meant, since a key
/// that matches nothing is otherwise passed over in silence.
fn remove(merge: &mut fks_index::Merge, mut list: KeyList) -> Result<Option<String>> {
    let key_type = merge.key_type().unwrap_or(Type::Bytes);
    let is_text = matches!(key_type, Type::Bytes | Type::Str);
    let (name, mut scratch, mut note) = (list.name.clone(), Vec::new(), None);
    while let Some((first, lines)) = list.next_batch()? {
        // A stray empty line must not remove the empty key.
        for (line, text) in (first..)
            .zip(lines)
            .filter(|(_, text)| !keys::is_blank(text))
        {
            let way_out = if is_text {
                "; save the list as UTF-8"
            } else {
                ""
            };
            let refuse =
                |error| Failure::refused(format!("{name}:{line}: the key {error}{way_out}"));
            merge.remove(key_type.parse(text, &mut scratch).map_err(refuse)?)?;
            if is_text && note.is_none() && text.trim_ascii() != text {
                let key = quote(text);
                note = Some(format!(
                    "{name}:{line}: took the spaces in {key} as part of the key"
                ));
            }
        }
    }
    Ok(note)
}

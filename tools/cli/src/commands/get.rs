//! `fks get`

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use fks_index::{Access, Found, Reader, Type, Verify};

use crate::failure::{Failure, Result, Status};
use crate::flags::{CacheFlags, ColumnsFlag, DatasetFlag, values};
use crate::json;
use crate::keys::{self, KeyList};
use crate::open::open;
use crate::output::{Output, quote};
use crate::voice::Voice;

const EXAMPLES: &str = "  \
  fks get cities.fks 3041563 3040051
  cut -f1 orders.tsv | fks get cities.fks - --default ''   # a line for each
  fks get reviews.jsonl u1042 --json
  fks get https://example.org/data/reviews.jsonl.fks u1042
  fks get images.tar cats/1.png --no-newline > 1.png";

/// This many keys are always looked up page by page.
const FEW_KEYS: u64 = 16;
/// About what a disk reads in sequence in the time of one cold lookup, alone and in a batch.
const BYTES_PER_LOOKUP: u64 = 128 << 10;
const BYTES_PER_BATCHED_LOOKUP: u64 = 16 << 10;

/// Print the value of each key
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Get {
    /// An index, a folder of shards, or a dataset that has an index; a path or a URL
    file: PathBuf,

    /// The keys; - reads them from standard input, one a line
    #[arg(required = true, value_name = "KEY", allow_negative_numbers = true)]
    keys: Vec<OsString>,

    /// Print {"key":…,"value":…} for each key, with null if it is absent
    #[arg(long, conflicts_with_all = ["default", "with_key", "no_newline"])]
    json: bool,

    /// Print this for an absent key [default: nothing, and name it on standard error]
    #[arg(long, value_name = "TEXT", allow_negative_numbers = true)]
    default: Option<OsString>,

    /// Print the key and a tab before each value; of a set, only the key
    #[arg(long)]
    with_key: bool,

    /// Print no newline after a value
    #[arg(long)]
    no_newline: bool,

    /// Of a WebDataset's sample, print only the member with this extension
    #[arg(long, value_name = "EXT")]
    member: Option<String>,

    #[command(flatten)]
    columns: ColumnsFlag,

    #[command(flatten)]
    dataset: DatasetFlag,

    /// Check the whole index first, each block as it is read, or only the header
    #[arg(long, value_name = "MODE", default_value = "lazy", value_parser = values::verify())]
    verify: Verify,

    /// Read single pages, or read ahead [default: cold, until there are many keys]
    #[arg(long, value_name = "MODE", value_parser = values::access())]
    access: Option<Access>,

    #[command(flatten)]
    cache: CacheFlags,
}

impl Get {
    pub fn run(self, voice: Voice) -> Result<Status> {
        let access = self
            .access
            .or((self.verify == Verify::Full).then_some(Access::Warm));
        let reader = self.open(access.unwrap_or(Access::Cold))?;
        if self.member.is_some() && reader.value_type() != Type::Sample {
            return Err(Failure::refused(
                "--member is for samples, and this index has none; make it with --format webdataset",
            ));
        }
        let cold_bytes = reader.stats().file_bytes.max(FEW_KEYS * BYTES_PER_LOOKUP);
        let mut lookups = Lookups {
            printer: Printer {
                json: self.json.then(json::Lines::default),
                out: Output::new(),
                flags: &self,
            },
            reader,
            cold_bytes: access.is_none().then_some(cold_bytes),
            status: Status::Success,
            voice,
        };
        for run in self.keys.chunk_by(|one, next| one != "-" && next != "-") {
            if run[0] == "-" {
                let mut list = KeyList::open(Path::new("-"))?;
                // Each batch may decode every page of Parquet.
                if lookups.reader.schema().is_some() && !lookups.reader.dataset_paths().is_empty() {
                    list = list.gathering()?;
                }
                while let Some((line, texts)) = list.next_batch()? {
                    lookups.answer(&texts, Some(line))?;
                }
            } else {
                let texts: Vec<_> = run.iter().map(|key| key.as_encoded_bytes()).collect();
                lookups.answer(&texts, None)?;
            }
        }
        Ok(lookups.status)
    }

    fn open(&self, access: Access) -> Result<Reader> {
        let options = self.cache.apply(self.dataset.options(self.verify, access));
        self.columns.select(open(&self.file, &options)?)
    }
}

struct Lookups<'a> {
    reader: Reader,
    printer: Printer<'a>,
    /// What single pages may still cost, in bytes read in sequence, before reading ahead pays.
    cold_bytes: Option<u64>,
    status: Status,
    voice: Voice,
}

impl Lookups<'_> {
    /// Answers a batch of keys. `first_line` is where they start on standard input.
    fn answer(&mut self, texts: &[&[u8]], first_line: Option<u64>) -> Result<()> {
        self.warm_up(texts.len() as u64);
        let mut arena = Vec::new();
        let keys = self.parse(texts, first_line, &mut arena);
        let (reader, good) = (
            &self.reader,
            keys.iter().flatten().copied().collect::<Vec<_>>(),
        );
        let mut answers = reader.get_many(&good);
        let (mut values, mut absent, mut lacking) = (Vec::new(), Vec::new(), Vec::new());
        for (&text, key) in texts.iter().zip(keys) {
            values.clear();
            if let Some(key) = key
                && let Some(first) = answers.next().transpose()?.flatten()
            {
                if reader.stats().lists {
                    values = reader.get_all(key)?;
                } else {
                    values.push(first);
                }
                if let Some(name) = &self.printer.flags.member
                    && let Err(names) = keep_member(&mut values, name)
                {
                    self.status = self.status.max(Status::Absent);
                    lacking.push(format!("{} has no {name:?}, only {names}", quote(text)));
                }
            } else if key.is_some() || keys::is_blank(text) {
                self.status = self.status.max(Status::Absent);
                absent.push(text);
            }
            let key = key.map_or((Type::Bytes, text), |key| (reader.stats().key_type, key));
            self.printer.print(reader, key, &values)?;
        }
        // Whoever sent these keys may be waiting for the answers before sending more.
        self.printer.out.flush()?;
        if !self.printer.shows_absent_keys() {
            self.voice.absent(absent.into_iter().map(quote));
            self.voice.absent(lacking);
        }
        Ok(())
    }

    /// The stored form of each text that has one. The others are errors, except that a blank
    /// line is an empty cell of some table, and merely absent.
    fn parse<'k>(
        &mut self,
        texts: &[&[u8]],
        first_line: Option<u64>,
        arena: &'k mut Vec<u8>,
    ) -> Vec<Option<&'k [u8]>> {
        let (mut spans, mut scratch) = (Vec::with_capacity(texts.len()), Vec::new());
        for (at, text) in (0..).zip(texts) {
            let (key, start) = (
                keys::parse(self.reader.stats().key_type, text, &mut scratch),
                arena.len(),
            );
            match &key {
                Ok(key) => arena.extend_from_slice(key),
                Err(_) if keys::is_blank(text) => {}
                Err(error) => {
                    let place = first_line.map(|line| format!("<stdin>:{}: ", line + at));
                    self.voice
                        .error(format_args!("{}the key {error}", place.unwrap_or_default()));
                    self.status = Status::Failed;
                }
            }
            spans.push(key.is_ok().then_some(start..arena.len()));
        }
        spans.into_iter().map(|span| Some(&arena[span?])).collect()
    }

    /// Opens the index again for reading ahead, once that is cheaper than reading single pages.
    fn warm_up(&mut self, keys: u64) {
        let Some(left) = self.cold_bytes else { return };
        self.cold_bytes = left.checked_sub(
            keys * match keys {
                ..=FEW_KEYS => BYTES_PER_LOOKUP,
                _ => BYTES_PER_BATCHED_LOOKUP,
            },
        );
        // A pipe cannot be opened twice, and all answers must come from one version of the index.
        if self.cold_bytes.is_none()
            && self.reader.path().is_file() | self.reader.path().is_dir()
            && let Ok(warm) = self.printer.flags.open(Access::Warm)
            && warm.stats().fingerprint == self.reader.stats().fingerprint
        {
            self.reader = warm;
        }
    }
}

/// Puts their members `name` in the place of `samples`. If none has one, gives the first's names.
fn keep_member(samples: &mut Vec<Found>, name: &str) -> std::result::Result<(), String> {
    let name = name.to_lowercase();
    let bare = name.strip_prefix('.').unwrap_or(&name);
    let all = std::mem::take(samples);
    samples.extend(
        all.iter()
            .filter_map(|one| one.member(&name).or_else(|| one.member(bare))),
    );
    match all.first().and_then(Found::members) {
        Some(members) if samples.is_empty() => {
            let names: Vec<_> = members.map(|(name, _)| format!("{name:?}")).collect();
            Err(names.join(", "))
        }
        _ => Ok(()),
    }
}

struct Printer<'a> {
    flags: &'a Get,
    json: Option<json::Lines>,
    out: Output,
}

impl Printer<'_> {
    fn shows_absent_keys(&self) -> bool {
        self.flags.json || self.flags.default.is_some()
    }

    /// Prints the answer for one key, which is absent if it has no `values`.
    fn print(&mut self, reader: &Reader, key: (Type, &[u8]), values: &[Found]) -> Result<()> {
        if let Some(json) = &mut self.json {
            return json.write(&mut self.out, key, values, reader.stats().lists);
        }
        if let ([], Some(default)) = (values, &self.flags.default) {
            return self.line(key, Some(default.as_encoded_bytes()));
        }
        let is_set = reader.value_type() == Type::None;
        values.iter().try_for_each(|value| {
            let text = value.text()?;
            self.line(key, (!is_set).then_some(&text))
        })
    }

    fn line(&mut self, (key_type, key): (Type, &[u8]), value: Option<&[u8]>) -> Result<()> {
        if self.flags.with_key {
            self.out.write(&key_type.format(key))?;
            self.out.write(if value.is_some() { b"\t" } else { b"" })?;
        }
        self.out.write(value.unwrap_or_default())?;
        self.out
            .write(if self.flags.no_newline { b"" } else { b"\n" })
    }
}

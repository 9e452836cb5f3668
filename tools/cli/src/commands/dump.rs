//! `fks dump`

use std::fs;
use std::path::PathBuf;

use fks_index::{Access, Scheme, Type, Verify};

use crate::failure::{Failure, Result, Status};
use crate::flags::DatasetFlag;
use crate::json;
use crate::open::Opened;
use crate::output::{Output, quote};
use crate::progress::Meter;
use crate::voice::Voice;

const EXAMPLES: &str = "  \
  fks dump cities.fks | head
  fks dump cities.fks --spreadsheet > cities.csv
  fks dump old.fks --format cdb | fks build - -o new.fks";

/// Print every record, in no particular order
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Dump {
    /// An index, a folder of shards, or a dataset that has an index
    file: PathBuf,

    /// lines prints only the keys, and cdb is binary-safe [default: csv, or lines for a set]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,

    /// Leave out the row of column names
    #[arg(long)]
    no_header: bool,

    /// Keep cells such as =1+1 as text in a spreadsheet, and mark the file as UTF-8
    #[arg(long)]
    spreadsheet: bool,

    #[command(flatten)]
    dataset: DatasetFlag,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Csv,
    Tsv,
    Jsonl,
    Lines,
    Cdb,
}

impl Dump {
    pub fn run(self, voice: Voice) -> Result<Status> {
        let opened =
            Opened::with_dataset(&self.file, self.dataset.place(), Verify::Lazy, Access::Warm)?;
        let is_list = opened.value_type() == Type::None && !self.spreadsheet;
        let format = self
            .format
            .unwrap_or(if is_list { Format::Lines } else { Format::Csv });
        if self.spreadsheet && !matches!(format, Format::Csv | Format::Tsv) {
            return Err(Failure::refused("--spreadsheet needs --format csv or tsv"));
        }
        // A bar would get in the way of whatever a pipe leads to, such as a pager.
        let to_file = fs::metadata("/dev/stdout").is_ok_and(|about| about.is_file());
        let records = Records {
            meter: Meter::new(voice.is_watched() && to_file),
            opened: &opened,
        };
        let mut out = Output::new();
        match format {
            Format::Csv => self.table(records, b',', &mut out)?,
            Format::Tsv => self.table(records, b'\t', &mut out)?,
            Format::Jsonl => jsonl(records, &mut out)?,
            Format::Lines => lines(records, &mut out)?,
            Format::Cdb => cdb(records, &mut out)?,
        }
        out.flush()?;
        if format == Format::Cdb && opened.dataset.is_none() {
            let flags = rebuild_flags(&opened)?.join(" ");
            if !flags.is_empty() {
                voice.note(format_args!(
                    "to build the same index from this, pass {flags}"
                ));
            }
        }
        Ok(Status::Success)
    }

    fn table(&self, records: Records, delimiter: u8, out: &mut Output) -> Result<()> {
        let opened = records.opened;
        let (key_type, value_type) = (opened.stats.key_type, opened.value_type());
        let is_set = value_type == Type::None;
        if self.spreadsheet {
            out.write("\u{feff}".as_bytes())?;
        }
        if !self.no_header {
            let second = if is_set {
                String::new()
            } else {
                format!("{}value", char::from(delimiter))
            };
            out.write(format!("key{second}\n").as_bytes())?;
        }
        records.each(|key, stored| {
            let value = opened.value(stored)?;
            match key {
                // Bare, it would be taken for a blank line.
                [] if is_set => out.write(b"\"\"")?,
                _ => self.cell(key_type, key, delimiter, out)?,
            }
            if !is_set {
                out.write(&[delimiter])?;
                self.cell(value_type, &value.bytes, delimiter, out)?;
            }
            out.write(b"\n")
        })
    }

    fn cell(&self, of: Type, stored: &[u8], delimiter: u8, out: &mut Output) -> Result<()> {
        let text = of.format(stored);
        // A spreadsheet may part cells at another delimiter, so all its text goes in quotes.
        let is_guarded = self.spreadsheet && matches!(of, Type::Bytes | Type::Str);
        let is_special = |byte: &u8| [delimiter, b'"', b'\n', b'\r'].contains(byte);
        // Bare, it would be taken for a byte-order mark.
        let would_vanish = text.starts_with("\u{feff}".as_bytes());
        if !(is_guarded || would_vanish || text.iter().any(is_special)) {
            return out.write(&text);
        }
        let is_formula = matches!(text.trim_ascii_start(), [b'=' | b'+' | b'-' | b'@', ..])
            || matches!(*text, [b'\t' | b'\r', ..]);
        out.write(if is_guarded && is_formula {
            b"\"'"
        } else {
            b"\""
        })?;
        for (at, piece) in text.split(|&byte| byte == b'"').enumerate() {
            out.write(if at > 0 { b"\"\"" } else { b"" })?;
            out.write(piece)?;
        }
        out.write(b"\"")
    }
}

struct Records<'a> {
    opened: &'a Opened,
    meter: Meter,
}

impl<'a> Records<'a> {
    /// Visits each stored key and value.
    fn each(self, mut visit: impl FnMut(&'a [u8], &'a [u8]) -> Result<()>) -> Result<()> {
        for (done, record) in (0..).zip(&self.opened.index) {
            if done % 1024 == 0 {
                self.meter.show("writing", done, self.opened.stats.records);
            }
            let (key, value) = record?;
            visit(key, value)?;
        }
        Ok(())
    }
}

fn jsonl(records: Records, out: &mut Output) -> Result<()> {
    let opened = records.opened;
    let mut json = json::Lines::new(opened)?;
    records.each(|key, stored| {
        json.write(
            out,
            (opened.stats.key_type, key),
            &[opened.value(stored)?],
            false,
        )
    })
}

fn lines(records: Records, out: &mut Output) -> Result<()> {
    let (key_type, mut last) = (records.opened.stats.key_type, None);
    records.each(|key, _| {
        if last.replace(key) == Some(key) {
            return Ok(());
        }
        let text = key_type.format(key);
        if memchr::memchr2(b'\n', b'\r', &text).is_some() {
            let reason = format!(
                "the key {} has a line end in it; choose another --format",
                quote(&text)
            );
            return Err(Failure::refused(reason));
        }
        out.write(&text)?;
        out.write(b"\n")
    })
}

fn cdb(records: Records, out: &mut Output) -> Result<()> {
    let opened = records.opened;
    records.each(|key, stored| {
        let value = opened.value(stored)?;
        let (key, value) = (
            opened.stats.key_type.format(key),
            opened.value_type().format(&value.bytes),
        );
        let lengths = format!("+{},{}:", key.len(), value.len());
        let parts = [lengths.as_bytes(), &key, b"->", &value, b"\n"];
        parts.into_iter().try_for_each(|part| out.write(part))
    })?;
    out.write(b"\n")
}

/// The flags of `fks build` for all that the index knows and cdbmake text cannot say.
fn rebuild_flags(opened: &Opened) -> Result<Vec<String>> {
    let stats = &opened.stats;
    let mut flags = Vec::new();
    for (flag, of) in [
        ("--key-type", stats.key_type),
        ("--value-type", stats.value_type),
    ] {
        flags.extend((of != Type::Str).then(|| format!("{flag} {of}")));
    }
    flags.extend(stats.lists.then(|| "--duplicates all".to_owned()));
    flags.extend((stats.scheme != Scheme::Packed).then(|| format!("--scheme {}", stats.scheme)));
    flags.extend(
        stats
            .seed
            .filter(|&seed| seed != 0)
            .map(|seed| format!("--seed {seed}")),
    );
    flags.extend(stats.shards.map(|shards| format!("--shards {shards}")));
    for (name, value) in opened.index.metadata()? {
        let pair = format!("{name}={value}").replace('\'', r"'\''");
        flags.push(format!("--metadata '{pair}'"));
    }
    Ok(flags)
}

//! `fks dump`

use std::path::PathBuf;

use fks_index::rows::{Datum, Schema};
use fks_index::{Access, Found, Reader, Scheme, Type, Verify};

use crate::failure::{Failure, Result, Status};
use crate::flags::{ColumnsFlag, DatasetFlag};
use crate::json;
use crate::open::open;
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
    /// An index, a folder of shards, or a dataset that has an index; a path or a URL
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
    columns: ColumnsFlag,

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
        let reader = open(
            &self.file,
            &self.dataset.options(Verify::Lazy, Access::Warm),
        )?;
        let reader = self.columns.select(reader)?;
        let is_list = reader.value_type() == Type::None && !self.spreadsheet;
        let format = self
            .format
            .unwrap_or(if is_list { Format::Lines } else { Format::Csv });
        if self.spreadsheet && !matches!(format, Format::Csv | Format::Tsv) {
            return Err(Failure::refused("--spreadsheet needs --format csv or tsv"));
        }
        // A bar would get in the way of whatever a pipe leads to, such as a pager.
        let to_file = crate::sys::stdout_is_file();
        let records = Records {
            meter: Meter::new(voice.is_watched() && to_file),
            reader: &reader,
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
        if format == Format::Cdb && reader.dataset_paths().is_empty() && reader.schema().is_none() {
            let flags = rebuild_flags(&reader)?.join(" ");
            if !flags.is_empty() {
                voice.note(format_args!(
                    "to build the same index from this, pass {flags}"
                ));
            }
        }
        Ok(Status::Success)
    }

    fn table(&self, records: Records, delimiter: u8, out: &mut Output) -> Result<()> {
        let reader = records.reader;
        let (key_type, value_type) = (reader.stats().key_type, reader.value_type());
        let is_set = value_type == Type::None;
        if self.spreadsheet {
            out.write("\u{feff}".as_bytes())?;
        }
        if let Some(schema) = reader.schema() {
            return self.rows(records, schema, delimiter, out);
        }
        if !self.no_header {
            let second = if is_set {
                String::new()
            } else {
                format!("{}value", char::from(delimiter))
            };
            out.write(format!("key{second}\n").as_bytes())?;
        }
        records.each(|key, value| {
            match key {
                // Bare, it would be taken for a blank line.
                [] if is_set => out.write(b"\"\"")?,
                _ => self.cell(key_type, &key_type.format(key), delimiter, out)?,
            }
            if !is_set {
                out.write(&[delimiter])?;
                self.cell(value_type, &value.text()?, delimiter, out)?;
            }
            out.write(b"\n")
        })
    }

    /// A table with a cell for each column. A null is an empty cell, and empty text is `""`.
    fn rows(&self, records: Records, schema: &Schema, by: u8, out: &mut Output) -> Result<()> {
        if !self.no_header {
            out.write(fks_index::internal::key_name(schema).as_bytes())?;
            for field in schema.fields() {
                out.write(&[by])?;
                self.cell(Type::Str, field.name.as_bytes(), by, out)?;
            }
            out.write(b"\n")?;
        }
        let key_type = records.reader.key_type();
        records.each(|key, value| {
            self.cell(key_type, &key_type.format(key), by, out)?;
            for field in schema.row(value.bytes()).fields() {
                out.write(&[by])?;
                match field?.1 {
                    Datum::Null => {}
                    Datum::Str("") | Datum::Bytes([]) => out.write(b"\"\"")?,
                    Datum::Str(text) => self.cell(Type::Str, text.as_bytes(), by, out)?,
                    Datum::Bytes(bytes) => self.cell(Type::Bytes, bytes, by, out)?,
                    other => self.cell(Type::Row, other.to_string().as_bytes(), by, out)?,
                }
            }
            out.write(b"\n")
        })
    }

    fn cell(&self, of: Type, text: &[u8], delimiter: u8, out: &mut Output) -> Result<()> {
        // A spreadsheet may part cells at another delimiter, so all its text goes in quotes.
        let is_guarded = self.spreadsheet && matches!(of, Type::Bytes | Type::Str);
        let is_special = |byte: &u8| [delimiter, b'"', b'\n', b'\r'].contains(byte);
        // Bare, it would be taken for a byte-order mark.
        let would_vanish = text.starts_with("\u{feff}".as_bytes());
        if !(is_guarded || would_vanish || text.iter().any(is_special)) {
            return out.write(text);
        }
        let is_formula = matches!(text.trim_ascii_start(), [b'=' | b'+' | b'-' | b'@', ..])
            || matches!(text, [b'\t' | b'\r', ..]);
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
    reader: &'a Reader,
    meter: Meter,
}

impl<'a> Records<'a> {
    fn each(self, mut visit: impl FnMut(&'a [u8], Found<'a>) -> Result<()>) -> Result<()> {
        let records = self.reader.iter()?;
        self.watch(records, self.reader.stats().records, |(key, value)| {
            visit(key, value)
        })
    }

    fn watch<T>(
        &self,
        items: impl Iterator<Item = fks_index::Result<T>>,
        total: u64,
        mut visit: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        for (done, item) in (0..).zip(items) {
            if done % 1024 == 0 {
                self.meter.show("writing", done, total);
            }
            visit(item?)?;
        }
        Ok(())
    }
}

fn jsonl(records: Records, out: &mut Output) -> Result<()> {
    let reader = records.reader;
    let mut json = json::Lines::default();
    records.each(|key, value| json.write(out, (reader.stats().key_type, key), &[value], false))
}

fn lines(records: Records, out: &mut Output) -> Result<()> {
    let (reader, key_type) = (records.reader, records.reader.key_type());
    records.watch(reader.keys()?, reader.len(), |key| {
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
    let reader = records.reader;
    records.each(|key, value| {
        let (key, value) = (reader.stats().key_type.format(key), value.text()?);
        let lengths = format!("+{},{}:", key.len(), value.len());
        let parts = [lengths.as_bytes(), &key, b"->", &value, b"\n"];
        parts.into_iter().try_for_each(|part| out.write(part))
    })?;
    out.write(b"\n")
}

/// The flags of `fks build` for all that the index knows and cdbmake text cannot say.
fn rebuild_flags(reader: &Reader) -> Result<Vec<String>> {
    let stats = reader.stats();
    let mut flags = Vec::new();
    for (flag, of) in [
        ("--key-type", stats.key_type),
        ("--value-type", reader.value_type()),
    ] {
        flags.extend((of != Type::Str).then(|| format!("{flag} {of}")));
    }
    flags.extend(stats.compressed.map(|_| "--compress".to_owned()));
    flags.extend(stats.lists.then(|| "--duplicates all".to_owned()));
    flags.extend((stats.scheme != Scheme::Packed).then(|| format!("--scheme {}", stats.scheme)));
    flags.extend(
        stats
            .seed
            .filter(|&seed| seed != 0)
            .map(|seed| format!("--seed {seed}")),
    );
    flags.extend(stats.shards.map(|shards| format!("--shards {shards}")));
    for (name, value) in reader.metadata()? {
        let pair = format!("{name}={value}").replace('\'', r"'\''");
        flags.push(format!("--metadata '{pair}'"));
    }
    Ok(flags)
}

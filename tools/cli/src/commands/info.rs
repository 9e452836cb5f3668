//! `fks info`

use std::collections::BTreeMap;
use std::path::PathBuf;

use console::style;
use fks_index::{Access, Reader, Stats, Type, Verify};
use indicatif::{BinaryBytes, HumanCount};
use serde::Serialize;

use crate::failure::{Result, Status};
use crate::flags::DatasetFlag;
use crate::json;
use crate::open::open;
use crate::output::{self, escape};
use crate::voice::count;

const EXAMPLES: &str = "  \
  fks info cities.fks
  fks info huge.fks --brief --json";

/// The longest bar, in columns.
const BAR: usize = 40;

/// Describe an index: its types, counts, sections and buckets
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Info {
    /// An index, a folder of shards, or a dataset that has an index; a path or a URL
    file: PathBuf,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Leave out the histogram, which reads every table, and the dataset
    #[arg(long, conflicts_with = "dataset")]
    brief: bool,

    /// Show the histogram for a URL too, which downloads the whole index
    #[arg(long, conflicts_with = "brief")]
    histogram: bool,

    #[command(flatten)]
    dataset: DatasetFlag,
}

#[derive(Serialize)]
struct Facts<'a> {
    format_version: u32,
    scheme: String,
    key_type: String,
    value_type: String,
    record_width: Option<usize>,
    lists: bool,
    keys: u64,
    records: u64,
    buckets: u64,
    slots: u64,
    file_bytes: u64,
    fingerprint: String,
    seed: Option<u64>,
    shards: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    compression: Option<Compression>,
    metadata: BTreeMap<&'a str, &'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    columns: Vec<Column<'a>>,
    dataset: Option<Vec<String>>,
    sections: Vec<Section>,
    histogram: Option<Vec<u64>>,
}

/// Without the sizes if the shards' dictionaries were not read.
#[derive(Serialize)]
struct Compression {
    original_bytes: Option<u64>,
    stored_bytes: Option<u64>,
}

#[derive(Serialize)]
struct Column<'a> {
    name: &'a str,
    r#type: String,
    nullable: bool,
}

#[derive(Serialize)]
struct Section {
    name: &'static str,
    offset: u64,
    bytes: u64,
}

impl Info {
    pub fn run(self) -> Result<Status> {
        let access = if self.brief {
            Access::Cold
        } else {
            Access::Warm
        };
        let options = self.dataset.options(Verify::Lazy, access);
        // What the header says is of most use when a dataset or a shard is amiss, so such a
        // failure waits until that has been printed.
        let (reader, attached) = match open(&self.file, &options.clone().keys_only(self.brief)) {
            // The columns of typed rows are at hand, unlike a dataset's.
            Ok(reader) if self.brief && holds_rows(reader.stats()) => {
                match open(&self.file, &options) {
                    Ok(whole) => (whole, Ok(())),
                    Err(failure) => (reader, Err(failure)),
                }
            }
            Ok(reader) => (reader, Ok(())),
            Err(failure) => match open(&self.file, &options.keys_only(true)) {
                Ok(reader) => (reader, Err(failure)),
                Err(_) => return Err(failure),
            },
        };
        let wants_histogram = !self.brief && (self.histogram || reader.index().is_some());
        let histogram = wants_histogram.then(|| reader.histogram()).transpose();
        let facts = Facts::new(&reader, histogram.as_ref().ok().cloned().flatten())?;
        match self.json {
            true => json::print(&facts)?,
            false => output::print(facts.draw(&reader))?,
        }
        histogram?;
        attached.map(|()| Status::Success)
    }
}

fn holds_rows(stats: &Stats) -> bool {
    stats.compressed.unwrap_or(stats.value_type) == Type::Row
}

impl<'a> Facts<'a> {
    fn new(reader: &'a Reader, histogram: Option<Vec<u64>>) -> Result<Self> {
        let Stats {
            format_version,
            record_width,
            lists,
            keys,
            records,
            ..
        } = *reader.stats();
        let Stats {
            buckets,
            slots,
            file_bytes,
            seed,
            shards,
            ..
        } = *reader.stats();
        let sections = reader.stats().sections.iter().map(|section| Section {
            name: section.name,
            offset: section.offset,
            bytes: section.bytes,
        });
        // Each shard has a dictionary of its own, and they may be thousands.
        let is_far = reader.index().is_none() && shards.is_some() && histogram.is_none();
        let sizes = (!is_far).then(|| reader.compression().ok()?).flatten();
        let paths = Some(reader.dataset_paths()).filter(|paths| !paths.is_empty());
        Ok(Self {
            format_version,
            scheme: reader.stats().scheme.to_string(),
            key_type: reader.stats().key_type.to_string(),
            value_type: (reader.stats().compressed)
                .unwrap_or(reader.stats().value_type)
                .to_string(),
            compression: reader.stats().compressed.map(|_| Compression {
                original_bytes: sizes.map(|sizes| sizes.original_bytes),
                stored_bytes: sizes.map(|sizes| sizes.stored_bytes),
            }),
            record_width,
            lists,
            keys,
            records,
            buckets,
            slots,
            file_bytes,
            fingerprint: format!("{:016x}", reader.stats().fingerprint),
            seed,
            shards,
            metadata: reader.metadata()?,
            columns: (reader.schema().iter().flat_map(|schema| schema.fields()))
                .map(|field| Column {
                    name: &field.name,
                    r#type: field.kind.to_string(),
                    nullable: field.nullable,
                })
                .collect(),
            dataset: paths.map(|paths| {
                paths
                    .iter()
                    .map(|path| path.display().to_string())
                    .collect()
            }),
            sections: sections.collect(),
            histogram,
        })
    }

    fn draw(&self, reader: &Reader) -> String {
        let sections = self
            .sections
            .iter()
            .map(|section| (section.name, section.bytes));
        let used: u64 = sections.clone().map(|(_, bytes)| bytes).sum();
        let padding = (used > 0).then(|| ("padding", self.file_bytes.saturating_sub(used)));
        let sections = sections.chain(padding).filter(|(_, bytes)| *bytes > 0);
        let sections = sections.map(|(name, bytes)| (name.to_owned(), bytes));
        let buckets = (0..).zip(self.histogram.iter().flatten());
        let buckets = buckets.map(|(keys, &buckets)| (format!("{keys:>2}"), buckets));
        let metadata = self
            .metadata
            .iter()
            .filter(|(name, _)| self.columns.is_empty() || **name != "fks.schema")
            .map(|(name, value)| row(name, value, ""));
        let columns = self.columns.iter().map(|column| {
            let remark = if column.nullable { "" } else { "not null" };
            row(column.name, &column.r#type, remark)
        });
        let blocks = [
            (reader.path().display().to_string(), self.rows()),
            (
                "dataset".to_owned(),
                self.dataset
                    .iter()
                    .flatten()
                    .map(|path| row(path, "", ""))
                    .collect(),
            ),
            ("columns".to_owned(), columns.collect()),
            ("metadata".to_owned(), metadata.collect()),
            (
                "sections".to_owned(),
                bars(sections.collect(), |bytes| BinaryBytes(bytes).to_string()),
            ),
            (
                "buckets, by their number of keys".to_owned(),
                bars(buckets.collect(), |n| HumanCount(n).to_string()),
            ),
        ];
        let filled = blocks.into_iter().filter(|(_, rows)| !rows.is_empty());
        let titled = filled.map(|(title, rows)| {
            format!("{}\n{rows}", style(escape(title.as_bytes())).green().bold())
        });
        titled.collect::<Vec<_>>().join("\n")
    }

    fn rows(&self) -> String {
        let number = |number| HumanCount(number).to_string();
        let ratio = |over: u64, under: u64, unit| match under {
            0 => String::new(),
            _ => format!("{:.2} {unit}", over as f64 / under as f64),
        };
        let layout = match self.record_width {
            Some(width) => row(
                "layout",
                "fixed",
                &format!("{} a slot", count(width as u64, "byte")),
            ),
            None => row(
                "layout",
                "variable",
                if self.lists {
                    "a list of values a key"
                } else {
                    ""
                },
            ),
        };
        let mut rows = vec![
            row("format version", &self.format_version.to_string(), ""),
            row("scheme", &self.scheme, ""),
            row(
                "types",
                &format!("{} → {}", self.key_type, self.value_type),
                "",
            ),
            layout,
            row("keys", &number(self.keys), ""),
        ];
        rows.extend(self.lists.then(|| {
            row(
                "records",
                &number(self.records),
                &ratio(self.records, self.keys, "a key"),
            )
        }));
        rows.extend([
            row(
                "buckets",
                &number(self.buckets),
                &ratio(self.keys, self.buckets, "keys each"),
            ),
            row(
                "slots",
                &number(self.slots),
                &ratio(self.slots, self.keys, "a key"),
            ),
            row(
                "size",
                &BinaryBytes(self.file_bytes).to_string(),
                &ratio(self.file_bytes, self.keys, "bytes a key"),
            ),
        ]);
        rows.extend(
            self.shards
                .map(|shards| row("shards", &number(shards.into()), "")),
        );
        rows.extend(self.compression.as_ref().map(|sizes| {
            let (original, stored) = (
                sizes.original_bytes.unwrap_or(0),
                sizes.stored_bytes.unwrap_or(0),
            );
            row(
                "compression",
                "zstd",
                &ratio(original, stored, "times smaller values"),
            )
        }));
        rows.extend(self.seed.map(|seed| row("seed", &seed.to_string(), "")));
        rows.push(row("fingerprint", &self.fingerprint, ""));
        rows.concat()
    }
}

fn row(name: &str, value: &str, remark: &str) -> String {
    let [name, value] = [name, value].map(|text| {
        escape(text.as_bytes())
            .replace('\t', r"\t")
            .replace('\n', r"\n")
    });
    match (&*value, remark) {
        ("", _) => format!("  {name}\n"),
        (_, "") => format!("  {name:<15} {value}\n"),
        _ => format!("  {name:<15} {value:<14} {}\n", style(remark).dim()),
    }
}

/// A line for each amount, with its share of the whole and a bar.
fn bars(amounts: Vec<(String, u64)>, show: impl Fn(u64) -> String) -> String {
    let total = amounts
        .iter()
        .map(|(_, amount)| *amount as f64)
        .sum::<f64>();
    let most = amounts.iter().map(|(_, amount)| *amount).max().unwrap_or(0);
    let lines = amounts.into_iter().map(|(name, amount)| {
        let share = 100.0 * amount as f64 / total;
        let eighths = (amount as f64 / most as f64 * (8 * BAR) as f64).ceil() as usize;
        let bar = "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8];
        let line = format!(
            "  {name:<10} {:>13} {share:>6.1}%  {}",
            show(amount),
            style(bar).cyan()
        );
        format!("{}\n", line.trim_end())
    });
    lines.collect()
}

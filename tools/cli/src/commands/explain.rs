//! `fks explain`

use std::ffi::OsString;
use std::path::PathBuf;

use console::style;
use fks_index::{Access, Explanation, ReaderOptions, Stats, Verify};
use serde::Serialize;
use serde_json::value::RawValue;

use crate::failure::{Failure, Result, Status};
use crate::flags::StorageFlag;
use crate::open::open;
use crate::voice::count;
use crate::{json, keys, output};

const EXAMPLES: &str = "  \
  fks explain cities.fks 3041563
  fks explain cities.fks 3041563 --json";

/// Show the path of one lookup
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Explain {
    /// An index, a folder of shards, or a dataset that has an index; a path or a URL
    file: PathBuf,

    /// The key, present or absent
    #[arg(allow_negative_numbers = true)]
    key: OsString,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    storage: StorageFlag,
}

#[derive(Serialize)]
struct Steps<'a> {
    key: &'a RawValue,
    scheme: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    shard: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hash: Option<u64>,
    #[serde(flatten)]
    textbook: Option<Level1>,
    bucket: u64,
    a: u64,
    b: u64,
    offset: u64,
    size: u64,
    slot: Option<u64>,
    filtered: bool,
    found: bool,
}

#[derive(Serialize)]
struct Level1 {
    p: u128,
    m: u64,
    a1: u64,
    b1: u64,
}

impl Explain {
    pub fn run(self) -> Result<Status> {
        let options = self
            .storage
            .reading(ReaderOptions::new())
            .verify(Verify::Lazy)
            .access(Access::Cold);
        let reader = open(&self.file, &options.keys_only(true))?;
        let stats = reader.stats();
        let (mut scratch, mut shown) = (Vec::new(), Vec::new());
        let key = keys::parse(stats.key_type, self.key.as_encoded_bytes(), &mut scratch)
            .map_err(|error| Failure::refused(format!("the key {error}")))?;
        stats.key_type.write_json(key, &mut shown);
        let shown = serde_json::from_slice(&shown).expect("a key is valid JSON");
        let steps = Steps::new(shown, stats, reader.explain(key)?);
        match self.json {
            true => json::print(&steps)?,
            false => output::print(steps.draw(stats))?,
        }
        Ok(if steps.found {
            Status::Success
        } else {
            Status::Absent
        })
    }
}

impl<'a> Steps<'a> {
    fn new(key: &'a RawValue, stats: &Stats, path: Explanation) -> Self {
        Self {
            key,
            scheme: stats.scheme.to_string(),
            shard: path.shard,
            hash: path.hash,
            textbook: path.textbook.map(|level1| Level1 {
                p: level1.p,
                m: level1.m,
                a1: level1.a1,
                b1: level1.b1,
            }),
            bucket: path.bucket,
            a: path.a,
            b: path.b,
            offset: path.offset,
            size: path.size,
            slot: path.slot,
            filtered: path.filtered,
            found: path.found,
        }
    }

    fn draw(&self, stats: &Stats) -> String {
        let mut page = String::new();
        let mut row = |step: &str, name: &str, value: &dyn ToString, remark: &str| {
            let (step, value) = (style(step).green().bold(), value.to_string());
            page += &match remark {
                "" => format!("{step:<9} {name:<7} {value}\n"),
                _ => format!("{step:<9} {name:<7} {value:<20}  {}\n", style(remark).dim()),
            };
        };
        row(
            "lookup",
            "key",
            &output::escape(self.key.get().as_bytes()),
            "",
        );
        row("", "scheme", &self.scheme, "");
        if let Some((shard, shards)) = self.shard.zip(stats.shards) {
            row(
                "",
                "shard",
                &shard,
                &format!("of {}", count(shards.into(), "shard")),
            );
        }
        let level2 = if let Some(Level1 { p, m, a1, b1 }) = &self.textbook {
            row("level 1", "p", p, "the prime");
            row("", "m", m, "buckets");
            row("", "a1", a1, "");
            row("", "b1", b1, "");
            row("", "bucket", &self.bucket, "((a1·key + b1) mod p) mod m");
            "((a·key + b) mod p) mod size"
        } else {
            row(
                "level 1",
                "hash",
                &format!("{:#018x}", self.hash.unwrap_or_default()),
                "",
            );
            row("", "bucket", &self.bucket, "chosen by the hash");
            "chosen by the hash, a and b"
        };
        let unit = if stats.record_width.is_some() {
            "slots"
        } else {
            "bytes"
        };
        row("entry", "a", &self.a, "");
        row("", "b", &self.b, "");
        row("", "offset", &self.offset, &format!("{unit} into T"));
        row("", "size", &self.size, "slots in the bucket's table");
        match self.slot {
            Some(slot) => row("level 2", "slot", &slot, level2),
            None => row("level 2", "slot", &"none", ""),
        }
        let verdict = match self.slot {
            _ if self.found => "the slot holds this key",
            None => "the bucket is empty",
            _ if self.filtered => "the entry rules it out; T is not read",
            _ => "the slot does not hold this key",
        };
        row("answer", "found", &self.found, verdict);
        page
    }
}

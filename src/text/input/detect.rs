//! Telling an input's format from its name and its first bytes.

use std::path::Path;

use crate::format::magic;
use crate::text::parse::{cdb, fasta, fastq, json, table, tar};
use crate::text::window::first_line;
use crate::text::{Format, InputOptions};
use crate::{Error, Result};

pub fn by_name(path: &Path) -> Option<Format> {
    let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
    let packed = |suffix| name.strip_suffix(suffix);
    let name = [".gz", ".gzip", ".bgz", ".bgzf", ".zst", ".zstd"]
        .into_iter()
        .find_map(packed)
        .unwrap_or(&name);
    match name.rsplit_once('.')?.1 {
        "csv" | "psv" => Some(Format::Csv),
        "tsv" | "tab" => Some(Format::Tsv),
        "jsonl" | "ndjson" | "jsonlines" | "json" => Some(Format::Jsonl),
        "cdb" | "cdbmake" => Some(Format::Cdb),
        "tar" | "tgz" | "tzst" => Some(Format::Tar),
        "fa" | "fasta" | "fna" | "faa" | "ffn" | "fas" => Some(Format::Fasta),
        "fq" | "fastq" => Some(Format::Fastq),
        "parquet" | "parq" | "pq" => Some(Format::Parquet),
        _ => None,
    }
}

/// The formats that must be known before any decoding.
pub fn binary_format(sample: &[u8]) -> Option<Format> {
    match () {
        () if tar::is_header(sample) => Some(Format::Tar),
        () if cdb::starts_record(sample) => Some(Format::Cdb),
        () => None,
    }
}

/// The format of decoded text.
pub fn text_format(sample: &[u8], at_end: bool, options: &InputOptions) -> Format {
    let text = sample.trim_ascii_start();
    let body = below_comments(text);
    let names_columns = options.key.as_ref().is_some_and(|key| key != "1")
        || options.value.is_some()
        || options.delimiter.is_some()
        || options.quote.is_some()
        || options.escape.is_some()
        || options.ragged
        || options.max_cells.is_some();
    match body.first() {
        _ if matches!(text, [b'{' | b'[', ..]) && json::starts_record(text) => Format::Jsonl,
        // JSON has no comments, and saying so is better than making keys of its lines.
        Some(b'{') if options.delimiter.is_none() && json::starts_record(body) => Format::Jsonl,
        Some(b'+') if cdb::starts_record(sample) => Format::Cdb,
        Some(b'@') if fastq::starts_record(body, at_end) => Format::Fastq,
        Some(b'>') if fasta::starts_record(body) => Format::Fasta,
        _ if names_columns || table::is_table(sample, at_end, options) => Format::Csv,
        _ => Format::Lines,
    }
}

fn below_comments(mut text: &[u8]) -> &[u8] {
    while matches!(text, [b'#' | b';', ..] | [b'/', b'/', ..]) {
        text = first_line(text).1.unwrap_or_default().trim_ascii_start();
    }
    text
}

/// What is said of Parquet that has come to the readers of text.
pub const PARQUET: &str = match cfg!(feature = "parquet") {
    true => {
        "a Parquet file, which cannot be read as text, from a stream, through gzip or zstd, or \
         together with other formats; give it as a plain file, with other Parquet files only"
    }
    false => {
        "a Parquet file, and this program was built without the feature `parquet`; \
         build it with that feature, or export the file as CSV"
    }
};

/// Files that people pass by mistake: their first bytes, what they are, and the way out.
const MISTAKES: [(&[u8], &str); 9] = [
    (
        b"PK\x03\x04",
        "a zip archive or an Excel workbook; unpack it, or save it as CSV",
    ),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"),
    (b"PAR1\x15", PARQUET),
    (
        b"SQLite format 3\0",
        "an SQLite database; export a table as CSV",
    ),
    (
        b"\xfd7zXZ\0",
        "compressed with xz; decompress it with `xz -d`",
    ),
    (
        b"BZh91AY&SY",
        "compressed with bzip2; decompress it with `bzip2 -d`",
    ),
    (
        b"\x04\x22\x4d\x18",
        "compressed with lz4; decompress it with `lz4 -d`",
    ),
    (
        &magic::INDEX,
        "an fks index already; copy its records with `fks merge` or `fks dump`",
    ),
    (
        b"version https://git-lfs.github.com/spec/",
        "a Git LFS pointer; fetch the data with `git lfs pull`",
    ),
];

/// Refuses a file that is known to be of no format that can be read.
pub fn refuse_mistake(sample: &[u8]) -> Result<()> {
    match MISTAKES.iter().find(|row| sample.starts_with(row.0)) {
        Some((_, what)) => Err(Error::invalid(format!("this is {what}"))),
        None => Ok(()),
    }
}

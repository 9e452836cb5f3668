//! The flags of [`InputOptions`].

use fks_index::Type;
use fks_index::dataset::{Format, InputOptions};

use super::values;
use crate::voice::Voice;

const FORMATS: &[&str] = &[
    "csv",
    "tsv",
    "jsonl",
    "lines",
    "cdb",
    "tar",
    "fasta",
    "fastq",
    "webdataset",
    "files",
    "parquet",
];

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the input")]
pub struct InputFlags {
    /// jsonl also reads a JSON array; files makes each file a record [default: from the name, then the content]
    #[arg(long, value_parser = values::named::<Format>(FORMATS))]
    format: Option<Format>,

    /// Of a folder, read only the files that match, such as '*.csv' or 'train/**'; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,

    /// The key's column: a name, a dotted path into JSON, or a number from 1; a,b joins columns by a tab [default: the first]
    #[arg(long, value_name = "COL")]
    key: Vec<String>,

    /// The value's column; a,b:date makes typed rows, and 2.. a vector [default: the whole record]
    #[arg(long, value_name = "COL")]
    value: Vec<String>,

    /// In one JSON document, the array or object of the records; . is the top
    #[arg(long, value_name = "PATH")]
    records: Option<String>,

    /// Read keys as this type [default: exactly as written]
    #[arg(long, value_name = "TYPE", value_parser = values::key_type())]
    key_type: Option<Type>,

    /// Read values as this type; none builds a set [default: exactly as written]
    #[arg(long, value_name = "TYPE", value_parser = values::value_type())]
    value_type: Option<Type>,

    /// The first row is a record, not the names of the columns
    #[arg(long)]
    no_header: bool,

    /// One character, or comma, semicolon, tab, bar, space or whitespace (any run of it) [default: detected]
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<String>,

    /// Such as windows-1252 or shift_jis; bytes decodes nothing [default: UTF-8, or UTF-16 if marked]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// Quotes enclose cells, even between tabs
    #[arg(long, overrides_with = "no_quotes")]
    quotes: bool,

    /// Quotes are ordinary text
    #[arg(long)]
    no_quotes: bool,

    /// The character that encloses cells [default: "]
    #[arg(long, value_name = "CHAR")]
    quote: Option<String>,

    /// How a cell holds a quote: double, or backslash as in MySQL's files [default: double]
    #[arg(long, value_name = "HOW")]
    escape: Option<String>,

    /// Rows may have more or fewer cells than the first
    #[arg(long)]
    ragged: bool,

    /// Cell N takes the rest of the line
    #[arg(long, value_name = "N")]
    max_cells: Option<usize>,

    /// Drop the white space around each key, and around each --value
    #[arg(long)]
    trim: bool,

    /// Pass over the first N lines [default: any title or comments above the header]
    #[arg(long, value_name = "N")]
    skip_lines: Option<u64>,

    /// Leave out bad records and count them, rather than fail
    #[arg(long)]
    skip_bad: bool,

    /// A longer record is bad [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    max_record: Option<u64>,
}

impl InputFlags {
    /// The last `--key` wins, as with any flag, but whoever gives two may want both.
    fn doubt_keys(&self, voice: Voice) {
        let mut keys: Vec<&str> = Vec::new();
        for key in &self.key {
            // A column that became the value was not meant as a part of the key.
            let is_overridden = Some(key) == self.value.last() && Some(key) != self.key.last();
            if !is_overridden && !keys.contains(&&**key) {
                keys.push(key);
            }
        }
        if let ([_, _, ..], Some(last)) = (&keys[..], self.key.last()) {
            voice.warning(format_args!(
                "only the last --key counts, so the key is {last:?}; for a key of several columns, \
                 pass --key {}",
                keys.join(",")
            ));
        }
    }

    fn doubt_values(&self, voice: Voice) {
        if let [others @ .., last] = &self.value[..]
            && (others.iter()).any(|other| other != last && Some(other) != self.key.last())
        {
            voice.warning(format_args!(
                "only the last --value counts, so the value is {last:?}; for a row of several \
                 columns, pass --value {}",
                self.value.join(",")
            ));
        }
    }

    pub fn options(self, voice: Voice) -> InputOptions {
        self.doubt_keys(voice);
        self.doubt_values(voice);
        let quotes = (self.quotes || self.no_quotes).then_some(self.quotes);
        let mut options = InputOptions::new()
            .header(!self.no_header)
            .ragged(self.ragged)
            .trim(self.trim)
            .skip_bad(self.skip_bad);
        options = self.format.into_iter().fold(options, InputOptions::format);
        options = self
            .include
            .into_iter()
            .fold(options, InputOptions::include);
        options = self.key.into_iter().fold(options, InputOptions::key);
        options = self.value.into_iter().fold(options, InputOptions::value);
        options = self
            .records
            .into_iter()
            .fold(options, InputOptions::records);
        options = self
            .key_type
            .into_iter()
            .fold(options, InputOptions::key_type);
        options = self
            .value_type
            .into_iter()
            .fold(options, InputOptions::value_type);
        options = self
            .delimiter
            .into_iter()
            .fold(options, InputOptions::delimiter);
        options = self
            .encoding
            .into_iter()
            .fold(options, InputOptions::encoding);
        options = self.quote.into_iter().fold(options, InputOptions::quote);
        options = self.escape.into_iter().fold(options, InputOptions::escape);
        options = self
            .max_cells
            .into_iter()
            .fold(options, InputOptions::max_cells);
        options = quotes.into_iter().fold(options, InputOptions::quotes);
        options = self
            .skip_lines
            .into_iter()
            .fold(options, InputOptions::skip_lines);
        self.max_record
            .into_iter()
            .fold(options, InputOptions::max_record)
    }
}

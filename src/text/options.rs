//! What the caller may say about the input.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result, Type};

/// The format of an input. [`Display`](fmt::Display) and [`FromStr`] use the lower-case names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Rows of cells, parted by commas or by another delimiter.
    Csv,
    /// Rows of cells, parted by tabs.
    Tsv,
    /// JSON records: one a line, or in an array.
    Jsonl,
    /// One key a line. Builds a set.
    Lines,
    /// The text that `cdbmake` reads: `+3,5:one->Hello` a record, then an empty line.
    Cdb,
    /// A tar archive: a member's name is the key to its content.
    Tar,
    /// Sequences that start with `>id`.
    Fasta,
    /// Reads that start with `@id`.
    Fastq,
    /// A tar archive whose neighbouring members `KEY.jpg`, `KEY.cls` and so on are one
    /// [`Type::Sample`]. It is never guessed.
    WebDataset,
    /// Each file is a record, under its path below the folder that was named. It is never guessed.
    Files,
    /// Apache Parquet. Reading it takes the feature `parquet`.
    Parquet,
}

const FORMATS: &[(Format, &str)] = &[
    (Format::Csv, "csv"),
    (Format::Tsv, "tsv"),
    (Format::Jsonl, "jsonl"),
    (Format::Lines, "lines"),
    (Format::Cdb, "cdb"),
    (Format::Tar, "tar"),
    (Format::Fasta, "fasta"),
    (Format::Fastq, "fastq"),
    (Format::WebDataset, "webdataset"),
    (Format::Files, "files"),
    (Format::Parquet, "parquet"),
];

impl Format {
    pub(crate) fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv)
    }

    /// Whether a record has parts for `--key` and `--value` to choose from.
    pub(crate) fn has_fields(self) -> bool {
        self.is_table() || self == Self::Jsonl
    }

    /// Whether lengths are counted in bytes, so that nothing may be decoded.
    pub(crate) fn is_binary(self) -> bool {
        matches!(self, Self::Cdb | Self::Tar | Self::WebDataset)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = FORMATS.iter().find(|row| row.0 == *self);
        f.write_str(row.map_or("", |row| row.1))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let row = FORMATS.iter().find(|row| row.1.eq_ignore_ascii_case(name));
        row.map(|row| row.0).ok_or_else(|| {
            let names: Vec<_> = FORMATS.iter().map(|row| row.1).collect();
            let names = names.join(", ");
            Error::invalid(format!("unknown format {name:?}; choose from {names}"))
        })
    }
}

/// How [`build`](crate::dataset::build) and [`index`](crate::dataset::index) read their input.
///
/// Whatever is left unset is taken from each file's name and content. Error messages call these
/// settings by the flags of the `fks` command: [`key_type`](Self::key_type) is `--key-type`.
#[derive(Clone, Debug)]
#[must_use]
pub struct InputOptions {
    pub(crate) format: Option<Format>,
    pub(crate) include: Vec<String>,
    pub(crate) key: Option<String>,
    pub(crate) value: Option<String>,
    pub(crate) records: Option<String>,
    pub(crate) header: bool,
    pub(crate) key_type: Option<Type>,
    pub(crate) value_type: Option<Type>,
    pub(crate) delimiter: Option<String>,
    pub(crate) encoding: Option<String>,
    pub(crate) quotes: Option<bool>,
    pub(crate) quote: Option<String>,
    pub(crate) escape: Option<String>,
    pub(crate) ragged: bool,
    pub(crate) max_cells: Option<usize>,
    pub(crate) trim: bool,
    pub(crate) skip_lines: Option<u64>,
    pub(crate) skip_bad: bool,
    pub(crate) max_record: u64,
}

impl Default for InputOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl InputOptions {
    /// The defaults: the first column is the key, and the whole record is the value.
    pub fn new() -> Self {
        Self {
            format: None,
            include: Vec::new(),
            key: None,
            value: None,
            records: None,
            header: true,
            key_type: None,
            value_type: None,
            delimiter: None,
            encoding: None,
            quotes: None,
            quote: None,
            escape: None,
            ragged: false,
            max_cells: None,
            trim: false,
            skip_lines: None,
            skip_bad: false,
            max_record: 256 << 20,
        }
    }

    /// The format of every input.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Adds a pattern such as `*.csv` or `train/**`. Of a folder, only the files that match one are
    /// read. A pattern with a `/` is for the path below the folder, and any other for a name.
    pub fn include(mut self, pattern: impl Into<String>) -> Self {
        self.include.push(pattern.into());
        self
    }

    /// The column that holds the key: a name, a dotted path into JSON, or a number from 1.
    ///
    /// In a table, `a,b` makes a key of several cells, joined by a tab, unless a column has that
    /// very name. A row with a tab inside one of those cells is bad.
    pub fn key(mut self, column: impl Into<String>) -> Self {
        self.key = Some(column.into());
        self
    }

    /// The column that holds the value, named like the [`key`](Self::key). Not for `index`.
    ///
    /// Several, as in `name,born:date`, make [typed rows](crate::rows), unless a column has that
    /// very name. A type that is not stated is the narrowest that holds all of its column.
    ///
    /// A [vector](Type::Vector) may span several of a table: `2..`, `2..301` or `x,y,z`.
    pub fn value(mut self, column: impl Into<String>) -> Self {
        self.value = Some(column.into());
        self
    }

    /// Whether the values are typed rows, in an input that `has` these columns.
    pub(crate) fn lists_columns(&self, has: impl Fn(&str) -> bool) -> bool {
        match (self.value_type, &self.value) {
            (None, Some(value)) => value.contains([',', ':']) && !has(value),
            (chosen, _) => chosen == Some(Type::Row),
        }
    }

    /// The names that a list of columns may hold, without their types.
    pub(crate) fn listed_names(&self) -> impl Iterator<Item = &str> {
        let items = self.value.iter().flat_map(|list| list.split(','));
        items.flat_map(|item| {
            let ends = item.match_indices(':').map(|(at, _)| at);
            ends.chain([item.len()]).map(|end| item[..end].trim())
        })
    }

    /// Where the records of one JSON document are: the dotted path of an array, whose elements
    /// they are, or of an object, whose members' names are then the keys. `.` is the top.
    pub fn records(mut self, path: impl Into<String>) -> Self {
        self.records = Some(path.into());
        self
    }

    /// Whether a table's first row names its columns. It does by default.
    pub fn header(mut self, header: bool) -> Self {
        self.header = header;
        self
    }

    /// The type to read keys as, by [`Type::parse`]. By default they stay as they are written,
    /// and are labelled [`Type::Str`] if all are UTF-8 and [`Type::Bytes`] if not.
    pub fn key_type(mut self, key_type: Type) -> Self {
        self.key_type = Some(key_type);
        self
    }

    /// The same for values. [`Type::None`] builds a set. Not for `index`.
    pub fn value_type(mut self, value_type: Type) -> Self {
        self.value_type = Some(value_type);
        self
    }

    /// What parts a table's cells: one ASCII character, or `comma`, `semicolon`, `tab`, `\t`,
    /// `bar`, `pipe` or `space`. `whitespace` is any run of spaces and tabs.
    pub fn delimiter(mut self, delimiter: impl Into<String>) -> Self {
        self.delimiter = Some(delimiter.into());
        self
    }

    /// The encoding of text that has no byte-order mark, such as `windows-1252` or `shift_jis`.
    /// `bytes` takes the input as it is, UTF-8 or not.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// Whether `"` encloses a table's cells. By default it does, except that between tabs the
    /// file's own habit decides.
    pub fn quotes(mut self, quotes: bool) -> Self {
        self.quotes = Some(quotes);
        self
    }

    /// The ASCII character that encloses a table's cells, in place of `"`.
    pub fn quote(mut self, quote: impl Into<String>) -> Self {
        self.quote = Some(quote.into());
        self
    }

    /// How a cell holds a quote: `double`, the default, writes it twice. With `backslash`, `\`
    /// also makes text of a delimiter or a line end, and `\n`, `\t` and the like are controls.
    pub fn escape(mut self, escape: impl Into<String>) -> Self {
        self.escape = Some(escape.into());
        self
    }

    /// Whether a table's rows may have more or fewer cells than the first. By default such a row
    /// is bad.
    pub fn ragged(mut self, ragged: bool) -> Self {
        self.ragged = ragged;
        self
    }

    /// The most cells in a row: the last takes the rest of the line, delimiters and all.
    pub fn max_cells(mut self, cells: usize) -> Self {
        self.max_cells = Some(cells);
        self
    }

    /// Whether to drop the white space around a key, and around a chosen [`value`](Self::value),
    /// in tables, JSON and lists of keys. By default it stays.
    pub fn trim(mut self, trim: bool) -> Self {
        self.trim = trim;
        self
    }

    /// The number of lines to pass over at the top of each text input. Setting it, even to 0,
    /// turns off the search for titles and comments above a header.
    pub fn skip_lines(mut self, lines: u64) -> Self {
        self.skip_lines = Some(lines);
        self
    }

    /// Whether to count a bad record in the [`Report`](super::Report) and go on.
    pub fn skip_bad(mut self, skip: bool) -> Self {
        self.skip_bad = skip;
        self
    }

    /// The most bytes of one record to hold in memory: 256 MiB by default. A longer one is bad.
    pub fn max_record(mut self, bytes: u64) -> Self {
        self.max_record = bytes;
        self
    }

    /// The delimiter that the caller gave.
    pub(crate) fn delimiter_byte(&self) -> Result<Option<u8>> {
        let Some(name) = &self.delimiter else {
            return Ok(None);
        };
        Ok(Some(match (&*name.to_ascii_lowercase(), name.as_bytes()) {
            ("comma", _) => b',',
            ("semicolon", _) => b';',
            ("tab" | "\\t", _) => b'\t',
            ("bar" | "pipe", _) => b'|',
            ("space" | "whitespace", _) => b' ',
            (_, &[byte]) if !b"\"\r\n".contains(&byte) => byte,
            _ => {
                return Err(Error::invalid(format!(
                    "{name:?} cannot be a delimiter; give --delimiter one ASCII character \
                     other than a quote, or tab, comma, semicolon, bar, space or whitespace"
                )));
            }
        }))
    }

    /// Whether the caller asked for the input's bytes as they are.
    pub(crate) fn keeps_bytes(&self) -> bool {
        let label = self.encoding.as_deref();
        label.is_some_and(|label| label.eq_ignore_ascii_case("bytes"))
    }
}

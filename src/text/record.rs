//! A whole record, and how to read it.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::Format;
use super::parse::json::scan;
use super::parse::table::columns::Columns;
use super::parse::table::extras::Extras;
use super::parse::table::row::{Dialect, MAX_COLUMNS, Quotes};
use super::window::first_line;
use crate::format::sample;
use crate::{Members, Type};

/// A record of a [`Dataset`](crate::dataset::Dataset), which has passed its checksum.
#[derive(Clone, Debug)]
pub struct Record<'a> {
    pub(crate) bytes: Cow<'a, [u8]>,
    pub(crate) format: &'a RecordFormat,
}

impl<'a> Record<'a> {
    /// The record without its line end, or a tar member's content. However the file was saved,
    /// text is in UTF-8, JSON is on one line, and the lines of FASTA and FASTQ end with LF.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The same bytes: borrowed from the mapped dataset, unless they had to be converted.
    pub fn into_bytes(self) -> Cow<'a, [u8]> {
        self.bytes
    }

    /// The members of the record, if it is a sample of a WebDataset.
    pub fn members(&self) -> Option<Members<'_>> {
        (self.format.format == Format::WebDataset).then(|| Members::new(&self.bytes))?
    }

    /// How to read them.
    pub fn format(&self) -> &'a RecordFormat {
        self.format
    }
}

/// A record without the line ends that only show how its file was saved. Those in a table's cell
/// or a tar's member are data.
#[inline]
pub(crate) fn even_lines(format: Format, record: Cow<'_, [u8]>) -> Cow<'_, [u8]> {
    match format {
        Format::Jsonl => match scan::on_one_line(&record) {
            Cow::Owned(line) => line.into(),
            Cow::Borrowed(_) => record,
        },
        Format::Fasta | Format::Fastq if memchr::memchr(b'\r', &record).is_some() => {
            let mut lines = Vec::with_capacity(record.len());
            let mut rest = Some(&*record);
            while let Some(text) = rest {
                let line;
                (line, rest) = first_line(text);
                lines.extend_from_slice(line);
                lines.extend(rest.map(|_| b'\n'));
            }
            lines.into()
        }
        _ => record,
    }
}

/// The metadata that holds the fields of a [`RecordFormat`].
const METADATA: [&str; 5] = [
    "fks.format",
    "fks.delimiter",
    "fks.quotes",
    "fks.columns",
    "fks.dialect",
];

/// In metadata, what follows the format of a table with a fifth field. A reader that would ignore
/// that field, and so cut the rows wrongly, does not know the format either.
const HAS_DIALECT: &str = "+dialect";

const QUOTES: [(Quotes, &str); 3] = [
    (Quotes::Never, "never"),
    (Quotes::Needed, "needed"),
    (Quotes::Always, "always"),
];

/// How to read a whole record: its format and, for a row, its delimiter and columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RecordFormat {
    pub(crate) format: Format,
    pub(crate) table: Option<TableFormat>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TableFormat {
    pub dialect: Dialect,
    pub columns: Columns,
    json_names: Option<Vec<String>>,
}

impl RecordFormat {
    /// The inverse of [`metadata`](Self::metadata). A type with a form of its own heeds no hints.
    pub(crate) fn from_metadata(of: Type, metadata: &BTreeMap<&str, &str>) -> Option<Self> {
        use Type::{Date, Json, Row, Sample, Tuple, Uuid, Vector};
        if matches!(of, Json | Row | Uuid | Date | Tuple | Sample | Vector(..)) {
            return None;
        }
        let mut fields = METADATA.map(|name| metadata.get(name).map_or("", |value| &**value));
        match fields[0].strip_suffix(HAS_DIALECT) {
            Some(_) if fields[4].is_empty() => return None,
            Some(format) => fields[0] = format,
            None => fields[4] = "",
        }
        Self::from_fields(fields).filter(|found| found.format.has_fields())
    }

    /// The format itself.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Appends `record` to `out` as one line of JSON: a row as an object under its column names
    /// (an array if there was no header), JSON as itself, and a sample as an object.
    ///
    /// Appends nothing and returns false if the record has no such form: it is of another
    /// format, or is not UTF-8.
    pub fn write_json(&self, record: &[u8], out: &mut Vec<u8>) -> bool {
        if self.format == Format::WebDataset {
            return sample::format(record)
                .map(|json| out.extend(json))
                .is_some();
        }
        let len = out.len();
        let written = str::from_utf8(record).is_ok()
            && match &self.table {
                Some(table) => table.write_json(record, out).is_some(),
                None if self.format != Format::Jsonl => false,
                None => scan::write_strict(record, out),
            };
        if !written {
            out.truncate(len);
        }
        written
    }

    pub(crate) fn plain(format: Format) -> Self {
        Self {
            format,
            table: None,
        }
    }

    pub(crate) fn table(dialect: Dialect, columns: Columns) -> Self {
        Self {
            format: if dialect.delimiter == b'\t' {
                Format::Tsv
            } else {
                Format::Csv
            },
            table: Some(TableFormat {
                json_names: columns.distinct_names(),
                dialect,
                columns,
            }),
        }
    }

    /// Whether only an index with the required flag `dialects` can describe it.
    pub(crate) fn has_dialect(&self) -> bool {
        let table = self.table.as_ref();
        table.is_some_and(|table| table.dialect.extras != Extras::NONE)
    }

    /// The metadata that describes whole records of this format.
    pub(crate) fn metadata(&self) -> impl Iterator<Item = (&'static str, String)> {
        let mut fields = self.fields();
        if self.has_dialect() {
            fields[0] += HAS_DIALECT;
        }
        let pairs = METADATA.into_iter().zip(fields);
        pairs.filter(|(_, value)| !value.is_empty())
    }

    /// The stored form, in the order of [`METADATA`]. Only a table has more than the first.
    pub(crate) fn fields(&self) -> [String; 5] {
        let Some(table) = &self.table else {
            return [&*self.format.to_string(), "", "", "", ""].map(str::to_owned);
        };
        let quotes = QUOTES.iter().find(|row| row.0 == table.dialect.quotes);
        let columns = match &table.columns {
            Columns::Named(names) => serde_json::Value::from(names.as_slice()).to_string(),
            Columns::Counted(count) => count.to_string(),
        };
        [
            self.format.to_string(),
            char::from(table.dialect.delimiter).to_string(),
            quotes.map_or("", |row| row.1).to_owned(),
            columns,
            table.dialect.extras.words(),
        ]
    }

    pub(crate) fn from_fields(fields: [&str; 5]) -> Option<Self> {
        let [format, delimiter, quotes, columns, extras] = fields;
        let format = format.parse::<Format>().ok()?;
        if !format.is_table() {
            return extras.is_empty().then(|| Self::plain(format));
        }
        let &[delimiter] = delimiter.as_bytes() else {
            return None;
        };
        let quotes = QUOTES.iter().find(|row| row.1 == quotes)?.0;
        let columns = match columns.parse() {
            Ok(count) => Columns::Counted(count),
            Err(_) => Columns::Named(serde_json::from_str(columns).ok()?),
        };
        let extras = Extras::from_words(extras)?;
        let is_possible = columns.len() <= MAX_COLUMNS
            && !b"\"\r\n".contains(&delimiter)
            && extras.allow(delimiter);
        is_possible.then(|| {
            Self::table(
                Dialect {
                    delimiter,
                    quotes,
                    extras,
                },
                columns,
            )
        })
    }
}

impl TableFormat {
    fn write_json(&self, record: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let cells = self.dialect.split_record(record, self.columns.len())?;
        let (required, names) = (self.columns.required(), self.json_names.as_ref());
        let brackets = if names.is_some() { b"{}" } else { b"[]" };
        out.push(brackets[0]);
        let start = out.len();
        let ragged = self.dialect.extras.ragged;
        let shown = if ragged {
            cells.len()
        } else {
            self.columns.len()
        };
        for (at, cell) in cells.iter().enumerate().take(shown) {
            if at >= required && names.is_some() && cell.is_blank(record) {
                continue;
            }
            if out.len() > start {
                out.push(b',');
            }
            if let Some(names) = names {
                let name = names
                    .get(at)
                    .map_or_else(|| surplus_name(at, names).into(), Cow::from);
                serde_json::to_writer(&mut *out, &name).ok()?;
                out.push(b':');
            }
            serde_json::to_writer(&mut *out, str::from_utf8(&cell.text(record)).ok()?).ok()?;
        }
        out.push(brackets[1]);
        Some(())
    }
}

/// The name of a cell beyond the header: its number, made to differ from the `names`.
fn surplus_name(at: usize, names: &[String]) -> String {
    let mut name = (at + 1).to_string();
    while names.contains(&name) {
        name += &format!("_{}", at + 1);
    }
    name
}

//! What a table's first row says about those that follow.

use super::columns::{Columns, name_of};
use super::doubts::ways_out;
use super::key;
use super::outline::is_number;
use super::row::{Cell, Dialect};
use super::span::Span;
use super::start::Start;
use crate::text::InputOptions;
use crate::text::parse::{not_utf8, position, quote};
use crate::text::report::Log;
use crate::{Error, Result};

pub struct Shape {
    pub columns: Columns,
    /// The header as it is written, or nothing.
    pub header: Vec<u8>,
    pub key: Vec<usize>,
    pub value: Option<usize>,
    /// In place of `value`, for typed rows.
    pub lists_columns: bool,
    /// In place of `value`, for a vector.
    pub span: Option<Span>,
    dialect: Dialect,
    required: usize,
}

impl Shape {
    pub fn new(
        (row, cells): (&[u8], &[Cell]),
        start: &Start,
        options: &InputOptions,
        log: &mut Log,
    ) -> Result<Self> {
        let header = if options.header { row } else { &[] };
        if options.value.is_none() && !options.keeps_bytes() && str::from_utf8(header).is_err() {
            return Err(not_utf8("header", header));
        }
        let unnamed = start.short.map(|_| String::new());
        let names = cells.iter().map(|cell| name_of(&cell.text(row)));
        let columns = match options.header {
            true => Columns::Named(unnamed.into_iter().chain(names).collect()),
            false => Columns::Counted(cells.len()),
        };
        let (key, value, ragged) = (
            options.key.as_deref(),
            options.value.as_deref(),
            options.ragged,
        );
        let lists_columns = options.lists_columns(|name| columns.has_name(name));
        let value = value.filter(|_| !lists_columns);
        let span = Span::find(&columns, options)?;
        let value = value.filter(|_| span.is_none());
        let key_at = key.map_or(Ok(vec![0]), |key| key::find(&columns, key, ragged))?;
        let value_at = value.map(|value| columns.find(value, ragged)).transpose()?;

        let keys = key
            .into_iter()
            .flat_map(|key| key.splitn(key_at.len(), ','));
        for (wanted, at) in keys.zip(key_at.iter().copied()).chain(value.zip(value_at)) {
            if position(wanted).is_some_and(|other| other != at && other < columns.len()) {
                log.note_and_warn(format_args!(
                    "took {wanted:?} as the name of column {}",
                    at + 1
                ));
            }
        }
        if let Columns::Named(names) = &columns
            && let Some(name) = names
                .get(key_at[0])
                .filter(|name| is_number(name.as_bytes()))
        {
            let note = format!(
                "took the row with the key {} as the header; if it is a record, pass --no-header",
                quote(name.as_bytes())
            );
            log.note(note);
        }
        Ok(Self {
            required: columns.required(),
            header: header.to_vec(),
            columns,
            key: key_at,
            value: value_at,
            lists_columns,
            span,
            dialect: start.dialect,
        })
    }

    /// Adds the choices to the input's summary. `line` is that of the first row.
    pub fn describe(&self, line: u64, log: &mut Log) {
        log.read_as(format_args!("delimiter {}", self.dialect.delimiter_name()));
        match &self.header[..] {
            [] if line == 1 => log.read_as("no header"),
            [] => log.read_as(format_args!("no header, records from line {line}")),
            header => log.read_as(format_args!("header {} on line {line}", quote(header))),
        }
        let key: Vec<_> = self
            .key
            .iter()
            .map(|&at| self.columns.describe(at))
            .collect();
        log.read_as(format_args!("key {}", key.join(" and ")));
        if let Some(at) = self.value {
            log.read_as(format_args!("value {}", self.columns.describe(at)));
        }
        if let Some(span) = &self.span {
            log.read_as(format_args!("value {}", span.describe(&self.columns)));
        }
    }

    #[inline]
    pub fn check(&self, row: &[u8], cells: &[Cell]) -> Result<()> {
        let mut surplus = cells.iter().skip(self.columns.len());
        let fits = cells.len() >= self.required && surplus.all(|cell| cell.is_blank(row));
        match fits || self.dialect.extras.ragged {
            true => Ok(()),
            false => Err(self.misfit(row, cells.len())),
        }
    }

    #[cold]
    fn misfit(&self, row: &[u8], count: usize) -> Error {
        let model = if self.header.is_empty() {
            "the first row"
        } else {
            "the header"
        };
        let (width, ways) = (self.columns.len(), ways_out(row, self.dialect));
        Error::invalid(match count < width {
            true => format!(
                "short row: it has {count} of the {width} cells of {model}; {ways}if rows may \
                 differ, pass --ragged"
            ),
            false => format!(
                "long row: it has {count} cells, and {model} has {width}; {ways}if rows may \
                 differ, pass --ragged; if the last cell takes the rest of the line, --max-cells \
                 {width}; or else put quotes around a cell that holds the delimiter, or pass \
                 --delimiter or --skip-lines"
            ),
        })
    }
}

//! CSV and TSV.

pub mod columns;
pub mod rewrite;
pub mod row;
mod sniff;

use self::columns::{Columns, name_of};
use self::row::{Cell, Dialect, Fault, MAX_COLUMNS, Row};
pub use self::sniff::is_table;
use super::{Found, Sink, position, quote};
use crate::dataset::input::window::{BOM, SAMPLE, Window, count_lines, first_line};
use crate::dataset::report::Log;
use crate::dataset::{Format, InputOptions, RecordFormat};
use crate::{Error, Result};

pub fn read(
    window: &mut Window<'_>,
    format: Format,
    options: &InputOptions,
    sink: &mut dyn Sink,
) -> Result<()> {
    let dialect = find_start(window, format, options, sink.log())?;
    let mut rows = Rows {
        dialect,
        width: None,
        cells: Vec::new(),
    };
    // Without its first row a table has no shape, so that one is never skipped.
    let Some(first) = rows.next(window, None)? else {
        return Ok(());
    };
    let line = window.line();
    let table = Table::new(
        &window.text()[..first.len],
        &rows.cells,
        options,
        sink.log(),
    )
    .map_err(|error| error.on_line(line))?;
    sink.begin(RecordFormat::table(dialect, table.columns.clone()))?;
    rows.width = Some(table.columns.len());
    if options.header {
        window.advance(first.len, first.lines);
    }

    let (mut told_of_quotes, mut told_of_header) = (false, false);
    while let Some(row) = rows.next(window, Some(sink.log()))? {
        let (text, position) = (&window.text()[..row.len], window.line());
        if row.kept_quotes && !std::mem::replace(&mut told_of_quotes, true) {
            sink.log().note(format_args!(
                "kept the quotes around a cell on line {position}; if they enclose it, pass --quotes"
            ));
        }
        if text == table.header && !std::mem::replace(&mut told_of_header, true) {
            sink.log().note(format_args!(
                "took line {position} as a record, though it repeats the header; \
                 name several files rather than joining them"
            ));
        }
        match table.check(text, &rows.cells) {
            Ok(()) => {
                let cell = |at: usize| {
                    rows.cells
                        .get(at)
                        .map(|cell| cell.text(text))
                        .unwrap_or_default()
                };
                sink.record(Found {
                    key: &cell(table.key),
                    whole: Some(text),
                    value: table.value.map(cell).as_deref(),
                    offset: window.offset(),
                    position,
                })?;
            }
            Err(error) => sink.log().bad(error, position)?,
        }
        window.advance(row.len, row.lines);
    }
    Ok(())
}

/// Moves past whatever is above the table, and returns the table's dialect.
fn find_start(
    window: &mut Window<'_>,
    format: Format,
    options: &InputOptions,
    log: &mut Log,
) -> Result<Dialect> {
    window.pass_line_ends()?;
    let stated = stated_delimiter(first_line(window.peek(SAMPLE)?).0);
    if stated.is_some() {
        window.pass_line()?;
    }
    // The sample grows until it has a few rows below any comments, however long they are.
    let is_enough = |sample: &[u8]| {
        let lines = sample.split(|byte| matches!(byte, b'\n' | b'\r'));
        lines
            .filter(|line| !matches!(line, [] | [b'#', ..]))
            .nth(4)
            .is_some()
    };
    let (mut len, most) = (SAMPLE, window.limit().min(256 * SAMPLE));
    while len < most && window.peek(len)?.len() == len && !is_enough(window.peek(len)?) {
        len *= 2;
    }
    let sample = window.peek(len)?;
    let given = options.delimiter_byte()?.or(stated);
    let reading = sniff::sniff(sample, sample.len() < len, format, given, options)?;
    window.pass(reading.start);
    if reading.titles > 0 {
        log.note(format_args!(
            "took line {} as the header and left out what is above it; --skip-lines overrides that",
            window.line()
        ));
    }
    Ok(reading.dialect)
}

/// The delimiter in Excel's `sep=;` line.
fn stated_delimiter(line: &[u8]) -> Option<u8> {
    let line = line.strip_prefix(b"\"").unwrap_or(line);
    let (word, [delimiter, rest @ ..]) = line.split_at_checked(4)? else {
        return None;
    };
    let is_padding = |byte: &u8| byte == delimiter || matches!(byte, b'"' | b' ');
    let is_stated = word.eq_ignore_ascii_case(b"sep=") && rest.iter().all(is_padding);
    let can_part = *delimiter != b'"' && delimiter.is_ascii() && !delimiter.is_ascii_alphanumeric();
    (is_stated && can_part).then_some(*delimiter)
}

/// Brings one row after another into view.
struct Rows {
    dialect: Dialect,
    width: Option<usize>,
    cells: Vec<Cell>,
}

impl Rows {
    /// Moves to the next row that is not blank. Bad ones go to `log`, or else are errors.
    #[inline]
    fn next(&mut self, window: &mut Window<'_>, mut log: Option<&mut Log>) -> Result<Option<Row>> {
        while window.pass_line_ends()? {
            let (text, at_end) = (window.text(), window.at_end());
            let fault = match self
                .dialect
                .split(text, at_end, self.width, &mut self.cells)
            {
                Ok(row) if self.cells.iter().all(|cell| cell.is_blank(text)) => {
                    window.advance(row.len, row.lines);
                    continue;
                }
                // Joining files with `cat` leaves their byte-order marks at the start of rows.
                _ if text.starts_with(BOM) => {
                    window.advance(BOM.len(), 0);
                    continue;
                }
                Ok(row) if row.len <= window.limit() => return Ok(Some(row)),
                Err(Fault::Incomplete(_)) if !window.is_full() => {
                    window.extend()?;
                    continue;
                }
                outcome => outcome,
            };
            pass_bad_row(window, fault, log.as_deref_mut())?;
        }
        Ok(None)
    }
}

/// Reports a row that cannot be cut or is too long, and moves to where the next one should start.
#[cold]
fn pass_bad_row(
    window: &mut Window<'_>,
    outcome: Result<Row, Fault>,
    log: Option<&mut Log>,
) -> Result<()> {
    const WAY_OUT: &str = "if quotes are ordinary text in this file, pass --no-quotes";
    let line_of = |at: usize| window.line() + count_lines(&window.text()[..at]);
    let (at, reason, can_skip) = match outcome {
        Ok(_) | Err(Fault::Incomplete(None)) => {
            // Quotes in the unseen rest of the row may hide lines that only look like rows.
            let can_skip = outcome.is_ok() || !window.text().contains(&b'"');
            (0, window.too_long().to_string(), can_skip)
        }
        Err(Fault::Incomplete(Some(open))) => (
            open,
            format!("unclosed quote, or {}", window.too_long()),
            false,
        ),
        Err(Fault::Unclosed(open)) => (open, format!("unclosed quote; {WAY_OUT}"), true),
        Err(Fault::AfterQuote(open, close)) if line_of(open) < line_of(close) => {
            let next = line_of(close);
            let reason =
                format!("unclosed quote: the next, on line {next}, ends no cell; {WAY_OUT}");
            (open, reason, true)
        }
        Err(Fault::AfterQuote(open, _)) => {
            let reason = format!(
                "text follows a closing quote; double the quotes inside a cell or, {WAY_OUT}"
            );
            (open, reason, true)
        }
        Err(Fault::Ambiguous) => {
            let reason = "these two lines are either one row with a line end in quotes, \
                          or two rows with stray quotes; choose with --quotes or --no-quotes";
            (0, reason.to_owned(), false)
        }
        Err(Fault::TooWide) => (0, format!("the row has over {MAX_COLUMNS} cells"), true),
    };
    let (error, line) = (Error::invalid(reason), line_of(at));
    match log {
        Some(log) if can_skip => log.bad(error, line)?,
        _ => return Err(error.on_line(line)),
    }
    window.pass(outcome.map_or(at, |row| row.len));
    window.pass_line()
}

/// What the first row says about those that follow.
struct Table {
    columns: Columns,
    /// The header as it is written, or nothing.
    header: Vec<u8>,
    required: usize,
    key: usize,
    value: Option<usize>,
}

impl Table {
    fn new(row: &[u8], cells: &[Cell], options: &InputOptions, log: &mut Log) -> Result<Self> {
        let header = if options.header { row } else { &[] };
        if options.value.is_none() && !options.keeps_bytes() && str::from_utf8(header).is_err() {
            return Err(super::not_utf8("header", header));
        }
        let columns = match options.header {
            true => Columns::Named(cells.iter().map(|cell| name_of(&cell.text(row))).collect()),
            false => Columns::Counted(cells.len()),
        };
        let mut find = |wanted: &String| -> Result<usize> {
            let at = columns.find(wanted)?;
            if position(wanted).is_some_and(|other| other != at && other < columns.len()) {
                log.note(format_args!(
                    "took {wanted:?} as the name of column {}",
                    at + 1
                ));
            }
            Ok(at)
        };
        let key = options.key.as_ref().map_or(Ok(0), &mut find)?;
        let value = options.value.as_ref().map(find).transpose()?;
        let key_name = cells[key].text(row);
        if options.header && sniff::is_number(&key_name) {
            log.note(format_args!(
                "took the row with the key {} as the header; if it is a record, pass --no-header",
                quote(&key_name)
            ));
        }
        Ok(Self {
            required: columns.required(),
            header: header.to_vec(),
            columns,
            key,
            value,
        })
    }

    #[inline]
    fn check(&self, row: &[u8], cells: &[Cell]) -> Result<()> {
        let mut surplus = cells.iter().skip(self.columns.len());
        if cells.len() >= self.required && surplus.all(|cell| cell.is_blank(row)) {
            return Ok(());
        }
        let model = if self.header.is_empty() {
            "the first row"
        } else {
            "the header"
        };
        let (count, width) = (cells.len(), self.columns.len());
        Err(Error::invalid(match count < width {
            true => format!("short row: it has {count} of the {width} cells of {model}"),
            false => format!(
                "long row: it has {count} cells, and {model} has {width}; put quotes around a \
                 cell that holds the delimiter, or pass --delimiter or --skip-lines"
            ),
        }))
    }
}

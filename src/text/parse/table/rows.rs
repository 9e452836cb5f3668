//! Brings one row after another into view, and gets past those that cannot be cut.

use super::outline::{ROWS, is_remark};
use super::row::{Cell, Dialect, Fault, MAX_COLUMNS, Row};
use crate::text::report::Log;
use crate::text::window::{BOM, Window, count_lines, first_line};
use crate::{Error, Result};

/// Which lines among the rows are comments, if they [look like one](is_remark).
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comments {
    None,
    /// Those without a delimiter, in a table of several columns.
    Unparted,
    /// Those that are not as wide as the table.
    Misfits,
    All,
}

pub struct Rows {
    pub dialect: Dialect,
    pub width: Option<usize>,
    pub cells: Vec<Cell>,
    pub comments: Comments,
    /// The line of the first comment that was left out.
    pub first_comment: Option<u64>,
}

impl Rows {
    /// Moves to the next row that is not blank. Bad ones go to `log`, or else are errors.
    #[inline]
    pub fn next(
        &mut self,
        window: &mut Window<'_>,
        mut log: Option<&mut Log>,
    ) -> Result<Option<Row>> {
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
                _ if self.may_be_comment(text) && self.is_comment(text, at_end) => {
                    self.first_comment.get_or_insert(window.line());
                    window.pass_line()?;
                    continue;
                }
                Ok(row) if row.len <= window.limit() => return Ok(Some(row)),
                Err(Fault::Incomplete(_)) if !window.is_full() => {
                    window.extend()?;
                    continue;
                }
                outcome => outcome,
            };
            pass_bad_row(self, window, fault, log.as_deref_mut())?;
        }
        Ok(None)
    }

    #[inline]
    fn may_be_comment(&self, text: &[u8]) -> bool {
        text[0] == b'#' || self.comments == Comments::All
    }

    fn is_comment(&self, text: &[u8], at_end: bool) -> bool {
        let (line, rest) = first_line(text);
        let is_whole = rest.is_some() || at_end;
        let is_unparted = || !line.contains(&self.dialect.delimiter);
        is_whole
            && is_remark(line)
            && match self.comments {
                Comments::None => false,
                Comments::Unparted => is_unparted(),
                Comments::Misfits => is_unparted() || !self.is_row(line),
                Comments::All => true,
            }
    }

    /// Whether `line` alone is a row of the table's width.
    fn is_row(&self, line: &[u8]) -> bool {
        let (width, mut cells) = (self.width.unwrap_or(0), Vec::new());
        let is_cut = self
            .dialect
            .split(line, true, self.width, &mut cells)
            .is_ok();
        let is_ragged = self.dialect.extras.ragged && cells.len() > 1;
        is_cut && (cells.len() == width || is_ragged)
    }

    /// Whether the lines below the quote at the start of `text` are rows, and not a cell's text.
    fn rows_follow(&self, text: &[u8]) -> bool {
        let lines = text.split(|byte| matches!(byte, b'\n' | b'\r')).skip(1);
        let lines: Vec<_> = lines.filter(|line| !line.is_empty()).take(ROWS).collect();
        2 * lines.iter().filter(|line| self.is_row(line)).count() > lines.len()
    }
}

/// Reports a row that cannot be cut or is too long, and moves to where the next one should start.
#[cold]
fn pass_bad_row(
    rows: &Rows,
    window: &mut Window<'_>,
    outcome: Result<Row, Fault>,
    log: Option<&mut Log>,
) -> Result<()> {
    let extras = rows.dialect.extras;
    // The fault may be found some lines below the escape that caused it.
    let way_out = |open: usize, close: usize| {
        let text = window.text();
        let end = close + first_line(&text[close..]).0.len();
        let is_escaped = text[open..end]
            .windows(2)
            .any(|pair| pair == [b'\\', extras.quote]);
        match is_escaped && !extras.backslash {
            true => "if a backslash escapes them, pass --escape backslash",
            false => "if quotes are ordinary text in this file, pass --no-quotes",
        }
    };
    let line_of = |at: usize| window.line() + count_lines(&window.text()[..at]);
    let (at, reason, can_skip) = match outcome {
        Ok(_) | Err(Fault::Incomplete(None)) => {
            // Quotes in the unseen rest of the row may hide lines that only look like rows.
            let hides_rows = extras.backslash && window.text().contains(&b'\\');
            let can_skip = outcome.is_ok() || !hides_rows && !window.text().contains(&extras.quote);
            (0, window.too_long().to_string(), can_skip)
        }
        Err(Fault::Incomplete(Some(open))) => (
            open,
            format!("unclosed quote, or {}", window.too_long()),
            rows.rows_follow(&window.text()[open..]),
        ),
        Err(Fault::Unclosed(open)) => (
            open,
            format!("unclosed quote; {}", way_out(open, open)),
            true,
        ),
        Err(Fault::AfterQuote(open, close)) if line_of(open) < line_of(close) => {
            let (next, way_out) = (line_of(close), way_out(open, close));
            let reason =
                format!("unclosed quote: the next, on line {next}, ends no cell; {way_out}");
            (open, reason, true)
        }
        Err(Fault::AfterQuote(open, close)) => {
            let way_out = way_out(open, close);
            let reason = format!(
                "text follows a closing quote; double the quotes inside a cell or, {way_out}"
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

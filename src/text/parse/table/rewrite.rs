//! Writes the rows of one table as another would have them.

use std::borrow::Cow;

use super::columns::Columns;
use super::extras::Extras;
use super::key::cell;
use super::row::{Dialect, Quotes};
use crate::text::parse::{fold, list};
use crate::text::record::TableFormat;
use crate::{Error, Result};

pub struct Rewriter {
    from: Dialect,
    to: Dialect,
    /// The number of columns that come in.
    width: usize,
    /// Where each cell that goes out comes from.
    order: Vec<usize>,
    row: Vec<u8>,
}

impl Rewriter {
    /// The tables must have the same columns, in any order and any case.
    pub fn new(from: &TableFormat, to: &TableFormat) -> Result<Self> {
        let [mut have, mut want] = [from, to].map(|table| {
            let count = table.columns.required();
            let names: Vec<String> = match &table.columns {
                Columns::Named(names) => names[..count].iter().map(|name| fold(name)).collect(),
                // The first row of a ragged table says nothing of the others.
                Columns::Counted(_) if table.dialect.extras.ragged => Vec::new(),
                Columns::Counted(_) => (1..=count).map(|number| number.to_string()).collect(),
            };
            names.into_iter().zip(0..).collect::<Vec<(String, usize)>>()
        });
        let wanted = list(want.iter().map(|(name, _)| name.as_bytes()));
        have.sort();
        want.sort();
        if !have
            .iter()
            .map(|column| &column.0)
            .eq(want.iter().map(|column| &column.0))
        {
            return Err(Error::invalid(format!(
                "the columns are not those of the first input ({wanted}); \
                 choose a --value, or leave the files as they are with `fks index`"
            )));
        }
        let mut order: Vec<usize> = (0..to.columns.len()).collect();
        for ((_, source), (_, target)) in have.iter().zip(&want) {
            order[*target] = *source;
        }
        Ok(Self {
            from: from.dialect,
            to: to.dialect,
            width: from.columns.len(),
            order,
            row: Vec::new(),
        })
    }

    pub fn rewrite(&mut self, row: &[u8]) -> Result<&[u8]> {
        let unfit = || {
            Error::invalid(
                "the row does not fit the columns and quotes of the first input; \
                 choose a --value, or leave the files as they are with `fks index`",
            )
        };
        let cells = self.from.split_record(row, self.width).ok_or_else(unfit)?;
        let extras = self.to.extras;
        let surplus = self.order.len()..cells.len();
        if !extras.ragged && !surplus.clone().all(|at| cells[at].is_blank(row)) {
            return Err(unfit());
        }
        let mut sources = Cow::from(&self.order);
        if extras.ragged {
            let sources = sources.to_mut();
            sources.extend(surplus);
            while sources.last().is_some_and(|&at| at >= cells.len()) {
                sources.pop();
            }
        }
        self.row.clear();
        for (&source, number) in sources.iter().zip(1..) {
            let is_rest = extras.max_cells == Some(number);
            write(self.to, &cell(row, &cells, source), is_rest, &mut self.row).ok_or_else(unfit)?;
            self.row.push(self.to.delimiter);
        }
        self.row.pop();
        // Not every dialect can spell every cell, so the row must be seen to read back.
        if extras != Extras::NONE {
            let again = self.to.split_record(&self.row, self.order.len());
            let again = again.ok_or_else(unfit)?;
            let texts = sources.iter().map(|&at| cell(row, &cells, at));
            if !texts.eq(again.iter().map(|cell| cell.text(&self.row))) {
                return Err(unfit());
            }
        }
        Ok(&self.row)
    }
}

/// Appends one cell, unless it cannot be written. `is_rest` is whether it may hold delimiters.
fn write(dialect: Dialect, text: &[u8], is_rest: bool, out: &mut Vec<u8>) -> Option<()> {
    let quote = dialect.extras.quote;
    let ends_cell = |byte: u8| matches!(byte, b'\n' | b'\r') || (!is_rest && dialect.parts(byte));
    let is_vanishing = dialect.extras.runs && text.is_empty();
    match dialect.quotes {
        _ if dialect.extras.backslash && !is_vanishing => {
            for &byte in text {
                match byte {
                    b'\n' => out.extend(b"\\n"),
                    b'\r' => out.extend(b"\\r"),
                    _ if dialect.parts(byte) || [b'\\', quote].contains(&byte) => {
                        out.extend([b'\\', byte]);
                    }
                    _ => out.push(byte),
                }
            }
        }
        Quotes::Never if text.iter().copied().any(ends_cell) => return None,
        Quotes::Needed | Quotes::Always if dialect.needs_quotes(text) || is_vanishing => {
            out.push(quote);
            for &byte in text {
                out.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == quote)));
            }
            out.push(quote);
        }
        _ => out.extend_from_slice(text),
    }
    Some(())
}

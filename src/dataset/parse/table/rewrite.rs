//! Writes the rows of one table as another would have them.

use super::columns::Columns;
use super::row::{Dialect, Quotes};
use crate::dataset::parse::{fold, list};
use crate::dataset::record::TableFormat;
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
        if !cells
            .iter()
            .skip(self.order.len())
            .all(|cell| cell.is_blank(row))
        {
            return Err(unfit());
        }
        self.row.clear();
        for &source in &self.order {
            let text = cells
                .get(source)
                .map(|cell| cell.text(row))
                .unwrap_or_default();
            let ends_cell = |byte: &u8| [self.to.delimiter, b'\n', b'\r'].contains(byte);
            match self.to.quotes {
                Quotes::Never if text.iter().any(ends_cell) => return Err(unfit()),
                Quotes::Needed | Quotes::Always if self.to.needs_quotes(&text) => {
                    self.row.push(b'"');
                    for &byte in &*text {
                        self.row
                            .extend(std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')));
                    }
                    self.row.push(b'"');
                }
                _ => self.row.extend_from_slice(&text),
            }
            self.row.push(self.to.delimiter);
        }
        self.row.pop();
        Ok(&self.row)
    }
}

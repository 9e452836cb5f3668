//! A vector that spans several columns, as in the text files of GloVe and word2vec.

use std::borrow::Cow;

use super::columns::Columns;
use super::key;
use super::row::Cell;
use crate::text::InputOptions;
use crate::text::parse::quote;
use crate::text::report::Log;
use crate::text::window::{SAMPLE, Window, first_line};
use crate::{Error, Result, Type};

/// The columns that `--value 2..`, `2..5` or `x,y,z` names.
pub struct Span {
    columns: Vec<usize>,
    /// Where the last range starts, if it runs to the end of each row.
    rest: Option<usize>,
}

/// What `--value` says, if the values are vectors and it may name several columns.
fn wanted(options: &InputOptions) -> Option<&str> {
    let is_vector = matches!(options.value_type, Some(Type::Vector(..)));
    let value = options.value.as_deref();
    value.filter(|value| is_vector && (value.contains("..") || value.contains(',')))
}

impl Span {
    pub fn find(columns: &Columns, options: &InputOptions) -> Result<Option<Self>> {
        let Some(wanted) = wanted(options).filter(|wanted| !columns.has_name(wanted)) else {
            return Ok(None);
        };
        let refuse = |fault| Err(Error::invalid(format!("--value {wanted:?} {fault}")));
        let find = |name: &str| columns.find(name.trim(), false);
        let mut span = Self {
            columns: Vec::new(),
            rest: None,
        };
        for part in wanted.split(',') {
            if span.rest.is_some() {
                return refuse("goes on after a range that has no end");
            }
            match part.split_once("..").filter(|_| !columns.has_name(part)) {
                None => span.columns.push(find(part)?),
                Some(("", _)) => return refuse("has a range with no start; write it as in 2.."),
                Some((first, "")) => span.rest = Some(find(first)?),
                Some((first, last)) => match find(first)?..=find(last)? {
                    range if range.is_empty() => return refuse("has a range that runs backwards"),
                    range => span.columns.extend(range),
                },
            }
        }
        Ok(Some(span))
    }

    pub fn describe(&self, columns: &Columns) -> String {
        let first = self.columns.first().copied().or(self.rest).unwrap_or(0);
        let first = columns.describe(first);
        match self.rest {
            Some(_) => format!("a vector from {first} to the end of the row"),
            None => format!("a vector of {} columns from {first}", self.columns.len()),
        }
    }

    /// The cells of a row, with commas between them. Delimiters that trail the row add none.
    pub fn join(&self, row: &[u8], cells: &[Cell]) -> Result<Vec<u8>> {
        let last = cells.iter().rposition(|cell| !cell.is_blank(row));
        // After a space, nothing is a slip of the writer's. After a comma, it is a missing number.
        let end = match row.last() {
            Some(b' ') => last.map_or(0, |last| last + 1),
            _ => cells.len(),
        };
        let mut text = Vec::with_capacity(row.len());
        for at in (self.columns.iter().copied()).chain(self.rest.unwrap_or(end)..end) {
            let cell = key::cell(row, cells, at);
            if cell.is_empty() || cell.contains(&b',') {
                return Err(Error::invalid(format!(
                    "the cell {} in column {} is not a number",
                    quote(&cell),
                    at + 1
                )));
            }
            text.extend_from_slice(&cell);
            text.push(b',');
        }
        text.pop();
        Ok(text)
    }
}

/// What word2vec's first line promises.
#[derive(Clone, Copy)]
pub struct Count(u64);

impl Count {
    pub fn check(self, rows: u64, log: &mut Log) {
        if rows != self.0 {
            log.warn(format_args!(
                "the first line counts {} vectors, but {rows} follow; the file may be cut short",
                self.0
            ));
        }
    }
}

/// Passes a count line, and gives the options for what follows. A word may be any text, so
/// between spaces, quotes and `#` mean nothing unless the caller says so.
pub fn prepare<'o>(
    window: &mut Window<'_>,
    options: &'o InputOptions,
    log: &mut Log,
) -> Result<(Cow<'o, InputOptions>, Option<Count>)> {
    let delimiter = options.delimiter_byte()?;
    if wanted(options).is_none() || !matches!(delimiter, None | Some(b' ')) {
        return Ok((Cow::Borrowed(options), None));
    }
    let (mut options, mut count) = (options.clone(), None);
    window.pass_line_ends()?;
    let len = window.limit().min(16 * SAMPLE);
    match counts(window.peek(len)?).filter(|_| options.skip_lines.is_none()) {
        Some([_, 1]) => log
            .warn("took the first line as a record; if it counts the vectors, pass --skip-lines 1"),
        Some([vectors, length]) => {
            window.pass_line()?;
            log.read_as(format_args!("word2vec's {vectors} vectors of {length}"));
            options.delimiter.get_or_insert_with(|| " ".into());
            (options.header, count) = (false, Some(Count(vectors)));
        }
        None => {}
    }
    if options.delimiter.is_some() && !options.header {
        options.skip_lines.get_or_insert(0);
        if options.quote.is_none() {
            options.quotes.get_or_insert(false);
        }
    }
    Ok((Cow::Owned(options), count))
}

/// The two numbers of the first line, if the next has a word and as many cells as the second says.
fn counts(sample: &[u8]) -> Option<[u64; 2]> {
    let words = |line| <[u8]>::split(line, |&byte| byte == b' ').filter(|word| !word.is_empty());
    let (first, rest) = first_line(sample);
    let numbers = words(first).map(|word| str::from_utf8(word).ok()?.parse().ok());
    let [vectors, length]: [u64; 2] = numbers.collect::<Option<Vec<_>>>()?.try_into().ok()?;
    let cells = words(first_line(rest.unwrap_or_default()).0).count() as u64;
    (cells.checked_sub(1) == Some(length) || (cells, vectors) == (0, 0))
        .then_some([vectors, length])
}

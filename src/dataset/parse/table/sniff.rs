//! Judges, from the start of a table, its delimiter, its use of quotes and where its header is.

use std::cmp::Reverse;

use super::columns::{loosely, name_of};
use super::row::{Cell, Dialect, Fault, Quotes};
use crate::dataset::input::window::first_line;
use crate::dataset::parse::position;
use crate::dataset::{Format, InputOptions};
use crate::{Error, Result};

const DELIMITERS: [u8; 4] = *b",\t;|";
/// The rows that are looked at, not counting the comments above them.
const ROWS: usize = 100;

/// A row of the sample, reduced to what the judgement needs.
struct Outline {
    start: usize,
    width: usize,
    /// The number of cells up to the last that is not blank.
    extent: usize,
    /// The number of cells that are not blank.
    filled: usize,
    /// Whether it starts with `#`, and whether with `#` and a space or another `#`.
    hash: bool,
    remark: bool,
    has_space: bool,
    has_number: bool,
    starts_with_number: bool,
    /// Whether a cell is the name that the caller gave.
    has_name: bool,
    after_blank: bool,
    broken: bool,
}

impl Outline {
    /// Whether this would be a good row under `header`.
    fn fits(&self, header: &Self) -> bool {
        !self.broken && header.extent <= self.width && self.extent <= header.width
    }
}

fn outline(sample: &[u8], at_end: bool, dialect: Dialect, name: Option<&str>) -> Vec<Outline> {
    let (mut rows, mut cells) = (Vec::<Outline>::new(), Vec::new());
    let (mut rest, mut after_blank, mut body) = (Some(sample), false, 0);
    while let Some(text) = rest.filter(|text| !text.is_empty() && body < ROWS) {
        let hash = text.starts_with(b"#") || text.starts_with(b"\"#");
        let (len, broken) = match dialect.split(text, at_end, None, &mut cells) {
            Ok(row) if !(text[0] == b'#' && body == 0 && row.lines > 0) => (row.len, false),
            Err(Fault::Incomplete(_)) if body > 0 => break,
            _ => {
                let (line, quotes) = (first_line(text).0, Quotes::Never);
                Dialect { quotes, ..dialect }
                    .split(line, true, None, &mut cells)
                    .ok();
                (line.len(), true)
            }
        };
        rest = first_line(&text[len..]).1;
        let Some(last) = cells.iter().rposition(|cell| !cell.is_blank(text)) else {
            after_blank = true;
            continue;
        };
        let is_number = |cell: &Cell| is_number(&text[cell.span.clone()]);
        let is_name = |cell: &Cell| name == Some(&loosely(&name_of(&cell.text(text))));
        let first = &text[cells[0].span.clone()];
        body += usize::from(body > 0 || !hash);
        rows.push(Outline {
            start: sample.len() - text.len(),
            width: cells.len(),
            extent: last + 1,
            filled: cells.iter().filter(|cell| !cell.is_blank(text)).count(),
            hash,
            remark: first.starts_with(b"# ") || first.starts_with(b"##"),
            has_space: first.trim_ascii().contains(&b' '),
            has_number: cells.iter().any(is_number),
            starts_with_number: is_number(&cells[0]),
            has_name: name.is_some() && cells.iter().any(is_name),
            after_blank: std::mem::take(&mut after_blank),
            broken,
        });
    }
    rows
}

pub fn is_number(cell: &[u8]) -> bool {
    let cell = cell.trim_ascii();
    cell.iter().any(u8::is_ascii_digit) && cell.iter().all(|byte| b"0123456789+-.,".contains(byte))
}

/// The row that holds the caller's column name, if nothing above it looks like part of the table.
fn header_by_name(rows: &[Outline]) -> Option<usize> {
    let fits = |at: usize| {
        let (header, below) = (&rows[at], rows[at + 1..].iter().find(|row| !row.remark));
        below.is_none_or(|row| row.fits(header))
    };
    let mut named = (0..rows.len()).filter(|&at| rows[at].has_name);
    let at = named
        .clone()
        .find(|&at| fits(at))
        .or_else(|| named.find(|&at| !rows[at].hash))?;
    let apart = rows[..=at]
        .iter()
        .rposition(|row| row.after_blank)
        .unwrap_or(0);
    // A spreadsheet's merged cells, which name groups of columns, leave a row mostly blank.
    let is_groups = |row: &Outline| 2 * row.filled <= rows[at].filled && !rows[at].has_number;
    let differs = |row: &Outline| row.hash || row.extent != rows[at].extent || is_groups(row);
    rows[apart..at].iter().all(differs).then_some(at)
}

/// The first row that is not a comment. A row that starts with `#` and has the table's shape may
/// be a header (`#chrom`) or data (`#ff0000`).
fn first_row(rows: &[Outline], has_header: bool) -> usize {
    let body = rows.iter().position(|row| !row.hash).unwrap_or(rows.len());
    let is_comment = |at: usize| {
        let row = &rows[at];
        let Some(next) = rows.get(body) else {
            return row.remark;
        };
        if row.width != next.width || (row.extent == 1 && (has_header || next.extent > 1)) {
            return true;
        }
        let numbers_follow = rows[body + 1..].iter().any(|row| row.has_number);
        match (has_header, row.remark) {
            (false, remark) => remark,
            (true, true) => at + 1 < body || !next.has_number,
            (true, false) => !next.has_number && numbers_follow,
        }
    };
    (0..body).find(|&at| !is_comment(at)).unwrap_or(body)
}

/// The number of titles that `rows` start with: narrow rows above one that can be a header.
fn titles(rows: &[Outline]) -> Option<usize> {
    let count = |width: usize| rows.iter().filter(|row| row.width == width).count();
    let sampled = &rows[..rows.len().min(ROWS)];
    let width = sampled
        .iter()
        .map(|row| row.width)
        .max_by_key(|&width| (count(width), width))?;
    let full = rows
        .iter()
        .filter(|row| row.width == width)
        .map(|row| row.extent)
        .max()?;
    let is_full = |row: &Outline| !row.remark && row.width == width && 2 * row.extent > full;
    let at = rows.iter().position(is_full)?;
    let (above, header, below) = (&rows[..at], &rows[at], &rows[at + 1..]);
    let apart = rows[..=at]
        .iter()
        .rposition(|row| row.after_blank)
        .unwrap_or(0);
    let is_title = |(at, row): (usize, &Outline)| {
        row.hash || (row.extent < header.extent && (row.extent == 1 || at < apart))
    };
    // One word above two columns may as well be the header of a list whose items hold commas.
    let is_evident = apart > 0
        || header.extent > 2
        || above.iter().any(|row| row.has_space)
        || (!header.has_number && below.iter().any(|row| row.has_number));
    (above.iter().enumerate().all(is_title) && is_evident && !header.starts_with_number)
        .then_some(at)
}

/// The table as one delimiter makes it look.
pub struct Reading {
    pub dialect: Dialect,
    /// The offset of the header, or of the first row if there is none.
    pub start: usize,
    /// The rows above it that are not comments.
    pub titles: usize,
    width: usize,
    has_name: bool,
    /// The rows in a thousand that are as wide as the header.
    agreement: usize,
}

impl Reading {
    fn new(sample: &[u8], at_end: bool, delimiter: u8, options: &InputOptions) -> Self {
        let quotes = match options.quotes {
            Some(false) => Quotes::Never,
            None if delimiter == b'\t' => Quotes::Needed,
            _ => Quotes::Always,
        };
        let dialect = Dialect { delimiter, quotes };
        let names = [&options.key, &options.value].into_iter().flatten();
        let mut names = names.filter(|name| options.header && position(name).is_none());
        let name = names.next().map(|name| loosely(name));
        let rows = outline(sample, at_end, dialect, name.as_deref());
        let at = match options.skip_lines {
            Some(_) => 0,
            None => header_by_name(&rows).unwrap_or_else(|| {
                let first = first_row(&rows, options.header);
                first
                    + titles(&rows[first..])
                        .filter(|_| options.header)
                        .unwrap_or(0)
            }),
        };
        let (above, table) = rows.split_at(at);
        let header = table.first();
        let agrees = |row: &&Outline| header.is_some_and(|header| row.fits(header));
        Self {
            dialect,
            start: header.map_or(if at_end { sample.len() } else { 0 }, |row| row.start),
            titles: above.iter().filter(|row| !row.hash).count(),
            width: header.map_or(0, |row| row.width),
            has_name: header.is_some_and(|row| row.has_name),
            agreement: 1000 * table.iter().filter(agrees).count() / table.len().max(1),
        }
    }

    fn merit(&self) -> impl Ord {
        let is_table = self.width > 1 && self.agreement > 0;
        (
            self.has_name,
            is_table,
            self.agreement,
            Reverse(self.titles),
        )
    }
}

/// Whether text of no stated format has columns.
pub fn is_table(sample: &[u8], at_end: bool, options: &InputOptions) -> bool {
    let fits = |delimiter| {
        let reading = Reading::new(sample, at_end, delimiter, options);
        reading.width > 1 && reading.agreement >= 500
    };
    sample.starts_with(b"sep=") || DELIMITERS.into_iter().any(fits)
}

/// Chooses the reading of `sample`. `given` is a delimiter that the caller or the file states.
pub fn sniff(
    sample: &[u8],
    at_end: bool,
    format: Format,
    given: Option<u8>,
    options: &InputOptions,
) -> Result<Reading> {
    let read = |delimiter| Reading::new(sample, at_end, delimiter, options);
    let usual = if format == Format::Tsv { b'\t' } else { b',' };
    let mut best = read(given.unwrap_or(usual));
    let is_tsv =
        format == Format::Tsv && (best.width > 1 || options.format.is_some() || !options.header);
    if given.is_none() && !is_tsv {
        let mut rival = None;
        let others = DELIMITERS
            .into_iter()
            .filter(|&delimiter| delimiter != usual);
        for other in others.map(read).filter(|reading| reading.width > 1) {
            let order = other.merit().cmp(&best.merit());
            // Text seldom holds tabs, so as many in each row are delimiters.
            if order.is_gt() || (order.is_eq() && other.dialect.delimiter == b'\t') {
                (best, rival) = (other, None);
            } else if order.is_eq() && best.dialect.delimiter != b'\t' {
                rival = Some(other.dialect.delimiter);
            }
        }
        if let Some(rival) = rival {
            return Err(Error::invalid(format!(
                "both {:?} and {:?} part the rows evenly; choose with --delimiter",
                char::from(best.dialect.delimiter),
                char::from(rival)
            )));
        }
    }
    if best.dialect.quotes == Quotes::Needed {
        best.dialect.quotes = habit(&sample[best.start..], at_end, &best);
    }
    Ok(best)
}

/// How the writer of a tab-separated table used quotes. Many use none, and leave quotes in text
/// as they are; spreadsheets enclose the cells that need it; some enclose every name and string.
fn habit(table: &[u8], at_end: bool, reading: &Reading) -> Quotes {
    let (dialect, mut cells) = (reading.dialect, Vec::new());
    let quotes = Quotes::Always;
    if (Dialect { quotes, ..dialect })
        .split(table, at_end, None, &mut cells)
        .is_ok()
        && cells
            .iter()
            .all(|cell| cell.enclosed || cell.span.is_empty())
        && cells.iter().any(|cell| cell.enclosed)
        && (cells.len() > 1 || reading.has_name)
    {
        return Quotes::Always;
    }
    let (mut rest, mut has_stray) = (Some(table), false);
    while let Some(text) = rest {
        let Ok(row) = dialect.split(text, at_end, Some(reading.width), &mut cells) else {
            rest = first_line(text).1;
            continue;
        };
        for cell in &cells {
            let content = &text[cell.span.clone()];
            if cell.enclosed && dialect.needs_quotes(content) {
                return Quotes::Needed;
            }
            has_stray |= !cell.enclosed && !row.kept_quotes && content.contains(&b'"');
        }
        rest = first_line(&text[row.len..]).1;
    }
    if has_stray {
        Quotes::Never
    } else {
        Quotes::Needed
    }
}

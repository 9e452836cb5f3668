//! Finds the header among comments, titles and rows that name groups of columns.

use super::evidence::{Verdict, contrasts, is_terse, judge, usual_names};
use super::outline::{Outline, ROWS, is_number, is_remark};
use super::row::Dialect;

/// The place in `rows` of the header or, if there is to be none, of the first record.
/// `is_named` is whether the caller gave the name of a column.
pub fn find(rows: &[Outline<'_>], dialect: Dialect, has_header: bool, is_named: bool) -> usize {
    by_name(rows).unwrap_or_else(|| {
        let mut at = first_row(rows, dialect, has_header);
        if has_header && rows.get(at).is_some_and(|row| !row.hash || row.extent == 1) {
            at += titles(&rows[at..]).unwrap_or(0);
            // A name that is not found is an error, which shows the first row that may have it.
            if !is_named {
                at += groups(&rows[at..]);
            }
        }
        at
    })
}

/// Whether `row` could name groups of the columns of `header`. A spreadsheet's merged cells leave
/// blanks, and a data frame repeats the group's name.
fn is_groups(row: &Outline<'_>, header: &Outline<'_>) -> bool {
    let is_merged = |at: usize| {
        let cell = row.cell(at);
        !header.cell(at).is_empty() && (cell.is_empty() || cell == row.cell(at - 1))
    };
    (1..header.cells.len()).any(is_merged) && row.extent <= header.width
}

/// The row that holds the caller's column name, if nothing above it looks like part of the table.
fn by_name(rows: &[Outline<'_>]) -> Option<usize> {
    let fits = |at: usize| {
        let (header, below) = (&rows[at], rows[at + 1..].iter().find(|row| !row.remark));
        below.is_none_or(|row| row.fits(header))
    };
    let mut named = (0..rows.len()).filter(|&at| rows[at].has_name);
    let at = named
        .clone()
        .find(|&at| fits(at))
        .or_else(|| named.find(|&at| !rows[at].hash))?;
    let header = &rows[at];
    let is_sparse = |row: &Outline<'_>| 2 * row.filled <= header.filled && !header.has_number;
    let differs = |row: &Outline<'_>| {
        row.hash || row.extent != header.extent || is_sparse(row) || is_groups(row, header)
    };
    rows[apart(rows, at)..at].iter().all(differs).then_some(at)
}

/// The first of the rows that no blank line parts from the one at `at`.
fn apart(rows: &[Outline<'_>], at: usize) -> usize {
    let after_blank = rows[..=at].iter().rposition(|row| row.after_blank);
    after_blank.unwrap_or(0)
}

/// The first row that is not a comment. A row that starts with `#` and has the table's shape may
/// be a header (`#chrom`) or data (`#ff0000`).
fn first_row(rows: &[Outline<'_>], dialect: Dialect, has_header: bool) -> usize {
    let body = rows.iter().position(|row| !row.hash).unwrap_or(rows.len());
    let is_prose = |row: &Outline<'_>| dialect.cuts_words() && is_remark(row.text);
    let Some(next) = rows.get(body) else {
        let first = rows.iter().position(|row| !row.remark && !is_prose(row));
        return first.unwrap_or(body);
    };
    let candidates = (0..body).filter(|&at| !is_prose(&rows[at]));
    if !has_header {
        let is_record = |row: &Outline<'_>| {
            let has_shape = row.width == next.width || (row.extent > 1 && next.fits(row));
            has_shape && !row.remark && (row.extent > 1 || next.extent == 1)
        };
        let mut records = candidates.filter(|&at| is_record(&rows[at]));
        return records.next().unwrap_or(body);
    }
    if body == 0 {
        return 0;
    }

    let below = &rows[body + 1..];
    let (verdict, next_names) = (judge(next, below), usual_names(next));
    let is_header = |at: usize| {
        let (row, is_last) = (&rows[at], at + 1 == body);
        let has_shape = row.width == next.width || next.fits(row) || dialect.extras.ragged;
        let could_be = match row.extent {
            1 => is_last && next.extent == 1 && is_terse(row, if row.remark { 1 } else { 3 }),
            _ => has_shape && (is_last || !row.remark),
        };
        let is_better_named = usual_names(row) > next_names && (!row.remark || is_terse(row, 3));
        could_be
            && match verdict {
                _ if is_better_named => true,
                Verdict::Header if next_names > 0 || contrasts(next, below) > 0 => false,
                Verdict::Record if is_terse(row, 3) => true,
                _ if !row.remark => row.width == next.width || is_terse(row, 3),
                // Prose has a space after its commas.
                _ => {
                    let is_prose = row.text.windows(2).any(|pair| pair == b", ");
                    row.extent > 1 && (is_number(next.cell(0)) || (is_terse(row, 1) && !is_prose))
                }
            }
    };
    let headers = candidates.filter(|&at| is_header(at));
    let best = headers.rev().max_by_key(|&at| usual_names(&rows[at]));
    best.unwrap_or(body)
}

/// The number of titles that `rows` start with: narrow rows above one that can be a header.
fn titles(rows: &[Outline<'_>]) -> Option<usize> {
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
    let is_full = |row: &Outline<'_>| !row.remark && row.width == width && 2 * row.extent > full;
    let at = rows.iter().position(is_full)?;
    let (above, header, below) = (&rows[..at], &rows[at], &rows[at + 1..]);
    let apart = apart(rows, at);
    let is_title = |(at, row): (usize, &Outline<'_>)| {
        row.hash || (row.extent < header.extent && (row.extent == 1 || at < apart))
    };
    // One word above two columns may as well be the header of a list whose items hold commas.
    let is_evident = apart > 0
        || header.extent > 2
        || above.iter().any(|row| row.cell(0).contains(&b' '))
        || (!header.has_number && below.iter().any(|row| row.has_number))
        || usual_names(header) == 2;
    let can_be_header = header.extent > 1 && !is_number(header.cell(0));
    (above.iter().enumerate().all(is_title) && is_evident && can_be_header).then_some(at)
}

/// The number of rows that name groups of columns, above one that is plainly the header.
fn groups(rows: &[Outline<'_>]) -> usize {
    let is_header = |at: usize| {
        let (above, header, below) = (&rows[..at], &rows[at], &rows[at + 1..]);
        let names = usual_names(header);
        let is_better_named = above.iter().all(|row| usual_names(row) < names);
        let is_unnamed = above.iter().all(|row| usual_names(row) == 0);
        above.iter().all(|row| is_groups(row, header))
            && header.filled == header.extent
            && below.first().is_some_and(|row| row.fits(header))
            && judge(header, below) == Verdict::Header
            && match contrasts(header, below) {
                0 => is_better_named && (names > 1 || header.has_number),
                _ => is_better_named || (is_unnamed && !header.has_number),
            }
    };
    (1..rows.len().min(4))
        .find(|&at| is_header(at))
        .unwrap_or(0)
}

/// How sure it is that a header lacks its first cell, as R leaves it out above the rows' names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Short {
    /// The names of the columns and of the rows are in quotes, as R writes them by default.
    Surely,
    Perhaps,
}

/// Whether every row of `table` has one cell more than the first.
pub fn short(table: &[Outline<'_>], dialect: Dialect) -> Option<Short> {
    let (header, below) = table.split_first()?;
    let is_wider = |row: &Outline<'_>| !row.broken && row.width == header.width + 1;
    if header.broken
        || header.filled < header.width
        || !below.iter().all(is_wider)
        || !below.iter().any(|row| row.extent == row.width)
    {
        return None;
    }
    // Between tabs, needless quotes are still in the cells at this point.
    let is_quoted = |cell: &&[u8]| matches!(cell, [b'"', .., b'"']);
    let has_name = |row: &Outline<'_>| row.starts_enclosed || is_quoted(&row.cell(0));
    let quoted = header.enclosed + header.cells.iter().filter(|cell| is_quoted(cell)).count();
    if quoted >= header.cells.len() && below.iter().all(has_name) {
        return Some(Short::Surely);
    }
    // A comma too many is more likely one that a cell holds.
    let has_numbers = below.iter().all(|row| row.has_number);
    let is_likely = match dialect.delimiter {
        b',' => header.width > 2 && below.iter().all(|row| is_number(row.cell(header.width))),
        _ => header.width > 1 && has_numbers,
    };
    (is_likely && below.len() > 1 && !header.has_number).then_some(Short::Perhaps)
}

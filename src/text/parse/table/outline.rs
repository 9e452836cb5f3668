//! The first rows of a table as one dialect cuts them, for the guesses to be made from.

use super::columns::{loosely, name_of};
use super::row::{Cell, Dialect, Fault, Quotes};
use crate::text::window::first_line;

/// The delimiters that are detected.
pub const DELIMITERS: [u8; 4] = *b",\t;|";
/// The rows that are looked at, not counting the comments above them.
pub const ROWS: usize = 100;
/// The columns whose content is looked at.
const COLUMNS: usize = 64;

/// A row of the sample, reduced to what the judgement needs.
pub struct Outline<'a> {
    pub start: usize,
    pub text: &'a [u8],
    /// Its first cells, without enclosing quotes or spaces.
    pub cells: Vec<&'a [u8]>,
    pub width: usize,
    /// The number of cells up to the last that is not blank.
    pub extent: usize,
    /// The number of cells that are not blank.
    pub filled: usize,
    /// The number of cells in quotes, and whether the first is one.
    pub enclosed: usize,
    pub starts_enclosed: bool,
    /// Which of the [`DELIMITERS`] stand in a cell outside quotes.
    pub exposed: [bool; 4],
    /// Whether it starts with `#`, and whether with `#` and a space or another `#`.
    pub hash: bool,
    pub remark: bool,
    pub has_number: bool,
    /// Whether a cell is a name that the caller gave.
    pub has_name: bool,
    pub after_blank: bool,
    pub broken: bool,
}

impl<'a> Outline<'a> {
    /// Whether this would be a good row under `header`.
    pub fn fits(&self, header: &Self) -> bool {
        !self.broken && header.extent <= self.width && self.extent <= header.width
    }

    pub fn cell(&self, at: usize) -> &'a [u8] {
        self.cells.get(at).copied().unwrap_or_default()
    }
}

/// `names` are in their [loosest](loosely) form.
pub fn outline<'a>(
    sample: &'a [u8],
    at_end: bool,
    dialect: Dialect,
    names: &[String],
) -> Vec<Outline<'a>> {
    let (mut rows, mut cells) = (Vec::new(), Vec::new());
    let (mut rest, mut after_blank, mut body) = (Some(sample), false, 0);
    while let Some(text) = rest.filter(|text| !text.is_empty() && body < ROWS) {
        let hash = text.starts_with(b"#") || text.starts_with(&[dialect.extras.quote, b'#']);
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
        let content = |cell: &Cell| &text[cell.span.clone()];
        // Between tabs it is not yet known whether quotes enclose a name.
        let is_name = |cell: &Cell| {
            let name = name_of(&cell.text(text));
            names.contains(&loosely(&name)) || names.contains(&loosely(name.trim_matches('"')))
        };
        let exposes = |delimiter| {
            let mut bare = cells.iter().filter(|cell| !cell.enclosed);
            bare.any(|cell| content(cell).contains(&delimiter))
        };
        let first = content(&cells[0]);
        body += usize::from(body > 0 || !hash);
        let shown = cells.iter().take(COLUMNS);
        rows.push(Outline {
            start: sample.len() - text.len(),
            text: &text[..len],
            cells: shown.map(|cell| content(cell).trim_ascii()).collect(),
            width: cells.len(),
            extent: last + 1,
            filled: cells.iter().filter(|cell| !cell.is_blank(text)).count(),
            enclosed: cells.iter().filter(|cell| cell.enclosed).count(),
            starts_enclosed: cells[0].enclosed,
            exposed: DELIMITERS.map(exposes),
            hash,
            remark: first.starts_with(b"# ") || first.starts_with(b"##"),
            has_number: cells.iter().any(|cell| is_number(content(cell))),
            has_name: !names.is_empty() && cells.iter().any(is_name),
            after_blank: std::mem::take(&mut after_blank),
            broken,
        });
    }
    rows
}

/// Whether `cell` is digits and the marks that go with them, as in a number or a date.
pub fn is_number(cell: &[u8]) -> bool {
    let cell = cell.trim_ascii();
    cell.iter().any(u8::is_ascii_digit) && cell.iter().all(|byte| b"0123456789+-.,".contains(byte))
}

/// The value of a plain decimal number.
pub fn number(cell: &[u8]) -> Option<f64> {
    let value = str::from_utf8(cell).ok()?.parse().ok();
    value.filter(|_| cell.iter().any(u8::is_ascii_digit))
}

pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
}

/// Whether `line` is a comment by its looks alone. `#ff0000` is not, and neither is `# 0.1 0.2`,
/// the vector of the word `#`.
pub fn is_remark(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let mut others = words(line).skip(1).peekable();
    matches!(
        line,
        [b'#'] | [b'#', b' ' | b'\t' | b'#' | b'!' | b'>' | b'-' | b'=', ..]
    ) && (others.peek().is_none() || !others.all(|word| number(word).is_some()))
}

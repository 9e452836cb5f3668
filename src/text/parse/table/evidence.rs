//! Whether a row is a header or a record, by its words and by the rows below it.

use super::outline::{Outline, is_number, number, words};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Header,
    Record,
    /// Nothing tells.
    Unknown,
}

/// Words that name a column far more often than they fill one.
const NAMES: &str = "accession address age amount answer author category chrom city class \
    column comment content country definition description domain email entry field file filename \
    firstname gene host identifier index ip isbn item label language lastname latitude location \
    longitude message note notes path phone price product quantity query question region score \
    sentence size sku source status subject symbol tag tags target term text time timestamp \
    title token uri url user username uuid val value version word year";
/// Those that do so even as the last of several words.
const ENDINGS: &str = "code count date id key name number type";
/// What stands in a column of numbers where one is missing.
const MISSING: &str = "- -- . ? \\n #n/a n/a na nan nil none null inf -inf unknown missing";

fn is_among(list: &str, word: &[u8]) -> bool {
    list.split(' ')
        .any(|known| known.as_bytes().eq_ignore_ascii_case(word))
}

fn without_hash(cell: &[u8]) -> &[u8] {
    cell.strip_prefix(b"#").unwrap_or(cell).trim_ascii()
}

pub fn is_usual_name(cell: &[u8]) -> bool {
    let cell = without_hash(cell);
    let last = cell.rsplit(|byte| b" _-".contains(byte)).next();
    let is_camel = matches!(cell, [.., b'a'..=b'z', b'I', b'd' | b'D']);
    cell.len() <= 32
        && words(cell).count() <= 3
        && (is_among(NAMES, cell) || is_among(ENDINGS, last.unwrap_or(cell)) || is_camel)
}

/// The number of cells of `row` that are usual names of columns.
pub fn usual_names(row: &Outline<'_>) -> usize {
    row.cells.iter().filter(|cell| is_usual_name(cell)).count()
}

/// Whether the cells of `row` could be names of up to `most` words, and so are no prose.
pub fn is_terse(row: &Outline<'_>, most: usize) -> bool {
    let starts_word = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b'_' || !byte.is_ascii();
    let is_name = |cell: &[u8]| {
        cell.first().is_some_and(starts_word)
            && words(cell).count() <= most
            && !cell.ends_with(b".")
            && !cell.iter().any(|byte| b":=".contains(byte))
    };
    let mut cells = row.cells.iter().take(row.extent);
    cells.all(|cell| is_name(without_hash(cell)))
}

fn is_missing(cell: &[u8]) -> bool {
    cell.is_empty() || is_among(MISSING, cell)
}

fn is_numeric(cell: &[u8]) -> bool {
    is_number(cell) || number(cell).is_some()
}

fn is_address(cell: &[u8]) -> bool {
    let has = |part: &[u8]| memchr::memmem::find(cell, part).is_some();
    !has(b" ") && (has(b"://") || (has(b"@") && has(b".")) || cell.starts_with(b"/"))
}

fn is_year(cell: &[u8]) -> bool {
    cell.len() == 4 && number(cell).is_some_and(|year| (1700.0..=2200.0).contains(&year))
}

fn digits(cell: &[u8]) -> usize {
    cell.iter().filter(|byte| byte.is_ascii_digit()).count()
}

/// `cell` with each run of digits as `9` and, unless they are kept, each run of letters as `a`.
fn pattern(cell: &[u8], keeps_letters: bool) -> Vec<u8> {
    let class = |&byte: &u8| match byte {
        b'0'..=b'9' => b'9',
        _ if byte.is_ascii_alphabetic() && !keeps_letters => b'a',
        _ => byte,
    };
    let mut pattern: Vec<u8> = cell.iter().take(80).map(class).collect();
    pattern.dedup();
    pattern
}

/// A cell, and those below it that are not missing.
struct Column<'a> {
    top: &'a [u8],
    below: Vec<&'a [u8]>,
}

impl Column<'_> {
    fn all(&self, holds: impl Fn(&[u8]) -> bool) -> bool {
        !self.below.is_empty() && self.below.iter().all(|cell| holds(cell))
    }

    fn most(&self, holds: impl Fn(&[u8]) -> bool) -> bool {
        let count = self.below.iter().filter(|cell| holds(cell)).count();
        count > 0 && 2 * count >= self.below.len()
    }

    /// Whether the top is a word above data of another kind.
    fn contrasts(&self) -> bool {
        !is_missing(self.top)
            && ((!is_numeric(self.top) && self.all(is_numeric))
                || (digits(self.top) == 0 && self.all(|cell| digits(cell) > 0))
                || (!is_address(self.top) && self.all(is_address)))
    }

    /// Whether the top is data like that below it.
    fn blends(&self) -> bool {
        let top = self.top;
        let is_sentence = |cell: &[u8]| words(cell).count() > 3 && cell.ends_with(b".");
        let has_pattern = |keeps_letters| {
            let own = pattern(top, keeps_letters);
            self.most(|cell| pattern(cell, keeps_letters) == own)
        };
        let is_code = |cell: &[u8]| cell.len() == top.len() && digits(cell) >= 2;
        match () {
            () if is_missing(top) => false,
            // A year or a date above amounts names them.
            () if is_year(top) => self.most(is_year),
            () if number(top).is_some() => self.most(is_numeric),
            () if is_address(top) => self.most(is_address),
            () if is_sentence(top) => self.most(is_sentence),
            () => {
                self.below.contains(&top)
                    || (digits(top) > 0 && has_pattern(true))
                    || (digits(top) > 1 && has_pattern(false))
                    || (top.len() >= 6 && is_code(top) && self.all(is_code))
            }
        }
    }
}

fn columns<'a>(row: &Outline<'a>, below: &[Outline<'a>]) -> Vec<Column<'a>> {
    let column = |(at, &top)| {
        let rows = below.iter();
        let rows = rows.filter(|other| other.text != row.text && !other.remark);
        let cells = rows.map(|other| other.cell(at));
        let below = cells.filter(|cell| !is_missing(cell)).collect();
        Column { top, below }
    };
    row.cells.iter().enumerate().map(column).collect()
}

/// The number of cells of `row` that are words above data of another kind.
pub fn contrasts(row: &Outline<'_>, below: &[Outline<'_>]) -> usize {
    let columns = columns(row, below);
    columns.iter().filter(|column| column.contrasts()).count()
}

/// Whether the numbers in a row are labels: years in step, a series above other kinds of number,
/// or the `0,1,2` of a data frame without names.
fn is_series(columns: &[Column<'_>], has_name: bool) -> bool {
    let numbered = || columns.iter().filter(|column| number(column.top).is_some());
    let values: Vec<f64> = numbered().filter_map(|column| number(column.top)).collect();
    let [first, second, ..] = values[..] else {
        return false;
    };
    let step = second - first;
    let is_even = step != 0.0 && values.windows(2).all(|pair| pair[1] - pair[0] == step);
    let is_whole = |cell: &[u8]| cell.iter().all(u8::is_ascii_digit);
    let is_other_kind = |column: &Column<'_>| is_whole(column.top) && !column.most(is_whole);
    let are_years = numbered().all(|column| is_year(column.top));
    (has_name && values.is_sorted())
        || (are_years && !numbered().any(|column| column.most(is_year)))
        || (is_even && are_years && [1.0, 5.0, 10.0].contains(&step.abs()))
        || (is_even && numbered().all(is_other_kind))
        || (is_even && (first, step) == (0.0, 1.0) && values.len() == columns.len().max(3))
}

pub fn judge(row: &Outline<'_>, below: &[Outline<'_>]) -> Verdict {
    let columns = columns(row, below);
    let is_name =
        |column: &&Column<'_>| is_usual_name(column.top) && !column.below.contains(&column.top);
    let names = columns.iter().filter(is_name).count();
    // Data frames leave the column of their row names unnamed.
    let has_corner = row.cell(0).is_empty() && row.filled + 1 == row.width;
    if row.has_name || has_corner {
        return Verdict::Header;
    }
    let is_series = is_series(&columns, names > 0);
    let is_label = |column: &Column<'_>| is_series && number(column.top).is_some();
    let blends = |column: &&Column<'_>| !is_label(column) && column.blends();
    let blending = columns.iter().filter(blends).count();
    let contrasting = columns.iter().filter(|column| column.contrasts()).count();
    let is_letter = |cell: &&[u8]| matches!(without_hash(cell), [b'a'..=b'z' | b'A'..=b'Z']);
    match names.max(contrasting) {
        0 if blending > 0 || (below.is_empty() && row.has_number && !is_series) => Verdict::Record,
        0 if is_series || row.cells.iter().all(is_letter) => Verdict::Header,
        signs if signs > blending => Verdict::Header,
        signs if blending > 2 * signs => Verdict::Record,
        _ => Verdict::Unknown,
    }
}

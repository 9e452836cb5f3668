//! Judges, from the start of a table, its delimiter, its use of quotes and where its header is.

use std::cmp::Reverse;

use super::columns::loosely;
use super::extras::Extras;
use super::header::{self, Short};
use super::outline::{DELIMITERS, Outline, outline};
use super::row::{Dialect, Quotes};
use crate::text::parse::position;
use crate::text::window::first_line;
use crate::text::{Format, InputOptions};
use crate::{Error, Result};

/// The table as one delimiter makes it look.
pub struct Reading<'a> {
    pub dialect: Dialect,
    /// The offset of the header, or of the first row if there is none.
    pub start: usize,
    /// Whether the header has no cell for the first column.
    pub short: Option<Short>,
    rows: Vec<Outline<'a>>,
    /// The place of the header in `rows`.
    at: usize,
    width: usize,
    has_name: bool,
    /// The rows in a thousand that are as wide as the header.
    agreement: usize,
    /// Those that are good, which in a ragged table is all that have the delimiter.
    support: usize,
}

/// The names of columns that the caller gave, by which a header may be known.
fn given_names(options: &InputOptions) -> Vec<String> {
    let is_name = |name: &&str| options.header && position(name.trim()).is_none();
    let key = options.key.as_deref();
    let part = key.and_then(|key| key.split(',').find(is_name));
    let listed = options.listed_names().next().filter(is_name);
    let listed = listed.filter(|_| options.lists_columns(|_| false));
    let names = match part {
        Some(_) => [key, part],
        None => [options.value.as_deref().filter(is_name), listed],
    };
    names.into_iter().flatten().map(loosely).collect()
}

impl<'a> Reading<'a> {
    fn new(
        (sample, at_end): (&'a [u8], bool),
        delimiter: u8,
        extras: Extras,
        options: &InputOptions,
    ) -> Self {
        let mut dialect = Dialect {
            delimiter,
            quotes: Quotes::Always,
            extras,
        };
        match options.quotes {
            Some(false) => dialect.quotes = Quotes::Never,
            None if options.quote.is_none() && (delimiter == b'\t' || dialect.cuts_words()) => {
                dialect.quotes = Quotes::Needed;
            }
            _ => {}
        }
        let names = given_names(options);
        let rows = outline(sample, at_end, dialect, &names);
        let at = match options.skip_lines {
            Some(_) => 0,
            None => header::find(&rows, dialect, options.header, !names.is_empty()),
        };
        let table = &rows[at..];
        let header = table.first();
        let short = header::short(table, dialect).filter(|_| options.header && !extras.ragged);
        let share = |count: usize| 1000 * count / table.len().max(1);
        let agrees = |row: &&Outline<'_>| short.is_some() || row.fits(&table[0]);
        let is_parted = |row: &&Outline<'_>| row.width > 1 && !row.broken;
        let agreement = share(table.iter().filter(agrees).count());
        let widths = table.iter().map(|row| row.width);
        Self {
            dialect,
            start: header.map_or(if at_end { sample.len() } else { 0 }, |row| row.start),
            short,
            width: match extras.ragged {
                true => widths.max().unwrap_or(0),
                false => header.map_or(0, |row| row.width + usize::from(short.is_some())),
            },
            has_name: header.is_some_and(|row| row.has_name),
            agreement,
            support: match extras.ragged {
                true => share(table.iter().filter(is_parted).count()),
                false => agreement,
            },
            at,
            rows,
        }
    }

    /// The comments and titles that are left out.
    pub fn above(&self) -> &[Outline<'a>] {
        &self.rows[..self.at]
    }

    /// The header, if there is one, and the records.
    pub fn table(&self) -> &[Outline<'a>] {
        &self.rows[self.at..]
    }

    /// The rows above the header that are not comments.
    pub fn titles(&self) -> usize {
        self.above().iter().filter(|row| !row.hash).count()
    }

    fn is_table(&self) -> bool {
        self.width > 1 && self.support >= 500
    }

    fn merit(&self) -> impl Ord + use<> {
        let is_table = self.width > 1 && self.support > 0;
        let has_columns = self.table().first().is_some_and(|row| row.extent > 1);
        (
            self.has_name,
            is_table,
            self.support,
            self.agreement,
            Reverse(self.titles()),
            self.short != Some(Short::Perhaps),
            is_table && has_columns,
        )
    }

    /// Whether this reading is flawless, and has the delimiter of `other` only inside its quotes.
    fn encloses(&self, other: &Self) -> bool {
        let which = DELIMITERS
            .iter()
            .position(|&byte| byte == other.dialect.delimiter);
        let is_exposed = |row: &Outline<'_>| which.is_none_or(|which| row.exposed[which]);
        self.dialect.delimiter != other.dialect.delimiter
            && self.dialect.quotes == Quotes::Always
            && self.width > 1
            && self.agreement == 1000
            && self.rows.iter().any(|row| row.enclosed > 0)
            && !self.rows.iter().any(is_exposed)
    }
}

/// Whether text of no stated format has columns.
pub fn is_table(sample: &[u8], at_end: bool, options: &InputOptions) -> bool {
    let has_dialect = options.ragged
        || options.max_cells.is_some()
        || options.quote.is_some()
        || options.escape.is_some();
    let fits =
        |delimiter| Reading::new((sample, at_end), delimiter, Extras::NONE, options).is_table();
    has_dialect || sample.starts_with(b"sep=") || DELIMITERS.into_iter().any(fits)
}

/// Chooses the reading of `sample`. `given` is a delimiter that the caller or the file states.
pub fn sniff<'a>(
    sample: &'a [u8],
    at_end: bool,
    format: Format,
    given: Option<u8>,
    options: &InputOptions,
) -> Result<Reading<'a>> {
    let extras = Extras::of(options)?;
    let read = |delimiter, extras| Reading::new((sample, at_end), delimiter, extras, options);
    let usual = if format == Format::Tsv { b'\t' } else { b',' };
    let first = given.unwrap_or(usual);
    if !extras.allow(first) {
        return Err(Error::invalid(format!(
            "{:?} cannot both part cells and quote or escape them; choose another --delimiter",
            char::from(first)
        )));
    }
    let mut best = read(first, extras);
    let is_tsv = format == Format::Tsv && (options.format.is_some() || !options.header);
    if given.is_none() && !is_tsv {
        let others = DELIMITERS.into_iter();
        let others = others.filter(|&delimiter| delimiter != usual && extras.allow(delimiter));
        let others = others.map(|delimiter| read(delimiter, extras));
        let others: Vec<_> = others.filter(|reading| reading.width > 1).collect();
        let is_enclosed = others.iter().any(|other| other.encloses(&best));
        if format != Format::Tsv || best.width <= 1 || is_enclosed {
            best = choose(best, others)?;
        }
    }
    // The caller has said that there are columns, which makes weaker delimiters believable.
    if given.is_none() && extras.max_cells.is_some_and(|most| most > 1) && !best.is_table() {
        let first_word =
            |row: &Outline<'_>| !row.cell(0).contains(&b' ') && !row.cell(1).starts_with(b"//");
        let colons = Some(read(b':', extras));
        let colons =
            colons.filter(|reading| extras.allow(b':') && reading.table().iter().all(first_word));
        let words = read(
            b' ',
            Extras {
                runs: true,
                ..extras
            },
        );
        best = colons
            .into_iter()
            .chain([words])
            .find(Reading::is_table)
            .unwrap_or(best);
    }
    if best.dialect.quotes == Quotes::Needed {
        best.dialect.quotes = habit(&sample[best.start..], at_end, &best);
    }
    Ok(best)
}

/// The best of the reading that the format suggests and the `others`.
fn choose<'a>(usual: Reading<'a>, others: Vec<Reading<'a>>) -> Result<Reading<'a>> {
    let mut all = others;
    all.insert(0, usual);
    let is_text = |reading: &Reading<'_>| all.iter().any(|other| other.encloses(reading));
    // Text seldom holds tabs, so as many in each row are delimiters.
    let rank = |reading: &Reading<'_>| {
        let is_tab = reading.dialect.delimiter == b'\t';
        (!is_text(reading), reading.merit(), is_tab)
    };
    let ranks: Vec<_> = all.iter().map(rank).collect();
    let mut best = (0..all.len()).filter(|&at| Some(&ranks[at]) == ranks.iter().max());
    let (best, rival) = (best.next().unwrap_or(0), best.next_back());
    match rival {
        None => Ok(all.swap_remove(best)),
        Some(rival) => Err(Error::invalid(format!(
            "both {:?} and {:?} part the rows evenly; choose with --delimiter",
            char::from(all[best].dialect.delimiter),
            char::from(all[rival].dialect.delimiter)
        ))),
    }
}

/// How the writer of a tab-separated table used quotes. Many use none, and leave quotes in text
/// as they are; spreadsheets enclose the cells that need it; some enclose every name and string.
fn habit(table: &[u8], at_end: bool, reading: &Reading<'_>) -> Quotes {
    let (dialect, mut cells) = (reading.dialect, Vec::new());
    let quotes = Quotes::Always;
    if (Dialect { quotes, ..dialect })
        .split(table, at_end, None, &mut cells)
        .is_ok()
        && cells
            .iter()
            .all(|cell| cell.enclosed || cell.span.is_empty())
        && cells.iter().any(|cell| cell.enclosed)
        && (cells.len() > 1 || reading.has_name || reading.short.is_some())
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

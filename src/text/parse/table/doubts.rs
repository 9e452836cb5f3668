//! Signs that a table or a list is being misread, each with the flag that settles it.

use super::evidence::{Verdict, contrasts, is_terse, judge, usual_names};
use super::header::Short;
use super::outline::{Outline, ROWS, is_remark, words};
use super::row::{Dialect, Quotes};
use super::sniff::Reading;
use super::unseen;
use crate::text::InputOptions;
use crate::text::parse::quote;
use crate::text::window::count_lines;

/// What the sample of a table leaves in doubt.
#[derive(Default)]
pub struct Doubts {
    pub warnings: Vec<String>,
    /// Whether nothing shows that the header is one.
    pub assumed_header: bool,
    /// What to add to an error about the first row.
    pub hint: Option<String>,
}

impl Doubts {
    /// `line` is that of the start of `sample`.
    pub fn of(
        reading: &Reading<'_>,
        (sample, at_end): (&[u8], bool),
        line: u64,
        options: &InputOptions,
    ) -> Self {
        let mut doubts = Self::default();
        let (dialect, table) = (reading.dialect, reading.table());
        let Some(first) = table.first() else {
            return doubts;
        };
        let line_of = |row: &Outline<'_>| line + count_lines(&sample[..row.start]);
        if options.header {
            doubts.weigh_header(reading, line_of, options);
        } else if let Some(row) = reading.above().iter().find(|row| is_record(row, table)) {
            doubts.warnings.push(format!(
                "left out line {}, {}, as a comment, though it looks like a record; if it is one, \
                 pass --skip-lines {}, and if not, --skip-lines {}",
                line_of(row),
                quote(row.text),
                line_of(row) - 1,
                line_of(first) - 1
            ));
        }
        let is_parted = dialect.extras.ragged && table.iter().any(|row| row.width > 1);
        if first.width == 1
            && !is_parted
            && dialect.extras.max_cells != Some(1)
            && reading.short.is_none()
            && options.delimiter.is_none()
            && let Some(seen) = unseen::delimiter(&sample[first.start..], at_end)
        {
            doubts.hint = Some(format!("the rows seem to need --delimiter {seen}"));
            let title = match unseen::is_title(first.text, seen) {
                true => format!(" --skip-lines {}", line_of(first)),
                false => String::new(),
            };
            doubts.warnings.push(format!(
                "read one column, so whole lines are keys; if they have columns, pass \
                 --delimiter {seen}{title}, and if not, --format lines or --delimiter {}",
                dialect.delimiter_name()
            ));
        }
        if let Some(row) = table[1..]
            .iter()
            .find(|row| row.has_name && !first.has_name)
        {
            let line = line_of(row);
            doubts.hint = Some(format!(
                "if line {line} is the header, pass --skip-lines {}",
                line - 1
            ));
        }
        if options.quote.is_none() && options.quotes != Some(false) {
            doubts.warnings.extend(other_quotes(table));
        }
        if options.escape.is_none() && options.quotes != Some(false) {
            let escaped = table.iter().find(|row| hides_escapes(row, dialect));
            doubts.warnings.extend(escaped.map(|row| {
                format!(
                    "kept the backslashes on line {}; if they are escapes, pass --escape backslash",
                    line_of(row)
                )
            }));
        }
        if dialect.delimiter == b' ' && !dialect.extras.runs {
            let has_run = |row: &&Outline<'_>| {
                let is_padded = dialect.extras.max_cells.is_some()
                    && row.text.windows(2).any(|pair| pair == b"  ");
                (row.filled < row.extent && row.enclosed == 0) || is_padded
            };
            if 2 * table.iter().filter(has_run).count() >= table.len() {
                doubts.warnings.push(
                    "took each space in a run as a delimiter; if a run is one, pass \
                     --delimiter whitespace"
                        .to_owned(),
                );
            }
        }
        doubts
    }

    fn weigh_header(
        &mut self,
        reading: &Reading<'_>,
        line_of: impl Fn(&Outline<'_>) -> u64,
        options: &InputOptions,
    ) {
        let [header, below @ ..] = reading.table() else {
            return;
        };
        let line = line_of(header);
        // `#tag` is a header unless its neighbours are such tags too.
        let is_peer = |row: &&Outline<'_>| !row.remark && row.width == header.width;
        let mut others = reading.above().iter().filter(is_peer).chain(below);
        let has_mark = |row: &Outline<'_>| row.hash;
        let verdict = match judge(header, below) {
            _ if reading.short.is_some() => Verdict::Header,
            Verdict::Unknown if header.hash && !others.any(has_mark) => Verdict::Header,
            verdict => verdict,
        };
        self.assumed_header = verdict == Verdict::Unknown;
        if verdict == Verdict::Record {
            self.warnings.push(format!(
                "took line {line}, {}, as the header, though it looks like a record; if it is \
                 one, pass --no-header, and if not, name a column with --key",
                quote(header.text)
            ));
        }
        if reading.short == Some(Short::Perhaps) {
            self.warnings.push(
                "the header is one cell short, so took the first column as the unnamed one, as \
                 in R's tables; if it is the last, pass --ragged"
                    .to_owned(),
            );
        }
        if header.has_name || options.skip_lines.is_some() {
            return;
        }
        if let Some(above) = reading.above().last()
            && verdict == Verdict::Unknown
            && above.hash
            && above.extent > 1
            && usual_names(above) > 0
            && is_terse(above, 3)
        {
            let above = line_of(above);
            self.warnings.push(format!(
                "took line {above} as a comment and line {line} as the header; if the first is \
                 the header, pass --skip-lines {} --ragged",
                above - 1
            ));
        }
        if let [second, rest @ ..] = below
            && !second.has_number
            && second.text != header.text
            && verdict != Verdict::Record
        {
            let is_better_named = usual_names(second) > 0 && usual_names(header) == 0;
            let is_header = match contrasts(second, rest) {
                0 => is_better_named && usual_names(second) > 1 && !rest.is_empty(),
                1 => is_better_named && usual_names(second) + 1 >= second.filled,
                _ => is_better_named || rest.len() > 2,
            };
            if is_header {
                let second = line_of(second);
                self.warnings.push(format!(
                    "took line {second} as a record, though it looks like a header; if it is \
                     one, pass --skip-lines {}, and if not, --skip-lines {}",
                    second - 1,
                    line - 1
                ));
            }
        }
    }
}

/// Whether `comment`, above a table with no header, may be one of its rows, as `##ing` is in a
/// vocabulary.
fn is_record(comment: &Outline<'_>, table: &[Outline<'_>]) -> bool {
    let key = comment.cell(0);
    let is_prose = comment.text.windows(2).any(|pair| pair == b", ");
    let is_word = words(key).count() == 1 && !key.contains(&b'=');
    table.iter().any(|row| row.width == comment.width)
        && key.iter().any(|byte| !byte.is_ascii_punctuation())
        && !is_prose
        && match judge(comment, table) {
            Verdict::Record => is_word || comment.extent > 1,
            Verdict::Unknown => is_word || (comment.extent > 1 && !is_terse(comment, 3)),
            Verdict::Header => false,
        }
}

fn is_wrapped(cell: &[u8], mark: u8) -> bool {
    matches!(*cell, [first, .., last] if first == mark && last == mark)
}

/// The warning for a column whose cells mostly stand in a quote that encloses nothing here.
fn other_quotes(table: &[Outline<'_>]) -> Option<String> {
    let first = table.first()?;
    let mut marks = [(b'\'', "\"'\""), (b'`', "'`'")].into_iter();
    let (mark, word) = marks.find(|&(mark, _)| {
        let is_wrapped =
            |row: &Outline<'_>, at| row.enclosed == 0 && is_wrapped(row.cell(at), mark);
        let count = |at| table.iter().filter(|row| is_wrapped(row, at)).count();
        (0..first.cells.len()).any(|at| 2 * count(at) >= table.len())
    })?;
    Some(format!(
        "kept the {} around cells as text; if it encloses them, pass --quote {word}",
        char::from(mark)
    ))
}

/// Whether `row` has backslash escapes that cause no error in this dialect.
fn hides_escapes(row: &Outline<'_>, dialect: Dialect) -> bool {
    let has = |text: &[u8], byte| text.windows(2).any(|pair| pair == [b'\\', byte]);
    let is_escaped = |cell: &&[u8]| is_wrapped(cell, b'"') && has(cell, b'"');
    (dialect.quotes != Quotes::Always && row.cells.iter().any(is_escaped))
        || (dialect.extras.ragged && has(row.text, dialect.delimiter))
}

/// The warnings for text that was taken as a list of keys, though nobody said that it is one.
pub fn of_list(sample: &[u8], at_end: bool, options: &InputOptions) -> Vec<String> {
    let lines: Vec<_> = unseen::lines(sample, at_end).take(ROWS).collect();
    let mut warnings = Vec::new();
    if let Some(seen) = unseen::delimiter(sample, at_end) {
        warnings.push(format!(
            "took each whole line as a key; if the lines have columns, pass --delimiter {seen}, \
             and if not, --format lines"
        ));
    } else if let Some(mark) = [b'"', b'\'']
        .into_iter()
        .find(|&mark| lines.len() > 1 && lines.iter().all(|line| is_wrapped(line, mark)))
    {
        let flag = if mark == b'"' {
            "--quotes"
        } else {
            "--quote \"'\""
        };
        warnings.push(format!(
            "kept the quotes around each key; if they enclose it, pass --format csv --no-header \
             {flag}, and if not, --format lines"
        ));
    }
    if let [first, ..] = lines[..]
        && options.skip_lines.is_none()
        && is_remark(first)
        && lines
            .iter()
            .any(|line| is_remark(line) && line.contains(&b' '))
    {
        warnings.push(format!(
            "took {} as a key, though it looks like a comment; pass --skip-lines to leave out the \
             lines at the top, or --format lines to keep them",
            quote(first)
        ));
    }
    warnings
}

/// The flags that might mend `row`, whose cells are too many or too few.
pub fn ways_out(row: &[u8], dialect: Dialect) -> String {
    let has = |pair: [u8; 2]| row.windows(2).any(|window| window == pair);
    let Dialect {
        delimiter, extras, ..
    } = dialect;
    let opens = |mark: u8| row.first() == Some(&mark) || has([delimiter, mark]);
    let is_escaped = has([b'\\', delimiter]) || has([b'\\', extras.quote]) || row.ends_with(b"\\");
    let has_run = has([delimiter; 2]) || row.first() == Some(&delimiter);
    let is_spaced = matches!(delimiter, b' ' | b'\t') && has_run;
    let ways = [
        (
            is_escaped && !extras.backslash,
            "if backslashes are escapes, pass --escape backslash; ",
        ),
        (
            opens(b'\'') && extras.quote == b'"',
            "if ' encloses cells, pass --quote \"'\"; ",
        ),
        (
            (is_spaced || (delimiter == b' ' && row.contains(&b'\t'))) && !extras.runs,
            "if a run of white space is one delimiter, pass --delimiter whitespace; ",
        ),
    ];
    ways.iter().filter(|way| way.0).map(|way| way.1).collect()
}

//! CSV and TSV.

// The guesses: `sniff` chooses among each delimiter's `outline`, in which `header` finds the start
// by `evidence`. `doubts` and `unseen` say what is left open.
mod doubts;
mod evidence;
mod header;
mod outline;
mod sniff;
mod start;
mod unseen;

// The reading: `rows` are cut by `row` or `flexible`, and must have the `shape` of the first.
mod cell;
pub mod columns;
pub mod extras;
mod flexible;
pub mod key;
pub mod rewrite;
pub mod row;
mod rows;
mod shape;
mod span;

use std::borrow::Cow;
use std::mem::replace;

use self::columns::Columns;
pub use self::doubts::of_list as doubts_of_list;
use self::header::Short;
use self::row::{Cell, Dialect, Quotes, Row};
use self::rows::{Comments, Rows};
use self::shape::Shape;
pub use self::sniff::is_table;
use self::start::Start;
use super::{Found, Sink, quote};
use crate::text::report::Log;
use crate::text::window::Window;
use crate::text::{Format, InputOptions, RecordFormat};
use crate::{Error, ErrorKind, Result, Type};

pub fn read(
    window: &mut Window<'_>,
    format: Format,
    options: &InputOptions,
    sink: &mut dyn Sink,
) -> Result<()> {
    let (options, count) = span::prepare(window, options, sink.log())?;
    let options = &*options;
    let start = start::find(window, format, options, sink.log())?;
    let dialect = start.dialect;
    let mut rows = Rows {
        dialect,
        width: None,
        cells: Vec::new(),
        comments: Comments::None,
        first_comment: None,
    };
    // Without its first row a table has no shape, so that one is never skipped.
    let first = rows.next(window, None);
    let Some(first) = first.map_err(|error| with_hint(error, &start))? else {
        return Ok(());
    };
    let (line, text) = (window.line(), &window.text()[..first.len]);
    let shape = Shape::new((text, &rows.cells), &start, options, sink.log())
        .map_err(|error| with_hint(error.on_line(line), &start))?;
    sink.begin(RecordFormat::table(dialect, shape.columns.clone()))?;
    if shape.key.len() > 1 {
        sink.keep_keys();
    }
    shape.describe(line, sink.log());
    tell(&start, sink.log());
    if let (None, Columns::Named(names)) = (&options.key, &shape.columns) {
        sink.log().assume_key(quote(names[0].as_bytes()));
    }
    rows.width = Some(shape.columns.len());
    rows.comments = match () {
        () if options.skip_lines.is_some() => Comments::None,
        () if dialect.extras.runs => Comments::All,
        () if shape.columns.required() < 2 => Comments::None,
        () if start.has_comments && dialect.cuts_words() => Comments::All,
        () if start.has_comments => Comments::Misfits,
        () => Comments::Unparted,
    };
    if options.header {
        window.advance(first.len, first.lines);
    }

    let (mut watch, mut seen) = (Watch::default(), 0);
    while let Some(row) = rows.next(window, Some(sink.log()))? {
        let (text, cells, position) = (&window.text()[..row.len], &rows.cells, window.line());
        watch.row(&shape, dialect, (text, row, cells), position, sink);
        let key = shape.check(text, cells).and_then(|()| match shape.key[..] {
            [at] => Ok(key::cell(text, cells, at)),
            _ => key::join(text, cells, &shape.key, options.trim).map(Cow::Owned),
        });
        seen += 1;
        let vector = shape.span.as_ref().map(|span| span.join(text, cells));
        match key.and_then(|key| Ok((key, vector.transpose()?))) {
            Ok((mut key, vector)) => {
                if shape.key.len() > 1 {
                    watch.joined(&key, position, sink.log());
                    if options.key_type == Some(Type::Tuple) {
                        key = key::as_tuple(&key).into();
                    }
                }
                let value = shape.value.map(|at| key::cell(text, cells, at));
                let value = value.or(vector.map(Cow::Owned));
                watch.values = watch
                    .values
                    .max(value.as_ref().map(|value| !value.is_empty()));
                let found = Found {
                    key: &key,
                    whole: Some(text),
                    value: value.as_deref(),
                    offset: window.offset(),
                    position,
                };
                match shape.lists_columns {
                    true => sink.row(found, cells)?,
                    false => sink.record(found)?,
                }
            }
            Err(error) => sink.log().bad(error, position)?,
        }
        window.advance(row.len, row.lines);
    }

    count.inspect(|count| count.check(seen, sink.log()));
    if let Some(line) = rows.first_comment {
        sink.log().note(format_args!(
            "left out the comments among the rows, from line {line} on; --skip-lines keeps them"
        ));
    }
    if watch.values == Some(false) {
        let way_out = match dialect.delimiter {
            b' ' | b'\t' if !dialect.extras.runs => ", or pass --delimiter whitespace",
            _ => "",
        };
        let warning = format!("every value is empty; choose another --value{way_out}");
        sink.log().warn(warning);
    }
    Ok(())
}

/// Passes on what the start of the table left in doubt.
fn tell(start: &Start, log: &mut Log) {
    start.doubts.warnings.iter().for_each(|text| log.warn(text));
    if start.doubts.assumed_header {
        log.assume_header();
    }
    if start.short == Some(Short::Surely) {
        log.read_as("the first column unnamed");
    }
}

#[cold]
fn with_hint(error: Error, start: &Start) -> Error {
    match (error.kind(), error.line(), &start.doubts.hint) {
        (ErrorKind::Invalid { reason }, Some(line), Some(hint)) => {
            Error::invalid(format!("{reason}; {hint}")).on_line(line)
        }
        _ => error,
    }
}

/// Looks out for signs of misreading in any row, and warns once of each.
#[derive(Default)]
struct Watch {
    told_of_quotes: bool,
    told_of_header: bool,
    told_of_extent: bool,
    told_of_spaces: bool,
    /// Whether any value had text, once there has been one.
    values: Option<bool>,
}

impl Watch {
    #[inline]
    fn row(
        &mut self,
        shape: &Shape,
        dialect: Dialect,
        (text, row, cells): (&[u8], Row, &[Cell]),
        line: u64,
        sink: &mut dyn Sink,
    ) {
        if row.kept_quotes && !replace(&mut self.told_of_quotes, true) {
            sink.log().note_and_warn(format_args!(
                "kept the quotes around a cell on line {line}; if they enclose it, pass --quotes"
            ));
        }
        if text == shape.header && !replace(&mut self.told_of_header, true) {
            sink.log().note_and_warn(format_args!(
                "took line {line} as a record, though it repeats the header; \
                 name several files rather than joining them"
            ));
        }
        // With no width to hold a row to, only its quotes show where it ends.
        let extras = dialect.extras;
        if (extras.ragged || extras.max_cells.is_some()) && !self.told_of_extent {
            let last = cells.last().filter(|cell| !cell.enclosed);
            let last = last.map_or(&[][..], |cell| &text[cell.span.clone()]);
            let is_open = last.first() == Some(&extras.quote) && !last[1..].contains(&extras.quote);
            let doubt = match dialect.quotes {
                Quotes::Never => return,
                _ if is_open && extras.max_cells == Some(cells.len() as u32) => {
                    "its last cell opens a quote, and --max-cells ends it with its line; if quotes \
                     are ordinary text, pass --no-quotes"
                }
                Quotes::Needed
                    if row.lines > 0 && cells.len() != shape.columns.len() && !extras.backslash =>
                {
                    "quotes join it to the next; choose with --quotes or --no-quotes"
                }
                _ => return,
            };
            self.told_of_extent = true;
            sink.log()
                .warn(format_args!("line {line} may be misread: {doubt}"));
        }
    }

    fn joined(&mut self, key: &[u8], line: u64, log: &mut Log) {
        let is_padded = |part: &[u8]| matches!(part, [b' ', ..] | [.., b' ']);
        if !self.told_of_spaces && key.split(|&byte| byte == b'\t').any(is_padded) {
            self.told_of_spaces = true;
            log.note_and_warn(format_args!(
                "kept the spaces around a part of the key {} on line {line}; --trim drops them",
                quote(key)
            ));
        }
    }
}

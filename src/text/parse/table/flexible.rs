//! Cuts a row of a dialect with [extras](super::extras). It is apart from the cutter of plain CSV
//! so that the common case pays nothing for it.

use memchr::memchr2;

use super::cell::{Cell, Dialect, Escapes, Fault, Quotes, Row};
use super::extras::MAX_COLUMNS;
use crate::text::window::count_lines;

/// A cell, and the offset of the delimiter or line end after it.
type Cut = (Cell, usize);

pub fn cut(
    dialect: Dialect,
    text: &[u8],
    at_end: bool,
    cells: &mut Vec<Cell>,
) -> Result<Row, Fault> {
    let cutter = Cutter {
        dialect,
        text,
        at_end,
    };
    let extras = dialect.extras;
    let pass_run = |at| if extras.runs { cutter.pass_gap(at) } else { at };
    cells.clear();
    let (mut start, mut kept_quotes) = (pass_run(0), false);
    loop {
        let is_rest = extras.max_cells == Some(cells.len() as u32 + 1);
        let (cell, end) = match cutter.enclosed(start, is_rest)? {
            Some((cell, _)) if cutter.is_needless(&cell) => {
                kept_quotes = true;
                cutter.bare(start, is_rest)
            }
            Some(enclosed) => enclosed,
            None => cutter.bare(start, is_rest),
        };
        cells.push(cell);
        let end = pass_run(end);
        match text.get(end) {
            None if !at_end => return Err(Fault::Incomplete(None)),
            None | Some(b'\n' | b'\r') => {
                return Ok(Row {
                    len: end,
                    lines: count_lines(&text[..end]),
                    kept_quotes,
                });
            }
            Some(_) if cells.len() == MAX_COLUMNS => return Err(Fault::TooWide),
            Some(_) => start = end + usize::from(!extras.runs),
        }
    }
}

struct Cutter<'a> {
    dialect: Dialect,
    text: &'a [u8],
    at_end: bool,
}

impl Cutter<'_> {
    /// Moves past the white space at `at` that is layout: neither a delimiter of its own nor text.
    fn pass_gap(&self, at: usize) -> usize {
        let Dialect {
            delimiter, quotes, ..
        } = self.dialect;
        let is_gap = |&&byte: &&u8| match self.dialect.extras.runs {
            true => self.dialect.parts(byte),
            false => byte == b' ' && delimiter != b' ' && quotes == Quotes::Always,
        };
        at + self.text[at..].iter().take_while(is_gap).count()
    }

    /// The length of the backslash at `at` and of what it makes text of.
    fn escape_len(&self, at: usize) -> Option<usize> {
        match self.text[at..] {
            _ if !self.dialect.extras.backslash => None,
            [b'\\', b'\r', b'\n', ..] => Some(3),
            [b'\\', _, ..] => Some(2),
            _ => None,
        }
    }

    fn bare(&self, start: usize, is_rest: bool) -> Cut {
        let (text, extras) = (self.text, self.dialect.extras);
        let (mut at, mut escapes, mut escaped_to) = (start, Escapes::None, start);
        if is_rest && !extras.backslash {
            at = memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |len| at + len);
        }
        while let Some(&byte) = text.get(at) {
            if let Some(len) = self.escape_len(at) {
                at += len;
                (escapes, escaped_to) = (Escapes::Backslashes(None), at);
            } else if matches!(byte, b'\n' | b'\r') || (!is_rest && self.dialect.parts(byte)) {
                break;
            } else {
                at += 1;
            }
        }
        let mut end = at;
        while extras.runs && end > escaped_to && self.dialect.parts(text[end - 1]) {
            end -= 1;
        }
        let cell = Cell {
            span: start..end,
            enclosed: false,
            escapes,
        };
        (cell, at)
    }

    /// The enclosed cell at `start`, if there is one.
    fn enclosed(&self, start: usize, is_rest: bool) -> Result<Option<Cut>, Fault> {
        let (text, Dialect { quotes, extras, .. }) = (self.text, self.dialect);
        let open = self.pass_gap(start);
        if quotes == Quotes::Never || text.get(open) != Some(&extras.quote) {
            return Ok(None);
        }
        // Any other quote may as well be text, so it encloses only what is well formed and on one
        // line. If that line is not all in view, the bare cell's row is incomplete too.
        let is_binding = quotes == Quotes::Always && open == start && !is_rest;
        let refuse = |fault| if is_binding { Err(fault) } else { Ok(None) };
        let (mut close, mut is_escaped) = (open + 1, false);
        loop {
            let escape = match text[close..] {
                [] if self.at_end => return refuse(Fault::Unclosed(open)),
                [] => return refuse(Fault::Incomplete(Some(open))),
                [b'\n' | b'\r', ..] if !is_binding => return Ok(None),
                [one, other, ..] if one == extras.quote && other == one => Some(2),
                [byte, ..] if byte == extras.quote => break,
                _ => self.escape_len(close),
            };
            is_escaped |= escape.is_some();
            close += escape.unwrap_or(1);
        }
        let end = self.pass_gap(close + 1);
        let is_parted = |byte| match extras.runs {
            true => end > close + 1,
            false => self.dialect.parts(byte),
        };
        match text.get(end) {
            None if !self.at_end => return Err(Fault::Incomplete(Some(open))),
            None | Some(b'\n' | b'\r') => {}
            Some(&byte) if !is_rest && is_parted(byte) => {}
            Some(_) => return refuse(Fault::AfterQuote(open, close)),
        }
        let cell = Cell {
            span: open + 1..close,
            enclosed: true,
            escapes: match (is_escaped, extras.backslash) {
                (false, _) => Escapes::None,
                (true, false) => Escapes::Doubled(extras.quote),
                (true, true) => Escapes::Backslashes(Some(extras.quote)),
            },
        };
        Ok(Some((cell, end)))
    }

    fn is_needless(&self, cell: &Cell) -> bool {
        self.dialect.quotes == Quotes::Needed
            && !self.dialect.has_reason(&self.text[cell.span.clone()])
    }
}

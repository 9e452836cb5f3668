//! Cuts one row into cells.

use memchr::{memchr, memchr_iter, memchr3};

pub use super::cell::{Cell, Dialect, Escapes, Fault, Quotes, Row};
pub use super::extras::MAX_COLUMNS;
use super::flexible;
use crate::text::window::{BOM, LOOKAHEAD, count_lines, first_line};

impl Dialect {
    /// Cuts the row that `text` starts with. `width` is the number of cells expected, if known.
    #[inline]
    pub fn split(
        self,
        text: &[u8],
        at_end: bool,
        width: Option<usize>,
        cells: &mut Vec<Cell>,
    ) -> Result<Row, Fault> {
        if self.extras.change_cutting() {
            return flexible::cut(self, text, at_end, cells);
        }
        let row = self.cut(text, at_end, self.quotes == Quotes::Always, cells)?;
        let opens = |cell: &Cell| text.get(cell.span.start) == Some(&b'"');
        if self.quotes != Quotes::Needed || !cells.iter().any(opens) {
            return Ok(row);
        }
        self.weigh_quotes(text, at_end, row, width, cells)
    }

    /// Cuts a stored record, which is known to be one row.
    pub fn split_record(self, record: &[u8], width: usize) -> Option<Vec<Cell>> {
        let (mut cells, is_one_line) = (Vec::new(), first_line(record).1.is_none());
        let row = self.split(record, true, is_one_line.then_some(width), &mut cells);
        (row.ok()?.len == record.len()).then_some(cells)
    }

    /// Chooses between `bare`, the first line with its quotes as text, and the enclosed reading.
    fn weigh_quotes(
        self,
        text: &[u8],
        at_end: bool,
        bare: Row,
        width: Option<usize>,
        cells: &mut Vec<Cell>,
    ) -> Result<Row, Fault> {
        let bare_fits = width == Some(cells.len());
        // A row that is good as it stands does not wait for ever for its quote to close.
        let horizon = if bare_fits {
            bare.len + LOOKAHEAD
        } else {
            usize::MAX
        };
        let near = &text[..text.len().min(horizon)];
        let row = match self.cut(near, at_end && near.len() == text.len(), true, cells) {
            Err(fault @ Fault::Incomplete(_)) if near.len() < horizon => return Err(fault),
            Ok(row) if !bare_fits || width == Some(cells.len()) => row,
            _ => return self.cut(text, at_end, false, cells),
        };
        let has_doubled = cells.iter().any(|cell| cell.escapes != Escapes::None);
        if bare_fits && row.lines > 0 && !has_doubled {
            let is_row = |line: &[u8]| memchr_iter(self.delimiter, line).count() + 1 == cells.len();
            let lines = text[..row.len].split(|byte| matches!(byte, b'\n' | b'\r'));
            if lines.filter(|line| !line.is_empty()).all(is_row) {
                // Lines that are all rows are no accident, unless they are very few and narrow.
                return match row.lines == 1 && cells.len() <= 2 {
                    true => Err(Fault::Ambiguous),
                    false => self.cut(text, at_end, false, cells),
                };
            }
        }
        let mut kept_quotes = false;
        for cell in cells.iter_mut().filter(|cell| cell.enclosed) {
            if !self.has_reason(&text[cell.span.clone()]) {
                cell.span = cell.span.start - 1..cell.span.end + 1;
                (cell.enclosed, kept_quotes) = (false, true);
            }
        }
        Ok(Row { kept_quotes, ..row })
    }

    /// Whether `byte` is a delimiter.
    #[inline]
    pub fn parts(self, byte: u8) -> bool {
        byte == self.delimiter || (self.extras.runs && byte == b'\t')
    }

    /// Whether the cells are a line's words, so that a comment has the shape of a row.
    pub fn cuts_words(self) -> bool {
        self.extras.runs || (self.delimiter == b' ' && self.extras.max_cells.is_some())
    }

    /// The delimiter, as `--delimiter` takes it in a shell.
    pub fn delimiter_name(self) -> String {
        match self.delimiter {
            _ if self.extras.runs => "whitespace".to_owned(),
            b',' => "comma".to_owned(),
            b'\t' => "tab".to_owned(),
            b' ' => "space".to_owned(),
            other => format!("{:?}", char::from(other)),
        }
    }

    /// Whether a writer would enclose `content`. Excel does so for a comma, whatever the delimiter.
    pub fn has_reason(self, content: &[u8]) -> bool {
        self.needs_quotes(content) || content.contains(&b',')
    }

    pub fn needs_quotes(self, content: &[u8]) -> bool {
        find(self.delimiter, b'\n', b'\r', content).is_some()
            || content.contains(&self.extras.quote)
            || (self.extras.runs && content.contains(&b'\t'))
            // Bare, at the start of a row, it would be dropped as a byte-order mark.
            || content.starts_with(BOM)
    }

    #[inline]
    fn cut(
        self,
        text: &[u8],
        at_end: bool,
        quotes: bool,
        cells: &mut Vec<Cell>,
    ) -> Result<Row, Fault> {
        cells.clear();
        let (mut row, mut start) = (Row::default(), 0);
        loop {
            let end;
            let enclosed = match text.get(start) {
                Some(b'"') if quotes => Some(self.enclosed(text, at_end, start)?),
                Some(b' ') => self.enclosed_after_spaces(text, at_end, start)?,
                _ => None,
            };
            if let Some((cell, after)) = enclosed {
                end = after;
                row.lines += count_lines(&text[cell.span.clone()]);
                cells.push(cell);
            } else {
                let len = find(self.delimiter, b'\n', b'\r', &text[start..]);
                end = len.map_or(text.len(), |len| start + len);
                cells.push(Cell {
                    span: start..end,
                    enclosed: false,
                    escapes: Escapes::None,
                });
            }
            match text.get(end) {
                None if !at_end => return Err(Fault::Incomplete(None)),
                None | Some(b'\n' | b'\r') => return Ok(Row { len: end, ..row }),
                Some(_) if cells.len() == MAX_COLUMNS => return Err(Fault::TooWide),
                Some(_) => start = end + 1,
            }
        }
    }

    /// The enclosed cell in `7, "Paris, France"`. A quote that does not start its cell may as well
    /// be text, so it encloses only what is well formed and on one line.
    fn enclosed_after_spaces(
        self,
        text: &[u8],
        at_end: bool,
        start: usize,
    ) -> Result<Option<(Cell, usize)>, Fault> {
        if self.quotes != Quotes::Always || self.delimiter == b' ' {
            return Ok(None);
        }
        let open = start + spaces(&text[start..]);
        if text.get(open) != Some(&b'"') {
            return Ok(None);
        }
        let is_one_line = |part: &[u8]| first_line(part).1.is_none();
        match self.enclosed(text, at_end, open) {
            Ok((cell, end)) if is_one_line(&text[open..end]) => Ok(Some((cell, end))),
            Err(Fault::Incomplete(_)) if is_one_line(&text[open..]) => Err(Fault::Incomplete(None)),
            _ => Ok(None),
        }
    }

    /// The cell whose quote is at `open`, and the offset of the delimiter or line end after it.
    fn enclosed(self, text: &[u8], at_end: bool, open: usize) -> Result<(Cell, usize), Fault> {
        let (mut close, mut escapes) = (open + 1, Escapes::None);
        loop {
            close += memchr(b'"', &text[close..]).ok_or(match at_end {
                true => Fault::Unclosed(open),
                false => Fault::Incomplete(Some(open)),
            })?;
            if text.get(close + 1) != Some(&b'"') {
                break;
            }
            (close, escapes) = (close + 2, Escapes::Doubled(b'"'));
        }
        let mut end = close + 1;
        if self.quotes == Quotes::Always && self.delimiter != b' ' {
            end += spaces(&text[end..]);
        }
        match text.get(end) {
            None if !at_end => Err(Fault::Incomplete(Some(open))),
            Some(&byte) if ![self.delimiter, b'\n', b'\r'].contains(&byte) => {
                Err(Fault::AfterQuote(open, close))
            }
            _ => {
                let (span, enclosed) = (open + 1..close, true);
                Ok((
                    Cell {
                        span,
                        enclosed,
                        escapes,
                    },
                    end,
                ))
            }
        }
    }
}

/// The number of spaces that `text` starts with.
fn spaces(text: &[u8]) -> usize {
    text.iter().take_while(|&&byte| byte == b' ').count()
}

/// [`memchr3`], but without a call for the first bytes, where most cells end.
#[inline(always)]
fn find(one: u8, two: u8, three: u8, text: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    let mut passed = 0;
    for word in text.as_chunks().0.iter().take(3) {
        // The lowest bit that this sets is in the first byte that equals `byte`.
        let marks = |byte: u8| {
            let rest = u64::from_le_bytes(*word) ^ (ONES * u64::from(byte));
            rest.wrapping_sub(ONES) & !rest & (ONES << 7)
        };
        match marks(one) | marks(two) | marks(three) {
            0 => passed += word.len(),
            found => return Some(passed + found.trailing_zeros() as usize / 8),
        }
    }
    memchr3(one, two, three, &text[passed..]).map(|at| passed + at)
}

#[test]
fn find_agrees_with_memchr() {
    for (at, byte) in (0..40).flat_map(|at| (0..=u8::MAX).map(move |byte| (at, byte))) {
        let mut text = [b',' ^ 1; 40];
        (text[at], text[35]) = (byte, b'\r');
        assert_eq!(
            find(b',', b'\n', b'\r', &text),
            memchr3(b',', b'\n', b'\r', &text)
        );
    }
}

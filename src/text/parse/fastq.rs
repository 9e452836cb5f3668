//! FASTQ. The key is the first word of a record's first line.
//!
//! Sequence and qualities may be wrapped, and a line of qualities may start with `@` or `+`, so
//! only counting finds a record's end. Counting alone would let qualities that are too short
//! swallow the next record, so the shape of the lines has a say too.

use super::fasta::id;
use super::{Found, Sink};
use crate::text::window::{BOM, Window, first_line};
use crate::text::{Format, RecordFormat};
use crate::{Error, Result};

const UNEQUAL: &str = "the sequence and its qualities differ in length";

/// The lines in view, without the white space at their ends.
#[derive(Clone, Copy)]
struct Lines<'a> {
    rest: Option<&'a [u8]>,
    at_end: bool,
}

impl<'a> Lines<'a> {
    fn new(text: &'a [u8], at_end: bool) -> Self {
        let rest = Some(text);
        Self { rest, at_end }
    }

    /// What the next lines look like; `None` if the view ends too soon to tell.
    fn head(mut self) -> Option<Head> {
        let at_end = self.at_end;
        let Some(title) = self.find(|line| !line.is_empty()) else {
            return at_end.then_some(Head::End);
        };
        let Some(title) = title.trim_ascii_start().strip_prefix(b"@") else {
            return Some(Head::Other);
        };
        let (mut is_plain, mut lines) = (!title.is_empty(), 0);
        let unfinished = |is_plain, lines| match is_plain && lines > 0 {
            true => Head::Unfinished,
            false => Head::Other,
        };
        for line in self {
            match line {
                [b'+', again @ ..] if is_plain && lines > 0 && title.starts_with(again) => {
                    return Some(Head::Plain);
                }
                [b'+', ..] => return Some(Head::Odd),
                [b'@', ..] => return Some(unfinished(is_plain, lines)),
                _ => is_plain &= line.iter().all(is_base),
            }
            lines += 1;
        }
        at_end.then(|| unfinished(is_plain, lines))
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let line;
        (line, self.rest) = first_line(self.rest?);
        (self.rest.is_some() || (self.at_end && !line.is_empty())).then(|| line.trim_ascii_end())
    }
}

/// How much some lines look like the start of a record.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Head {
    /// A title, bases, and a `+` that is alone or repeats the title.
    Plain,
    /// A title and a `+` line, with something unusual about them.
    Odd,
    /// A title and bases, but no `+` line.
    Unfinished,
    /// The end of the input.
    End,
    Other,
}

fn is_base(byte: &u8) -> bool {
    byte.is_ascii_alphabetic() || b"*-.".contains(byte)
}

/// Whether `text` starts with a record, wrapped or not.
pub fn starts_record(text: &[u8], at_end: bool) -> bool {
    let mut lines = Lines::new(text, true);
    if lines.nth(2).is_some_and(|line| line.starts_with(b"+")) {
        return true;
    }
    match Lines::new(text, at_end).head() {
        Some(head) => head == Head::Plain,
        // A long read fills the sample with its bases.
        None => first_line(text).1.is_some_and(|bases| {
            let is_nucleotide = |byte: &u8| b"ACGTUNacgtun\r\n".contains(byte);
            bases.len() > text.len() / 2 && bases.iter().all(is_nucleotide)
        }),
    }
}

enum Read {
    /// The record's length, and the number of line ends in it.
    Whole(usize, u64),
    Incomplete,
    Bad(&'static str),
}

/// Measures the record that `text` starts with.
fn measure(text: &[u8], at_end: bool) -> Read {
    if !text.starts_with(b"@") {
        return Read::Bad("expected a FASTQ record, which starts with @");
    }
    let mut lines = Lines::new(text, at_end);
    lines.next();
    let (mut count, mut bases, mut qualities) = (0, 0, None);
    let (mut after_plus, mut has_title) = (lines, false);
    while let (Some(unread), Some(line)) = (lines.rest, lines.next()) {
        count += 1;
        match (&mut qualities, line.first()) {
            (Some(seen), first) => {
                *seen += line.len();
                has_title |= first == Some(&b'@');
            }
            (None, Some(b'+')) => (qualities, after_plus) = (Some(0), lines),
            (None, Some(b'@')) => return Read::Bad("the record has no + line"),
            (None, _) => bases += line.len(),
        }
        match qualities {
            Some(seen) if seen == bases => {
                let whole = Read::Whole(text.len() - unread.len() + line.len(), count);
                return match has_title.then(|| swallows(after_plus, lines)) {
                    None | Some(Some(false)) => whole,
                    Some(Some(true)) => Read::Bad(UNEQUAL),
                    Some(None) => Read::Incomplete,
                };
            }
            Some(seen) if seen > bases => return Read::Bad(UNEQUAL),
            _ => {}
        }
    }
    match at_end {
        true if has_title => Read::Bad(UNEQUAL),
        true => Read::Bad("the input ends inside this record, or its qualities are too short"),
        false => Read::Incomplete,
    }
}

/// Whether the `qualities`, which stop where `after` starts, only add up because they take in the
/// title of the next record. `None` if the view ends too soon to tell.
fn swallows(mut qualities: Lines<'_>, after: Lines<'_>) -> Option<bool> {
    let unread = |lines: Lines<'_>| lines.rest.map(<[u8]>::len);
    let (mut width, mut previous, mut is_even) = (None, 0, true);
    let (mut has_head, mut has_half) = (false, false);
    while unread(qualities) > unread(after) {
        let from_here = qualities;
        let line = qualities.next()?;
        if line.starts_with(b"@") {
            if width.is_some() && line.iter().any(u8::is_ascii_whitespace) {
                return Some(true);
            }
            let head = from_here.head()?;
            has_head |= head == Head::Plain;
            has_half |= matches!(head, Head::Odd | Head::Unfinished);
        }
        if !line.is_empty() {
            // Wrapping gives all the lines but the last one width.
            is_even &= width.is_none_or(|width| previous == width && line.len() <= width);
            (width, previous) = (width.or(Some(line.len())), line.len());
        }
    }
    let next_line = || { after }.find(|line| !line.is_empty());
    Some(match () {
        () if has_head => !is_even || after.head()? == Head::Other,
        () if has_half => after.head()? == Head::Other && !next_line()?.starts_with(b"@"),
        () => false,
    })
}

/// Where the reading stands after a bad record, whose end is unknown.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lost {
    No,
    InBases,
    InQualities,
}

/// Whether a record, good or bad, starts at `text`, rather than more of the bad one before it.
fn resumes(text: &[u8], at_end: bool, lost: Lost, read: &Read) -> Option<bool> {
    if !text.starts_with(b"@") {
        return Some(false);
    }
    Some(match (Lines::new(text, at_end).head()?, read) {
        (Head::Plain, _) => true,
        (_, Read::Incomplete) => return None,
        (_, &Read::Whole(len, _)) => Lines::new(&text[len..], at_end).head()? != Head::Other,
        (head, _) => head != Head::Other && lost == Lost::InBases,
    })
}

pub fn read(window: &mut Window<'_>, sink: &mut dyn Sink) -> Result<()> {
    sink.begin(RecordFormat::plain(Format::Fastq))?;
    while window.pass_line_ends()? && matches!(window.text()[0], b'#' | b';') {
        window.pass_line()?;
    }
    let mut lost = Lost::No;
    while window.pass_line_ends()? {
        let (text, position, at_end) = (window.text(), window.line(), window.at_end());
        if matches!(text[0], b' ' | b'\t') {
            window.advance(1, 0);
            continue;
        }
        // Joining files with `cat` leaves their byte-order marks at the start of lines.
        if text[0] == BOM[0] && window.peek(BOM.len())? == BOM {
            window.advance(BOM.len(), 0);
            continue;
        }
        let text = window.text();
        let read = measure(text, at_end);
        let starts = match lost {
            Lost::No => Some(true),
            _ => resumes(text, at_end, lost, &read),
        };
        let error = match (starts, read) {
            (None, _) | (Some(true), Read::Incomplete) if !window.is_full() => {
                window.extend()?;
                continue;
            }
            (Some(false), _) => {
                if text[0] == b'+' {
                    lost = Lost::InQualities;
                }
                window.pass_line()?;
                continue;
            }
            (_, Read::Whole(len, lines)) => {
                match len <= window.limit() {
                    true => sink.record(Found {
                        key: id(first_line(text).0),
                        whole: Some(&text[..len]),
                        value: None,
                        offset: window.offset(),
                        position,
                    })?,
                    false => sink.log().bad(window.too_long(), position)?,
                }
                window.advance(len, lines);
                lost = Lost::No;
                continue;
            }
            (_, Read::Incomplete) => window.too_long(),
            (_, Read::Bad(reason)) => Error::invalid(reason),
        };
        sink.log().bad(error, position)?;
        lost = Lost::InBases;
        window.pass_line()?;
    }
    Ok(())
}

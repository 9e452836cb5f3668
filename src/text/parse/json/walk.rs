//! Walking through JSON that need not fit in memory. Only a record is ever held whole.

use super::blame::{explain, is_foreign, too_long};
use super::fields::{Fields, Place};
use super::scan::{self, Fault, MAX_DEPTH};
use crate::text::parse::Sink;
use crate::text::window::{BOM, Window, count_lines};
use crate::{Error, Result};

pub struct Walker<'w, 'a> {
    pub window: &'w mut Window<'a>,
    /// Whether text that was passed over is not UTF-8, which may be the cause of bad syntax.
    saw_foreign: bool,
}

impl<'w, 'a> Walker<'w, 'a> {
    pub fn new(window: &'w mut Window<'a>) -> Self {
        Self {
            window,
            saw_foreign: false,
        }
    }

    /// Moves past white space, and returns the byte after it.
    pub fn token(&mut self) -> Result<Option<u8>> {
        let window = &mut *self.window;
        while window.pass_line_ends()? {
            match window.peek(BOM.len())? {
                BOM => window.advance(BOM.len(), 0),
                [b' ' | b'\t', ..] => window.advance(1, 0),
                text => return Ok(text.first().copied()),
            }
        }
        Ok(None)
    }

    /// The error for a fault in the text at the start of the window.
    #[cold]
    pub fn fail(&self, fault: Fault) -> Error {
        let text = self.window.text();
        let lines = match fault {
            Fault::Syntax(at, _) => count_lines(&text[..at]),
            Fault::Cut | Fault::TooDeep => 0,
        };
        explain(fault, text, self.saw_foreign).on_line(self.window.line() + lines)
    }

    fn pass(&mut self, len: usize) {
        self.saw_foreign |= is_foreign(&self.window.text()[..len]);
        self.window.pass(len);
    }

    /// Goes through the object or array at the start of the window. `visit` must move past the
    /// member or element that the window starts with.
    pub fn each(&mut self, mut visit: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let (what, close, next) = match self.window.text()[0] {
            b'{' => ("object", b'}', "a comma or }"),
            _ => ("array", b']', "a comma or ]"),
        };
        self.window.advance(1, 0);
        let mut token = self.token()?;
        while token != Some(close) {
            visit(self)?;
            token = self.token()?;
            match token {
                Some(b',') => {
                    self.window.advance(1, 0);
                    if self.token()? == Some(close) {
                        return Err(self.fail(Fault::Syntax(0, "more after the last comma")));
                    }
                }
                Some(byte) if byte == close => {}
                Some(_) => return Err(self.fail(Fault::Syntax(0, next))),
                None => {
                    let cut = format!(
                        "bad JSON: the {what} is never closed, so the input may be cut short"
                    );
                    return Err(Error::invalid(cut).on_line(self.window.line()));
                }
            }
        }
        self.window.advance(1, 0);
        Ok(())
    }

    /// Moves past a member's name and its colon. Returns the name, unless it is written in more
    /// than `most` bytes or is not Unicode.
    pub fn name(&mut self, most: usize) -> Result<Option<Vec<u8>>> {
        self.expect(b'"', "a name in double quotes")?;
        let text = self.window.peek(most)?;
        let name = scan::value(text, 0, 0).ok();
        let name = name.and_then(|end| Some(scan::unquote(&text[..end])?.into_owned()));
        self.skip_string()?;
        self.expect(b':', "a colon")?;
        self.window.advance(1, 0);
        self.token()?;
        Ok(name)
    }

    fn expect(&mut self, byte: u8, what: &'static str) -> Result<()> {
        match self.token()? {
            Some(found) if found == byte => Ok(()),
            Some(_) => Err(self.fail(Fault::Syntax(0, what))),
            None => Err(self.fail(Fault::Cut)),
        }
    }

    /// Checks the value at the start of the window, however long it is, and moves past it. It
    /// lies inside `depth` objects and arrays.
    pub fn skip(&mut self, depth: usize) -> Result<()> {
        loop {
            let (text, at_end) = (self.window.text(), self.window.at_end());
            match (scan::value(text, 0, depth), text.first()) {
                // A number may go on beyond the view.
                (Ok(end), _) if end < text.len() || at_end => {
                    self.pass(end);
                    return Ok(());
                }
                (Err(fault), _) if fault != Fault::Cut || at_end => return Err(self.fail(fault)),
                (_, Some(b'"')) => return self.skip_string(),
                (_, Some(&open @ (b'{' | b'['))) => {
                    return self.each(|walker| {
                        if open == b'{' {
                            walker.name(0)?;
                        }
                        walker.skip(depth + 1)
                    });
                }
                _ if self.window.is_full() => {
                    return Err(self.window.too_long().on_line(self.window.line()));
                }
                _ => self.window.extend()?,
            }
        }
    }

    fn skip_string(&mut self) -> Result<()> {
        self.window.advance(1, 0);
        loop {
            match scan::string_piece(self.window.text()) {
                Ok((len, true)) => {
                    self.pass(len);
                    return Ok(());
                }
                Ok(_) if self.window.at_end() => return Err(self.fail(Fault::Cut)),
                Ok((len, false)) => {
                    self.pass(len);
                    self.window.extend()?;
                }
                Err(fault) => return Err(self.fail(fault)),
            }
        }
    }

    /// Fails if the object or array at the start of the window, inside `depth` others, is too deep.
    pub fn check_depth(&self, depth: usize) -> Result<()> {
        match depth < MAX_DEPTH {
            true => Ok(()),
            false => Err(self.fail(Fault::TooDeep)),
        }
    }

    /// Takes the elements of the array, or the members of the object, at the start of the window.
    pub fn take_each(&mut self, fields: &mut Fields<'_>, sink: &mut dyn Sink) -> Result<()> {
        let is_member = self.window.text()[0] == b'{';
        fields.label = None;
        self.each(|walker| walker.take(is_member, fields, sink))
    }

    /// Takes the record at the start of the window. After bad syntax, there is no telling where
    /// the next one starts.
    pub fn take(
        &mut self,
        is_member: bool,
        fields: &mut Fields<'_>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let (offset, line) = (self.window.offset(), self.window.line());
        loop {
            let (text, at_end) = (self.window.text(), self.window.at_end());
            let named = if is_member {
                scan::name(text)
            } else {
                Ok((0, 0))
            };
            let scanned = named.and_then(|(name_len, start)| match fields.scan(&text[start..]) {
                Ok(scanned) => Ok((name_len, start, scanned)),
                Err(Fault::Syntax(at, expected)) => Err(Fault::Syntax(start + at, expected)),
                Err(fault) => Err(fault),
            });
            match scanned {
                Ok((name_len, start, scanned)) => {
                    let end = start + scanned.record.len();
                    if end > self.window.limit() {
                        break;
                    }
                    if end == text.len() && !at_end {
                        self.window.extend()?;
                        continue;
                    }
                    let is_bare = !matches!(text[start], b'{' | b'[');
                    let has_name = is_member && fields.takes_names();
                    let from = if has_name || is_bare { 0 } else { start };
                    let is_open = text[end - 1].is_ascii_digit();
                    let to = end + usize::from(is_open && text.get(end).is_some_and(u8::is_ascii));
                    let place = Place {
                        name: has_name.then(|| &text[..name_len]),
                        span: &text[from..to],
                        offset: offset + from as u64,
                        line,
                    };
                    fields.deliver(scanned, place, sink)?;
                    self.window.pass(end);
                    return Ok(());
                }
                Err(fault) if fault != Fault::Cut || at_end => return Err(self.fail(fault)),
                Err(_) if self.window.is_full() => break,
                Err(_) => self.window.extend()?,
            }
        }
        fields.count += 1;
        let is_first = fields.label.take().is_some();
        sink.log().bad(too_long(self.window, is_first), line)?;
        if is_member {
            self.name(0)?;
        }
        self.skip(0)
    }
}

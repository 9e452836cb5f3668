//! One column of typed rows, while its cells are read.

use std::path::PathBuf;

use crate::format::varint;
use crate::rows::{Cell, Field, Guess, Kind, Turn};
use crate::text::parse::not_utf8;
use crate::text::report::{Log, Origin};
use crate::{Error, Result, Type};

// How a cell waits for the type of its column: a tag, and bytes after their length.
const NULL: u8 = 0;
const TEXT: u8 = 1;
const JSON: u8 = 2;
/// In its final form, since the type was stated.
const STORED: u8 = 3;

pub struct Column {
    /// What finds it in each input.
    pub wanted: String,
    pub name: String,
    pub stated: Option<Field>,
    /// Whether any input had it.
    pub exists: bool,
    guess: Guess,
    /// The first cell that took each turn, as a note shows it, and its file.
    turns: Vec<(Turn, String, PathBuf)>,
}

impl Column {
    pub fn new(wanted: String, stated: Option<Field>) -> Self {
        Self {
            name: wanted.clone(),
            wanted,
            stated,
            exists: false,
            guess: Guess::new(),
            turns: Vec::new(),
        }
    }

    /// A field of its name, before its type is known.
    pub fn sketch(&self) -> Field {
        Field::new(&self.name, Kind::Null, true)
    }

    /// Appends `cell` in its final form. The type was stated.
    pub fn put(&self, cell: Cell<'_>, out: &mut Vec<u8>) -> Result<()> {
        let field = self.stated.as_ref().expect("the type was stated");
        cell.put(field, out).map_err(|error| self.blame(&error))
    }

    /// Appends `cell` in the form that waits. Whatever is wrong with it is found now.
    pub fn hold(&self, cell: Cell<'_>, keeps_bytes: bool, out: &mut Vec<u8>) -> Result<()> {
        let mut stored = Vec::new();
        let (tag, bytes) = match cell {
            _ if self.stated.is_some() => {
                self.put(cell, &mut stored)?;
                (STORED, &*stored)
            }
            Cell::Null => (NULL, &[][..]),
            Cell::Text(text) if keeps_bytes => (TEXT, text),
            Cell::Text(text) | Cell::Json(text) if str::from_utf8(text).is_err() => {
                return Err(self.blame(&not_utf8("text", text)));
            }
            Cell::Text(text) => (TEXT, text),
            Cell::Json(json) => (JSON, json),
        };
        out.push(tag);
        varint::put_bytes(out, bytes);
        Ok(())
    }

    #[cold]
    fn blame(&self, error: &Error) -> Error {
        Error::invalid(format!("column {:?}: {error}", self.name))
    }

    /// Learns from the next cell of `held`, whose record has been accepted.
    pub fn see(&mut self, held: &mut &[u8], origin: &Origin, position: u64) {
        let (Ok(cell), bytes) = take(held) else {
            return;
        };
        if let Some(turn) = self.guess.see(cell)
            && self.turns.iter().all(|known| known.0 != turn)
        {
            let place = format!("{} {}", Type::Bytes.quote(bytes), origin.describe(position));
            self.turns.push((turn, place, origin.path.clone()));
        }
    }

    /// Its type, now that all its cells have been seen. Tells of a guess that may surprise.
    pub fn settle(&self, log: &mut Log) -> Field {
        let name = &self.name;
        if let Some(stated) = &self.stated {
            return Field::new(name, stated.kind.clone(), stated.nullable);
        }
        let kind = self.guess.kind();
        let way_out = format!("to choose, pass --value {}:TYPE", self.wanted);
        if !self.guess.has_values() && log.report.accepted > 0 {
            log.note(format_args!(
                "column {name:?} has no values, so it is {kind}; {way_out}"
            ));
        }
        for (turn, place, path) in &self.turns {
            let note = match turn {
                Turn::Untyped => {
                    format!("column {name:?} is {kind}, because of {place}; {way_out}")
                }
                Turn::Respelled if kind == Kind::F64 => format!(
                    "column {name:?} is f64, which keeps the number {place} but not its spelling; \
                     {way_out}, such as str or decimal(18, 2)"
                ),
                Turn::Respelled => continue,
                Turn::Padded => format!(
                    "column {name:?} is {kind}, with the spaces around {place}; --trim drops them"
                ),
            };
            let current = std::mem::replace(&mut log.origin.path, path.clone());
            log.note(note);
            log.origin.path = current;
        }
        Field::new(name, kind, true)
    }
}

/// The next cell of `held`, or `Err` if it is stored already, and its bytes. A row ends early if
/// it came before the last columns were first seen.
fn take<'a>(held: &mut &'a [u8]) -> (Result<Cell<'a>, ()>, &'a [u8]) {
    let tag = held.split_off_first().copied();
    let bytes = varint::take_bytes(held).unwrap_or_default();
    let cell = match tag {
        Some(TEXT) => Ok(Cell::Text(bytes)),
        Some(JSON) => Ok(Cell::Json(bytes)),
        Some(STORED) => Err(()),
        _ => Ok(Cell::Null),
    };
    (cell, bytes)
}

/// Appends the next cell of `held` in its final form.
pub fn release(held: &mut &[u8], field: &Field, out: &mut Vec<u8>) -> Result<()> {
    match take(held) {
        (Ok(cell), _) => cell.put(field, out),
        (Err(()), stored) => {
            out.extend_from_slice(stored);
            Ok(())
        }
    }
}

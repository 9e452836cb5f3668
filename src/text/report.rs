//! What became of the input: counts, skipped records, and guesses worth telling.

use std::fmt::Display;
use std::path::PathBuf;

use super::Format;
use crate::{Error, ErrorKind, Result};

const REASONS_KEPT: usize = 5;
const NOTES_KEPT: usize = 20;

/// The outcome of [`build`](crate::dataset::build) or [`index`](crate::dataset::index).
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The good records, counted before the policy for duplicates applies.
    pub accepted: u64,
    /// The bad records that [`skip_bad`](super::InputOptions::skip_bad) passed over.
    pub skipped: u64,
    /// Why the first five of those were bad.
    pub reasons: Vec<Error>,
    /// What was assumed or left out, in sentences for the user. The first twenty are kept.
    pub notes: Vec<String>,
    /// Guesses that look doubtful, each with the flag that settles it. The first twenty are kept,
    /// then those that give other advice; a last one counts the rest.
    /// A sentence may stand both here and in [`notes`](Self::notes): show it once, as a warning.
    pub warnings: Vec<String>,
    /// How each of the first twenty inputs was read, in a line for the user: its format and, for
    /// a table, its delimiter, its header and the key's column. The first input whose header was
    /// [assumed](Self::assumed_header) is always among them.
    pub readings: Vec<String>,
    /// Whether some table's header could not be told from a record. That is no sign of a fault,
    /// but a reason to show the [`readings`](Self::readings).
    pub assumed_header: bool,
}

/// An input, as messages name the places in it.
#[derive(Clone, Default)]
pub(crate) struct Origin {
    pub path: PathBuf,
    pub unit: Unit,
}

/// What a position counts.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Unit {
    #[default]
    Line,
    Offset,
    /// Nothing: the records are whole files.
    None,
    #[cfg(feature = "parquet")]
    Row,
}

impl Origin {
    pub fn describe(&self, position: u64) -> String {
        let unit = match self.unit {
            Unit::Line => "on line",
            Unit::Offset | Unit::None => "at offset",
            #[cfg(feature = "parquet")]
            Unit::Row => "in row",
        };
        format!("{unit} {position}")
    }

    #[cold]
    pub fn locate(&self, error: Error, position: u64) -> Error {
        match error.kind() {
            _ if self.unit == Unit::None => error,
            _ if self.unit == Unit::Line => error.on_line(position),
            ErrorKind::Duplicate { .. } => error,
            cause => Error::invalid(format!("{}: {cause}", self.describe(position))),
        }
        .in_file(&self.path)
    }
}

/// A report in the making.
#[derive(Default)]
pub(crate) struct Log {
    pub report: Report,
    pub skip_bad: bool,
    /// The input that is being read.
    pub origin: Origin,
    /// Its format, until its line of [`Report::readings`] is written.
    pub format: Option<Format>,
    /// The rest of that line.
    choices: String,
    /// Whether that line must be kept, however many there are.
    is_reading_due: bool,
    untold_warnings: u64,
    first_key: FirstKey,
}

/// The name of the first column or field, where that is the key for want of `--key`.
#[derive(Default)]
enum FirstKey {
    #[default]
    Unseen,
    Seen(PathBuf, String),
    Differs,
}

impl Log {
    pub fn new(skip_bad: bool) -> Self {
        Self {
            skip_bad,
            ..Self::default()
        }
    }

    /// Refuses a record: fails, or counts it if bad records are to be skipped.
    #[cold]
    pub fn bad(&mut self, error: Error, position: u64) -> Result<()> {
        if !self.skip_bad {
            let error = match error.kind() {
                ErrorKind::Invalid { reason } => {
                    Error::invalid(format!("{reason} (--skip-bad leaves out bad records)"))
                }
                _ => error,
            };
            return Err(self.origin.locate(error, position));
        }
        self.report.skipped += 1;
        if self.report.reasons.len() < REASONS_KEPT {
            let error = self.origin.locate(error, position);
            self.report.reasons.push(error);
        }
        Ok(())
    }

    /// Tells the user something about the current input.
    #[cold]
    pub fn note(&mut self, note: impl Display) {
        if self.report.notes.len() < NOTES_KEPT {
            let note = format!("{}: {note}", self.origin.path.display());
            self.report.notes.push(note);
        }
    }

    /// Tells the user that the current input may have been misread.
    #[cold]
    pub fn warn(&mut self, warning: impl Display) {
        let warning = format!("{}: {warning}", self.origin.path.display());
        let kept = &mut self.report.warnings;
        // One doubt about every file of a folder must not hide another about the last.
        let advice = warning.rsplit("; ").next().unwrap_or_default();
        let is_new = !kept.iter().any(|kept| kept.ends_with(advice));
        match kept.len() < NOTES_KEPT || (is_new && kept.len() < 2 * NOTES_KEPT) {
            true => kept.push(warning),
            false => self.untold_warnings += 1,
        }
    }

    /// Tells that nothing shows the current input's first row to be a header.
    pub fn assume_header(&mut self) {
        self.is_reading_due |= !std::mem::replace(&mut self.report.assumed_header, true);
    }

    /// Tells that the key is `name`, in quotes, only because that comes first in the current input.
    pub fn assume_key(&mut self, name: String) {
        let spelling = |name: &str| name.replace(['#', ' '], "").to_lowercase();
        match &self.first_key {
            FirstKey::Unseen => self.first_key = FirstKey::Seen(self.origin.path.clone(), name),
            FirstKey::Seen(path, first) if spelling(first) != spelling(&name) => {
                self.warn(format!(
                    "took {name} as the key, since it comes first, but {first} in {}; the columns \
                     may be in another order, or a header missing; choose with --key",
                    path.display()
                ));
                self.first_key = FirstKey::Differs;
            }
            FirstKey::Seen(..) | FirstKey::Differs => {}
        }
    }

    /// Warns of something that callers also look for among the notes.
    #[cold]
    pub fn note_and_warn(&mut self, warning: impl Display) {
        self.note(&warning);
        self.warn(warning);
    }

    /// Adds a phrase such as `key "id"` to the current input's line of [`Report::readings`], which
    /// starts with its name and format. Call it once an input for each choice, guessed or given.
    #[cold]
    pub fn read_as(&mut self, choice: impl Display) {
        self.choices += &format!(", {choice}");
    }

    /// Writes the current input's line of [`Report::readings`].
    pub fn end_input(&mut self) {
        let choices = std::mem::take(&mut self.choices);
        let is_due = std::mem::take(&mut self.is_reading_due);
        if let Some(format) = self.format.take()
            && (is_due || self.report.readings.len() < NOTES_KEPT)
        {
            let reading = format!("{}: {format}{choices}", self.origin.path.display());
            self.report.readings.push(reading);
        }
    }

    pub fn finish(mut self) -> Report {
        if let count @ 1.. = self.untold_warnings {
            let rest = format!("further warnings, which are not shown: {count}");
            self.report.warnings.push(rest);
        }
        self.report
    }
}

//! The parts of a dialect beyond its delimiter and its use of quotes. They are asked for, and an
//! index that must describe any of them needs the required flag `dialects`.

use crate::text::InputOptions;
use crate::{Error, Result};

/// The most cells in a row, which bounds the memory that a line of delimiters takes.
pub const MAX_COLUMNS: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extras {
    pub quote: u8,
    pub backslash: bool,
    /// Whether any run of spaces and tabs is one delimiter.
    pub runs: bool,
    pub ragged: bool,
    pub max_cells: Option<u32>,
}

impl Extras {
    pub const NONE: Self = Self {
        quote: b'"',
        backslash: false,
        runs: false,
        ragged: false,
        max_cells: None,
    };

    pub fn of(options: &InputOptions) -> Result<Self> {
        let quote = match options.quote.as_deref().map(str::as_bytes) {
            None => b'"',
            Some(_) if options.quotes == Some(false) => {
                return Err(Error::invalid("--no-quotes leaves no room for --quote"));
            }
            Some(&[quote]) if can_quote(quote) => quote,
            Some(other) => {
                return Err(Error::invalid(format!(
                    "{:?} cannot be a quote; give --quote one ASCII punctuation mark other than \
                     a backslash, or pass --no-quotes",
                    String::from_utf8_lossy(other)
                )));
            }
        };
        let escape = options.escape.as_deref().map(str::to_ascii_lowercase);
        let backslash = match escape.as_deref() {
            None | Some("double") => false,
            Some("backslash" | "\\") => true,
            Some(other) => {
                return Err(Error::invalid(format!(
                    "unknown escape {other:?}; give --escape backslash or double"
                )));
            }
        };
        let max_cells = options.max_cells.map(|most| {
            as_max_cells(most).ok_or_else(|| {
                Error::invalid(format!("--max-cells must be from 1 to {MAX_COLUMNS}"))
            })
        });
        let delimiter = options.delimiter.as_deref();
        Ok(Self {
            quote,
            backslash,
            runs: delimiter.is_some_and(|name| name.eq_ignore_ascii_case("whitespace")),
            ragged: options.ragged,
            max_cells: max_cells.transpose()?,
        })
    }

    /// Whether rows are cut in another way than RFC 4180's.
    #[inline]
    pub fn change_cutting(self) -> bool {
        self.quote != b'"' || self.backslash || self.runs || self.max_cells.is_some()
    }

    /// Whether `delimiter` has no other job.
    pub fn allow(self, delimiter: u8) -> bool {
        delimiter != self.quote
            && !(self.backslash && delimiter == b'\\')
            && (!self.runs || delimiter == b' ')
    }

    /// The stored form, which is empty for [`NONE`](Self::NONE).
    pub fn words(self) -> String {
        let words = [
            self.backslash.then(|| "backslash".to_owned()),
            self.max_cells.map(|most| format!("max-cells={most}")),
            (self.quote != b'"').then(|| format!("quote={}", char::from(self.quote))),
            self.ragged.then(|| "ragged".to_owned()),
            self.runs.then(|| "whitespace".to_owned()),
        ];
        words.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    /// Reads only what [`words`](Self::words) writes.
    pub fn from_words(words: &str) -> Option<Self> {
        let mut extras = Self::NONE;
        for word in words.split_terminator(' ') {
            match word.split_once('=').unwrap_or((word, "")) {
                ("backslash", _) => extras.backslash = true,
                ("max-cells", most) => extras.max_cells = as_max_cells(most.parse().ok()?),
                ("quote", quote) => extras.quote = quote.bytes().find(|&byte| can_quote(byte))?,
                ("ragged", _) => extras.ragged = true,
                ("whitespace", _) => extras.runs = true,
                _ => return None,
            }
        }
        (extras.words() == words).then_some(extras)
    }
}

fn can_quote(byte: u8) -> bool {
    byte.is_ascii_punctuation() && byte != b'\\'
}

fn as_max_cells(most: usize) -> Option<u32> {
    (1..=MAX_COLUMNS).contains(&most).then_some(most as u32)
}

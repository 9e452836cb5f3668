//! A table's columns, and the one that `--key` or `--value` names.

use std::collections::HashSet;

use crate::text::parse::{fold, list, position, quote};
use crate::{Error, Result};

/// A header cell as a name: without the spaces and invisible marks around it.
pub fn name_of(cell: &[u8]) -> String {
    let stray = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    String::from_utf8_lossy(cell).trim_matches(stray).to_owned()
}

/// The loosest form in which a name matches: `# ID` for `id`.
pub fn loosely(name: &str) -> String {
    fold(name.trim_start_matches('#'))
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Columns {
    Named(Vec<String>),
    /// There is no header, and the first row has this many cells.
    Counted(usize),
}

impl Columns {
    pub fn len(&self) -> usize {
        match self {
            Self::Named(names) => names.len(),
            Self::Counted(count) => *count,
        }
    }

    /// The cells that a row must have: delimiters that merely trail the header add none.
    pub fn required(&self) -> usize {
        match self {
            Self::Named(names) => names
                .iter()
                .rposition(|name| !name.is_empty())
                .map_or(0, |at| at + 1),
            Self::Counted(count) => *count,
        }
    }

    /// Whether a column is called `wanted`, in any spelling.
    pub fn has_name(&self, wanted: &str) -> bool {
        let wanted = loosely(wanted);
        matches!(self, Self::Named(names) if names.iter().any(|name| loosely(name) == wanted))
    }

    /// A column as messages call it.
    pub fn describe(&self, at: usize) -> String {
        match self {
            Self::Named(names) if names.get(at).is_some_and(|name| !name.is_empty()) => {
                format!("{} (column {})", quote(names[at].as_bytes()), at + 1)
            }
            _ => format!("column {}", at + 1),
        }
    }

    /// Finds `wanted` as a name, then in another case, then as a number. If the table is `ragged`,
    /// that may lie beyond its first row.
    pub fn find(&self, wanted: &str, ragged: bool) -> Result<usize> {
        let names: &[String] = match self {
            Self::Named(names) => names,
            Self::Counted(_) => &[],
        };
        let spellings: [fn(&str) -> String; 3] = [str::to_owned, fold, loosely];
        for spell in spellings {
            let spelled = spell(wanted);
            let mut matches = (0..names.len()).filter(|&at| spell(&names[at]) == spelled);
            match (matches.next(), matches.next()) {
                (Some(only), None) => return Ok(only),
                (Some(first), Some(second)) if position(wanted).is_none() => {
                    return Err(Error::invalid(format!(
                        "columns {} and {} are both called {wanted:?}; choose by number",
                        first + 1,
                        second + 1
                    )));
                }
                _ => {}
            }
        }
        let numbered = position(wanted).filter(|&at| ragged || at < self.len());
        numbered.ok_or_else(|| self.unknown(wanted))
    }

    #[cold]
    fn unknown(&self, wanted: &str) -> Error {
        let range = match wanted.contains("..") {
            true => " (a range of columns takes a --value-type such as vec:f32)",
            false => "",
        };
        let wanted = quote(wanted.as_bytes()) + range;
        let Self::Named(names) = self else {
            return Error::invalid(format!(
                "no column {wanted}; with --no-header, choose by a number from 1 to {}",
                self.len()
            ));
        };
        let hint = match names {
            _ if names.iter().any(|name| name.contains('\u{fffd}')) => {
                " (the header is not UTF-8; name its code page with --encoding)"
            }
            _ if names.len() == 1 => " (if there should be more, pass --delimiter or --skip-lines)",
            _ if names.iter().any(String::is_empty) => {
                " (if the header is further down, pass --skip-lines)"
            }
            _ => "",
        };
        let names = list(names.iter().map(String::as_bytes));
        Error::invalid(format!("no column {wanted}; the columns are {names}{hint}"))
    }

    /// Distinct names for a JSON object: a number for a column with no name, and a suffix for
    /// a name that is taken.
    pub fn distinct_names(&self) -> Option<Vec<String>> {
        let Self::Named(names) = self else {
            return None;
        };
        let written: HashSet<&str> = names.iter().map(String::as_str).collect();
        let mut taken = HashSet::new();
        let distinct = names.iter().zip(1usize..).map(|(name, number)| {
            let mut distinct = name.clone();
            let mut is_free = !name.is_empty() && taken.insert(name.clone());
            while !is_free {
                let joint = if distinct.is_empty() { "" } else { "_" };
                distinct = format!("{distinct}{joint}{number}");
                is_free = !written.contains(&*distinct) && taken.insert(distinct.clone());
            }
            distinct
        });
        Some(distinct.collect())
    }
}

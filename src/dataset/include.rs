//! The patterns of `--include`.

use std::path::{Component, Path};

use glob::{MatchOptions, Pattern};

use crate::{Error, Result};

/// The most patterns that the braces of one may stand for.
const MOST_CHOICES: usize = 1024;

const RULES: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: false,
};

/// How plainly the patterns ask for a file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wish {
    No,
    /// It is within what they cover, as in `train/*`, or there are none.
    Covered,
    /// One spells the end of its name, as `*.txt` does.
    Kind,
    /// One spells the start of its name too, as `README.md` and `.*` do.
    Name,
}

pub struct Include(Vec<Glob>);

struct Glob {
    pattern: Pattern,
    /// Whether it is for the whole path below the folder, and not for a name at any depth.
    is_path: bool,
}

impl Include {
    pub fn new(patterns: &[String]) -> Result<Self> {
        let mut globs = Vec::new();
        for given in patterns {
            let bad =
                |why: &str| Error::invalid(format!("--include {given:?} is no pattern: {why}"));
            for text in choices(given).ok_or_else(|| bad("its braces give too many choices"))? {
                let text = text.trim_end_matches('/');
                let pattern = Pattern::new(text.trim_start_matches("./").trim_start_matches('/'));
                globs.push(Glob {
                    pattern: pattern.map_err(|error| bad(error.msg))?,
                    is_path: text.contains('/'),
                });
            }
        }
        Ok(Self(globs))
    }

    pub fn wish(&self, below: &Path) -> Wish {
        if self.0.is_empty() {
            return Wish::Covered;
        }
        let path = String::from_utf8_lossy(&slashed(below)).into_owned();
        let wishes = self.0.iter().map(|glob| glob.wish(&path));
        wishes.max().unwrap_or(Wish::No)
    }

    /// Whether a pattern spells the start of the name of a folder, as `.cache/*` does.
    pub fn names_folder(&self, name: &str) -> bool {
        let mut parts = self
            .0
            .iter()
            .flat_map(|glob| glob.pattern.as_str().split('/'));
        parts.any(|part| {
            starts_alike(part, name) && Pattern::new(part).is_ok_and(|part| part.matches(name))
        })
    }
}

impl Glob {
    fn matches(&self, path: &str) -> bool {
        let text = if self.is_path { path } else { last_part(path) };
        self.pattern.matches_with(text, RULES)
    }

    fn wish(&self, path: &str) -> Wish {
        let (part, name) = (last_part(self.pattern.as_str()), last_part(path));
        let mut folders = path.match_indices('/').map(|(at, _)| &path[..at]);
        match self.matches(path) {
            true if starts_alike(part, name)
                && (name.starts_with(['.', '_']) || !part.ends_with('*')) =>
            {
                Wish::Name
            }
            true if !part.ends_with('*') => Wish::Kind,
            true => Wish::Covered,
            false if folders.any(|folder| self.matches(folder)) => Wish::Covered,
            false => Wish::No,
        }
    }
}

fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn starts_alike(pattern: &str, name: &str) -> bool {
    pattern.chars().next() == name.chars().next()
}

/// The bytes of a path, with `/` between its parts on every system.
pub fn slashed(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(path.as_os_str().len());
    for part in path.components().filter(|part| *part != Component::CurDir) {
        let is_root = part == Component::RootDir;
        bytes.extend((is_root || bytes.last().is_some_and(|&last| last != b'/')).then_some(b'/'));
        if !is_root {
            bytes.extend_from_slice(part.as_os_str().as_encoded_bytes());
        }
    }
    bytes
}

/// The patterns that one with `{a,b}` stands for, which the `glob` crate leaves to the shell.
fn choices(pattern: &str) -> Option<Vec<String>> {
    let (mut open, mut done) = (vec![pattern.to_owned()], Vec::new());
    while let Some(text) = open.pop() {
        let innermost = text.match_indices('}').find_map(|(end, _)| {
            let start = text[..end].rfind('{')?;
            let inside = &text[start + 1..end];
            (inside.contains(',') && !inside.contains('}')).then_some((start, inside, end))
        });
        match innermost {
            Some((start, inside, end)) => {
                let (head, tail) = (&text[..start], &text[end + 1..]);
                open.extend(inside.split(',').map(|one| format!("{head}{one}{tail}")));
            }
            None => done.push(text),
        }
        if open.len() + done.len() > MOST_CHOICES {
            return None;
        }
    }
    Some(done)
}

//! The field that `--key` or `--value` names in a JSON record.

use std::borrow::Cow;

use super::scan::{self, Member};
use crate::text::parse::{fold, list, position, quote};
use crate::{Error, Result};

enum Step {
    Field(Vec<u8>),
    Element(usize),
    /// The path `.`, which is the record itself.
    Stay,
}

impl Step {
    #[inline]
    fn takes(&self, member: &Member<'_>, index: usize) -> bool {
        match self {
            Self::Field(name) => member.name().is_some_and(|found| *found == **name),
            Self::Element(wanted) => index == *wanted && member.name.is_empty(),
            Self::Stay => false,
        }
    }
}

/// What one step finds among the members of an object or an array.
#[derive(Default)]
pub struct Match<'a> {
    value: Option<&'a [u8]>,
    repeated: bool,
    seen: usize,
}

impl<'a> Match<'a> {
    #[inline]
    fn offer(&mut self, step: &Step, member: &Member<'a>) {
        if step.takes(member, self.seen) {
            self.repeated |= self.value.replace(member.value).is_some();
        }
        self.seen += 1;
    }
}

/// A dotted path. The first record that has it settles what it means: which dots are part of a
/// name, how the names are spelled, and which field a number stands for.
pub struct Path<'o> {
    written: Cow<'o, str>,
    steps: Vec<Step>,
}

impl<'o> Path<'o> {
    pub fn new(written: &'o str) -> Self {
        Self {
            written: written.into(),
            steps: Vec::new(),
        }
    }

    pub fn owning(written: &str) -> Self {
        Self {
            written: written.to_owned().into(),
            steps: Vec::new(),
        }
    }

    pub fn leads_into(mut self, record: &[u8]) -> bool {
        self.settle(record);
        self.is_settled()
    }

    /// The name of the field of `record` that the path stands for, unless it leads deeper.
    pub fn top_field(mut self, record: &[u8]) -> Option<Vec<u8>> {
        self.settle(record);
        match <[Step; 1]>::try_from(self.steps) {
            Ok([Step::Field(name)]) => Some(name),
            _ => None,
        }
    }

    pub fn is_settled(&self) -> bool {
        !self.steps.is_empty()
    }

    /// Settles the meaning on `record`, unless that is done.
    pub fn settle(&mut self, record: &[u8]) {
        if !self.is_settled() {
            self.steps = resolve(record, &self.written)
                .or_else(|| nth_field(record, position(&self.written)?))
                .or_else(|| (self.written == ".").then(|| vec![Step::Stay]))
                .unwrap_or_default();
        }
    }

    /// Takes the first step, during the scan that checks the record.
    #[inline]
    pub fn offer<'a>(&self, member: &Member<'a>, found: &mut Match<'a>) {
        if let Some(step) = self.steps.first() {
            found.offer(step, member);
        }
    }

    /// Takes the remaining steps, and returns the value as it is written.
    #[inline]
    pub fn finish<'a>(&self, found: Match<'a>, record: &'a [u8]) -> Result<&'a [u8]> {
        (self.finish_optional(found, record)?).ok_or_else(|| self.missing(record))
    }

    /// [`finish`](Self::finish), for a field that a record may lack.
    #[inline]
    pub fn finish_optional<'a>(
        &self,
        mut found: Match<'a>,
        record: &'a [u8],
    ) -> Result<Option<&'a [u8]>> {
        for step in self.steps.iter().skip(1) {
            let (Some(parent), false) = (found.value, found.repeated) else {
                break;
            };
            found = Match::default();
            each_member(parent, |member| found.offer(step, &member));
        }
        match found.value {
            Some(value) if !found.repeated => Ok(Some(value)),
            Some(_) => Err(Error::invalid(format!(
                "the field {} comes twice",
                self.name()
            ))),
            None if matches!(self.steps[..], [Step::Stay]) => Ok(Some(record)),
            None => Ok(None),
        }
    }

    /// Takes all the steps, in a scan of its own.
    pub fn find<'a>(&self, record: &'a [u8]) -> Result<&'a [u8]> {
        let mut found = Match::default();
        each_member(record, |member| self.offer(&member, &mut found));
        self.finish(found, record)
    }

    /// The path as messages show it.
    pub fn name(&self) -> String {
        match &self.steps[..] {
            [Step::Field(name)] => quote(name),
            _ => quote(self.written.as_bytes()),
        }
    }

    #[cold]
    fn missing(&self, record: &[u8]) -> Error {
        let mut names = Vec::new();
        field_names(record, &mut Vec::new(), 3, &mut names);
        let has = match names.is_empty() {
            true => "it has no named fields".to_owned(),
            false => format!("it has {}", list(names.iter().map(Vec::as_slice))),
        };
        let hint = match self.written.split('.').any(|step| step == "0") {
            true => ", and elements count from 1",
            false => "",
        };
        Error::invalid(format!(
            "the record has no field {}; {has}{hint}",
            self.name()
        ))
    }
}

/// Whether `record` has the path `written`, or each of the paths that it lists.
pub fn has_path(record: &[u8], written: &str) -> bool {
    let has = |path| resolve(record, path).is_some();
    has(written) || written.split(',').all(has)
}

/// Visits the members of `value`, which has none unless it is an object or an array.
pub fn each_member<'a>(value: &'a [u8], visit: impl FnMut(Member<'a>)) {
    scan::record(value, visit).ok();
}

/// Tries the longest name first, so that a field called `user.id` wins over `id` in `user`.
fn resolve(value: &[u8], path: &str) -> Option<Vec<Step>> {
    let dots = path.rmatch_indices('.');
    let splits = dots.map(|(at, _)| (&path[..at], Some(&path[at + 1..])));
    [(path, None)]
        .into_iter()
        .chain(splits)
        .find_map(|(head, rest)| {
            let (step, child) = child(value, head)?;
            let mut steps = rest.map_or(Some(Vec::new()), |rest| resolve(child, rest))?;
            steps.insert(0, step);
            Some(steps)
        })
}

/// The member called `name`: exactly, or else as the only one that differs in case or spaces.
fn child<'a>(value: &'a [u8], name: &str) -> Option<(Step, &'a [u8])> {
    let (mut exact, mut similar, mut similar_count) = (None, None, 0);
    let (folded, mut index) = (fold(name), 0);
    each_member(value, |member| {
        match member.name() {
            Some(found) if *found == *name.as_bytes() => {
                exact = Some((Step::Field(found.into_owned()), member.value));
            }
            Some(found) if fold(&String::from_utf8_lossy(&found)) == folded => {
                similar = Some((Step::Field(found.into_owned()), member.value));
                similar_count += 1;
            }
            None if member.name.is_empty() && position(name) == Some(index) => {
                exact = Some((Step::Element(index), member.value));
            }
            _ => {}
        }
        index += 1;
    });
    exact.or(similar.filter(|_| similar_count == 1))
}

/// A number stands for the name that is in that place, since fields may change their order.
fn nth_field(record: &[u8], wanted: usize) -> Option<Vec<Step>> {
    let (mut name, mut index) = (None, 0);
    each_member(record, |member| {
        if index == wanted {
            name = member.name();
        }
        index += 1;
    });
    Some(vec![Step::Field(name?.into_owned())])
}

/// Collects the dotted paths of the first fields, down to `depth`.
fn field_names(value: &[u8], prefix: &mut Vec<u8>, depth: usize, names: &mut Vec<Vec<u8>>) {
    const MOST: usize = 200;
    each_member(value, |member| {
        let Some(name) = member.name().filter(|_| names.len() < MOST) else {
            return;
        };
        let (len, count) = (prefix.len(), names.len());
        prefix.extend(name.iter().take(MOST));
        if depth > 1 {
            prefix.push(b'.');
            field_names(member.value, prefix, depth - 1, names);
            prefix.pop();
        }
        if names.len() == count {
            names.push(prefix.clone());
        }
        prefix.truncate(len);
    });
}

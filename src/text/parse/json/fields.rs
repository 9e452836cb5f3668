//! Taking the key and the value out of a JSON record.

use std::borrow::Cow;

use super::blame::{CODE_PAGE, explain, is_foreign};
use super::document;
use super::path::{Match, Path};
use super::scan::{self, Fault};
use crate::text::InputOptions;
use crate::text::parse::{Found, Sink, quote};
use crate::text::report::Log;
use crate::{Error, Result, Type};

type Text<'a> = Cow<'a, [u8]>;

/// The fields that make a record's key and value.
pub struct Fields<'o> {
    options: &'o InputOptions,
    key: Path<'o>,
    /// The paths of `--key a,b`. They are dropped if a field has that very name.
    parts: Vec<Path<'o>>,
    /// Whether a record has settled that the key is made of the parts.
    is_joined: bool,
    value: Option<Path<'o>>,
    /// Whether the values are typed rows, and so no one field.
    lists_columns: bool,
    /// The records so far, good or bad.
    pub count: u64,
    /// Given while the first record may turn out to be a whole document.
    pub label: Option<document::Label>,
    /// What to tell the user if it does.
    pub doubt: Option<String>,
    /// Whether a key was a member's name.
    used_names: bool,
}

/// A record that has been checked, with the first step of each path taken.
pub struct Scanned<'a> {
    pub record: &'a [u8],
    key: Match<'a>,
    value: Match<'a>,
}

/// Where a record stands in the input.
pub struct Place<'a> {
    /// The member's name as it is written, if that is the key.
    pub name: Option<&'a [u8]>,
    /// The bytes that an index checks: see [`scan::on_one_line`].
    pub span: &'a [u8],
    pub offset: u64,
    pub line: u64,
}

impl<'o> Fields<'o> {
    pub fn new(options: &'o InputOptions) -> Self {
        let key = options.key.as_deref().unwrap_or("1");
        let parts = key.split(',').filter(|_| key.contains(','));
        let is_whole = |of| matches!(of, Type::None | Type::Bytes | Type::Str);
        let is_typed = options.value_type.is_some_and(|of| !is_whole(of));
        let value = options.value.as_deref().or(is_typed.then_some("."));
        let lists_columns = options.value_type == Some(Type::Row);
        Self {
            options,
            key: Path::new(key),
            parts: parts.map(Path::new).collect(),
            is_joined: false,
            value: value.filter(|_| !lists_columns).map(Path::new),
            lists_columns,
            count: 0,
            label: None,
            doubt: None,
            used_names: false,
        }
    }

    /// Whether a member's name is its key.
    pub fn takes_names(&self) -> bool {
        self.options.key.is_none()
    }

    /// Checks the record that `text` starts with. Only `--records` allows a bare value.
    #[inline]
    pub fn scan<'a>(&mut self, text: &'a [u8]) -> Result<Scanned<'a>, Fault> {
        let (mut key, mut value) = (Match::default(), Match::default());
        if self.options.records.is_some() && !matches!(text, [b'{' | b'[', ..]) {
            let record = &text[..scan::value(text, 0, 0)?];
            self.settle(record);
            return Ok(Scanned { record, key, value });
        }
        let has_key = self.key.is_settled() || self.is_joined || self.used_names;
        if !has_key || self.value.as_ref().is_some_and(|path| !path.is_settled()) {
            self.settle(&text[..scan::record(text, |_| {})?]);
        }
        let end = scan::record(text, |member| {
            self.key.offer(&member, &mut key);
            if let Some(path) = &self.value {
                path.offer(&member, &mut value);
            }
        })?;
        let record = &text[..end];
        Ok(Scanned { record, key, value })
    }

    fn settle(&mut self, record: &[u8]) {
        self.value.iter_mut().for_each(|path| path.settle(record));
        if self.value.as_ref().is_some_and(|path| !path.is_settled())
            && self.options.lists_columns(|_| false)
            && (self.options.listed_names()).any(|name| Path::new(name).leads_into(record))
        {
            (self.value, self.lists_columns) = (None, true);
        }
        if self.is_joined {
            return;
        }
        self.key.settle(record);
        if self.key.is_settled() {
            self.parts.clear();
        }
        self.parts.iter_mut().for_each(|path| path.settle(record));
        self.is_joined = !self.parts.is_empty() && self.parts.iter().all(Path::is_settled);
    }

    #[inline]
    fn pick<'a>(
        &self,
        Scanned { record, key, value }: Scanned<'a>,
        name: Option<&'a [u8]>,
    ) -> Result<(Text<'a>, Option<Text<'a>>)> {
        let key = match name {
            Some(name) => as_text(name)?,
            None if self.options.key_type == Some(Type::Tuple) => self.tuple(key, record)?,
            None if !self.parts.is_empty() => self.join(record)?.into(),
            None if self.takes_names() && !matches!(record[0], b'{' | b'[') => {
                as_key(record, &Path::new("."))?
            }
            None => as_key(self.key.finish(key, record)?, &self.key)?,
        };
        let path = self.value.as_ref();
        let value = path.map(|path| match path.finish(value, record)? {
            value if self.options.value_type == Some(Type::Json) => Ok(scan::on_one_line(value)),
            value => as_text(value),
        });
        Ok((key, value.transpose()?))
    }

    /// The text of a tuple: the key's array, or one made of its parts.
    #[inline(never)]
    fn tuple<'a>(&self, key: Match<'a>, record: &'a [u8]) -> Result<Text<'a>> {
        if self.parts.is_empty() {
            return as_text(self.key.finish(key, record)?);
        }
        let parts = self.parts.iter().map(|path| path.find(record));
        let parts = parts.collect::<Result<Vec<_>>>()?.join(&b',');
        Ok([b"[", &*parts, b"]"].concat().into())
    }

    /// The parts of the key, with tabs between them.
    fn join(&self, record: &[u8]) -> Result<Vec<u8>> {
        let mut key = Vec::new();
        for (number, path) in self.parts.iter().enumerate() {
            let text = as_key(path.find(record)?, path)?;
            let part = if self.options.trim {
                text.trim_ascii()
            } else {
                &text
            };
            let is_outer = number == 0 || number + 1 == self.parts.len();
            let flaw = match () {
                () if part.contains(&b'\t') => "holds a tab, which is what joins the parts",
                // Trimming the key would drop this part's tab, and shift the others.
                () if part.is_empty() && is_outer && self.options.trim => {
                    "is empty, which --trim cannot keep apart"
                }
                () => {
                    key.extend((number > 0).then_some(b'\t'));
                    key.extend_from_slice(part);
                    continue;
                }
            };
            return Err(Error::invalid(format!(
                "the key's part {} {flaw}; choose other fields with --key",
                path.name()
            )));
        }
        match key.len() < self.parts.len() {
            true => Err(Error::invalid("the key is empty")),
            false => Ok(key),
        }
    }

    #[inline]
    pub fn deliver(
        &mut self,
        scanned: Scanned<'_>,
        place: Place<'_>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let (record, label) = (scanned.record, self.label.take());
        self.count += 1;
        self.used_names |= place.name.is_some();
        match self.pick(scanned, place.name) {
            Ok((key, value)) => {
                if let Some(label) = label {
                    self.doubt = document::doubt(record, &key, label, self.options);
                }
                let found = Found {
                    key: &key,
                    whole: Some(if self.lists_columns {
                        record
                    } else {
                        place.span
                    }),
                    value: value.as_deref(),
                    offset: place.offset,
                    position: place.line,
                };
                match self.lists_columns {
                    true => sink.row(found, &[]),
                    false => sink.record(found),
                }
            }
            Err(error) => {
                let error = self.advise(error, record, label.is_some());
                sink.log().bad(error, place.line)
            }
        }
    }

    /// Adds the likely cause to the error for a record that lacks its key or value.
    #[cold]
    fn advise(&self, error: Error, record: &[u8], is_first: bool) -> Error {
        let reason = error.kind().to_string();
        let advice = match () {
            () if reason.contains("--encoding") => None,
            () if is_foreign(record) && !self.options.keeps_bytes() => Some(CODE_PAGE.to_owned()),
            () if is_first => document::advice(record, self.options),
            () => None,
        };
        advice.map_or(error, |advice| Error::invalid(reason + &advice))
    }

    #[inline]
    pub fn take_line(
        &mut self,
        line: &[u8],
        offset: u64,
        position: u64,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let indent = scan::space(line, 0);
        let text = &line[indent..];
        let fault = match self.scan(text) {
            Ok(scanned) => match scan::space(text, scanned.record.len()) {
                end if end < text.len() => Fault::Syntax(end, "the end of the line"),
                _ => {
                    let place = Place {
                        name: None,
                        span: scanned.record,
                        offset: offset + indent as u64,
                        line: position,
                    };
                    return self.deliver(scanned, place, sink);
                }
            },
            Err(fault) => fault,
        };
        self.count += 1;
        sink.log().bad(explain(fault, text, false), position)
    }

    /// Tells what was taken for the key, and whether the one record may be a whole document.
    pub fn finish(self, log: &mut Log) {
        if self.used_names {
            log.read_as("key: each member's name");
        } else if self.is_joined {
            let names: Vec<_> = self.parts.iter().map(Path::name).collect();
            log.read_as(format_args!("key {}", names.join(" and ")));
        } else if self.key.is_settled() {
            log.read_as(format_args!("key {}", self.key.name()));
            if self.options.key.is_none() {
                log.assume_key(self.key.name());
            }
        } else if self.count > 0 && self.takes_names() && self.options.records.is_some() {
            log.read_as("key: each element");
        }
        if let Some(path) = self.value.filter(Path::is_settled) {
            log.read_as(format_args!("value {}", path.name()));
        }
        if let Some(doubt) = self.doubt.filter(|_| self.count == 1) {
            log.warn(doubt);
        }
    }
}

#[inline]
fn as_key<'a>(value: &'a [u8], path: &Path<'_>) -> Result<Text<'a>> {
    match value {
        [b'"' | b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..] => as_text(value),
        _ => Err(Error::invalid(format!(
            "the key {} is {}; give --key the path of a string or a number",
            path.name(),
            scan::kind(value)
        ))),
    }
}

/// A string's content, and any other value as it is written, on one line.
#[inline]
fn as_text(value: &[u8]) -> Result<Text<'_>> {
    match value[0] {
        b'"' => scan::unquote(value).ok_or_else(|| {
            Error::invalid(format!(
                "the string {} is not Unicode; if the file is in a code page, name it with --encoding",
                quote(value)
            ))
        }),
        _ => Ok(scan::on_one_line(value)),
    }
}

//! What `build` and `index` share: turning text into stored keys, feeding the builder, and
//! tracing a duplicate back to its lines.

use std::path::Path;

use super::spool::Spool;
use super::{Format, InputOptions, Report};
use crate::format::MAX_KEY_LEN;
use crate::text::input::Input;
use crate::text::parse::not_utf8;
use crate::text::report::{Log, Origin, Unit};
use crate::{BuildOptions, Builder, Error, ErrorKind, Raw, Result, Type};

/// What becomes of the white space around a key or a value.
#[derive(Clone, Copy)]
enum Spaces {
    Keep,
    /// Keep it, and tell the user the first time: it may be no more than layout.
    Tell,
    Drop,
}

/// Turns the text of keys, or of values, into stored bytes.
pub struct Converter {
    part: &'static str,
    chosen: Option<Type>,
    /// Whether text that is not UTF-8 betrays a code page that nobody named.
    wants_utf8: bool,
    saw_bytes: bool,
    /// Whether what comes is not text, but in its stored form already.
    is_stored: bool,
    spaces: Spaces,
    scratch: Vec<u8>,
}

impl Converter {
    pub fn new(part: &'static str, chosen: Option<Type>) -> Self {
        Self {
            part,
            chosen,
            wants_utf8: false,
            saw_bytes: false,
            is_stored: false,
            spaces: Spaces::Keep,
            scratch: Vec::new(),
        }
    }

    pub fn start(&mut self, format: Format, options: &InputOptions) {
        let is_text = format.has_fields() || format == Format::Lines;
        let asks_for_bytes = options.keeps_bytes() || self.chosen == Some(Type::Bytes);
        self.wants_utf8 = is_text && !asks_for_bytes;
        self.is_stored = format == Format::WebDataset;
        let stays_text = matches!(self.chosen, None | Some(Type::Bytes | Type::Str));
        self.spaces = match is_text {
            true if options.trim => Spaces::Drop,
            true if stays_text && format != Format::Jsonl => Spaces::Tell,
            _ => Spaces::Keep,
        };
    }

    /// `text`, without the white space around it if the caller asked for that.
    #[inline]
    pub fn trim<'a>(&mut self, text: &'a [u8], position: u64, log: &mut Log) -> &'a [u8] {
        match self.spaces {
            Spaces::Drop => return text.trim_ascii(),
            Spaces::Tell if matches!(text, [b' ' | b'\t', ..] | [.., b' ' | b'\t']) => {
                self.spaces = Spaces::Keep;
                let (part, text) = (self.part, Type::Bytes.quote(text));
                let note = format!(
                    "kept the spaces around the {part} {text} on line {position}; --trim drops them"
                );
                // A value is returned with its spaces, but a key is not found without them.
                match part {
                    "key" => log.note_and_warn(note),
                    _ => log.note(note),
                }
            }
            Spaces::Tell | Spaces::Keep => {}
        }
        text
    }

    /// The stored form of `text`.
    #[inline]
    pub fn convert<'a>(&'a mut self, text: &'a [u8]) -> Result<&'a [u8]> {
        match self.chosen {
            Some(Type::None) => Ok(&[]),
            Some(Type::Bytes) => Ok(text),
            Some(Type::Sample) if self.is_stored => Ok(text),
            None if self.saw_bytes && !self.wants_utf8 => Ok(text),
            None | Some(Type::Str) if text.is_ascii() || str::from_utf8(text).is_ok() => Ok(text),
            None | Some(Type::Str) if self.wants_utf8 => Err(not_utf8(self.part, text)),
            None => {
                self.saw_bytes = true;
                Ok(text)
            }
            Some(vector @ Type::Vector(..)) => vector.parse(text, &mut self.scratch),
            Some(chosen) => chosen
                .parse(text, &mut self.scratch)
                .map_err(|error| Error::invalid(format!("the {} {}", self.part, error.kind()))),
        }
    }

    /// The type to build with, before the text has been seen.
    pub fn initial_type(&self) -> Type {
        self.chosen.unwrap_or(Type::Bytes)
    }

    pub fn final_type(&self) -> Type {
        self.chosen.unwrap_or(if self.saw_bytes {
            Type::Bytes
        } else {
            Type::Str
        })
    }
}

pub struct Loader {
    pub builder: Builder<Raw, Raw>,
    pub log: Log,
    /// Where records go in place of the builder, while their values are not final.
    pub spool: Option<Spool>,
    keys: Converter,
    allows_empty_key: bool,
    /// The builder knows a record by one number: its position plus its input's base.
    inputs: Vec<(u64, Origin)>,
    base: u64,
    next_base: u64,
    /// The position of the record whose number is its input's base.
    first_position: u64,
}

impl Loader {
    pub fn new(
        output: &Path,
        value_type: Type,
        input: &InputOptions,
        options: &BuildOptions,
    ) -> Result<Self> {
        let keys = Converter::new("key", input.key_type);
        let builder = Builder::with_origins(output, keys.initial_type(), value_type, options)?;
        Ok(Self::around(builder, keys, input))
    }

    /// A loader for [`insert_number`](Self::insert_number), which stores `width` bytes of each.
    #[cfg(feature = "parquet")]
    pub fn of_numbers(
        output: &Path,
        width: u8,
        input: &InputOptions,
        options: &BuildOptions,
    ) -> Result<Self> {
        let keys = Converter::new("key", input.key_type);
        let builder = Builder::with_numbers(output, keys.initial_type(), width, options)?;
        Ok(Self {
            first_position: 1,
            ..Self::around(builder, keys, input)
        })
    }

    fn around(builder: Builder<Raw, Raw>, keys: Converter, input: &InputOptions) -> Self {
        Self {
            builder,
            log: Log::new(input.skip_bad),
            spool: None,
            keys,
            allows_empty_key: false,
            inputs: Vec::new(),
            base: 0,
            next_base: 0,
            first_position: 0,
        }
    }

    /// Announces the input that the next records come from.
    pub fn start(&mut self, input: &Input, options: &InputOptions) {
        self.keys.start(input.stream.format, options);
        self.allows_empty_key = input.stream.format == Format::Cdb;
        self.begin(input.origin.clone(), input.stream.format);
    }

    /// The part of [`start`](Self::start) that is not about text.
    pub fn begin(&mut self, origin: Origin, format: Format) {
        self.log.end_input();
        self.log.origin = origin.clone();
        self.log.format = Some(format);
        self.base = self.next_base;
        self.inputs.push((self.base, origin));
    }

    /// Announces a folder, or a file, whose records are whole files.
    pub fn start_files(&mut self, path: &Path, options: &InputOptions) {
        self.keys.start(Format::Files, options);
        self.log.end_input();
        self.log.origin = Origin {
            path: path.to_owned(),
            unit: Unit::None,
        };
        self.log.format = Some(Format::Files);
        self.base = self.next_base;
        self.inputs.push((self.base, self.log.origin.clone()));
    }

    /// Leaves the white space around the current input's keys alone.
    pub fn keep_keys(&mut self) {
        self.keys.spaces = Spaces::Keep;
    }

    /// Inserts a record, unless its key or its value is bad.
    #[inline]
    pub fn insert(&mut self, key: &[u8], value: Result<&[u8]>, position: u64) -> Result<()> {
        let key = self.keys.trim(key, position, &mut self.log);
        if key.is_empty() && !self.allows_empty_key {
            return self.log.bad(Error::invalid("the key is empty"), position);
        }
        let origin = self.base + position;
        let inserted = self
            .keys
            .convert(key)
            .and_then(|key| match &mut self.spool {
                // The builder refuses a long key while its line is still known.
                Some(spool) if key.len() <= MAX_KEY_LEN => spool.push(key, value?, origin),
                _ => self.builder.insert_from(key, value?, origin),
            });
        self.count(inserted, position)
    }

    /// Inserts a key and a value that are in their stored form, unless they are bad.
    #[cfg(feature = "parquet")]
    #[inline]
    pub fn insert_stored(&mut self, pair: Result<(&[u8], &[u8])>, position: u64) -> Result<()> {
        let origin = self.base + position;
        let inserted = pair.and_then(|(key, value)| self.builder.insert_from(key, value, origin));
        self.count(inserted, position)
    }

    /// Inserts a stored key, unless it is bad, with the number of its row among those of all
    /// inputs. Every row must come here, in order.
    #[cfg(feature = "parquet")]
    #[inline]
    pub fn insert_number(&mut self, key: Result<&[u8]>, width: u8) -> Result<()> {
        let number = self.next_base;
        let value = &number.to_le_bytes()[..width.into()];
        let inserted = key.and_then(|key| self.builder.insert_from(key, value, number));
        let counted = self.count(inserted, number - self.base + self.first_position);
        self.next_base = number + 1;
        counted
    }

    #[inline]
    fn count(&mut self, inserted: Result<()>, position: u64) -> Result<()> {
        match inserted {
            Ok(()) => {
                self.log.report.accepted += 1;
                self.next_base = self.next_base.max(self.base + position + 1);
                Ok(())
            }
            Err(error) => match error.kind() {
                ErrorKind::Invalid { .. } | ErrorKind::TooLarge { .. } => {
                    self.log.bad(error, position)
                }
                _ => Err(error),
            },
        }
    }

    /// Writes and publishes the index.
    pub fn finish(mut self, value_type: Type) -> Result<Report> {
        self.log.end_input();
        let report = &mut self.log.report;
        // A wrong column or format makes every record bad, and must not replace a good index.
        if report.accepted == 0 && report.skipped > 0 {
            let first = &report.reasons[0];
            return Err(Error::invalid(format!(
                "no record is good; the first bad one is {first}"
            )));
        }
        if report.accepted == 0 {
            self.log.note("there are no records, so the index is empty");
        }
        let key_type = self.keys.final_type();
        self.builder.relabel(key_type, value_type);
        let (inputs, is_samples) = (self.inputs, self.keys.is_stored);
        self.builder.finish_with_origins(|error, first, second| {
            place_duplicate(
                error,
                (&inputs, self.first_position),
                is_samples,
                [first, second],
            )
        })?;
        Ok(self.log.finish())
    }
}

fn place_duplicate(
    error: Error,
    (inputs, start): (&[(u64, Origin)], u64),
    is_samples: bool,
    [first, second]: [u64; 2],
) -> Error {
    let ErrorKind::Duplicate { key, key_type, .. } = error.kind() else {
        return error;
    };
    let place = |origin: u64| {
        let number = inputs.partition_point(|(base, _)| *base <= origin) - 1;
        (number, &inputs[number].1, origin - inputs[number].0 + start)
    };
    let (first_number, first_input, first_position) = place(first);
    let (number, input, position) = place(second);
    let mut first = first_input.describe(first_position);
    if first_input.unit == Unit::None {
        first = format!("in {}", first_input.path.display());
    } else if first_number != number {
        first = format!("{first} of {}", first_input.path.display());
    } else if is_samples && key.ends_with(b"/") {
        first += "; a name that starts with a dot has its folder as its key, so leave such files \
                  out of the archive: on macOS, set COPYFILE_DISABLE=1";
    } else if is_samples {
        first += "; the members of a sample must follow each other, as after `tar --sort=name`";
    }
    #[cfg(feature = "parquet")]
    if input.unit == Unit::Row {
        first += &format!(", and again {}", input.describe(position));
    }
    let duplicate = ErrorKind::Duplicate {
        key: key.clone(),
        key_type: *key_type,
        first: Some(first),
    };
    input.locate(Error::new(duplicate), position)
}

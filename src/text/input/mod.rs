//! The one way in: a path becomes a window of UTF-8 text (or of bytes, for cdb and tar) in a
//! known format. The stages are source, decompression and decoding.

pub mod compression;
pub mod detect;
pub mod encoding;
pub mod source;

use std::cell::RefCell;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use self::compression::{Compression, Ending};
use self::encoding::{Decoded, Decoding};
use self::source::{Meter, Source, Tally, is_stdin};
use super::parse::table::extras::Extras;
use super::parse::{self, Sink, json, tar};
use super::report::{Log, Origin, Unit};
use super::{Format, InputOptions};
use crate::text::window::{SAMPLE, Window};
use crate::{Error, Result};

/// A stream that is ready for its parser.
pub struct Stream<'a> {
    pub window: Window<'a>,
    pub format: Format,
    pub compression: Option<Compression>,
    pub decoding: Decoding,
    /// Whether it has no text, and so no format of its own.
    pub is_blank: bool,
    label: json::Label,
    ending: Ending,
    notes: Vec<String>,
}

impl<'a> Stream<'a> {
    pub fn new(reader: impl Read + 'a, name: &Path, options: &InputOptions) -> Result<Self> {
        Extras::of(options)?;
        options.delimiter_byte()?;
        let limit = options.max_record;
        let mut window = Window::new(reader, limit);
        let compression = Compression::detect(window.peek(4)?);
        let ending = Ending::default();
        if let Some(compression) = compression {
            window = Window::new(compression.unpack(window, ending.clone())?, limit);
        }

        let sample = window.peek(SAMPLE)?;
        let named = options.format.or_else(|| detect::by_name(name));
        let format = named.or_else(|| detect::binary_format(sample));
        let format = match (format, &options.records) {
            (_, None) => format,
            (None | Some(Format::Jsonl), Some(_)) => Some(Format::Jsonl),
            (Some(format), Some(_)) => {
                return Err(Error::invalid(format!(
                    "--records is for a JSON document, and this is read as {format}; \
                     leave it out or, if this is JSON, pass --format jsonl"
                )));
            }
        };
        if format == Some(Format::Parquet) {
            return Err(not_text());
        }
        if !options.keeps_bytes() && !tar::is_header(sample) {
            detect::refuse_mistake(sample)?;
        }
        let mut notes = Vec::new();
        let mut decoding = Decoding::default();
        // PowerShell saves what a command prints as UTF-16, which gives cdbmake text its bytes back
        // when it is decoded.
        let is_utf16 = matches!(sample, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
        if !format.is_some_and(Format::is_binary) || (format == Some(Format::Cdb) && is_utf16) {
            decoding = Decoding::detect(sample, options)?;
            let is_utf8 = !sample.is_ascii() && is_utf8_prefix(sample);
            window.advance(decoding.mark, 0);
            if let Some(encoding) = decoding.encoding {
                if is_utf8 && encoding.is_ascii_compatible() {
                    let name = encoding.name();
                    notes.push(format!("read as {name}, though it looks like UTF-8"));
                }
                window = Window::new(Decoded::new(window, encoding), limit);
            }
            for _ in 0..options.skip_lines.unwrap_or(0) {
                if window.peek(1)?.is_empty() {
                    break;
                }
                window.pass_line()?;
            }
        }

        let is_blank = format.is_none() && {
            let sample = window.peek(SAMPLE)?;
            sample.len() < SAMPLE && sample.trim_ascii().is_empty()
        };
        let format = match format {
            Some(format) => format,
            None => guess_format(&mut window, options, &mut notes)?,
        };
        Ok(Self {
            window,
            format,
            compression,
            decoding,
            is_blank,
            label: json::Label::of(name),
            ending,
            notes,
        })
    }

    /// Hands every record to `sink`. A tar's hard links are left in `links`.
    pub fn read(
        &mut self,
        options: &InputOptions,
        sink: &mut dyn Sink,
        links: &mut tar::Links,
    ) -> Result<()> {
        self.notes.iter().for_each(|note| sink.log().note(note));
        check_columns(self.format, options, sink.log())?;
        let window = &mut self.window;
        match self.format {
            Format::Csv | Format::Tsv => parse::table::read(window, self.format, options, sink),
            Format::Jsonl => json::read(window, self.label, options, sink),
            Format::Lines => parse::lines::read(window, options, sink),
            Format::Cdb => parse::cdb::read(window, sink),
            Format::Tar => tar::read(window, sink, links),
            Format::WebDataset => tar::samples::read(window, sink),
            Format::Files => Err(Error::invalid("whole files are not read as a stream")),
            Format::Fasta => parse::fasta::read(window, sink),
            Format::Fastq => parse::fastq::read(window, sink),
            Format::Parquet => Err(not_text()),
        }
    }
}

fn not_text() -> Error {
    Error::invalid(format!("this is {}", detect::PARQUET))
}

/// Whether `sample` is UTF-8, but for a character that its end may cut in two.
fn is_utf8_prefix(sample: &[u8]) -> bool {
    str::from_utf8(sample).map_or_else(|error| error.error_len().is_none(), |_| true)
}

fn guess_format(
    window: &mut Window<'_>,
    options: &InputOptions,
    notes: &mut Vec<String>,
) -> Result<Format> {
    let sample = window.peek(SAMPLE)?;
    if sample.contains(&0) && !options.keeps_bytes() {
        return Err(Error::invalid(
            "this is not text, or its encoding is unknown; name it with --format or --encoding, \
             or make each file a record with --format files",
        ));
    }
    let format = detect::text_format(sample, sample.len() < SAMPLE, options);
    if format.is_table()
        && [&options.key, &options.value, &options.delimiter]
            .iter()
            .all(|chosen| chosen.is_none())
    {
        notes.push("read as a table; if each line is one key, pass --format lines".to_owned());
    }
    Ok(format)
}

/// Deals with `--key` and `--value` on a format that has no columns.
pub fn check_columns(format: Format, options: &InputOptions, log: &mut Log) -> Result<()> {
    let key = options.key.as_ref().is_some_and(|key| key != "1");
    let value = options.value.as_ref();
    let value = value.is_some_and(|value| value != "2" || format != Format::Cdb);
    if format.has_fields() || !(key || value) {
        return Ok(());
    }
    if value && format == Format::WebDataset {
        return Err(Error::invalid(
            "a sample is stored whole, so leave out --value; `fks get --member` chooses from it",
        ));
    }
    if value || format == Format::Lines {
        return Err(Error::invalid(format!(
            "the {format} format has no columns for --key or --value to choose; \
             if this is a table, pass --format csv"
        )));
    }
    log.note(format_args!(
        "--key has no effect: {format} has its own keys"
    ));
    Ok(())
}

/// An input file, or standard input, that is open.
pub struct Input {
    pub stream: Stream<'static>,
    pub origin: Origin,
    pub tally: Rc<RefCell<Tally>>,
    path: PathBuf,
    meter: Meter,
}

impl Input {
    pub fn open(path: &Path, options: &InputOptions, meter: &Meter) -> Result<Self> {
        let name = if is_stdin(path) {
            Path::new("<stdin>")
        } else {
            path
        };
        let open = || {
            let (source, tally) = Source::open(path, meter.clone())?;
            Ok((Stream::new(source, path, options)?, tally))
        };
        let (stream, tally) = open().map_err(|error: Error| error.in_file(name))?;
        Ok(Self {
            origin: Origin {
                path: name.to_owned(),
                unit: match stream.format {
                    Format::Tar | Format::WebDataset => Unit::Offset,
                    _ => Unit::Line,
                },
            },
            stream,
            tally,
            path: path.to_owned(),
            meter: meter.clone(),
        })
    }

    /// Hands every record to `sink`.
    pub fn read(&mut self, options: &InputOptions, sink: &mut dyn Sink) -> Result<()> {
        let mut read = || {
            let mut links = tar::Links::new(!is_stdin(&self.path) && self.path.is_file());
            self.stream.read(options, sink, &mut links)?;
            if self.stream.ending.is_cut() {
                sink.log().warn(
                    "the empty block that ends BGZF is missing, so the file may be cut short; \
                     copy or download it again",
                );
            }
            // A hard link follows its content, which takes further readings to find again.
            let mut meter = self.meter.clone();
            while links.wants_reading() {
                meter.before += self.tally.borrow().len;
                let mut again = Self::open(&self.path, options, &meter)?;
                links.read_again(&mut again.stream.window, sink)?;
            }
            links.finish(sink.log())
        };
        read().map_err(|error: Error| error.in_file(&self.origin.path))
    }
}

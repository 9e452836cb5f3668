//! Making an index that points into a dataset.

use std::cell::RefCell;
use std::fs::File;
use std::path::Path;
use std::rc::Rc;

use crc32fast::Hasher;

use super::bgzf::{self, Blocks};
use super::load::{Converter, Loader};
use super::locator::Locator;
use super::section::{Entry, Location, Section, sample};
use super::survey::{Item, Survey, survey};
use super::{Format, InputOptions, RecordFormat, Report, detail, place};
use crate::text::input::Input;
use crate::text::input::compression::{Compression, Ending};
use crate::text::input::encoding::{Tracker, changed};
use crate::text::input::source::{Meter, Source, Tally, is_stdin};
use crate::text::parse::{Found, Headers, Sink};
use crate::text::report::Log;
use crate::text::window::Window;
use crate::{BuildOptions, Duplicates, Error, Result, Type};

/// Writes at `output` an index of where the records of `datasets` are, for a
/// [`Dataset`](super::Dataset) to read. [`index_path`](super::index_path) gives the usual name.
///
/// A folder stands for the data files in it. The files are read once, as a stream, and named by
/// their path from the index's folder. Progress and errors are as for [`build`](super::build).
/// Standard input, cdbmake text and a file that is compressed other than with `bgzip` cannot be
/// indexed, and the index cannot be sharded.
pub fn index(
    datasets: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    input: &InputOptions,
    options: &BuildOptions,
) -> Result<Report> {
    let paths: Vec<&Path> = datasets.iter().map(AsRef::as_ref).collect();
    let mut all = paths.iter().copied().chain([output.as_ref()]);
    if let Some(url) = all.find(|path| crate::url::is_url(path)) {
        let reason = "a dataset is indexed on this machine; upload it together with its index";
        return Err(Error::invalid(reason).in_file(url));
    }
    point(&paths, output.as_ref(), input, options)
}

fn point(
    paths: &[&Path],
    output: &Path,
    options: &InputOptions,
    build: &BuildOptions,
) -> Result<Report> {
    if options.value.is_some() || options.value_type.is_some() {
        return Err(Error::invalid(
            "an index beside a dataset gives whole records; for --value, use `fks build`",
        ));
    }
    if build.shards.is_some() {
        return Err(Error::invalid(
            "an index beside a dataset cannot be sharded; one file serves any number of \
             dataset files, so leave out --shards, or copy the records with `fks build`",
        ));
    }
    if options.format == Some(Format::Files) {
        return super::pack::point(paths, output, options, build, arguments(options, build));
    }
    let survey = survey(paths, output, options, build)?;
    let mut meter = survey.meter.clone();
    let mut paths = survey.items.iter().map(|item| &item.path);
    if let Some(path) = paths.find(|path| is_stdin(path) || !path.is_file()) {
        let reason = "a stream cannot be read at an offset; copy its records with `fks build`";
        return Err(Error::invalid(reason).in_file(path));
    }

    #[cfg(feature = "parquet")]
    if super::parquet::is_input(&survey, options) {
        let mut section = Section {
            arguments: arguments(options, build),
            ..Section::default()
        };
        let loader = super::parquet::index(&survey, output, options, build, &mut section)?;
        return finish(loader, section, &survey, output);
    }

    let mut pointer = Pointer {
        loader: Loader::new(output, Type::Location, options, build)?,
        records: Converter::new("record", None),
        section: Section {
            arguments: arguments(options, build),
            has_members: options.records.is_some(),
            ..Section::default()
        },
        file: Current::default(),
        location: Vec::new(),
    };
    survey.tell(&mut pointer.loader.log);
    for item in &survey.items {
        pointer
            .read(item, output, options, &meter)
            .map_err(|error| survey.advise(error.in_file(&item.path)))?;
        meter.before = pointer.file.locator.base;
    }

    let Pointer {
        loader,
        mut section,
        records,
        ..
    } = pointer;
    let has_tar = section
        .formats
        .iter()
        .any(|format| format.format.is_binary());
    section.is_text = records.final_type() == Type::Str && !has_tar;
    finish(loader, section, &survey, output)
}

/// Ties the index to the files of `section`, and publishes it.
fn finish(
    mut loader: Loader,
    mut section: Section,
    survey: &Survey,
    output: &Path,
) -> Result<Report> {
    place::note_outside(&section.files, output, &mut loader.log);
    section.folder_depth = place::folder_depth(&section.files, &survey.items);
    loader
        .builder
        .set_dataset(section.encode(), section.flags());
    loader.finish(Type::Location)
}

/// The options that decide what is in the index, as the command spells them.
fn arguments(options: &InputOptions, build: &BuildOptions) -> Vec<String> {
    let defaults = InputOptions::new();
    let max_record = Some(options.max_record).filter(|&limit| limit != defaults.max_record);
    let duplicates = Some(build.duplicates).filter(|&policy| policy != Duplicates::Error);
    let valued = [
        ("--format", options.format.map(|format| format.to_string())),
        ("--key", options.key.clone()),
        (
            "--key-type",
            options.key_type.map(|key_type| key_type.to_string()),
        ),
        (
            "--delimiter",
            options
                .delimiter
                .as_ref()
                .map(|name| name.replace('\t', "tab")),
        ),
        ("--records", options.records.clone()),
        ("--quote", options.quote.clone()),
        ("--escape", options.escape.clone()),
        (
            "--max-cells",
            options.max_cells.map(|most| most.to_string()),
        ),
        ("--encoding", options.encoding.clone()),
        (
            "--skip-lines",
            options.skip_lines.map(|lines| lines.to_string()),
        ),
        ("--max-record", max_record.map(|limit| limit.to_string())),
        ("--duplicates", duplicates.map(|policy| policy.to_string())),
    ];
    let switches = [
        ("--no-header", !options.header),
        ("--quotes", options.quotes == Some(true)),
        ("--no-quotes", options.quotes == Some(false)),
        ("--ragged", options.ragged),
        ("--trim", options.trim),
        ("--skip-bad", options.skip_bad),
    ];
    let valued = valued
        .into_iter()
        .filter_map(|(flag, value)| Some([flag.to_owned(), value?]));
    let switches = switches.into_iter().filter(|switch| switch.1);
    let include = options.include.iter();
    valued
        .chain(include.map(|pattern| ["--include".to_owned(), pattern.clone()]))
        .flatten()
        .chain(switches.map(|switch| switch.0.to_owned()))
        .collect()
}

struct Pointer {
    loader: Loader,
    /// Only watches whether the records are UTF-8.
    records: Converter,
    section: Section,
    file: Current,
    location: Vec<u8>,
}

/// The state of the file that is being read.
#[derive(Default)]
struct Current {
    locator: Locator,
    format: Option<RecordFormat>,
    /// Present if the text is decoded, so that its offsets are not the file's.
    tracker: Option<Tracker<'static>>,
    piece_len: u64,
    piece_crc: Hasher,
    /// Making a hasher looks up the processor's features, and cloning one does not.
    fresh_crc: Hasher,
}

impl Pointer {
    fn read(
        &mut self,
        item: &Item,
        output: &Path,
        options: &InputOptions,
        meter: &Meter,
    ) -> Result<()> {
        let path = &item.path;
        let mut input = Input::open(path, options, meter)?;
        let blocks = seek_in(path, &input)?;
        let (format, encoding) = (input.stream.format, input.stream.decoding.encoding);
        self.file
            .locator
            .start_file(format, detail::unit(encoding), blocks);
        let second_tally = self.track(path, &input)?;
        self.loader.start(&input, options);
        self.records.start(format, options);
        input.read(options, self)?;
        input.stream.window.skip(u64::MAX)?;
        let undecoded = self.file.tracker.take().map(Tracker::finish).transpose()?;
        let text_len = undecoded.unwrap_or(input.stream.window.offset());

        let summary = |tally: &Rc<RefCell<Tally>>| {
            (tally.borrow().len, tally.borrow().crc.clone().finalize())
        };
        let ((len, crc), file) = (summary(&input.tally), File::open(path)?);
        if file.metadata()?.len() != len
            || second_tally.is_some_and(|tally| summary(&tally) != (len, crc))
        {
            return Err(changed());
        }
        let format = self
            .file
            .format
            .take()
            .unwrap_or(RecordFormat::plain(Format::Lines));
        let formats = &mut self.section.formats;
        let known = formats.iter().position(|known| *known == format);
        self.section.files.push(Entry {
            detail: self.file.locator.end_file(text_len)?,
            name: place::name_from(output, item)?,
            len,
            sample: sample(&file, len)?,
            crc,
            format: known.unwrap_or(formats.len()),
            encoding,
        });
        formats.extend(known.is_none().then_some(format));
        self.file.locator.base += len;
        Ok(())
    }

    /// Starts the second reading that a decoded file needs.
    fn track(&mut self, path: &Path, input: &Input) -> Result<Option<Rc<RefCell<Tally>>>> {
        let decoding = input.stream.decoding;
        let Some(encoding) = decoding.encoding else {
            return Ok(None);
        };
        let (source, tally) = Source::open(path, Meter::default())?;
        let mut raw = Window::new(source, 0);
        if let Some(compression) = input.stream.compression {
            raw = Window::new(compression.unpack(raw, Ending::default())?, 0);
        }
        raw.skip(decoding.mark as u64)?;
        self.file.tracker = Some(Tracker::new(raw, encoding));
        Ok(Some(tally))
    }
}

/// Refuses an input that cannot be read at an offset, and gives the blocks of one in BGZF.
fn seek_in(path: &Path, input: &Input) -> Result<Option<Blocks>> {
    let stream = &input.stream;
    let blocks = match stream.compression {
        Some(Compression::Gzip) => Some(Blocks::new(File::open(path)?)?.ok_or_else(|| {
            Error::invalid(format!(
                "a file compressed with plain gzip cannot be read at an offset; decompress it, {}",
                bgzf::WAY_OUT
            ))
        })?),
        _ => None,
    };
    let what = match (
        stream.compression.filter(|_| blocks.is_none()),
        stream.decoding.encoding,
    ) {
        (Some(compression), _) => {
            format!(
                "a file compressed with {} cannot be read at an offset; decompress it, or",
                compression.name()
            )
        }
        (_, Some(encoding)) if encoding == encoding_rs::ISO_2022_JP => {
            "ISO-2022-JP cannot be read at an offset; convert it to UTF-8, or".to_owned()
        }
        _ if stream.format == Format::Cdb => "cdbmake text is not indexed in place;".to_owned(),
        _ => return Ok(blocks),
    };
    Err(Error::invalid(format!(
        "{what} copy its records with `fks build`"
    )))
}

impl Sink for Pointer {
    fn begin(&mut self, format: RecordFormat) -> Result<()> {
        self.loader.log.format = Some(format.format);
        self.file.format = Some(format);
        Ok(())
    }

    fn keep_keys(&mut self) {
        self.loader.keep_keys();
    }

    fn start_pieces(&mut self, header: &[u8], _position: u64) {
        self.file.locator.start_record();
        (self.file.piece_len, self.file.piece_crc) = (0, self.file.fresh_crc.clone());
        self.file.piece_crc.update(header);
    }

    fn piece(&mut self, bytes: &[u8]) -> Result<()> {
        // The formats that come in pieces take any bytes, so this only affects the label.
        self.records.convert(bytes).ok();
        self.file.piece_len += bytes.len() as u64;
        self.file.piece_crc.update(bytes);
        Ok(())
    }

    fn start_member(&mut self, name: &str, headers: &Headers, len: u64) -> Result<()> {
        self.file.locator.add_member(name, &headers.span, len);
        self.file.piece_crc.combine(&headers.crc);
        Ok(())
    }

    fn record(&mut self, found: Found<'_>) -> Result<()> {
        let file = &mut self.file;
        let (mut offset, mut len) = (
            found.offset,
            found
                .whole
                .map_or(file.piece_len, |whole| whole.len() as u64),
        );
        let mut crc = file.fresh_crc.clone();
        match (&mut file.tracker, found.whole) {
            (Some(tracker), _) => {
                let start = tracker.seek(offset, |_| {})?;
                len = tracker.seek(offset + len, |bytes| crc.update(bytes))? - start;
                offset = start;
            }
            (None, Some(whole)) => crc.update(whole),
            (None, None) => crc = file.piece_crc.clone(),
        }
        let crc = crc.finalize();
        self.location.clear();
        file.locator
            .put(Location { offset, len, crc }, &mut self.location)?;
        let checked = self.records.convert(found.whole.unwrap_or_default());
        self.loader.insert(
            found.key,
            checked.map(|_| &self.location[..]),
            found.position,
        )
    }

    fn log(&mut self) -> &mut Log {
        &mut self.loader.log
    }
}

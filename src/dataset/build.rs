//! Copying the records of the input into a self-contained index.

use std::borrow::Cow;
use std::path::Path;

use super::load::{Converter, Loader};
use super::survey::{Item, survey};
use super::typed::Typed;
use super::{Format, InputOptions, RecordFormat, Report};
use crate::text::input::Input;
use crate::text::parse::table::rewrite::Rewriter;
use crate::text::parse::table::row::Cell;
use crate::text::parse::{Found, Sink, not_utf8};
use crate::text::record::even_lines;
use crate::text::report::Log;
use crate::text::window::too_long;
use crate::{BuildOptions, Error, Index, Raw, Result, Type};

/// Builds a self-contained index at `output` from the records of `inputs`.
///
/// An input may be compressed with gzip or zstd, a folder stands for the data files in it, and `-`
/// is standard input. The callback of `options` follows the reading, in bytes, as
/// [`Stage::Reading`](crate::Stage::Reading).
/// After an error, which names the file and the line, `output` is as it was.
///
/// ```
/// use fks_index::dataset::{self, InputOptions};
/// use fks_index::{BuildOptions, Index, Type};
///
/// # let folder = tempfile::tempdir()?;
/// # let (csv, output) = (folder.path().join("people.csv"), folder.path().join("born.fks"));
/// std::fs::write(&csv, "Name;Born\r\nAda;1815\r\n")?;
/// let input = InputOptions::new().key("name").value("born").value_type(Type::U32);
/// dataset::build(&[csv], &output, &input, &BuildOptions::new())?;
///
/// assert_eq!(Index::<str, u32>::load(&output)?.get("Ada")?, Some(1815));
/// # Ok::<(), fks_index::Error>(())
/// ```
pub fn build(
    inputs: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    input: &InputOptions,
    options: &BuildOptions,
) -> Result<Report> {
    let paths: Vec<&Path> = inputs.iter().map(AsRef::as_ref).collect();
    copy(&paths, output.as_ref(), input, options)
}

fn copy(
    paths: &[&Path],
    output: &Path,
    options: &InputOptions,
    build: &BuildOptions,
) -> Result<Report> {
    if options.format == Some(Format::Files) {
        return super::pack::copy(paths, output, options, build);
    }
    let survey = survey(paths, output, options, build)?;
    #[cfg(feature = "parquet")]
    if super::parquet::is_input(&survey, options) {
        return super::parquet::copy(&survey, output, options, build);
    }
    let mut meter = survey.meter.clone();
    // Hadoop and its heirs leave empty parts, whose names tell no format.
    let mut items = &survey.items[..];
    let first = loop {
        let input = Input::open(&items[0].path, options, &meter)?;
        if !input.stream.is_blank || items.len() == 1 {
            break input;
        }
        meter.before += input.tally.borrow().len;
        items = &items[1..];
    };
    let values = Converter::new("value", value_type(first.stream.format, options)?);
    let mut copier = Copier {
        loader: Loader::new(output, values.initial_type(), options, build)?,
        values,
        options,
        format: first.stream.format,
        first_format: None,
        rewriter: None,
        typed: None,
        gives_rows: false,
        as_json: None,
        pieces: Vec::new(),
        position: 0,
        overflowed: false,
    };
    survey.tell(&mut copier.loader.log);
    let mut first = Some(first);
    for Item { path, .. } in items {
        let is_first = first.is_some();
        let mut input = first
            .take()
            .map_or_else(|| Input::open(path, options, &meter), Ok)?;
        if is_first || !input.stream.is_blank {
            copier.loader.start(&input, options);
            copier.values.start(input.stream.format, options);
            (input.read(options, &mut copier)).map_err(|error| survey.advise(error))?;
        }
        meter.before += input.tally.borrow().len;
    }

    let described = copier
        .first_format
        .filter(|first| first.format.has_fields());
    if let Some(format) = described.filter(|_| keeps_whole_records(options)) {
        for (name, value) in format.metadata() {
            copier.loader.builder.set_metadata(name, &value);
        }
    }
    let loader = &mut copier.loader;
    let is_untold = loader.log.report.accepted == 0 && copier.format == Format::Jsonl;
    if copier.typed.is_none() && is_untold && options.lists_columns(|_| false) {
        copier.typed = Some(Typed::of_nothing(options, loader)?);
    }
    let rows = copier.typed.map(|typed| typed.finish(loader, build));
    let value_type = rows.transpose()?.unwrap_or(copier.values.final_type());
    copier.loader.finish(value_type)
}

impl RecordFormat {
    /// The format of the values of a self-contained index, if [`build`] made them the whole
    /// records of a table or of JSON.
    pub fn of(index: &Index<'_, Raw, Raw>) -> Result<Option<Self>> {
        Ok(Self::from_metadata(index.value_type(), &index.metadata()?))
    }
}

fn keeps_whole_records(options: &InputOptions) -> bool {
    options.value.is_none() && matches!(options.value_type, None | Some(Type::Bytes | Type::Str))
}

/// The type that the caller or the format gives the values.
fn value_type(format: Format, options: &InputOptions) -> Result<Option<Type>> {
    let reason = match options.value_type {
        Some(Type::Location) => "locations point into a dataset; make them with `fks index`",
        None | Some(Type::None) if format == Format::Lines => return Ok(Some(Type::None)),
        _ if format == Format::Lines => {
            "a list of keys has no values for --value-type; if this is a table, pass --format csv"
        }
        None | Some(Type::Sample) if format == Format::WebDataset => return Ok(Some(Type::Sample)),
        Some(Type::None) if options.value.is_some() => {
            "--value-type none leaves no room for --value"
        }
        Some(Type::None) => return Ok(options.value_type),
        _ if format == Format::WebDataset => {
            "the values of a WebDataset are samples; leave out --value-type"
        }
        Some(Type::Row) if format.has_fields() => return Ok(options.value_type),
        Some(Type::Row) => "rows are made of the columns of a table, or the fields of JSON",
        Some(Type::Json) => return Ok(options.value_type),
        _ if format.has_fields()
            && options.value.is_none()
            && options.records.is_none()
            && !keeps_whole_records(options) =>
        {
            "--value-type needs --value, to choose the column that is of that type"
        }
        chosen => return Ok(chosen),
    };
    Err(Error::invalid(reason))
}

struct Copier<'o> {
    loader: Loader,
    values: Converter,
    options: &'o InputOptions,
    /// That of the input that is being read.
    format: Format,
    /// An index describes its whole records once, so those of later inputs must take this format.
    first_format: Option<RecordFormat>,
    rewriter: Option<Rewriter>,
    /// Once an input has shown that the values are typed rows.
    typed: Option<Typed<'o>>,
    /// Whether `typed` knows the input in hand.
    gives_rows: bool,
    /// The format of the table in hand, if its whole rows become JSON.
    as_json: Option<RecordFormat>,
    /// A value that comes in pieces: its bytes, where it is, and whether it is too long.
    pieces: Vec<u8>,
    position: u64,
    overflowed: bool,
}

impl Sink for Copier<'_> {
    fn begin(&mut self, format: RecordFormat) -> Result<()> {
        self.format = format.format;
        self.loader.log.format = Some(format.format);
        let (options, table) = (self.options, format.table.as_ref());
        let table =
            table.filter(|table| options.lists_columns(|name| table.columns.has_name(name)));
        self.gives_rows = table.is_some();
        if let Some(table) = table {
            let typed =
                Typed::of_table(self.typed.take(), &table.columns, options, &mut self.loader);
            self.typed = Some(typed?);
        }
        let is_converted = format.table.is_some() && self.options.value_type == Some(Type::Json);
        self.as_json = is_converted.then(|| format.clone());
        let first = self.first_format.get_or_insert_with(|| format.clone());
        let is_list = |format: &RecordFormat| format.format == Format::Lines;
        let is_described = first.format.has_fields() || format.format.has_fields();
        let must_agree = is_list(first)
            || is_list(&format)
            || (is_described && keeps_whole_records(self.options));
        self.rewriter = match (&format.table, &first.table) {
            _ if *first == format || self.options.value_type == Some(Type::None) => None,
            _ if !must_agree => None,
            (Some(from), Some(to)) => Some(Rewriter::new(from, to)?),
            _ => {
                return Err(Error::invalid(format!(
                    "this is {}, and the first input is {}; choose one --format, or a --value",
                    format.format, first.format
                )));
            }
        };
        Ok(())
    }

    fn keep_keys(&mut self) {
        self.loader.keep_keys();
    }

    fn start_pieces(&mut self, _header: &[u8], position: u64) {
        self.pieces.clear();
        (self.position, self.overflowed) = (position, false);
    }

    fn piece(&mut self, bytes: &[u8]) -> Result<()> {
        self.overflowed |= (self.pieces.len() + bytes.len()) as u64 > self.options.max_record;
        if !self.overflowed {
            self.pieces.extend_from_slice(bytes);
        } else if !self.options.skip_bad {
            self.loader
                .log
                .bad(too_long(self.options.max_record), self.position)?;
        }
        Ok(())
    }

    fn row(&mut self, found: Found<'_>, cells: &[Cell]) -> Result<()> {
        if !std::mem::replace(&mut self.gives_rows, true) {
            let (old, first) = (self.typed.take(), found.whole.unwrap_or_default());
            let typed = Typed::of_json(old, first, self.options, &mut self.loader);
            self.typed = Some(typed?);
        }
        let typed = self
            .typed
            .as_mut()
            .expect("it was made above, or by `begin`");
        typed.insert(&found, cells, &mut self.loader)
    }

    fn record(&mut self, found: Found<'_>) -> Result<()> {
        if self.typed.is_some() {
            return Err(Typed::mixed());
        }
        let whole;
        let text = match (found.value, found.whole, &mut self.rewriter) {
            (Some(value), ..) => Ok(self
                .values
                .trim(value, found.position, &mut self.loader.log)),
            (None, Some(row), _) if self.as_json.is_some() => {
                let mut json = Vec::new();
                let is_text = self.as_json.iter().all(|of| of.write_json(row, &mut json));
                whole = Cow::Owned(json);
                is_text
                    .then_some(&*whole)
                    .ok_or_else(|| not_utf8("row", row))
            }
            (None, Some(row), Some(rewriter)) => rewriter.rewrite(row),
            (None, None, _) if self.overflowed => Err(too_long(self.options.max_record)),
            (None, written, _) => {
                whole = even_lines(self.format, written.unwrap_or(&self.pieces).into());
                Ok(&*whole)
            }
        };
        let value = text.and_then(|text| self.values.convert(text));
        self.loader.insert(found.key, value, found.position)
    }

    fn log(&mut self) -> &mut Log {
        &mut self.loader.log
    }
}

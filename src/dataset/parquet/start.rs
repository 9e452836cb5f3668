//! What indexing and copying share before the first row: whether the input is Parquet, its table,
//! and its keys.

use std::path::Path;

use super::hive;
use super::int96::Units;
use super::keys::Keys;
use super::source::has_magic;
use super::table::{Part, Table};
use crate::dataset::load::Loader;
use crate::dataset::survey::{Item, Survey};
use crate::text::input::detect;
use crate::text::input::source::is_stdin;
use crate::text::report::{Origin, Unit};
use crate::text::{Format, InputOptions};
use crate::{Error, Result};

/// Whether the input is to be read as Parquet. Then all of it must be.
pub fn is_input(survey: &Survey, options: &InputOptions) -> bool {
    let first = &survey.items[0].path;
    let is_named = |item: &Item| detect::by_name(&item.path) == Some(Format::Parquet);
    match options.format {
        Some(format) => format == Format::Parquet,
        None if survey.items.iter().any(is_named) => true,
        None => !options.keeps_bytes() && !is_stdin(first) && has_magic(first),
    }
}

pub fn table<'s>(survey: &'s Survey, options: &InputOptions) -> Result<(Table<'s>, Keys)> {
    let for_text = [
        ("--records", options.records.is_some()),
        ("--no-header", !options.header),
        ("--delimiter", options.delimiter.is_some()),
        ("--encoding", options.encoding.is_some()),
        ("--quotes", options.quotes == Some(true)),
        ("--no-quotes", options.quotes == Some(false)),
        ("--quote", options.quote.is_some()),
        ("--escape", options.escape.is_some()),
        ("--ragged", options.ragged),
        ("--max-cells", options.max_cells.is_some()),
        ("--trim", options.trim),
        ("--skip-lines", options.skip_lines.is_some()),
    ];
    let first = &survey.items[0].path;
    if let Some((flag, _)) = for_text.iter().find(|flag| flag.1) {
        let reason = format!("{flag} is for text, and this is read as Parquet; leave it out");
        return Err(Error::invalid(reason).in_file(first));
    }
    let files = survey.items.iter().map(|Item { path, below }| {
        let partitions = match below {
            Some(below) => below,
            // A shell's pattern names the files of a folder one by one.
            None if survey.items.len() > 1 => hive::tail(path),
            None => Path::new(""),
        };
        (&**path, partitions)
    });
    let files: Vec<_> = files.collect();
    let mut units = Units::new(files.iter().map(|file| file.0).collect(), &survey.meter);
    let mut table = Table::survey(&files, &survey.meter, |name| units.is_coarse(name))?;
    for (path, note) in units.notes {
        if let Some(part) = table.parts.iter_mut().find(|part| part.path == path) {
            part.notes.push(note);
        }
    }
    let keys = Keys::choose(&table.schema, options).map_err(|error| error.in_file(first))?;
    Ok((table, keys))
}

/// Tells `loader` that the next rows are those of `part`.
pub fn announce(loader: &mut Loader, part: &Part<'_>, keys: &Keys) {
    let (path, unit) = (part.path.to_owned(), Unit::Row);
    loader.begin(Origin { path, unit }, Format::Parquet);
    loader.log.read_as(keys.describe());
    let is_first = loader.log.report.readings.is_empty();
    if let Some(warning) = keys.warning().filter(|_| is_first) {
        loader.log.warn(warning);
    }
    part.notes.iter().for_each(|note| loader.log.note(note));
}

/// The bytes that `done` of a file's `rows` stand for in a report of progress.
pub fn share(len: u64, done: u64, rows: u64) -> u64 {
    (u128::from(len) * u128::from(done) / u128::from(rows.max(1))) as u64
}

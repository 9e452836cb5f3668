//! Copying keys and values from Parquet into a self-contained index.

use std::path::Path;

use arrow_array::ArrayRef;

use super::cells::{Cell, cells, has_cells, plain_type};
use super::keys::Keys;
use super::pick::Pick;
use super::scan::Scan;
use super::start;
use super::table::{Part, encoder};
use crate::dataset::load::Loader;
use crate::dataset::survey::Survey;
use crate::rows::{Kind, Schema};
use crate::text::window::too_long;
use crate::text::{InputOptions, Report};
use crate::{BuildOptions, Error, Progress, Result, Stage, Type};

pub fn copy(
    survey: &Survey,
    output: &Path,
    options: &InputOptions,
    build: &BuildOptions,
) -> Result<Report> {
    let (table, keys) = start::table(survey, options)?;
    let values = Values::choose(&table.schema, options);
    let values = values.map_err(|error| error.in_file(table.parts[0].path))?;
    let build = match values.value_type {
        Type::Row => build.clone().schema(&values.schema),
        _ => build.clone(),
    };
    let input = options.clone().key_type(keys.key_type);
    let mut copier = Copier {
        loader: Loader::new(output, values.value_type, &input, &build)?,
        keys: &keys,
        values: &values,
        max_record: options.max_record,
    };
    survey.tell(&mut copier.loader.log);
    let (mut before, total) = (0, survey.meter.total.unwrap_or(0));
    for part in &table.parts {
        let report = |done: u64| {
            let done = (before + done).min(total);
            (survey.meter.report)(Progress::new(Stage::Reading, done, total))
        };
        let copied = copier.read(part, &table.schema, &report);
        copied.map_err(|error| error.in_file(part.path))?;
        before += part.len;
    }
    copier.loader.finish(values.value_type)
}

struct Values {
    picks: Vec<Pick>,
    /// That of the picks.
    schema: Schema,
    value_type: Type,
    /// Whether the value is one column's own, and not a row or its JSON.
    is_plain: bool,
}

/// Makes its second argument the stored value of a row.
type Store<'a> = Box<dyn FnMut(usize, &mut Vec<u8>) -> Result<()> + 'a>;

impl Values {
    fn choose(table: &Schema, options: &InputOptions) -> Result<Self> {
        let picks = match (&options.value, options.value_type) {
            (Some(_), Some(Type::None)) => {
                return Err(Error::invalid(
                    "--value-type none leaves no room for --value",
                ));
            }
            (None, Some(Type::None)) => Vec::new(),
            (Some(names), _) => Pick::list(table, names)?,
            (None, _) => (0..table.fields().len())
                .map(|column| Pick::whole(table, column))
                .collect(),
        };
        let schema = Schema::new(picks.iter().map(|pick| pick.field.clone()).collect())?;
        let only = match schema.fields() {
            [only] if options.value.is_some() => Some(only),
            _ => None,
        };
        let own = only.and_then(|only| plain_type(&only.kind));
        let value_type = options.value_type.or(own).unwrap_or(Type::Row);
        let is_plain = match (value_type, only) {
            (Type::Location, _) => {
                let reason = "locations point into a dataset; make them with `fks index`";
                return Err(Error::invalid(reason));
            }
            (Type::None | Type::Row, _) => false,
            (Type::Json, _) => only.is_some_and(|only| matches!(only.kind, Kind::Str | Kind::Json)),
            (_, Some(only)) if has_cells(&only.kind) => true,
            (_, Some(only)) => {
                return Err(Error::invalid(format!(
                    "the column {:?} is {}, which cannot be stored as {value_type}; \
                     leave out --value-type to store it as a row",
                    only.name, only.kind
                )));
            }
            (_, None) => {
                return Err(Error::invalid(
                    "--value-type needs --value, to choose the one column that is of that type",
                ));
            }
        };
        Ok(Self {
            picks,
            schema,
            value_type,
            is_plain,
        })
    }

    fn of<'a>(&'a self, arrays: &'a [ArrayRef]) -> Result<Store<'a>> {
        if self.is_plain {
            let cells = cells(&arrays[0], &self.schema.fields()[0].kind)?;
            return Ok(Box::new(move |row, out| match cells(row) {
                Cell::Null => Err(Error::invalid(
                    "the value is null, which only --value-type row can hold",
                )),
                cell => (cell.store(self.value_type, out))
                    .map_err(|error| Error::invalid(format!("the value {}", error.kind()))),
            }));
        }
        let (encoder, mut bytes) = (encoder(self.schema.fields(), arrays)?, Vec::new());
        Ok(Box::new(move |row, out| {
            out.clear();
            if self.value_type != Type::Json {
                return encoder.encode(row, out);
            }
            bytes.clear();
            encoder.encode(row, &mut bytes)?;
            self.schema.row(&bytes).write_json(out)
        }))
    }
}

struct Copier<'c> {
    loader: Loader,
    keys: &'c Keys,
    values: &'c Values,
    max_record: u64,
}

impl Copier<'_> {
    fn read(
        &mut self,
        part: &Part<'_>,
        table: &Schema,
        report: &dyn Fn(u64) -> Result<()>,
    ) -> Result<()> {
        start::announce(&mut self.loader, part, self.keys);
        let (source, places) = part.open(table)?;
        let scan = Scan {
            source: &source,
            places: &places,
            picks: &(self.keys.picks.iter().chain(&self.values.picks)).collect::<Vec<_>>(),
        };
        let (mut row, mut key, mut value) = (0, Vec::new(), Vec::new());
        for (group, rows) in source.groups()? {
            scan.group(group, rows.end - rows.start, |arrays, len| {
                let keys = self.keys.of(arrays)?;
                let mut store = self.values.of(&arrays[self.keys.picks.len()..])?;
                for at in 0..len {
                    row += 1;
                    let pair = (keys.store(at, &mut key))
                        .and_then(|()| store(at, &mut value))
                        .and_then(|()| match value.len() as u64 > self.max_record {
                            true => Err(too_long(self.max_record)),
                            false => Ok((&*key, &*value)),
                        });
                    self.loader.insert_stored(pair, row)?;
                }
                report(start::share(part.len, row, part.rows))
            })?;
        }
        report(part.len)
    }
}

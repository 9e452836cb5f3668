//! `--value a,b`: the cells of a table, or the fields of JSON, as typed rows.
//!
//! A type that is not stated depends on every cell of its column, so until the input ends the
//! records wait in a spool.

mod choice;
mod column;

use std::collections::HashMap;

use self::column::Column;
use super::load::Loader;
use super::spool::Spool;
use crate::rows::{Cell, Schema};
use crate::text::InputOptions;
use crate::text::parse::json::path::{Match, Path, each_member};
use crate::text::parse::table::columns::Columns;
use crate::text::parse::table::{key, row};
use crate::text::parse::{Found, not_utf8};
use crate::{BuildOptions, Error, Progress, Result, Stage, Type};

/// So many fields may JSON records have between them, when all are taken.
const MAX_FIELDS: usize = 4096;

/// How the input in hand gives each column.
enum Places {
    /// It is a table, with the column's cell there if it has one.
    Cells(Vec<Option<usize>>),
    Paths(Vec<Path<'static>>),
    /// It is JSON, and each field is a column, but for the key's.
    Fields(HashMap<Vec<u8>, Option<usize>>),
}

pub struct Typed<'o> {
    options: &'o InputOptions,
    columns: Vec<Column>,
    places: Places,
    row: Vec<u8>,
}

impl<'o> Typed<'o> {
    /// `has` tells whether the first input has a column or a field of some name.
    fn new(
        options: &'o InputOptions,
        has: impl Fn(&str) -> bool,
        loader: &mut Loader,
    ) -> Result<Self> {
        if loader.log.report.accepted > 0 {
            return Err(Self::mixed());
        }
        let choices = options
            .value
            .as_deref()
            .map(|list| choice::parse(list, has));
        let choices = choices.transpose()?.unwrap_or_default().into_iter();
        let columns: Vec<_> = choices
            .map(|one| Column::new(one.wanted, one.stated))
            .collect();
        if columns.is_empty() || columns.iter().any(|column| column.stated.is_none()) {
            loader.spool = Some(Spool::new(loader.builder.temp_dir())?);
        }
        Ok(Self {
            options,
            columns,
            places: Places::Cells(Vec::new()),
            row: Vec::new(),
        })
    }

    /// The rows of an input that has no records, and so no word on its columns.
    pub fn of_nothing(options: &'o InputOptions, loader: &mut Loader) -> Result<Self> {
        Self::new(options, |_| false, loader)
    }

    /// The error for inputs of which only some give rows.
    pub fn mixed() -> Error {
        Error::invalid(
            "--value gives rows in some inputs, and single values in others; build them apart",
        )
    }

    /// Starts, or goes on, with a table.
    pub fn of_table(
        old: Option<Self>,
        table: &Columns,
        options: &'o InputOptions,
        loader: &mut Loader,
    ) -> Result<Self> {
        let is_first = old.is_none();
        let has = |name: &str| table.find(name, options.ragged).is_ok();
        let mut new = old.map_or_else(|| Self::new(options, has, loader), Ok)?;
        new.check_formats(true, loader)?;
        let names = table.distinct_names().unwrap_or_default();
        let name = |at: usize| {
            names
                .get(at)
                .cloned()
                .unwrap_or_else(|| (at + 1).to_string())
        };
        let mut places = vec![None; new.columns.len()];
        if options.value.is_some() {
            for (column, place) in new.columns.iter_mut().zip(&mut places) {
                let at = *place.insert(table.find(&column.wanted, options.ragged)?);
                column.name = if is_first {
                    name(at)
                } else {
                    column.name.clone()
                };
            }
        } else {
            let key = options.key.as_deref();
            let key = key.map_or(Ok(vec![0]), |key| key::find(table, key, options.ragged))?;
            let known = new.columns.iter().map(|column| column.name.clone());
            let known: HashMap<_, _> = known.zip(0..).collect();
            for at in (0..table.required()).filter(|at| !key.contains(at)) {
                match known.get(&name(at)) {
                    Some(&column) => places[column] = Some(at),
                    None => {
                        new.columns.push(Column::new(name(at), None));
                        places.push(Some(at));
                    }
                }
            }
        }
        new.columns
            .iter_mut()
            .for_each(|column| column.exists = true);
        new.places = Places::Cells(places);
        // Columns that are chosen twice are refused before the input is read.
        Schema::new(new.columns.iter().map(Column::sketch).collect())?;
        Ok(new)
    }

    /// Starts, or goes on, with JSON. `first` is the first record of the input in hand.
    pub fn of_json(
        old: Option<Self>,
        first: &[u8],
        options: &'o InputOptions,
        loader: &mut Loader,
    ) -> Result<Self> {
        let has = |name: &str| Path::new(name).leads_into(first);
        let mut new = old.map_or_else(|| Self::new(options, has, loader), Ok)?;
        new.check_formats(false, loader)?;
        new.places = if options.value.is_some() {
            Places::Paths(
                new.columns
                    .iter()
                    .map(|column| Path::owning(&column.wanted))
                    .collect(),
            )
        } else {
            let known = new
                .columns
                .iter()
                .map(|column| column.name.clone().into_bytes());
            let mut known: HashMap<_, _> = known.zip((0..).map(Some)).collect();
            let by_name = options.key.is_none() && options.records.is_some();
            let key = options.key.as_deref().unwrap_or("1");
            let parts = key.split(',').filter(|_| !has(key)).chain([key]);
            for part in parts.filter(|_| !by_name) {
                known.extend(Path::new(part).top_field(first).map(|name| (name, None)));
            }
            Places::Fields(known)
        };
        Ok(new)
    }

    /// A table's `1` may be text, and JSON's cannot: no one guess suits both.
    fn check_formats(&self, is_table: bool, loader: &Loader) -> Result<()> {
        let was_table = matches!(self.places, Places::Cells(_));
        match loader.spool.as_ref().is_some_and(|spool| spool.records > 0) && was_table != is_table
        {
            true => Err(Error::invalid(
                "types cannot be guessed from tables and JSON together; state each, as in \
                 --value a:i64,b:str",
            )),
            false => Ok(()),
        }
    }

    /// Makes a row of one record: its `cells` if it is of a table.
    pub fn insert(
        &mut self,
        found: &Found<'_>,
        cells: &[row::Cell],
        loader: &mut Loader,
    ) -> Result<()> {
        self.row.clear();
        let (waits, accepted) = (loader.spool.is_some(), loader.log.report.accepted);
        let made = self.make(found.whole.unwrap_or_default(), cells, waits);
        loader.insert(found.key, made.map(|()| &*self.row), found.position)?;
        if waits && loader.log.report.accepted > accepted {
            let mut held = &*self.row;
            for column in &mut self.columns {
                column.see(&mut held, &loader.log.origin, found.position);
            }
        }
        Ok(())
    }

    fn make(&mut self, record: &[u8], cells: &[row::Cell], waits: bool) -> Result<()> {
        let (options, row) = (self.options, &mut self.row);
        let mut add = |column: &Column, cell: Cell<'_>| match waits {
            true => column.hold(cell, options.keeps_bytes(), row),
            false => column.put(cell, row),
        };
        let values = match &mut self.places {
            Places::Cells(places) => {
                return self
                    .columns
                    .iter()
                    .zip(places)
                    .try_for_each(|(column, place)| {
                        let Some(cell) = place.and_then(|at| cells.get(at)) else {
                            return add(column, Cell::Null);
                        };
                        let text = cell.text(record);
                        match if options.trim {
                            text.trim_ascii()
                        } else {
                            &text
                        } {
                            [] if !cell.enclosed => add(column, Cell::Null),
                            text => add(column, Cell::Text(text)),
                        }
                    });
            }
            Places::Paths(paths) => follow(paths, record)?,
            Places::Fields(known) => fields(known, &mut self.columns, record)?,
        };
        (self.columns.iter_mut().zip(values)).try_for_each(|(column, value)| {
            column.exists |= value.is_some();
            add(column, value.map_or(Cell::Null, Cell::Json))
        })
    }

    /// Settles the types, and gives the builder the schema and the rows that waited for it.
    pub fn finish(self, loader: &mut Loader, build: &BuildOptions) -> Result<Type> {
        let log = &mut loader.log;
        if let Some(column) = self.columns.iter().find(|column| !column.exists)
            && log.report.accepted > 0
        {
            let reason = format!("no record has a field {:?}; check --value", column.wanted);
            return Err(Error::invalid(reason).in_file(&log.origin.path));
        }
        let schema = Schema::new(
            self.columns
                .iter()
                .map(|column| column.settle(log))
                .collect(),
        )?;
        log.read_as(format_args!("columns {schema}"));
        loader
            .builder
            .set_metadata(Schema::METADATA, &schema.to_avro());
        let Some(spool) = loader.spool.take() else {
            return Ok(Type::Row);
        };
        let (mut row, mut done, total) = (self.row, 0, spool.records);
        spool.replay(|key, mut held, origin| {
            if done % (1 << 14) == 0 {
                build.report(Progress::new(Stage::Writing, done, total))?;
            }
            row.clear();
            for field in schema.fields() {
                column::release(&mut held, field, &mut row)?;
            }
            done += 1;
            loader.builder.insert_from(key, &row, origin)
        })?;
        Ok(Type::Row)
    }
}

/// The value at each of `paths`, in one scan of `record`.
fn follow<'a>(paths: &mut [Path<'_>], record: &'a [u8]) -> Result<Vec<Option<&'a [u8]>>> {
    paths.iter_mut().for_each(|path| path.settle(record));
    let mut found: Vec<_> = paths.iter().map(|_| Match::default()).collect();
    each_member(record, |member| {
        (paths.iter().zip(&mut found)).for_each(|(path, found)| path.offer(&member, found));
    });
    let values = paths.iter().zip(found);
    values
        .map(|(path, found)| path.finish_optional(found, record))
        .collect()
}

/// The value of each of `columns`, which grow by the fields that are new in `record`.
fn fields<'a>(
    known: &mut HashMap<Vec<u8>, Option<usize>>,
    columns: &mut Vec<Column>,
    record: &'a [u8],
) -> Result<Vec<Option<&'a [u8]>>> {
    let (mut members, mut values) = (Vec::new(), vec![None; columns.len()]);
    each_member(record, |member| members.push(member));
    if !record.starts_with(b"{") {
        return Err(Error::invalid(
            "the record is no object; choose its columns with --value",
        ));
    }
    for member in members {
        let name = member.name().ok_or_else(|| not_utf8("name", member.name))?;
        if !known.contains_key(&*name) {
            let text = str::from_utf8(&name).map_err(|_| not_utf8("name", &name))?;
            if columns.len() == MAX_FIELDS {
                return Err(Error::invalid(format!(
                    "the records have more than {MAX_FIELDS} fields between them; choose some with \
                     --value, or pass --value-type json"
                )));
            }
            known.insert(name.to_vec(), Some(columns.len()));
            let mut column = Column::new(text.into(), None);
            column.exists = true;
            columns.push(column);
            values.push(None);
        }
        if known[&*name].is_some_and(|at| values[at].replace(member.value).is_some()) {
            let name = Type::Bytes.quote(&name);
            return Err(Error::invalid(format!("the field {name} comes twice")));
        }
    }
    Ok(values)
}

//! A build that learns its types from its first record, and refuses later ones that differ.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fks_index::internal::Encoder;
use fks_index::rows::{Field, Kind, Schema};
use fks_index::{BuildOptions, Builder, Raw, Type};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::column::Column;
use crate::error::OrRaise;
use crate::item::Item;

pub struct Writer {
    /// Until the first record is in, it may be replaced by one of other types.
    builder: Builder<Raw, Raw>,
    path: PathBuf,
    options: BuildOptions,
    key: Part,
    value: Part,
    /// That of the values, once they are rows.
    schema: Option<Schema>,
    records: u64,
    pub progress: Option<Arc<Py<PyAny>>>,
}

/// The keys, or the values.
struct Part {
    name: &'static str,
    stored_type: Type,
    /// Whether the caller chose the type.
    given: bool,
    has_negative: bool,
}

/// A column from its row `start` on.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub column: &'a dyn Column,
    pub start: usize,
}

/// For a URL, this asks the server whether it can take an index.
fn start_builder(
    path: &Path,
    key: Type,
    value: Type,
    options: &BuildOptions,
) -> fks_index::Result<Builder<Raw, Raw>> {
    crate::remote::waiting(fks_index::internal::is_url(path), || {
        Builder::with_types(path, key, value, options)
    })
}

impl Writer {
    pub fn new(
        path: PathBuf,
        key: Option<Type>,
        value: Option<Type>,
        options: BuildOptions,
    ) -> PyResult<Self> {
        // Rows wait for their first table to tell the columns.
        let options = match value {
            Some(Type::Row) => options.schema(&Schema::new(Vec::new()).or_raise()?),
            _ => options,
        };
        // Starting now tells of a bad path or option at once. These are also the types of an
        // index that stays empty: text, unless the scheme cannot hold that.
        let start = |guess| {
            let (key, value) = (key.unwrap_or(guess), value.unwrap_or(guess));
            start_builder(&path, key, value, &options).map(|builder| (builder, key, value))
        };
        let started = start(Type::Str).or_else(|error| match error.kind() {
            fks_index::ErrorKind::Invalid { .. } => start(Type::I64),
            _ => Err(error),
        });
        let (builder, key_type, value_type) = started.or_raise()?;
        Ok(Self {
            builder,
            path,
            options,
            key: Part::new("key", key_type, key.is_some()),
            value: Part::new("value", value_type, value.is_some()),
            schema: None,
            records: 0,
            progress: None,
        })
    }

    pub fn insert(&mut self, key: Item<'_>, value: Item<'_>) -> PyResult<()> {
        if self.records == 0 {
            self.settle(key.natural_type(), value.natural_type())?;
        }
        self.insert_settled(key, value)
    }

    /// Without `values`, each is `None`.
    pub fn insert_rows(
        &mut self,
        keys: Rows<'_>,
        values: Option<Rows<'_>>,
        rows: Range<usize>,
    ) -> PyResult<()> {
        if self.records == 0 {
            let value_type = values.map_or(Some(Type::None), |values| values.column.natural_type());
            self.settle(keys.column.natural_type(), value_type)?;
        }
        for row in rows {
            let value = values.map_or(Item::None, |values| values.column.get(values.start + row));
            self.insert_settled(keys.column.get(keys.start + row), value)?;
        }
        Ok(())
    }

    /// Makes the values rows of `schema`, or checks that they are. A column that holds only nulls
    /// fits any type.
    pub fn start_rows(&mut self, schema: &Schema, key: Option<Type>) -> PyResult<Schema> {
        if self.records == 0 && (!self.value.given || self.value.stored_type == Type::Row) {
            self.options = self.options.clone().schema(schema);
            self.schema = Some(schema.clone());
            // Whatever the types were, the builder must start again to get the schema.
            let key = self
                .key
                .choose(key.filter(|key| !matches!(key, Type::None | Type::F64)));
            self.builder = start_builder(&self.path, key, Type::Row, &self.options).or_raise()?;
            (self.key.stored_type, self.value.stored_type) = (key, Type::Row);
        }
        let Some(ours) = self
            .schema
            .as_ref()
            .filter(|_| self.value.stored_type == Type::Row)
        else {
            return Err(self.value.refuse("the value", Item::Row(&[])));
        };
        let fits = |(old, new): (&Field, &Field)| {
            old.name == new.name && (old.kind == new.kind || new.kind == Kind::Null)
        };
        let (old, new) = (ours.fields(), schema.fields());
        if old.len() != new.len() || !old.iter().zip(new).all(fits) {
            return Err(PyTypeError::new_err(format!(
                "this table has the columns {schema}, and the first had {ours}; cast them alike"
            )));
        }
        Ok(ours.clone())
    }

    /// Adds the rows of `encoder` from `first` on, under `len` of `keys`.
    pub fn insert_encoded(
        &mut self,
        keys: Rows<'_>,
        (encoder, first): (&Encoder, usize),
        len: usize,
    ) -> PyResult<()> {
        if self.records == 0 {
            self.settle(keys.column.natural_type(), None)?;
        }
        let mut row = Vec::new();
        (0..len).try_for_each(|at| {
            let key = keys.column.get(keys.start + at);
            row.clear();
            encoder.encode(first + at, &mut row).map_err(|error| {
                PyValueError::new_err(format!("the row of the key {key}: {error}"))
            })?;
            self.insert_settled(key, Item::Row(&row))
        })
    }

    pub fn finish(self) -> PyResult<()> {
        self.builder.finish().or_raise()
    }

    /// Makes the values of this type, as if the caller had chosen it, or checks that they are.
    pub fn expect_values(&mut self, of: Type) -> PyResult<()> {
        if self.records == 0 {
            let builder = Builder::with_types(&self.path, self.key.stored_type, of, &self.options);
            (self.builder, self.value) = (builder.or_raise()?, Part::new("value", of, true));
        }
        match self.value.stored_type {
            ours if ours == of => Ok(()),
            ours => Err(PyTypeError::new_err(format!(
                "these values are {of}, which does not fit {ours}, the type of the values so far"
            ))),
        }
    }

    /// Tells `progress=` how many records are in.
    pub fn report(&self, py: Python<'_>) -> PyResult<()> {
        match &self.progress {
            Some(show) => show.call1(py, ("reading", self.records, 0)).map(drop),
            None => Ok(()),
        }
    }

    /// Whether the records that came one by one are enough for a [`report`](Self::report).
    pub fn is_due(&self) -> bool {
        self.progress.is_some() && self.records % 1024 == 1
    }

    /// Takes on these types, where the caller chose none. What no key or value can be is left for
    /// the insertion to refuse.
    fn settle(&mut self, key: Option<Type>, value: Option<Type>) -> PyResult<()> {
        let key = key.filter(|key| !matches!(key, Type::None | Type::F64));
        let value = value.filter(|value| !matches!(value, Type::Uuid | Type::Date | Type::Tuple));
        let types = (self.key.choose(key), self.value.choose(value));
        if types != (self.key.stored_type, self.value.stored_type) {
            self.builder = start_builder(&self.path, types.0, types.1, &self.options).or_raise()?;
            (self.key.stored_type, self.value.stored_type) = types;
        }
        Ok(())
    }

    #[inline]
    fn insert_settled(&mut self, key: Item<'_>, value: Item<'_>) -> PyResult<()> {
        let (mut key_bytes, mut value_bytes) = ([0; 8], [0; 8]);
        let stored_key = key.encode(self.key.stored_type, &mut key_bytes);
        let stored_value = value.encode(self.value.stored_type, &mut value_bytes);
        let Some((stored_key, stored_value)) = stored_key.zip(stored_value) else {
            return self.insert_misfit(key, value);
        };
        self.builder.insert(stored_key, stored_value).or_raise()?;
        self.key.has_negative |= matches!(key, Item::Int(..0));
        self.value.has_negative |= matches!(value, Item::Int(..0));
        self.records += 1;
        Ok(())
    }

    #[cold]
    fn insert_misfit(&mut self, key: Item<'_>, value: Item<'_>) -> PyResult<()> {
        let key_type = self.key.type_for(key).ok_or_else(|| {
            let place = format!("the key of record {} (counted from 0)", self.records);
            self.key.refuse(&place, key)
        })?;
        let value_type = (self.value.type_for(value)).ok_or_else(|| {
            self.value
                .refuse(&format!("the value of the key {key}"), value)
        })?;
        self.builder.relabel(key_type, value_type);
        (self.key.stored_type, self.value.stored_type) = (key_type, value_type);
        self.insert_settled(key, value)
    }
}

impl Part {
    fn new(name: &'static str, stored_type: Type, given: bool) -> Self {
        Self {
            name,
            stored_type,
            given,
            has_negative: false,
        }
    }

    fn choose(&self, natural: Option<Type>) -> Type {
        natural.filter(|_| !self.given).unwrap_or(self.stored_type)
    }

    /// The type that holds `item` and all before it, with no change to their bytes.
    fn type_for(&self, item: Item<'_>) -> Option<Type> {
        let may_turn = self.stored_type == Type::I64 && !self.given && !self.has_negative;
        let types = [Some(self.stored_type), may_turn.then_some(Type::U64)];
        types
            .into_iter()
            .flatten()
            .find(|&stored_type| item.encode(stored_type, &mut [0; 8]).is_some())
    }

    fn refuse(&self, place: &str, item: Item<'_>) -> PyErr {
        let Self {
            name, stored_type, ..
        } = *self;
        let wrong_kind = |rule: &str| PyTypeError::new_err(format!("{place} is {item}{rule}"));
        let rule = match self.given {
            true => format!(r#", which does not fit {name}_type="{stored_type}""#),
            false => format!(", which does not fit {stored_type}, the type of the {name}s so far"),
        };
        match (item, stored_type) {
            (Item::Malformed, _) => PyValueError::new_err(format!("{place} is {item}")),
            (Item::Other(_) | Item::None | Item::Float(..), _) if name == "key" => wrong_kind(
                "; a key is a str, bytes, or an int of up to 64 bits, or else a UUID, a date, \
                     or a tuple of these",
            ),
            (_, Type::Row) => wrong_kind("; rows come from a table, by the names in value=[…]"),
            (Item::Stored(..) | Item::Date(_), _) if name == "key" || self.given => {
                wrong_kind(&rule)
            }
            (Item::Other(_) | Item::Stored(..) | Item::Date(_), _) => wrong_kind(
                "; a value is a str, bytes, an int of up to 64 bits, a float or None; cast it, or \
                 pass value_type=\"json\", \"uuid\", \"date\", \"tuple\" or such as \"vec:f32\"",
            ),
            (Item::None, _) => wrong_kind(&format!("{rule}; drop or fill what is missing")),
            (Item::Float(..), Type::I64 | Type::U64 | Type::U32) if !self.given => {
                wrong_kind(&format!(r#"{rule}; pass value_type="f64" to store floats"#))
            }
            (Item::Int(_), Type::I64 | Type::U64 | Type::U32 | Type::F64)
            | (Item::Bytes(_), Type::Fixed(_)) => {
                PyValueError::new_err(format!("{place} is {item}{rule}"))
            }
            _ => wrong_kind(&rule),
        }
    }
}

//! A whole index, as Arrow batches.

use std::sync::Arc;

use arrow_array::RecordBatch;
use fks_index::internal::{Decoder, key_name};
use fks_index::rows::{Datum, Schema};
use fks_index::{Found, Result, Type};
use pyo3::prelude::*;
use self_cell::self_cell;

use super::batches::Batches;
use super::plain::Plain;
use crate::error::OrRaise;
use crate::item::mistyped;
use crate::source::Source;

/// A batch ends once it holds this many bytes, so that long values stream too.
const BATCH_BYTES: usize = 64 << 20;

type Cursor<'a> = Box<dyn Iterator<Item = Result<(&'a [u8], Found<'a>)>> + Send + Sync + 'a>;

self_cell!(
    struct Held {
        owner: Arc<Source>,
        #[not_covariant]
        dependent: Cursor,
    }
);

enum Values {
    None,
    Plain(Plain),
    Rows(Decoder),
    /// Samples, as rows of one map.
    Samples(Decoder, Schema),
}

/// Every record, in the order of the index.
#[pyclass(module = "fks_index._native")]
pub struct Scan {
    held: Held,
    keys: Plain,
    values: Values,
}

impl Scan {
    pub fn new(py: Python<'_>, source: Arc<Source>) -> PyResult<Self> {
        let (key_name, values) = match source.reader.schema() {
            Some(schema) => (key_name(schema), Values::Rows(Decoder::new(schema))),
            None if source.value_type == Type::Sample => {
                let schema = Schema::parse("value:map<str, bytes>").or_raise()?;
                ("key".into(), Values::Samples(Decoder::new(&schema), schema))
            }
            None if source.value_type == Type::None => ("key".into(), Values::None),
            None => (
                "key".into(),
                Values::Plain(Plain::new("value", source.value_type)),
            ),
        };
        let keys = Plain::new(&key_name, source.key_type);
        let held = py.detach(|| {
            Held::try_new(source, |source| {
                Ok(Box::new(source.reader.iter()?) as Cursor)
            })
        });
        let held = held.or_raise()?;
        Ok(Self { held, keys, values })
    }

    fn batch(&mut self, rows: usize) -> PyResult<RecordBatch> {
        let Self { held, keys, values } = self;
        held.with_dependent_mut(|_, cursor| {
            let mut bytes = 0;
            for record in cursor.take(rows) {
                let (key, value) = record.or_raise()?;
                keys.push(key);
                match values {
                    Values::None => {}
                    Values::Plain(column) => column.push(value.bytes()),
                    Values::Rows(decoder) => decoder.push(Some(value.bytes())).or_raise()?,
                    Values::Samples(decoder, schema) => {
                        let members = value.members().ok_or_else(mistyped)?;
                        let map =
                            members.map(|(name, data)| (Datum::Str(name), Datum::Bytes(data)));
                        let mut row = Vec::new();
                        (schema.encode(&[Datum::Map(map.collect())], &mut row))
                            .and_then(|()| decoder.push(Some(&row)))
                            .or_raise()?;
                    }
                }
                bytes += key.len() + value.bytes().len();
                if bytes >= BATCH_BYTES {
                    break;
                }
            }
            PyResult::Ok(())
        })?;
        let (mut fields, mut columns) = (vec![keys.field.clone().into()], vec![keys.finish()?]);
        match values {
            Values::None => {}
            Values::Plain(column) => {
                fields.push(column.field.clone().into());
                columns.push(column.finish()?);
            }
            Values::Rows(decoder) | Values::Samples(decoder, _) => {
                fields.extend(decoder.schema().fields().iter().cloned());
                columns.extend_from_slice(decoder.finish().or_raise()?[0].columns());
            }
        }
        // Only a row of almost 2 GiB makes the decoder cut the batch, and the lengths differ.
        RecordBatch::try_new(arrow_schema::Schema::new(fields).into(), columns).map_err(|_| {
            pyo3::exceptions::PyValueError::new_err("a row is too long for an Arrow batch")
        })
    }
}

#[pymethods]
impl Scan {
    /// Up to so many more records: none at the end.
    fn take(&mut self, py: Python<'_>, rows: usize) -> PyResult<Batches> {
        Ok(Batches(vec![py.detach(|| self.batch(rows))?]))
    }
}

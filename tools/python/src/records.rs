//! The iterator of an index.

use std::sync::Arc;

use fks_index::{Found, Result};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use self_cell::self_cell;

use crate::error::OrRaise;
use crate::item::decode;
use crate::remote::waiting;
use crate::source::Source;
use crate::values;

/// A key, and perhaps its value.
type Record<'a> = (&'a [u8], Option<Found<'a>>);
type Cursor<'a> = Box<dyn Iterator<Item = Result<Record<'a>>> + Send + Sync + 'a>;

self_cell!(
    struct Held {
        owner: Arc<Source>,
        #[not_covariant]
        dependent: Cursor,
    }
);

/// Each key once, alone or with its first value.
#[pyclass(module = "fks_index._native")]
pub struct Records {
    held: Held,
}

impl Records {
    pub fn new(py: Python<'_>, source: Arc<Source>, with_values: bool) -> PyResult<Self> {
        let held = py.detach(|| Held::try_new(source, |source| cursor(source, with_values)));
        Ok(Self {
            held: held.or_raise()?,
        })
    }
}

fn cursor(source: &Source, with_values: bool) -> Result<Cursor<'_>> {
    if !with_values {
        return Ok(Box::new(source.reader.keys()?.map(|key| Ok((key?, None)))));
    }
    let mut last = None;
    Ok(Box::new(source.reader.iter()?.filter_map(
        move |record| match record {
            Ok((key, _)) if last.replace(key) == Some(key) => None,
            record => Some(record.map(|(key, found)| (key, Some(found)))),
        },
    )))
}

#[pymethods]
impl Records {
    fn __iter__(slf: Bound<'_, Self>) -> Bound<'_, Self> {
        slf
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.held.with_dependent_mut(|source, cursor| {
            let waits = source.is_remote && !source.reader.dataset_paths().is_empty();
            let Some((key, found)) = waiting(waits, || cursor.next()).transpose().or_raise()?
            else {
                return Ok(None);
            };
            let key = decode(py, source.key_type, key)?;
            let Some(found) = found else {
                return Ok(Some(key));
            };
            // SAFETY: the cursor is over the reader of `source`.
            let value = unsafe { values::object(py, source, found)? };
            Ok(Some(PyTuple::new(py, [key, value])?.into_any()))
        })
    }
}

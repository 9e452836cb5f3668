//! The iterator of an index.

use std::sync::Arc;

use fks_index::{Iter, Raw};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use self_cell::self_cell;

use crate::error::OrRaise;
use crate::item::decode;
use crate::source::Source;

struct Cursor<'a> {
    records: Iter<'a, Raw, Raw>,
    last_key: Option<&'a [u8]>,
}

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
    with_values: bool,
}

impl Records {
    pub fn new(source: Arc<Source>, with_values: bool) -> Self {
        let held = Held::new(source, |source| Cursor {
            records: source.index.iter(),
            last_key: None,
        });
        Self { held, with_values }
    }
}

#[pymethods]
impl Records {
    fn __iter__(slf: Bound<'_, Self>) -> Bound<'_, Self> {
        slf
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.held.with_dependent_mut(|source, cursor| {
            for record in &mut cursor.records {
                let (key, stored) = record.or_raise()?;
                if cursor.last_key.replace(key) == Some(key) {
                    continue;
                }
                let key = decode(py, source.key_type, key)?;
                if !self.with_values {
                    return Ok(Some(key));
                }
                let value = source.follow(stored).or_raise()?;
                let value = decode(py, source.value_type, &value)?;
                return Ok(Some(PyTuple::new(py, [key, value])?.into_any()));
            }
            Ok(None)
        })
    }
}

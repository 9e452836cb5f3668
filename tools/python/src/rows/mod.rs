//! Rows as dicts, and any values as Arrow tables.

mod batches;
mod dicts;
mod plain;
mod scan;

use fks_index::internal::Decoder;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyString};

pub use self::batches::Batches;
pub use self::dicts::Dicts;
pub use self::scan::Scan;
use crate::column::Chunks;
use crate::error::OrRaise;
use crate::item::Role;
use crate::source::Source;

/// One name of a column, or an iterable of them.
pub fn names(columns: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
    match columns.is_instance_of::<PyString>() {
        true => Ok(vec![columns.extract()?]),
        false => columns.try_iter()?.map(|name| name?.extract()).collect(),
    }
}

/// The type of each column by its name, if the values are rows.
pub fn types<'py>(py: Python<'py>, source: &Source) -> PyResult<Option<Bound<'py, PyDict>>> {
    let types = source.reader.schema().map(|schema| {
        let fields = schema.fields().iter();
        (fields.map(|field| (&field.name, field.kind.to_string()))).into_py_dict(py)
    });
    types.transpose()
}

/// A row for each key, which is all nulls if the key is absent.
pub fn table(source: &Source, keys: &Bound<'_, PyAny>) -> PyResult<Batches> {
    let (py, mut chunks) = (keys.py(), Chunks::new(keys, Role::Query(source.key_type))?);
    let mut decoder = Decoder::new(source.reader.schema().expect("the values are rows"));
    let mut outcome = Ok(());
    while let Some(keys) = chunks.next_joined(crate::batch::block_len(source))? {
        py.detach(|| {
            crate::batch::values(source, &*keys, &mut |row| {
                if outcome.is_ok() {
                    outcome = decoder.push(row.as_deref());
                }
            })
        })?;
    }
    let batches = py.detach(|| outcome.and_then(|()| decoder.finish()));
    Ok(Batches(batches.or_raise()?))
}

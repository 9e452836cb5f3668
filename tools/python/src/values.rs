//! The values whose making runs Python code: vectors, JSON and decoded records.

use std::sync::Arc;

use fks_index::dataset::Format;
use fks_index::{Found, Type};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyList};

use crate::column::Chunks;
use crate::error::OrRaise;
use crate::item::{Role, mistyped};
use crate::source::Source;
use crate::vectors;

type Object<'py> = Bound<'py, PyAny>;

/// The Python object of a value.
///
/// # Safety
/// `found` is from the reader of `source`.
#[inline]
pub unsafe fn object<'py>(
    py: Python<'py>,
    source: &Arc<Source>,
    found: Found<'_>,
) -> PyResult<Object<'py>> {
    match (source.value_type, found.record_format()) {
        _ if !source.is_rich => source.object(py, found.bytes()),
        // SAFETY: the same contract.
        (Type::Vector(element, _), _) => unsafe {
            vectors::array(py, source, element, found.into_bytes())
        },
        (_, Some(of)) if source.decodes && of.format() == Format::Jsonl => loads(py, found.bytes()),
        (_, Some(of)) if source.decodes && matches!(of.format(), Format::Csv | Format::Tsv) => {
            let mut json = Vec::new();
            match of.write_json(found.bytes(), &mut json) {
                true => loads(py, &json),
                false => Err(not_decoded(found.bytes())),
            }
        }
        (Type::Json, _) => loads(py, found.bytes()).map_err(|error| {
            let is_sound = Type::Json.parse(found.bytes(), &mut Vec::new()).is_ok();
            if is_sound { error } else { mistyped() }
        }),
        _ => source.object(py, found.bytes()),
    }
}

fn loads<'py>(py: Python<'py>, json: &[u8]) -> PyResult<Object<'py>> {
    static LOADS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let text = str::from_utf8(json).map_err(|_| not_decoded(json))?;
    LOADS.import(py, "json", "loads")?.call1((text,))
}

#[cold]
fn not_decoded(record: &[u8]) -> PyErr {
    let start = Python::attach(|py| PyBytes::new(py, &record[..record.len().min(60)]).to_string());
    PyValueError::new_err(format!(
        "cannot decode the record that starts with {start}, which is not a row or JSON in UTF-8; \
         index it with its encoding=, or open it with decode=False"
    ))
}

/// The values of a batch, with `None` for the absent keys.
pub fn list<'py>(source: &Arc<Source>, keys: &Object<'py>) -> PyResult<Bound<'py, PyList>> {
    let (py, mut chunks) = (keys.py(), Chunks::new(keys, Role::Query(source.key_type))?);
    let answers = PyList::empty(py);
    while let Some(keys) = chunks.next()? {
        let found = py.detach(|| {
            let mut scratch = vec![[0; 8]; keys.len()];
            let encoded = (scratch.iter_mut().enumerate())
                .map(|(row, scratch)| keys.get(row).encode_query(source.key_type, scratch))
                .collect::<PyResult<Vec<_>>>()?;
            let possible: Vec<&[u8]> = encoded.iter().flatten().copied().collect();
            let mut found = source.reader.get_many(&possible);
            let found = (encoded.iter()).map(|key| key.and_then(|_| found.next()?.transpose()));
            let found = found.map(Option::transpose);
            found.collect::<Result<Vec<_>, _>>().or_raise()
        })?;
        for found in found {
            // SAFETY: the reader of `source` has found it.
            let value = found.map(|found| unsafe { object(py, source, found) });
            answers.append(value.transpose()?)?;
        }
    }
    Ok(answers)
}

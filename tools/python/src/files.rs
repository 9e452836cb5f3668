//! The library's functions that make one file or folder from others.

use std::num::NonZero;
use std::path::PathBuf;

use fks_index::{Merge, Type, dataset, shard};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::column::Chunks;
use crate::error::OrRaise;
use crate::item::Role;
use crate::options::{BuildOptions, InputOptions};
use crate::wording::in_python;

/// The index that `path` stands for, which may be that of a dataset.
#[pyfunction]
pub fn find_index(path: PathBuf) -> PathBuf {
    dataset::find_index(path)
}

/// Returns the path of the index, what the user should be told, and whether JSON was read.
#[pyfunction]
pub fn index_dataset(
    py: Python<'_>,
    datasets: Vec<PathBuf>,
    output: Option<PathBuf>,
    input: &InputOptions,
    options: &BuildOptions,
) -> PyResult<(PathBuf, Vec<String>, bool)> {
    let output = match (output, &*datasets) {
        (Some(output), [_, ..]) => output,
        (None, [dataset]) => dataset::index_path(dataset),
        _ => {
            return Err(PyValueError::new_err(
                "give one dataset, or several and an output",
            ));
        }
    };
    let report = py
        .detach(|| dataset::index(&datasets, &output, &input.0, &options.0))
        .or_raise()?;
    let mut notes = [report.warnings, report.notes].concat();
    if report.skipped > 0 {
        let reasons: String = report
            .reasons
            .iter()
            .map(|reason| format!("\n  {reason}"))
            .collect();
        notes.push(format!("bad records skipped: {}{reasons}", report.skipped));
    }
    let mark = format!(": {}", dataset::Format::Jsonl);
    let is_json = report.readings.iter().any(|line| line.contains(&mark));
    let notes = notes.iter().map(|note| in_python(note)).collect();
    Ok((output, notes, is_json))
}

/// `remove` is called with the key type, and gives the keys to leave out.
#[pyfunction]
pub fn merge(
    path: PathBuf,
    inputs: Vec<PathBuf>,
    remove: &Bound<'_, PyAny>,
    options: &BuildOptions,
) -> PyResult<()> {
    let py = remove.py();
    let mut merge = Merge::new(path, &options.0);
    for input in inputs {
        // SAFETY: as in `Source::open`.
        py.detach(|| unsafe { merge.add(input) }).or_raise()?;
    }
    if let Some(key_type) = merge.key_type() {
        let keys = remove.call1((key_type.to_string(),))?;
        for_each_key(&keys, key_type, "a key to remove", |key| {
            merge.remove(key).or_raise()
        })?;
    }
    py.detach(|| merge.finish()).or_raise()
}

/// The shard of each key, as 32-bit integers.
#[pyfunction]
pub fn route<'py>(
    keys: &Bound<'py, PyAny>,
    key_type: &str,
    shards: NonZero<u32>,
) -> PyResult<Bound<'py, PyBytes>> {
    let mut numbers = Vec::new();
    for_each_key(keys, key_type.parse().or_raise()?, "a key", |key| {
        numbers.extend(shard::route(key, shards.get()).to_ne_bytes());
        Ok(())
    })?;
    Ok(PyBytes::new(keys.py(), &numbers))
}

#[pyfunction]
pub fn publish(py: Python<'_>, folder: PathBuf, parts: Vec<PathBuf>) -> PyResult<()> {
    // SAFETY: the parts are finished files that only this build knows of.
    py.detach(|| unsafe { shard::publish(folder, &parts) })
        .or_raise()
}

/// Gives `each` the stored form of every key. One that has none is an error, unlike in a lookup:
/// a removal that silently did nothing would publish what was meant to go.
fn for_each_key(
    keys: &Bound<'_, PyAny>,
    key_type: Type,
    what: &str,
    mut each: impl FnMut(&[u8]) -> PyResult<()> + Send,
) -> PyResult<()> {
    let mut chunks = Chunks::new(keys, Role::Record)?;
    while let Some(chunk) = chunks.next()? {
        keys.py().detach(|| {
            (0..chunk.len())
                .map(|row| chunk.get(row))
                .try_for_each(|key| match key.encode(key_type, &mut [0; 8]) {
                    Some(stored) => each(stored),
                    None => Err(PyTypeError::new_err(format!(
                        "{what} is {key}, which does not fit the key type {key_type}"
                    ))),
                })
        })?;
    }
    Ok(())
}

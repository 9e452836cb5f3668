//! The base class of `fks_index.Index`: all that must run without a Python frame.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use fks_index::{Reader, Type};
use pyo3::exceptions::{PyKeyError, PyTypeError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyList, PyMemoryView, PyString, PyTuple};

use crate::batch::Answer;
use crate::buffer::Buffer;
use crate::error::{OrRaise, check_signals};
use crate::gil::GilCell;
use crate::item::{Item, Role};
use crate::options::ReaderOptions;
use crate::records::Records;
use crate::remote::waiting;
use crate::rows::{self, Batches, Scan};
use crate::source::Source;
use crate::{batch, values, vectors, view};

type Object<'py> = Bound<'py, PyAny>;

/// `None` when closed. An operation that may let other threads run takes its own reference, so
/// closing pulls nothing from under it.
#[pyclass(frozen, subclass, mapping, module = "fks_index._native")]
pub struct Index(pub GilCell<Option<Arc<Source>>>);

fn source(index: &Bound<'_, Index>) -> PyResult<Arc<Source>> {
    index.get().0.get(index.py()).ok_or_else(|| {
        index
            .call_method0("_why_closed")
            .map_or_else(|error| error, PyErr::from_value)
    })
}

/// Calls `then` with the stored form of `key`, unless no key of `source` can equal it.
#[inline]
fn with_key<T>(
    source: &Source,
    key: &Object<'_>,
    then: impl FnOnce(&[u8]) -> PyResult<Option<T>>,
) -> PyResult<Option<T>> {
    Item::with(key, Role::Query(source.key_type), |item| match item {
        // As in a dict, though among a column's floats it could be a rounded `2**64 - 1`.
        Item::Float(number, _)
            if number == u64::MAX as f64 && key.is_exact_instance_of::<PyFloat>() =>
        {
            Ok(None)
        }
        _ => (item.encode_query(source.key_type, &mut [0; 8])?).map_or(Ok(None), then),
    })?
}

/// The quickest way to an answer: for an open index and a key of a built-in type.
///
/// `look_up` must run no Python code. Making a number or a string runs none, since the collector
/// does not track them, and errors become objects only later.
#[inline(always)]
fn at_once<T>(
    index: &Bound<'_, Index>,
    key: &Object<'_>,
    look_up: impl FnOnce(&Source, &[u8]) -> PyResult<T>,
) -> Option<PyResult<T>> {
    let mut scratch = [0; 8];
    // `str` comes apart, so that the commonest key skips the dispatch on items.
    let text = key
        .cast_exact::<PyString>()
        .ok()
        .and_then(|text| text.to_str().ok());
    let item = match text {
        Some(_) => Item::None,
        None => Item::of_exact(key)?,
    };
    // SAFETY: no Python code runs from here on.
    let source = unsafe { index.get().0.borrow(index.py()) }.as_deref()?;
    if source.runs_python() {
        return None;
    }
    let key = match text {
        Some(text) => (source.key_type == Type::Str).then_some(text.as_bytes())?,
        None => item.encode(source.key_type, &mut scratch)?,
    };
    Some(look_up(source, key))
}

#[inline(always)]
fn value<'py>(py: Python<'py>, source: &Source, key: &[u8]) -> PyResult<Option<Object<'py>>> {
    let value = source.get(key).or_raise()?;
    value.map(|value| source.object(py, &value)).transpose()
}

/// Quicker still, from a `str` or `bytes` to an integer. `None` for all else.
#[inline(always)]
fn find_number<'py>(index: &Bound<'py, Index>, key: &Object<'py>) -> Option<Option<Object<'py>>> {
    let (key, key_type) = match key.cast_exact::<PyString>() {
        Ok(text) => (text.to_str().ok()?.as_bytes(), Type::Str),
        Err(_) => (key.cast_exact::<PyBytes>().ok()?.as_bytes(), Type::Bytes),
    };
    // SAFETY: as in `at_once`.
    let source = unsafe { index.get().0.borrow(index.py()) }.as_deref()?;
    let numbered = source.numbered.as_ref()?;
    if source.key_type != key_type {
        return None;
    }
    source.foresee(key);
    numbered.get(index.py(), key)
}

#[inline(never)]
fn find<'py>(index: &Bound<'py, Index>, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
    #[inline(never)]
    fn slowly<'py>(index: &Bound<'py, Index>, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
        let source = source(index)?;
        let py = index.py();
        with_key(&source, key, |key| {
            if source.is_rich {
                let found = waiting(source.is_remote, || source.reader.get(key)).or_raise()?;
                // SAFETY: the reader of `source` has found it.
                let value = found.map(|found| unsafe { values::object(py, &source, found) });
                return value.transpose();
            } else if !source.is_remote && !source.is_tabular_dataset() {
                return value(py, &source, key);
            }
            let row = py.detach(|| source.get(key)).or_raise()?;
            row.map(|row| source.object(py, &row)).transpose()
        })
    }
    at_once(index, key, |source, key| value(index.py(), source, key))
        .unwrap_or_else(|| slowly(index, key))
}

/// A list or a tuple is answered here, and other containers by `_answers.py`.
fn many<'py>(
    index: &Bound<'py, Index>,
    keys: &Object<'py>,
    answer: Answer,
) -> PyResult<Object<'py>> {
    static IN_KIND: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    if keys.is_instance_of::<PyList>() || keys.is_instance_of::<PyTuple>() {
        let source = source(index)?;
        let is_matrix = matches!(source.value_type, Type::Vector(..));
        if answer == Answer::Presence || !(is_matrix || source.is_tabular_dataset()) {
            return list(&source, keys, answer).map(Bound::into_any);
        }
    }
    let in_kind = IN_KIND.import(index.py(), "fks_index._answers", "in_kind")?;
    in_kind.call1((index, keys, answer == Answer::Presence))
}

fn list<'py>(
    source: &Arc<Source>,
    keys: &Object<'py>,
    answer: Answer,
) -> PyResult<Bound<'py, PyList>> {
    match source.is_rich && answer == Answer::Value {
        true => values::list(source, keys),
        false => batch::list(source, keys, answer),
    }
}

fn absent(key: &Object<'_>) -> PyErr {
    // In a tuple, or a key that is a tuple would become several arguments.
    PyKeyError::new_err((key.clone().unbind(),))
}

#[pymethods]
impl Index {
    #[new]
    fn new() -> Self {
        Self(GilCell::new(None))
    }

    fn _open(&self, py: Python<'_>, path: PathBuf, options: &ReaderOptions) -> PyResult<()> {
        let source = py.detach(|| Source::open(&path, options)).or_raise()?;
        self.0.replace(py, Some(source.into()));
        Ok(())
    }

    fn _open_buffer(&self, buffer: &Object<'_>, options: &ReaderOptions) -> PyResult<()> {
        let (py, buffer) = (buffer.py(), Buffer::of(buffer)?);
        let reader = py.detach(|| Reader::from_owner(buffer, &options.0));
        let source = Source::new(reader.or_raise()?, options.1);
        self.0.replace(py, Some(source.into()));
        Ok(())
    }

    fn __getitem__<'py>(slf: &Bound<'py, Self>, key: &Object<'py>) -> PyResult<Object<'py>> {
        match find_number(slf, key) {
            Some(Some(number)) => Ok(number),
            Some(None) => Err(absent(key)),
            None => find(slf, key)?.ok_or_else(|| absent(key)),
        }
    }

    /// The value of `key`, or `default` if it is absent.
    #[pyo3(signature = (key, default=None))]
    fn get<'py>(
        slf: &Bound<'py, Self>,
        key: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        let found = find_number(slf, key).map_or_else(|| find(slf, key), Ok);
        Ok(found?.or(default))
    }

    fn __contains__(slf: &Bound<'_, Self>, key: &Object<'_>) -> PyResult<bool> {
        if let Some(found) = at_once(slf, key, |source, key| {
            source.reader.contains(key).or_raise()
        }) {
            return found;
        }
        let source = source(slf)?;
        let found = with_key(&source, key, |key| {
            let found = waiting(source.is_remote, || source.reader.contains(key));
            found.map(Some).or_raise()
        })?;
        Ok(found == Some(true))
    }

    fn __len__(slf: &Bound<'_, Self>) -> PyResult<usize> {
        Ok(source(slf)?.reader.len().try_into()?)
    }

    fn __iter__(slf: &Bound<'_, Self>) -> PyResult<Records> {
        Self::_records(slf, false)
    }

    fn _records(slf: &Bound<'_, Self>, with_values: bool) -> PyResult<Records> {
        Records::new(slf.py(), source(slf)?, with_values)
    }

    /// Every value of `key`, in the order of insertion: none if it is absent, and more than one
    /// only in an index built with `duplicates="all"`.
    fn get_all<'py>(slf: &Bound<'py, Self>, key: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
        let source = source(slf)?;
        let values = with_key(&source, key, |key| {
            let found = slf.py().detach(|| source.reader.get_all(key)).or_raise()?;
            // SAFETY: the reader of `source` has found it.
            let object = |found| unsafe { values::object(slf.py(), &source, found) };
            found
                .into_iter()
                .map(object)
                .collect::<PyResult<_>>()
                .map(Some)
        })?;
        Ok(values.unwrap_or_default())
    }

    /// The stored bytes of the value of `key`, not copied. They stay valid after `close`.
    fn view<'py>(slf: &Bound<'py, Self>, key: &Object<'py>) -> PyResult<Bound<'py, PyMemoryView>> {
        let source = source(slf)?;
        let view = with_key(&source, key, |key| {
            view::view(slf.py(), source.clone(), key)
        })?;
        view.ok_or_else(|| absent(key))
    }

    /// The value of each key, looked up as a batch.
    ///
    /// A NumPy array gives a masked array. A pyarrow array, or a pandas or Polars series, gives
    /// its own kind, with nulls for absent keys. Anything else gives a list, with `None`. A key
    /// that is in a set gives `True`.
    ///
    /// Rows come as a table of the library of such a column, with nulls for absent keys, and else
    /// as dicts. Those of Parquet come as a pyarrow table, unless the keys are of pandas or
    /// Polars. `columns` chooses among their columns.
    ///
    /// Vectors come as the rows of one masked array, whatever holds the keys. With `out`, they are
    /// written into that array or buffer. The row of an absent key is zeros, and masked.
    #[pyo3(signature = (keys, *, columns=None, out=None))]
    fn get_many<'py>(
        slf: &Bound<'py, Self>,
        keys: &Object<'py>,
        columns: Option<&Object<'py>>,
        out: Option<&Object<'py>>,
    ) -> PyResult<Object<'py>> {
        static MATRIX: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        match (columns, out) {
            (None, None) => many(slf, keys, Answer::Value),
            (Some(columns), None) => many(&Self::_select(slf, columns)?, keys, Answer::Value),
            (None, Some(out)) if matches!(source(slf)?.value_type, Type::Vector(..)) => {
                let matrix = MATRIX.import(slf.py(), "fks_index._vectors", "matrix")?;
                matrix.call1((slf, keys, out))
            }
            _ => Err(PyTypeError::new_err("out= is only for vectors")),
        }
    }

    /// Whether each key is in the index, in the kind of container that `get_many` gives, but as
    /// plain booleans, with no mask and no nulls.
    fn contains_many<'py>(slf: &Bound<'py, Self>, keys: &Object<'py>) -> PyResult<Object<'py>> {
        many(slf, keys, Answer::Presence)
    }

    /// A handle on the same rows, with one column or a sequence of them.
    fn _select<'py>(slf: &Bound<'py, Self>, columns: &Object<'py>) -> PyResult<Bound<'py, Self>> {
        let selected = source(slf)?.select(slf.py(), &rows::names(columns)?)?;
        Bound::new(slf.py(), Self(GilCell::new(Some(selected.into()))))
    }

    fn _get_table(slf: &Bound<'_, Self>, keys: &Object<'_>) -> PyResult<Batches> {
        rows::table(&*source(slf)?, keys)
    }

    fn _get_rows<'py>(
        slf: &Bound<'py, Self>,
        keys: &Object<'py>,
        out: &Object<'py>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        vectors::fill(&*source(slf)?, keys, out)
    }

    /// Whether the values are objects that no array has a type for.
    #[getter]
    fn _is_rich(slf: &Bound<'_, Self>) -> PyResult<bool> {
        Ok(source(slf)?.is_rich)
    }

    fn _scan(slf: &Bound<'_, Self>) -> PyResult<Scan> {
        Scan::new(slf.py(), source(slf)?)
    }

    #[getter]
    fn _has_dataset(slf: &Bound<'_, Self>) -> PyResult<bool> {
        Ok(!source(slf)?.reader.dataset_paths().is_empty())
    }

    /// The name and the type of each column, in order; `None` unless the values are rows.
    #[getter]
    fn columns<'py>(slf: &Bound<'py, Self>) -> PyResult<Option<Bound<'py, PyDict>>> {
        rows::types(slf.py(), &*source(slf)?)
    }

    fn _get_list<'py>(
        slf: &Bound<'py, Self>,
        keys: &Object<'py>,
        presence: bool,
    ) -> PyResult<Bound<'py, PyList>> {
        let answer = if presence {
            Answer::Presence
        } else {
            Answer::Value
        };
        list(&source(slf)?, keys, answer)
    }

    fn _get_buffers<'py>(
        slf: &Bound<'py, Self>,
        keys: &Object<'py>,
        len: usize,
        presence: bool,
    ) -> PyResult<Bound<'py, PyTuple>> {
        let answer = if presence {
            Answer::Presence
        } else {
            Answer::Value
        };
        batch::buffers(&*source(slf)?, keys, len, answer)
    }

    /// The stored type of the keys, such as `"str"` or `"u64"`.
    #[getter]
    fn key_type(slf: &Bound<'_, Self>) -> PyResult<String> {
        Ok(source(slf)?.key_type.to_string())
    }

    /// The stored type of the values: `"none"` for a set.
    #[getter]
    fn value_type(slf: &Bound<'_, Self>) -> PyResult<String> {
        Ok(source(slf)?.value_type.to_string())
    }

    /// The pairs that were given to the build as `metadata`.
    #[getter]
    fn metadata(slf: &Bound<'_, Self>) -> PyResult<BTreeMap<String, String>> {
        let source = source(slf)?;
        let pairs = source.reader.metadata().or_raise()?.into_iter();
        Ok(pairs
            .map(|(name, value)| (name.into(), value.into()))
            .collect())
    }

    /// What the index says of itself: `keys`, `records`, `file_bytes`, `fingerprint` and more.
    fn stats<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyDict>> {
        let source = source(slf)?;
        let (stats, dict) = (source.reader.stats(), PyDict::new(slf.py()));
        dict.set_item("format_version", stats.format_version)?;
        dict.set_item("scheme", stats.scheme.to_string())?;
        dict.set_item("keys", stats.keys)?;
        dict.set_item("records", stats.records)?;
        dict.set_item("buckets", stats.buckets)?;
        dict.set_item("slots", stats.slots)?;
        dict.set_item("file_bytes", stats.file_bytes)?;
        dict.set_item("fingerprint", stats.fingerprint)?;
        dict.set_item("seed", stats.seed)?;
        dict.set_item("shards", stats.shards)?;
        Ok(dict)
    }

    /// Checks every checksum and the whole structure, and every byte of a dataset.
    fn verify(slf: &Bound<'_, Self>) -> PyResult<()> {
        let source = source(slf)?;
        slf.py()
            .detach(|| source.reader.verify_with(check_signals))
            .or_raise()
    }

    /// Lets go of the file. It is unmapped once no view or iterator needs it.
    fn close(&self, py: Python<'_>) {
        self.0.replace(py, None);
    }

    /// Whether the index is closed.
    #[getter]
    fn closed(&self, py: Python<'_>) -> bool {
        self.0.get(py).is_none()
    }
}

//! The base class of `fks_index.Index`: all that must run without a Python frame.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fks_index::{Iter, Raw};
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyMemoryView, PyTuple};

use crate::error::OrRaise;
use crate::item::{Item, decode};
use crate::options::open_options;
use crate::source::Source;
use crate::{batch, view};

type Object<'py> = Bound<'py, PyAny>;

/// `None` when closed. Each operation takes its own reference, so closing pulls nothing from
/// under another thread. The lock is never held without the GIL, so a fork finds it free.
#[pyclass(frozen, subclass, mapping, module = "fks_index._native")]
pub struct Index(Mutex<Option<Arc<Source>>>);

impl Index {
    fn lock(&self) -> MutexGuard<'_, Option<Arc<Source>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[inline]
fn source(index: &Bound<'_, Index>) -> PyResult<Arc<Source>> {
    let source = index.get().lock().clone();
    source.ok_or_else(|| {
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
    Item::with(key, |key| {
        key.encode_query(source.key_type, &mut [0; 8])
            .map_or(Ok(None), then)
    })?
}

fn find<'py>(index: &Bound<'py, Index>, key: &Object<'py>) -> PyResult<Option<Object<'py>>> {
    let source = source(index)?;
    with_key(&source, key, |key| {
        let value = source.get(key).or_raise()?;
        value
            .map(|value| decode(index.py(), source.value_type, &value))
            .transpose()
    })
}

fn absent(key: &Object<'_>) -> PyErr {
    // In a tuple, or a key that is a tuple would become several arguments.
    PyKeyError::new_err((key.clone().unbind(),))
}

#[pymethods]
impl Index {
    #[new]
    fn new() -> Self {
        Self(Mutex::new(None))
    }

    fn _open(
        &self,
        py: Python<'_>,
        path: PathBuf,
        dataset: Option<PathBuf>,
        verify: &str,
        access: &str,
    ) -> PyResult<()> {
        let options = open_options(verify, access)?;
        let source = py
            .detach(|| Source::open(&path, dataset.as_deref(), &options))
            .or_raise()?;
        *self.lock() = Some(source.into());
        Ok(())
    }

    fn __getitem__<'py>(slf: &Bound<'py, Self>, key: &Object<'py>) -> PyResult<Object<'py>> {
        find(slf, key)?.ok_or_else(|| absent(key))
    }

    /// The value of `key`, or `default` if it is absent.
    #[pyo3(signature = (key, default=None))]
    fn get<'py>(
        slf: &Bound<'py, Self>,
        key: &Object<'py>,
        default: Option<Object<'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        Ok(find(slf, key)?.or(default))
    }

    fn __contains__(slf: &Bound<'_, Self>, key: &Object<'_>) -> PyResult<bool> {
        let source = source(slf)?;
        let found = with_key(&source, key, |key| {
            source.index.contains(key).map(Some).or_raise()
        })?;
        Ok(found == Some(true))
    }

    fn __len__(slf: &Bound<'_, Self>) -> PyResult<usize> {
        Ok(source(slf)?.index.len().try_into()?)
    }

    fn __iter__(slf: &Bound<'_, Self>) -> PyResult<Records> {
        Self::_records(slf, false)
    }

    fn _records(slf: &Bound<'_, Self>, with_values: bool) -> PyResult<Records> {
        let source = source(slf)?;
        // SAFETY: the borrow is only kept in `Records`, beside the `Arc` that it points into.
        let lasting: &'static Source = unsafe { &*Arc::as_ptr(&source) };
        Ok(Records {
            records: lasting.index.iter(),
            last_key: None,
            with_values,
            source,
        })
    }

    /// Every value of `key`, in the order of insertion: none if it is absent, and more than one
    /// only in an index built with `duplicates="all"`.
    fn get_all<'py>(slf: &Bound<'py, Self>, key: &Object<'py>) -> PyResult<Vec<Object<'py>>> {
        let source = source(slf)?;
        let values = with_key(&source, key, |key| {
            let values = source.index.get_all(key).map(|stored| {
                let value = stored.and_then(|stored| source.follow(stored)).or_raise()?;
                decode(slf.py(), source.value_type, &value)
            });
            values.collect::<PyResult<_>>().map(Some)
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

    fn _get_list<'py>(slf: &Bound<'py, Self>, keys: &Object<'py>) -> PyResult<Bound<'py, PyList>> {
        batch::list(&*source(slf)?, keys)
    }

    fn _get_buffers<'py>(
        slf: &Bound<'py, Self>,
        keys: &Object<'py>,
    ) -> PyResult<Bound<'py, PyTuple>> {
        batch::buffers(&*source(slf)?, keys)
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
        let pairs = source.index.metadata().or_raise()?.into_iter();
        Ok(pairs
            .map(|(name, value)| (name.into(), value.into()))
            .collect())
    }

    /// What the index says of itself: `keys`, `records`, `file_bytes`, `fingerprint` and more.
    fn stats<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyDict>> {
        let (stats, dict) = (source(slf)?.index.stats(), PyDict::new(slf.py()));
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
        slf.py().detach(|| source.verify()).or_raise()
    }

    /// Lets go of the file. It is unmapped once no view or iterator needs it.
    fn close(&self) {
        self.lock().take();
    }

    /// Whether the index is closed.
    #[getter]
    fn closed(&self) -> bool {
        self.lock().is_none()
    }
}

/// Each key once, alone or with its first value.
#[pyclass(module = "fks_index._native")]
struct Records {
    // These two borrow from `source`, which is dropped after them.
    records: Iter<'static, Raw, Raw>,
    last_key: Option<&'static [u8]>,
    with_values: bool,
    source: Arc<Source>,
}

#[pymethods]
impl Records {
    fn __iter__(slf: Bound<'_, Self>) -> Bound<'_, Self> {
        slf
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Object<'py>>> {
        for record in &mut self.records {
            let (key, stored) = record.or_raise()?;
            if self.last_key.replace(key) == Some(key) {
                continue;
            }
            let key = decode(py, self.source.key_type, key)?;
            if !self.with_values {
                return Ok(Some(key));
            }
            let value = self.source.follow(stored).or_raise()?;
            let value = decode(py, self.source.value_type, &value)?;
            return Ok(Some(PyTuple::new(py, [key, value])?.into_any()));
        }
        Ok(None)
    }
}

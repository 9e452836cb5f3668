//! What `fks_index.Live` stands on: the current reader of a path that is published again.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::gil::GilCell;
use crate::index::Index;
use crate::options::ReaderOptions;
use crate::source::Source;

#[pyclass(frozen, module = "fks_index._native")]
pub struct Live(GilCell<Arc<Source>>);

#[pymethods]
impl Live {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, options: &ReaderOptions) -> PyResult<Self> {
        let source = py.detach(|| Source::open(&path, options)).or_raise()?;
        Ok(Self(GilCell::new(source.into())))
    }

    /// Makes `index` a handle on the current publication, and gives its fingerprint.
    fn lend(&self, py: Python<'_>, index: &Index) -> u64 {
        let source = self.0.get(py);
        let fingerprint = source.reader.stats().fingerprint;
        index.0.replace(py, Some(source));
        fingerprint
    }

    fn refresh(&self, py: Python<'_>) -> PyResult<bool> {
        loop {
            let old = self.0.get(py);
            let Some(new) = py.detach(|| old.reader.refreshed()).or_raise()? else {
                return Ok(false);
            };
            // Another thread may have got further meanwhile, and must not be set back.
            if Arc::ptr_eq(&old, &self.0.get(py)) {
                self.0.replace(py, Source::new(new, old.decodes).into());
                py.detach(|| drop(old));
                return Ok(true);
            }
        }
    }
}

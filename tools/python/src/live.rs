//! What `fks_index.Live` stands on: the library's `Live`, and the dataset of its current index.

use std::path::PathBuf;
use std::sync::Arc;

use fks_index::{OpenOptions, Raw, dataset};
use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::gil::GilCell;
use crate::index::Index;
use crate::options::open_options;
use crate::source::Source;

#[pyclass(frozen, module = "fks_index._native")]
pub struct Live {
    indexes: fks_index::Live<Raw, Raw>,
    path: PathBuf,
    place: Option<PathBuf>,
    options: OpenOptions,
    /// It lags behind `indexes` while the latest index does not fit its dataset.
    current: GilCell<Arc<Source>>,
}

#[pymethods]
impl Live {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        place: Option<PathBuf>,
        verify: &str,
        access: &str,
    ) -> PyResult<Self> {
        let options = open_options(verify, access)?;
        py.detach(|| {
            let file = dataset::find_index(&path);
            // SAFETY: as in `Source::open`.
            let indexes = unsafe { fks_index::Live::map_with(file, &options)? };
            let source = Source::new(indexes.current(), &path, place.as_deref(), &options)?;
            Ok(Self {
                indexes,
                path,
                place,
                options,
                current: GilCell::new(source.into()),
            })
        })
        .or_raise()
    }

    /// Makes `index` a handle on the current publication, and gives its fingerprint.
    fn lend(&self, py: Python<'_>, index: &Index) -> u64 {
        let source = self.current.get(py);
        let fingerprint = source.index.stats().fingerprint;
        index.0.replace(py, Some(source));
        fingerprint
    }

    fn refresh(&self, py: Python<'_>) -> PyResult<bool> {
        let latest = || self.indexes.current();
        let is_latest =
            |source: &Source| source.index.stats().fingerprint == latest().stats().fingerprint;
        let is_new = py.detach(|| self.indexes.refresh()).or_raise()?;
        if !is_new && is_latest(&self.current.get(py)) {
            return Ok(false);
        }
        loop {
            let open = || Source::new(latest(), &self.path, self.place.as_deref(), &self.options);
            let source = py.detach(open).or_raise()?;
            // Another thread may have got further meanwhile, and must not be set back.
            if is_latest(&source) {
                let old = self.current.replace(py, source.into());
                py.detach(|| drop(old));
                return Ok(true);
            }
        }
    }
}

//! What the package needs for URLs beyond opening and building.

use std::ffi::OsString;
use std::path::PathBuf;

use fks_index::internal;
use pyo3::marker::Ungil;
use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::options::BuildOptions;

/// Runs `work` without the GIL if it may wait for a server, whether or not the caller holds it.
#[inline(always)]
pub fn waiting<T: Ungil>(is_remote: bool, work: impl FnOnce() -> T + Ungil) -> T {
    match is_remote {
        true => Python::attach(|py| py.detach(work)),
        false => work(),
    }
}

#[pyfunction]
pub fn is_url(path: PathBuf) -> bool {
    internal::is_url(&path)
}

#[pyfunction]
pub fn without_secrets(path: PathBuf) -> OsString {
    internal::without_secrets(&path).as_os_str().to_owned()
}

/// Uploads `part` as shard `number` of `count`, and gives a receipt for `Publication.commit`.
#[pyfunction]
pub fn upload_shard(
    py: Python<'_>,
    url: PathBuf,
    part: PathBuf,
    number: usize,
    count: usize,
    options: &BuildOptions,
) -> PyResult<Vec<u8>> {
    // SAFETY: the part is a finished file that only this build knows of.
    py.detach(|| unsafe { internal::upload_shard(&url, &part, (number, count), &options.0) })
        .or_raise()
}

/// Publishes in a bucket the shards that other machines upload.
#[pyclass(frozen, module = "fks_index._native")]
pub struct Publication(internal::Publication);

#[pymethods]
impl Publication {
    #[new]
    fn new(py: Python<'_>, url: PathBuf, options: &BuildOptions) -> PyResult<Self> {
        let started = py.detach(|| internal::Publication::start(&url, &options.0));
        started.map(Self).or_raise()
    }

    fn commit(&self, py: Python<'_>, receipts: Vec<Vec<u8>>) -> PyResult<()> {
        py.detach(|| self.0.commit(&receipts)).or_raise()
    }

    fn abandon(&self, py: Python<'_>) {
        py.detach(|| self.0.abandon());
    }
}

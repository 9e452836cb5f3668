//! Keyword arguments as the library's options. An argument left as `None` keeps its default.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use fks_index::{Access, Verify, dataset};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error::{OrRaise, report, while_waiting};

/// Calls the setter of each argument's name, if the argument was given.
macro_rules! set {
    ($options:ident: $($name:ident),*) => {
        $(if let Some(value) = $name {
            $options = $options.$name(value);
        })*
    };
}

/// Reads the name of a scheme, a type, a format or a policy for duplicates.
pub fn parse<T: FromStr<Err = fks_index::Error>>(name: Option<&str>) -> PyResult<Option<T>> {
    name.map(str::parse).transpose().or_raise()
}

/// The options, and the function in them that shows the progress.
#[pyclass(frozen, module = "fks_index._native")]
pub struct BuildOptions(pub fks_index::BuildOptions, pub Option<Arc<Py<PyAny>>>);

#[pymethods]
impl BuildOptions {
    #[new]
    #[pyo3(signature = (
        *, duplicates=None, scheme=None, seed=None, threads=None, memory=None, shards=None,
        temp_dir=None, metadata=None, compress=None, progress=None, storage_options=Vec::new()
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn new(
        duplicates: Option<&str>,
        scheme: Option<&str>,
        seed: Option<u64>,
        threads: Option<usize>,
        memory: Option<u64>,
        shards: Option<u32>,
        temp_dir: Option<PathBuf>,
        metadata: Option<BTreeMap<String, String>>,
        compress: Option<bool>,
        progress: Option<Py<PyAny>>,
        storage_options: Vec<(String, String)>,
    ) -> PyResult<Self> {
        let (duplicates, scheme) = (parse(duplicates)?, parse(scheme)?);
        let progress = progress.map(Arc::new);
        let show = progress.clone();
        let mut options = fks_index::BuildOptions::new()
            .progress(move |progress| report(progress, show.as_deref()));
        set!(options: duplicates, scheme, seed, threads, memory, shards, temp_dir, compress);
        for (name, value) in metadata.unwrap_or_default() {
            options = options.metadata(name, value);
        }
        for (name, value) in storage_options {
            options = options.storage_option(name, value);
        }
        Ok(Self(options, progress))
    }
}

#[pyclass(frozen, module = "fks_index._native")]
pub struct InputOptions(pub dataset::InputOptions);

#[pymethods]
impl InputOptions {
    #[new]
    #[pyo3(signature = (
        *, key, format, header, key_type, delimiter, encoding, quotes, trim, skip_lines,
        skip_bad, max_record, records, ragged, max_cells, quote, escape, include
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn new(
        key: Option<&str>,
        format: Option<&str>,
        header: Option<bool>,
        key_type: Option<&str>,
        delimiter: Option<&str>,
        encoding: Option<&str>,
        quotes: Option<bool>,
        trim: Option<bool>,
        skip_lines: Option<u64>,
        skip_bad: Option<bool>,
        max_record: Option<u64>,
        records: Option<&str>,
        ragged: Option<bool>,
        max_cells: Option<usize>,
        quote: Option<&str>,
        escape: Option<&str>,
        include: Vec<String>,
    ) -> PyResult<Self> {
        let (format, key_type) = (parse(format)?, parse(key_type)?);
        let mut options = dataset::InputOptions::new();
        set!(options: key, format, header, key_type, delimiter, encoding, quotes);
        set!(options: trim, skip_lines, skip_bad, max_record);
        set!(options: records, ragged, max_cells, quote, escape);
        options = include
            .into_iter()
            .fold(options, dataset::InputOptions::include);
        Ok(Self(options))
    }
}

/// The options, and whether to decode records.
#[pyclass(frozen, module = "fks_index._native")]
pub struct ReaderOptions(pub fks_index::ReaderOptions, pub bool);

#[pymethods]
impl ReaderOptions {
    #[new]
    fn new(
        verify: &str,
        access: &str,
        dataset: Option<PathBuf>,
        columns: Option<Vec<String>>,
        decode: bool,
    ) -> PyResult<Self> {
        let unknown = |option, name, choices| {
            PyValueError::new_err(format!("unknown {option} {name:?}; choose {choices}"))
        };
        let verify = match verify {
            "full" => Verify::Full,
            "lazy" => Verify::Lazy,
            "header" => Verify::Header,
            _ => return Err(unknown("verify", verify, "full, lazy or header")),
        };
        let access = match access {
            "warm" => Access::Warm,
            "cold" => Access::Cold,
            _ => return Err(unknown("access", access, "warm or cold")),
        };
        let options = fks_index::ReaderOptions::new()
            .verify(verify)
            .access(access);
        let options = (columns.into_iter()).fold(options, fks_index::ReaderOptions::columns);
        Ok(Self(
            dataset
                .into_iter()
                .fold(options, fks_index::ReaderOptions::dataset),
            decode,
        ))
    }

    /// The same, with what an index or a dataset at a URL takes.
    fn remote(
        &self,
        dataset: Option<PathBuf>,
        storage: Vec<(String, String)>,
        preload: bool,
        cache: Option<u64>,
    ) -> Self {
        let mut options = self.0.clone().preload(preload).while_waiting(while_waiting);
        set!(options: dataset, cache);
        for (name, value) in storage {
            options = options.storage_option(name, value);
        }
        Self(options, self.1)
    }
}

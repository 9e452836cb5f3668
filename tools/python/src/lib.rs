//! The native half of the Python package `fks_index`. Nothing here is public in Python: the
//! modules under `python/fks_index` name it, and `_native.pyi` there describes it.
//!
//! Whatever Python gives becomes a `column::Column` of `item::Item`s, which `builder`
//! inserts and `batch` looks up without the GIL.

mod batch;
mod buffer;
mod builder;
mod column;
mod composite;
mod error;
mod files;
mod gil;
mod index;
mod item;
mod live;
mod numbered;
mod options;
mod records;
mod remote;
mod rows;
mod source;
mod sys;
mod values;
mod vectors;
mod view;
mod wording;
mod words;
mod writer;

use pyo3::prelude::*;

/// So that the command, run from Python, fails as it does alone when memory runs out.
#[global_allocator]
static ALLOCATOR: fks_cli::internal::Allocator = fks_cli::internal::Allocator;

// `gil::GilCell` has no other lock.
#[pymodule(gil_used = true)]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        builder::Builder,
        column::{FirstColumn, MaskedArray, Zipped},
        files::{find_index, index_dataset, merge, publish, route},
        index::Index,
        live::Live,
        options::{BuildOptions, InputOptions, ReaderOptions},
        remote::{Publication, is_url, upload_shard, without_secrets},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The panic hook is this module's alone, since it has its own copy of Rust's library.
    #[pymodule_init]
    fn init(_module: &Bound<'_, PyModule>) -> PyResult<()> {
        fks_index::dataset::quiet_parquet_panics();
        Ok(())
    }

    /// Runs the `fks` command, and gives its exit status.
    #[pyfunction]
    fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| fks_cli::run(arguments))
    }
}

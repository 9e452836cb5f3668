//! Parquet files, written here with the `parquet` crate, indexed in place and copied.
//! Those of other writers are in the tests of the Python package.

mod copying;
mod damage;
mod folders;
mod keys;
mod pages;
mod support;

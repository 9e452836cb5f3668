//! Tests of the `fks` binary, run as a user runs it.

mod cold;
mod files;
mod help;
mod pipes;
mod real_data;
mod round_trip;
mod shell;
mod terminal;
mod transcript;

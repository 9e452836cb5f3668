//! Tests of the `fks` binary, run as a user runs it.
//!
//! They need a Unix shell. `tools/cross` points them at the command for other systems.
#![cfg(unix)]

mod cold;
mod files;
mod help;
mod pipes;
mod real_data;
mod round_trip;
mod shell;
mod terminal;
mod transcript;

//! The `fks` command as a function, so that the binary and the Python package install the same
//! program. To build or read an index from Rust, use the `fks-index` crate.

mod ahead;
mod commands;
mod escape;
mod failure;
mod flags;
mod json;
mod keys;
mod memory;
mod open;
mod output;
mod progress;
mod sys;
mod voice;
mod writing;

use std::ffi::OsString;
use std::sync::atomic::Ordering::Relaxed;

use clap::Parser;

use commands::Cli;
use failure::Status;
use voice::Voice;

/// What only this project's own programs need. **Not part of the stable API:** any release may
/// change or remove anything here.
#[doc(hidden)]
pub mod internal {
    pub use crate::memory::Allocator;

    /// The command's flags and help, of which the man pages are made.
    pub fn command() -> clap::Command {
        <crate::commands::Cli as clap::CommandFactory>::command()
    }
}

/// Runs the command on this process's standard streams. `args` start with the program's name.
///
/// Returns the exit status: 0 for success; 1 if some key is absent; 2 for bad usage, bad input or
/// an I/O failure; 3 for a corrupt, foreign, too new or stale file.
///
/// A host that catches `SIGINT`, as Python does, should restore its default action first, or Ctrl-C
/// may wait for the command to end.
pub fn run(args: impl IntoIterator<Item = OsString>) -> u8 {
    memory::IS_RUNNING.store(true, Relaxed);
    #[cfg(feature = "parquet")]
    fks_index::dataset::quiet_parquet_panics();
    let status = match Cli::try_parse_from(args) {
        Ok(cli) => {
            let voice = Voice { quiet: cli.quiet };
            let outcome = cli.command.run(voice);
            outcome.unwrap_or_else(|failure| failure.report(voice))
        }
        Err(usage) => {
            // Help that is cut short by a closed pipe is no failure.
            let _ = usage.print();
            match usage.use_stderr() {
                true => Status::Failed,
                false => Status::Success,
            }
        }
    };
    memory::IS_RUNNING.store(false, Relaxed);
    status as u8
}

//! The `fks` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    fks_cli::run(std::env::args_os()).into()
}

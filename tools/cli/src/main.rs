//! The `fks` command.

use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: fks_cli::internal::Allocator = fks_cli::internal::Allocator;

fn main() -> ExitCode {
    fks_cli::run(std::env::args_os()).into()
}

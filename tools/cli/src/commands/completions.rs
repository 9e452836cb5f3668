//! `fks completions`

use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use crate::failure::{Result, Status};
use crate::output;

const EXAMPLES: &str = "  \
  source <(fks completions bash)
  fks completions zsh > ~/.zfunc/_fks
  fks completions fish > ~/.config/fish/completions/fks.fish";

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = super::examples(EXAMPLES))]
pub struct Completions {
    /// The shell that will run it
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "fks", &mut script);
        output::print(script)?;
        Ok(Status::Success)
    }
}

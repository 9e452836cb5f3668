//! The subcommands, a file each.

mod build;
mod completions;
mod dump;
mod explain;
mod get;
mod index;
mod info;
mod merge;
mod verify;

use clap::builder::styling::{AnsiColor, Styles};

use crate::failure::{Result, Status};
use crate::voice::Voice;

const STYLES: Styles = Styles::styled()
    .header(AnsiColor::Green.on_default().bold())
    .usage(AnsiColor::Green.on_default().bold())
    .literal(AnsiColor::Cyan.on_default().bold())
    .placeholder(AnsiColor::Cyan.on_default());

const EXAMPLES: &str = "  \
  fks build cities.csv --key id --value name -o cities.fks
  fks get cities.fks 3041563

  fks index reviews.jsonl --key user.id      # writes reviews.jsonl.fks
  fks get reviews.jsonl u1042                # reads the record in place";

const STATUSES: &str = "  \
  0  success               2  bad usage, bad input or an I/O failure
  1  some key is absent    3  a corrupt, foreign, too new or stale file";

/// Build and read immutable key-value files
#[derive(clap::Parser)]
#[command(name = "fks", bin_name = "fks", version, styles = STYLES, max_term_width = 100)]
#[command(args_override_self = true)]
#[command(after_help = format!("{}\n\n{}", examples(EXAMPLES), section("Exit status", STATUSES)))]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,

    /// Show only errors and warnings on standard error
    #[arg(short, long, global = true, display_order = 100)]
    pub quiet: bool,
}

#[derive(clap::Subcommand)]
pub enum Command {
    Build(build::Build),
    Index(index::Index),
    Get(get::Get),
    Dump(dump::Dump),
    Merge(merge::Merge),
    Verify(verify::Verify),
    Info(info::Info),
    Explain(explain::Explain),
    Completions(completions::Completions),
}

impl Command {
    pub fn run(self, voice: Voice) -> Result<Status> {
        match self {
            Self::Build(command) => command.run(voice),
            Self::Index(command) => command.run(voice),
            Self::Get(command) => command.run(voice),
            Self::Dump(command) => command.run(voice),
            Self::Merge(command) => command.run(voice),
            Self::Verify(command) => command.run(voice),
            Self::Info(command) => command.run(),
            Self::Explain(command) => command.run(),
            Self::Completions(command) => command.run(),
        }
    }
}

fn examples(lines: &str) -> String {
    section("Examples", lines)
}

fn section(title: &str, lines: &str) -> String {
    let style = STYLES.get_header();
    format!("{style}{title}:{style:#}\n{lines}")
}

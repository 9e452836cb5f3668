//! Writes the man pages of `fks` into a folder. It is a program of its own, so that the command
//! carries no code for them.

use std::io::{self, Write};
use std::path::Path;
use std::{env, fs};

use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

fn main() -> io::Result<()> {
    let [_, folder, date] = &env::args().collect::<Vec<_>>()[..] else {
        return Err(io::Error::other("usage: fks-manual FOLDER DATE"));
    };
    let mut fks = fks_cli::internal::command().disable_help_subcommand(true);
    fks.build();
    for command in [&fks].into_iter().chain(fks.get_subcommands()) {
        let man = Man::new(command.clone())
            .date(date)
            .source(concat!("fks ", env!("CARGO_PKG_VERSION")))
            .manual("User Commands");
        let mut page = Vec::new();
        man.render_title(&mut page)?;
        man.render_name_section(&mut page)?;
        man.render_synopsis_section(&mut page)?;
        man.render_description_section(&mut page)?;
        man.render_options_section(&mut page)?;
        if command.has_subcommands() {
            man.render_subcommands_section(&mut page)?;
        }
        let after_help = command.get_after_help().map(ToString::to_string);
        let mut end = sections(&after_help.unwrap_or_default());
        if !command.has_subcommands() {
            end.control("SH", ["SEE ALSO"]);
            end.text([bold("fks"), roman("(1)")]);
        }
        page.write_all(end.render().as_bytes())?;
        fs::write(Path::new(folder).join(man.get_filename()), page)?;
    }
    Ok(())
}

/// The end of a help text: titles, each above indented lines that must not be run together.
fn sections(help: &str) -> Roff {
    let mut roff = Roff::new();
    for line in help.lines() {
        match line.strip_suffix(':').filter(|_| !line.starts_with(' ')) {
            Some(title) => roff
                .control("SH", [&*title.to_uppercase()])
                .control("nf", []),
            None => roff.text([roman(line.strip_prefix("  ").unwrap_or(line))]),
        };
    }
    roff
}

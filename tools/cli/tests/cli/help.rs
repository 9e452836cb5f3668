//! Help, completions, and the manual.

use crate::shell::Shell;

const SUBCOMMANDS: [&str; 9] = [
    "build",
    "index",
    "get",
    "dump",
    "merge",
    "verify",
    "info",
    "explain",
    "completions",
];

fn flags(help: &str) -> impl Iterator<Item = &str> {
    let words = help.split(|c: char| !c.is_ascii_lowercase() && c != '-');
    words.filter(|word| word.starts_with("--") && word.len() > 2)
}

#[test]
fn every_subcommand_has_examples_and_every_flag_is_in_the_manual() {
    let shell = Shell::new();
    let manual: Vec<_> = flags(include_str!("../../../../docs/command.md")).collect();
    for subcommand in SUBCOMMANDS {
        let help = shell.run(&format!("fks {subcommand} --help"));
        let (_, examples) = help.split_once("\nExamples:\n").expect(subcommand);
        assert!(examples.contains(&format!("fks {subcommand} ")));
        for flag in flags(&help) {
            assert!(
                manual.contains(&flag),
                "the manual lacks {subcommand} {flag}"
            );
        }
    }
}

#[test]
fn completions_know_the_flags_and_their_values() {
    let shell = Shell::new();
    for name in ["bash", "zsh", "fish"] {
        let script = shell.run(&format!("fks completions {name}"));
        assert!(
            ["explain", "key-type", "fks84"]
                .iter()
                .all(|word| script.contains(word)),
            "{name}"
        );
    }
}

#[test]
fn bad_usage_is_status_2_and_prints_no_data() {
    let shell = Shell::new();
    assert_eq!(
        shell.run("fks --version"),
        format!("fks {}\n", env!("CARGO_PKG_VERSION"))
    );
    for arguments in [
        "",
        "frob",
        "get a.fks",
        "build a.csv",
        "dump a.fks --format tar",
        "get a.fks k --json --with-key",
    ] {
        assert_eq!(shell.expect(2, &format!("fks {arguments}")), "");
    }
}

//! Plays the files in `transcripts/`, each in an empty folder.
//!
//! Lines that are not indented are comments. `$ ` starts a command. Below it stand its standard
//! output, its standard error after `! `, and its exit status in brackets unless that is 0.
//! `...` matches any part of a line, and `¶` is an empty line.

use crate::shell::{Shell, is_under_wine};

/// Marks of commands that Windows cannot answer alike: devices as inputs, an argument that is not
/// text, and a suggested command, which it quotes for another shell.
const NEED_UNIX: [&str; 4] = [
    "build /dev/",
    "/dev/stdin",
    r#""$(printf '\377')""#,
    "eval ",
];

macro_rules! transcripts {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            play(include_str!(concat!("transcripts/", stringify!($name), ".txt")));
        }
    )*};
}

transcripts!(shipped);
transcripts!(documents);
transcripts!(values);
transcripts!(rows);
transcripts!(
    build, input, tables, index, get, json, dump, merge, verify, info, explain, shards, compress
);

fn play(transcript: &str) {
    let shell = Shell::new();
    let mut lines = transcript
        .lines()
        .filter_map(|line| line.strip_prefix("  "))
        .peekable();
    let mut mismatches = String::new();
    while let Some(line) = lines.next() {
        let script = line.strip_prefix("$ ").expect("a command");
        let expected: Vec<_> =
            std::iter::from_fn(|| lines.next_if(|line| !line.starts_with("$ "))).collect();
        let found = observe(&shell, script);
        if is_under_wine() && NEED_UNIX.iter().any(|mark| script.contains(mark)) {
            continue;
        }
        if expected.len() != found.len()
            || !expected.iter().zip(&found).all(|(one, other)| {
                fits(one, other) || is_under_wine() && fits(one, &as_on_unix(other))
            })
        {
            let (expected, found) = (expected.join("\n"), found.join("\n"));
            mismatches += &format!("\n$ {script}\n--- expected\n{expected}\n--- found\n{found}\n");
        }
    }
    assert!(mismatches.is_empty(), "{mismatches}");
}

fn observe(shell: &Shell, script: &str) -> Vec<String> {
    let output = shell.command(script).output().unwrap();
    let mut lines = Vec::new();
    for (mark, bytes) in [("", output.stdout), ("! ", output.stderr)] {
        let text = String::from_utf8_lossy(&bytes);
        lines.extend(
            text.split_inclusive('\n')
                .map(|line| match line.strip_suffix('\n') {
                    Some("") => format!("{mark}¶"),
                    Some(line) => format!("{mark}{line}"),
                    None => format!("{mark}{line} (no newline)"),
                }),
        );
    }
    let status = output.status.code().expect("an exit, not a signal");
    lines.extend((status != 0).then(|| format!("[{status}]")));
    lines
}

/// A line from Windows, with Unix's separator and its words for a missing file.
fn as_on_unix(line: &str) -> String {
    const MISSING: &str = "No such file or directory";
    let line = line.replace("File not found.", MISSING);
    line.replace("Path not found.", MISSING).replace('\\', "/")
}

fn fits(pattern: &str, line: &str) -> bool {
    let Some((start, rest)) = pattern.split_once("...") else {
        return pattern == line;
    };
    line.strip_prefix(start).is_some_and(|line| {
        (0..=line.len())
            .filter_map(|at| line.get(at..))
            .any(|end| fits(rest, end))
    })
}

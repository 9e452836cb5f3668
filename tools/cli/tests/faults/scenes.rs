//! Runs the command in a folder, and knows what it makes of that folder when left alone.

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::tree::{self, Change, Tree};

const FKS: &str = env!("CARGO_BIN_EXE_fks");

pub fn fks(root: &Path, args: &str) -> Command {
    let mut command = Command::new(FKS);
    command.args(args.split(' ')).current_dir(root);
    command.stdin(Stdio::null()).stderr(Stdio::piped());
    with_default_signals(&mut command);
    command
}

/// Tests that run in the background inherit signals that are ignored.
pub fn with_default_signals(command: &mut Command) {
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(|| {
            for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
                libc::signal(signal, libc::SIG_DFL);
            }
            Ok(())
        })
    };
}

/// A shell script, in which `$FKS` is the command.
pub fn script(root: &Path, text: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", text]).current_dir(root).env("FKS", FKS);
    command
}

/// The messages of a command, which must end with `status`.
#[track_caller]
pub fn expect(status: i32, mut command: Command) -> String {
    let output = command.output().unwrap();
    let messages = String::from_utf8(output.stderr).unwrap();
    assert_eq!(
        output.status.code(),
        Some(status),
        "{command:?}: {messages}"
    );
    messages
}

pub fn table(rows: usize) -> String {
    let rows = (0..rows).map(|n| format!("{n},value {n:060}\n"));
    String::from("id,text\n") + &rows.collect::<String>()
}

/// A folder with `old.csv`, and `new.csv` of so many rows.
pub fn inputs(rows: usize) -> TempDir {
    let root = tree::folder();
    fs::write(root.path().join("old.csv"), table(5)).unwrap();
    fs::write(root.path().join("new.csv"), table(rows)).unwrap();
    root
}

pub struct Scene {
    pub args: String,
    pub change: Change,
}

impl Scene {
    pub fn new(rows: usize, before: &str, args: &str) -> Self {
        let folder = inputs(rows);
        let [old, new] = [before, args].map(|args| {
            expect(0, fks(folder.path(), args));
            Tree::of(folder.path())
        });
        expect(0, fks(folder.path(), "verify out"));
        assert_ne!(old, new);
        let (args, change) = (args.into(), Change { old, new });
        Self { args, change }
    }
}

/// Each command that writes, and each kind of output, over an old one or as the first.
pub fn all(rows: usize) -> [Scene; 4] {
    let pairs = [
        ("build old.csv -o out", "build new.csv -o out"),
        (
            "build old.csv -o out --shards 2",
            "build new.csv -o out --shards 2",
        ),
        ("index old.csv -o out", "index new.csv -o out"),
        ("build new.csv -o part", "merge part -o out --shards 2"),
    ];
    pairs.map(|(before, args)| Scene::new(rows, before, &format!("{args} --memory 1M")))
}

/// So many rows do not fit in the memory that the scenes have.
pub const SPILLING: usize = 12_000;

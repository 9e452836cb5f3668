//! Writes that fail: status 2, the cause in words, and the old index.

use std::ffi::OsString;
use std::process::Stdio;

use crate::child;
use crate::intercept::{Answer, Call, Drafts, Kind, watch};
use crate::scenes::{self, SPILLING, expect, script};
use crate::tree::Tree;

#[test]
fn every_write_sync_and_rename_fails_in_turn() {
    if let Some(plan) = child::part() {
        let args = ["fks"]
            .into_iter()
            .chain(plan[0].split(' '))
            .map(OsString::from);
        let mut left: i32 = plan[1].parse().unwrap();
        let hook = |_, call: &Call| {
            if !matches!(
                call.kind,
                Kind::Write(_) | Kind::Sync | Kind::Link | Kind::Rename
            ) {
                return Answer::Go;
            }
            left -= 1;
            if left == -1 {
                Answer::Fail(libc::ENOSPC)
            } else {
                Answer::Go
            }
        };
        let root = std::env::current_dir().unwrap();
        let (status, _) = watch(&root, Drafts::Anonymous, hook, || fks_cli::run(args));
        assert_eq!(status == 0, left >= 0);
        std::process::exit(status.into());
    }
    const TEST: &str = "disks::every_write_sync_and_rename_fails_in_turn";
    for scene in scenes::all(50) {
        let mut published = Vec::new();
        for n in 0.. {
            let copy = scene.change.old.copy();
            let mut command = child::command(TEST, &[&scene.args, &n.to_string()]);
            let output = command
                .current_dir(&copy)
                .stderr(Stdio::piped())
                .output()
                .unwrap();
            let left = Tree::of(copy.path());
            assert!(scene.change.is_all_or_nothing(&left), "{n}: {left:?}");
            if output.status.success() {
                assert!(n > 5 && published == [n - 1], "{published:?} of {n}");
                break;
            }
            let message = String::from_utf8(output.stderr).unwrap();
            assert_eq!(output.status.code(), Some(2), "{message}");
            assert!(
                message.contains("out: No space left on device"),
                "{message}"
            );
            published.extend((left == scene.change.new).then_some(n));
        }
    }
}

/// Here the kernel itself cuts a write short, and refuses the next.
#[test]
fn a_limit_on_the_size_of_files() {
    for scene in scenes::all(SPILLING) {
        for blocks in [0, 1, 100] {
            let copy = scene.change.old.copy();
            let text = format!("trap '' XFSZ; ulimit -f {blocks}; \"$FKS\" {}", scene.args);
            let message = expect(2, script(copy.path(), &text));
            assert!(message.contains("File too large"), "{message}");
            assert_eq!(Tree::of(copy.path()), scene.change.old);
        }
    }
}

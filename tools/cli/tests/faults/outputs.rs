//! Where the command may write, and with what permissions.

use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};

use crate::scenes::{self, SPILLING, expect, fks, script};
use crate::tree::Tree;

#[test]
fn the_output_may_not_be_an_input_under_any_name() {
    let folder = scenes::inputs(9);
    let root = folder.path();
    expect(0, fks(root, "build old.csv -o a.fks"));
    expect(0, fks(root, "build old.csv -o shards --shards 2"));
    fs::hard_link(root.join("new.csv"), root.join("hard.csv")).unwrap();
    symlink("new.csv", root.join("soft.csv")).unwrap();
    let before = Tree::of(root);
    for args in [
        "build new.csv -o new.csv",
        "build old.csv new.csv -o shards/../new.csv",
        "build new.csv -o hard.csv",
        "build new.csv -o soft.csv",
        "build soft.csv -o new.csv",
        "build - -o new.csv < new.csv",
        "index new.csv -o new.csv",
        "merge a.fks -o a.fks",
        "merge a.fks --remove new.csv -o new.csv",
        "merge a.fks --remove - -o new.csv < new.csv",
        "merge shards -o shards --shards 2",
        "merge shards -o shards/manifest",
        "merge shards/00000-* -o shards --shards 2",
    ] {
        let message = expect(2, script(root, &format!("\"$FKS\" {args}")));
        assert!(message.contains("the output is"), "{args}: {message}");
        assert_eq!(Tree::of(root), before, "{args}");
    }
}

#[test]
fn permissions_follow_the_umask() {
    for scene in scenes::all(9) {
        for umask in [0o022, 0o027] {
            let copy = scene.change.old.copy();
            let text = format!("umask {umask:o}; \"$FKS\" {}", scene.args);
            expect(0, script(copy.path(), &text));
            let Tree(mut written) = Tree::of(copy.path());
            written.retain(|path, bytes| scene.change.old.0.get(path) != Some(bytes));
            assert!(!written.is_empty());
            for (path, bytes) in written {
                let mode = copy.path().join(&path).metadata().unwrap().mode() & 0o777;
                let widest = if bytes.is_some() { 0o666 } else { 0o777 };
                assert_eq!(mode, widest & !umask, "{path:?}");
            }
        }
    }
}

#[test]
fn bad_input_at_the_very_end_leaves_the_old_index() {
    for scene in &scenes::all(SPILLING)[..3] {
        let copy = scene.change.old.copy();
        let repeated = scenes::table(SPILLING) + "7,again\n";
        fs::write(copy.path().join("new.csv"), repeated).unwrap();
        let before = Tree::of(copy.path());
        assert!(expect(2, fks(copy.path(), &scene.args)).contains("duplicate key"));
        assert_eq!(Tree::of(copy.path()), before);
    }
}

#[test]
fn racing_commands_leave_the_index_of_one_of_them() {
    for (shards, entry) in [("", "out"), (" --shards 3", "out/manifest")] {
        let folder = scenes::inputs(9);
        let root = folder.path();
        let command = |seed| fks(root, &format!("build new.csv -o out --seed {seed}{shards}"));
        let alone = [0, 1, 2].map(|seed| {
            expect(0, command(seed));
            fs::read(root.join(entry)).unwrap()
        });
        for _ in 0..8 {
            for mut child in [0, 1, 2].map(|seed| command(seed).spawn().unwrap()) {
                assert!(child.wait().unwrap().success());
            }
            expect(0, fks(root, "verify out"));
            assert!(alone.contains(&fs::read(root.join(entry)).unwrap()));
            let left = Tree::of(root);
            assert!(
                left.0.len() <= if shards.is_empty() { 3 } else { 10 },
                "{left:?}"
            );
        }
    }
}

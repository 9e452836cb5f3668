//! What a publication does to the files around it.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;

use fks_index::{BuildOptions, Merge};

use crate::child;
use crate::intercept::{Answer, Call, DRAFTS, Drafts, Kind, watch};
use crate::scenes;
use crate::support::*;
use crate::tree::{self, Tree};

#[test]
fn the_old_inode_is_never_written() {
    for scene in scenes::small() {
        for drafts in DRAFTS {
            let copy = scene.change.old.copy();
            let root = copy.path();
            let files = scene.change.old.0.iter();
            let held: Vec<_> = files
                .filter_map(|(path, bytes)| Some((bytes.as_ref()?, root.join(path))))
                .map(|(bytes, path)| (bytes, File::open(&path).unwrap(), path))
                .collect();
            let (result, calls) = watch(root, drafts, |_, _| Answer::Go, || (scene.work)(root));
            result.unwrap();
            for (before, mut file, path) in held {
                let mut after = Vec::new();
                file.read_to_end(&mut after).unwrap();
                assert!(after == *before, "{}: {path:?}", scene.name);
                let opens_to_write = |call: &Call| matches!(call.kind, Kind::Open(flags) if flags & libc::O_ACCMODE != 0);
                assert!(
                    !calls
                        .iter()
                        .any(|call| call.path == path && opens_to_write(call))
                );
            }
        }
    }
}

#[test]
fn a_link_at_the_path_is_replaced_and_its_file_is_left_alone() {
    let (folder, path) = place();
    let other = folder.path().join("other");
    build(&other, BYTES, &words(3), &BuildOptions::new()).unwrap();
    let links: [fn(&Path, &Path) -> _; 2] = [|a, b| symlink(a, b), |a, b| fs::hard_link(a, b)];
    for link in links {
        link(&other, &path).unwrap();
        build(&path, BYTES, &words(4), &BuildOptions::new()).unwrap();
        let lens = [&other, &path].map(|path| RawIndex::load(path).unwrap().len());
        assert_eq!(lens, [3, 4]);
        fs::remove_file(&path).unwrap();
    }
}

#[test]
fn permissions_follow_the_umask() {
    // All threads share the umask.
    if child::part().is_none() {
        let mut child = child::command("publication::permissions_follow_the_umask", &["alone"]);
        let output = child.stdout(std::process::Stdio::piped()).output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout);
        return assert!(said.contains("1 passed"), "{output:?}");
    }
    for (umask, drafts) in [0o022, 0o077, 0o002]
        .iter()
        .flat_map(|&u| DRAFTS.map(|d| (u, d)))
    {
        // SAFETY: it takes no pointers, and cannot fail.
        unsafe { libc::umask(umask) };
        let folder = tree::folder();
        let (root, plain) = (folder.path(), BuildOptions::new());
        let work = || {
            // A first publication and a later one take different ways.
            for (name, keys) in [("new", 1), ("replaced", 1), ("replaced", 2)] {
                build(&root.join(name), BYTES, &words(keys), &plain).unwrap();
                let (path, sharded) =
                    (root.join(name).with_extension("d"), plain.clone().shards(2));
                build(&path, BYTES, &words(keys), &sharded).unwrap();
            }
        };
        watch(root, drafts, |_, _| Answer::Go, work);
        for (path, bytes) in Tree::of(root).0 {
            let mode = root.join(&path).metadata().unwrap().mode() & 0o777;
            let widest = if bytes.is_some() { 0o666 } else { 0o777 };
            assert_eq!(mode, widest & !umask, "{path:?}, {drafts:?}");
        }
    }
}

#[test]
fn a_merge_may_not_replace_an_input_under_any_name() {
    let folder = tree::folder();
    let at = |name: &str| folder.path().join(name);
    let (plain, sharded) = (BuildOptions::new(), BuildOptions::new().shards(2));
    build(&at("file"), BYTES, &words(9), &plain).unwrap();
    build(&at("shards"), BYTES, &words(9), &sharded).unwrap();
    fs::hard_link(at("file"), at("hard")).unwrap();
    symlink("file", at("soft")).unwrap();
    let shard = &format!("shards/{}", names_in(&at("shards"))[0]);
    symlink(shard, at("soft shard")).unwrap();
    let before = Tree::of(folder.path());
    let cases = [
        ("file", "file", &plain),
        ("file", "shards/../file", &plain),
        ("file", "hard", &plain),
        ("file", "soft", &plain),
        ("soft", "file", &plain),
        ("shards", "shards/", &sharded),
        ("shards", "shards/manifest", &plain),
        ("shards", shard, &plain),
        (shard, "shards", &sharded),
        ("soft shard", "shards", &sharded),
    ];
    for (input, output, options) in cases {
        let mut merge = Merge::new(at(output), options);
        // SAFETY: nothing writes to the input.
        let message = unsafe { merge.add(at(input)) }.unwrap_err().to_string();
        assert!(message.contains("the output is also an input"), "{message}");
        assert!(merge.finish().is_err());
        assert_eq!(Tree::of(folder.path()), before);
    }
}

/// Readers of the last generation open its shards on first use, so these must outlast one rebuild.
#[test]
fn a_manifest_that_cannot_be_read_does_not_cost_its_shards() {
    let folder = tree::folder();
    let (path, options) = (folder.path().join("out"), BuildOptions::new().shards(2));
    build(&path, BYTES, &words(9), &options).unwrap();
    let reader = RawIndex::load(&path).unwrap();
    let hook = |_, call: &Call| match call.kind {
        Kind::Open(_) if call.path.ends_with("manifest") => Answer::Fail(libc::EIO),
        _ => Answer::Go,
    };
    let rebuild = || build(&path, BYTES, &words(20), &options);
    watch(folder.path(), Drafts::Anonymous, hook, rebuild)
        .0
        .unwrap();
    reader.verify().unwrap();
    assert_eq!(RawIndex::load(&path).unwrap().len(), 20);
}

//! Two builders for one path.

use std::fs::File;
use std::path::Path;
use std::sync::Barrier;

use fks_index::{BuildOptions, Result};

use crate::intercept::{Answer, Call, DRAFTS, watch};
use crate::scenes::unhurried;
use crate::support::*;
use crate::tree::{self, Tree};

/// Each builder has a number of keys of its own.
fn publish(root: &Path, keys: usize, options: &BuildOptions) -> Result<()> {
    build(&root.join("out"), BYTES, &words(keys), options)
}

/// The number of keys in the index, which must be whole and have no litter beside it.
fn winner(root: &Path) -> usize {
    let index = RawIndex::load(root.join("out")).unwrap();
    index.verify().unwrap();
    let mut expected = words(index.len() as usize);
    expected.sort();
    assert_eq!(sorted_records(&index), expected);
    let left = Tree::of(root);
    let is_litter = |path: &Path| path.extension().is_some_and(|end| end == "tmp");
    assert!(!left.0.keys().any(|path| is_litter(path)), "{left:?}");
    expected.len()
}

fn layouts() -> [BuildOptions; 2] {
    [BuildOptions::new(), BuildOptions::new().shards(3)]
}

#[test]
fn a_whole_build_comes_before_each_call_of_another() {
    for (options, drafts) in layouts().iter().flat_map(|one| DRAFTS.map(|d| (one, d))) {
        for is_replacing in [false, true] {
            let mut winners = Vec::new();
            for n in 0.. {
                let folder = tree::folder();
                let root = folder.path();
                if is_replacing {
                    unhurried(root, || publish(root, 10, options)).unwrap();
                }
                let mut rival = None;
                let hook = |number, _: &Call| {
                    // A rival would wait for as long as the folder of shards is locked.
                    let is_locked =
                        || File::open(root.join("out")).is_ok_and(|out| out.try_lock().is_err());
                    if number == n && !is_locked() {
                        rival = Some(publish(root, 30, options));
                    }
                    Answer::Go
                };
                let (result, calls) = watch(root, drafts, hook, || publish(root, 20, options));
                result.and(rival.unwrap_or(Ok(()))).unwrap();
                winners.push(winner(root));
                if n >= calls.len() {
                    break;
                }
            }
            assert!(winners.iter().all(|keys| [20, 30].contains(keys)));
            assert!(winners.len() > 8 && winners[0] == 20, "{winners:?}");
        }
    }
}

#[test]
fn builders_that_finish_together_leave_one_index() {
    for options in &layouts() {
        for _ in 0..10 {
            let (folder, start) = (tree::folder(), &Barrier::new(4));
            let root = folder.path();
            std::thread::scope(|scope| {
                for keys in 20..24 {
                    scope.spawn(move || {
                        start.wait();
                        (0..3).for_each(|_| publish(root, keys, options).unwrap());
                    });
                }
            });
            assert!((20..24).contains(&winner(root)));
            // The folder, a manifest, and two generations of shards at most.
            assert!(Tree::of(root).0.len() <= 2 + 2 * 3);
        }
    }
}

//! A build that stops dead. What a killed process leaves is what the folder held at that moment.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fks_index::{Builder, ErrorKind};

use crate::intercept::{Answer, DRAFTS, Drafts, Kind, watch};
use crate::scenes::{self, Scene};
use crate::support::*;
use crate::tree::{self, Tree};

/// Each state that the folder goes through, with the kind of call that met it.
fn states(scene: &Scene, drafts: Drafts) -> Vec<(Kind, Tree)> {
    let mut states = Vec::new();
    let (result, ..) = scene.run(drafts, |root, _, call| {
        if call.kind != Kind::Read {
            states.push((call.kind, Tree::of(root)));
        }
        Answer::Go
    });
    result.unwrap();
    states
}

#[test]
fn at_every_call_the_index_is_the_old_or_the_new_one() {
    for scene in scenes::small().into_iter().chain(scenes::large()) {
        let mut is_publishing = false;
        for (kind, state) in states(&scene, Drafts::Anonymous) {
            let litter = scene.change.litter(&state);
            assert!(is_publishing || state == scene.change.old, "{state:?}");
            assert!(litter.iter().all(|file| scene.change.is_finished(file.1)));
            // A single file has a temporary name only for the rename that follows its link.
            let is_sharded = scene.change.new.0.values().any(Option::is_none);
            assert!(is_sharded || litter.is_empty() || kind == Kind::Rename);
            is_publishing |= matches!(kind, Kind::Link | Kind::MakeFolder);
        }
    }
}

#[test]
fn without_anonymous_files_too_and_the_next_build_succeeds() {
    for scene in scenes::small() {
        let mut states: Vec<_> = DRAFTS
            .iter()
            .flat_map(|&drafts| states(&scene, drafts))
            .map(|(_, state)| state)
            .collect();
        states.dedup();
        assert!(states.len() > 2);
        for state in states {
            scene.change.litter(&state);
            let copy = state.copy();
            scenes::unhurried(copy.path(), || (scene.work)(copy.path())).unwrap();
            let mut left = Tree::of(copy.path());
            left.0
                .retain(|path, _| path.extension().is_none_or(|end| end != "tmp"));
            assert_eq!(left, scene.change.new, "{}", scene.name);
        }
    }
}

/// A power cut keeps only what was synced, so the order of the calls is all that protects a file.
#[test]
fn bytes_are_synced_before_they_get_a_name_and_names_before_they_are_needed() {
    for scene in scenes::small() {
        for drafts in DRAFTS {
            let (mut files, mut folders) = (Vec::new(), Vec::new());
            for call in scene.calls(drafts) {
                let case = format!("{}, {drafts:?}: {call:?}", scene.name);
                let folder = call.path.parent().unwrap().to_owned();
                match call.kind {
                    Kind::Write(_) => {
                        // The manifest is written once the shards are safe under their names.
                        assert!(folders.is_empty(), "{case}");
                        files.push(call.path);
                    }
                    Kind::Link | Kind::Rename | Kind::MakeFolder => {
                        assert!(files.is_empty(), "{case}");
                        folders.push(folder);
                    }
                    Kind::Sync => {
                        files.retain(|path| *path != call.path);
                        folders.retain(|path| *path != call.path);
                    }
                    _ => {}
                }
            }
            assert!(files.is_empty() && folders.is_empty(), "{}", scene.name);
        }
    }
}

#[test]
fn a_build_that_is_cancelled_at_any_report_leaves_nothing() {
    let records = scenes::bulky();
    for options in [scenes::tight(), scenes::tight().shards(2)] {
        for n in 0.. {
            let (root, reports) = (tree::folder(), AtomicUsize::new(0));
            let options =
                options
                    .clone()
                    .progress(move |_| match reports.fetch_add(1, Relaxed) == n {
                        true => ControlFlow::Break(()),
                        false => ControlFlow::Continue(()),
                    });
            let work = || build(&root.path().join("out"), BYTES, &records, &options);
            let Err(error) = watch(root.path(), Drafts::Named, |_, _| Answer::Go, work).0 else {
                assert!(n > 2);
                break;
            };
            assert!(matches!(error.kind(), ErrorKind::Cancelled), "{error}");
            assert_eq!(Tree::of(root.path()), Tree::default());
        }
    }
}

/// So a signal needs no handler for as long as a program waits for its input.
#[test]
fn nothing_has_a_name_until_the_builder_finishes() {
    for drafts in DRAFTS {
        for options in [scenes::tight(), scenes::tight().shards(2)] {
            let root = tree::folder();
            let work = || {
                let path = root.path().join("out");
                let mut builder = Builder::<[u8], [u8]>::with_options(path, &options).unwrap();
                for (key, value) in scenes::bulky() {
                    builder.insert(&key, &value).unwrap();
                }
                assert_eq!(Tree::of(root.path()), Tree::default(), "{drafts:?}");
            };
            watch(root.path(), drafts, |_, _| Answer::Go, work);
            assert_eq!(Tree::of(root.path()), Tree::default());
        }
    }
}

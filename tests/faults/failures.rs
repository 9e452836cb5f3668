//! A call that fails, and a disk that fills: an error, the old index, and nothing else.

use fks_index::{Builder, Error, ErrorKind, Result};
use libc::{EINTR, EIO, ENOSPC};

use crate::intercept::{Answer, Call, DRAFTS, Drafts, Kind, watch};
use crate::scenes::{self, Scene};
use crate::support::*;
use crate::tree::{self, Tree};

#[track_caller]
fn assert_is(error: &Error, errno: i32) {
    let is_it = matches!(error.kind(), ErrorKind::Io(io) if io.raw_os_error() == Some(errno));
    assert!(is_it && error.path().is_some(), "{error}");
}

/// Fails the call `n` alone, or it and all after it.
fn fail(scene: &Scene, drafts: Drafts, n: usize, stays_broken: bool) {
    let (result, calls, left) = scene.run(drafts, |_, number, _| {
        match number == n || stays_broken && number > n {
            true => Answer::Fail(EIO),
            false => Answer::Go,
        }
    });
    let case = format!("{}, {drafts:?}, call {n}: {:?}", scene.name, calls[n]);
    let Err(error) = result else {
        // There are other ways to open, link and lock, but none to store bytes or make them last.
        let has_other_way = matches!(calls[n].kind, Kind::Open(_) | Kind::Link | Kind::Lock);
        assert!(has_other_way, "{case}");
        return assert_eq!(left, scene.change.new, "{case}");
    };
    assert_is(&error, EIO);
    // Once the index has its name, only the sync of its folder is left to fail.
    let names_index = |call: &Call| {
        matches!(call.kind, Kind::Link | Kind::Rename)
            && (call.path.ends_with("out") || call.path.ends_with("manifest"))
    };
    let is_last_sync =
        calls[..n].iter().any(names_index) && matches!(calls[n].kind, Kind::Open(_) | Kind::Sync);
    match is_last_sync {
        true => assert_eq!(left, scene.change.new, "{case}"),
        false => assert_eq!(left, scene.change.old, "{case}"),
    }
}

#[test]
fn every_call_of_a_small_build_fails_in_turn() {
    let mut kinds = Vec::new();
    for scene in scenes::small() {
        for drafts in DRAFTS {
            for (n, call) in scene.calls(drafts).into_iter().enumerate() {
                fail(&scene, drafts, n, false);
                fail(&scene, drafts, n, true);
                kinds.push(call.kind);
            }
        }
    }
    // The calls do come through here.
    assert!(kinds.iter().any(|kind| matches!(kind, Kind::Write(_))));
    for kind in [Kind::Sync, Kind::Link, Kind::Rename, Kind::MakeFolder] {
        assert!(kinds.contains(&kind), "{kind:?}");
    }
}

#[test]
fn every_call_of_a_build_that_spills_fails_in_turn() {
    for scene in scenes::large() {
        let calls = scene.calls(Drafts::Anonymous);
        let reads = calls.iter().filter(|call| call.kind == Kind::Read).count();
        assert!(reads > 0, "{} does not spill", scene.name);
        for (n, call) in calls.iter().enumerate() {
            // There is a read for each bin of each spill, and they are all alike.
            if call.kind != Kind::Read || n % (reads / 8 + 1) == 0 {
                fail(&scene, Drafts::Anonymous, n, false);
            }
        }
    }
}

#[test]
fn a_failure_takes_back_the_shards_that_have_names_already() {
    let scene = scenes::many_shards();
    let calls = scene.calls(Drafts::Anonymous);
    let first_link = calls.iter().position(|call| call.kind == Kind::Link);
    let later = first_link.unwrap()..calls.len();
    for n in later.clone().step_by(61).chain(later.rev().take(30)) {
        fail(&scene, Drafts::Anonymous, n, false);
    }
}

/// As on a real disk, the write that fills it is short, and the next one fails.
fn with_room(scene: &Scene, drafts: Drafts, mut room: usize) -> (Result<()>, Tree) {
    let (result, _, left) = scene.run(drafts, |_, _, call| match call.kind {
        Kind::Write(1..) if room == 0 => Answer::Fail(ENOSPC),
        Kind::Write(len) => {
            let fits = len.min(room);
            room -= fits;
            Answer::Short(fits)
        }
        _ => Answer::Go,
    });
    (result, left)
}

#[test]
fn the_disk_fills() {
    for scene in scenes::small().into_iter().chain(scenes::large()) {
        for drafts in DRAFTS {
            let lens = scene.calls(drafts).into_iter().map(|call| match call.kind {
                Kind::Write(len) => len,
                _ => 0,
            });
            let needed: usize = lens.sum();
            for room in (0..needed).step_by(needed / 7).chain([needed - 1]) {
                let (result, left) = with_room(&scene, drafts, room);
                assert_is(&result.unwrap_err(), ENOSPC);
                assert_eq!(left, scene.change.old, "{}, {room} bytes", scene.name);
            }
            let (result, left) = with_room(&scene, drafts, needed);
            assert!(result.is_ok() && left == scene.change.new, "{}", scene.name);
        }
    }
}

#[test]
fn short_writes_and_interruptions_change_nothing() {
    for scene in scenes::small().into_iter().chain(scenes::large()) {
        let (result, _, left) = scene.run(Drafts::Anonymous, |_, number, call| match call.kind {
            Kind::Link | Kind::Rename | Kind::MakeFolder => Answer::Go,
            _ if number % 2 == 0 => Answer::Fail(EINTR),
            Kind::Write(len) => Answer::Short(len.div_ceil(2)),
            _ => Answer::Go,
        });
        result.unwrap();
        assert_eq!(left, scene.change.new, "{}", scene.name);
    }
}

#[test]
fn a_builder_goes_on_after_a_failed_insert() {
    let (records, options) = (scenes::bulky(), scenes::tight());
    let expected = file_of(BYTES, &records, &options);
    for n in 0.. {
        let root = tree::folder();
        let path = root.path().join("out");
        let mut builder = Builder::<[u8], [u8]>::with_options(&path, &options).unwrap();
        // Half of the write arrives before the failure.
        let hook = |number, call: &Call| match call.kind {
            Kind::Write(len) if number == n => Answer::Short(len.div_ceil(2)),
            _ if number == n + 1 => Answer::Fail(ENOSPC),
            _ => Answer::Go,
        };
        let (failures, _) = watch(root.path(), Drafts::Anonymous, hook, || {
            let retried = records.iter().filter(|(key, value)| {
                let first = builder.insert(key, value);
                first.is_err() && builder.insert(key, value).is_ok()
            });
            retried.count()
        });
        builder.finish().unwrap();
        assert!(std::fs::read(path).unwrap() == expected, "call {n}");
        if failures == 0 {
            return assert!(n > 3);
        }
    }
}

#[test]
fn parts_are_copied_where_they_cannot_be_linked() {
    let scenes = scenes::small();
    let scene = scenes.iter().find(|scene| scene.name == "parts").unwrap();
    let run = |n| {
        scene.run(Drafts::Named, |_, number, call| match call.kind {
            Kind::Link => Answer::Fail(libc::EXDEV),
            _ if number == n => Answer::Fail(EIO),
            _ => Answer::Go,
        })
    };
    let (result, calls, left) = run(usize::MAX);
    assert!(result.is_ok() && left == scene.change.new);
    for n in 0..calls.len() {
        let (result, _, left) = run(n);
        assert!(scene.change.is_all_or_nothing(&left), "{n}: {left:?}");
        assert!(result.is_err() || left == scene.change.new, "{n}");
    }
}

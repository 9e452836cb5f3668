//! Ctrl-C, SIGTERM and SIGKILL: at each call, at random moments, and during a wait for input.

use std::ffi::OsString;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM};

use crate::child;
use crate::intercept::{Answer, Call, DRAFTS, Drafts, watch};
use crate::scenes::{self, SPILLING, Scene, fks};
use crate::tree::Tree;

fn send(child: &Child, signal: i32) {
    // SAFETY: it takes no pointers, and nobody has waited for the child, so the id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

/// A process that runs the command, and gets `signal` just before its call `n`.
fn doomed(test: &str, args: &str, drafts: Drafts, n: usize, signal: i32) -> Command {
    let plan = [
        args,
        &format!("{drafts:?}"),
        &n.to_string(),
        &signal.to_string(),
    ];
    let mut command = child::command(test, &plan);
    scenes::with_default_signals(&mut command);
    command
}

/// Carries out the plan of [`doomed`], if this is that process.
fn meet_doom() {
    let Some(plan) = child::part() else { return };
    let args = ["fks"]
        .into_iter()
        .chain(plan[0].split(' '))
        .map(OsString::from);
    let drafts = DRAFTS.into_iter().find(|one| format!("{one:?}") == plan[1]);
    let (n, signal): (usize, i32) = (plan[2].parse().unwrap(), plan[3].parse().unwrap());
    let hook = |number, _: &Call| {
        if number == n {
            // SAFETY: it takes no pointers.
            unsafe { libc::raise(signal) };
        }
        Answer::Go
    };
    let root = std::env::current_dir().unwrap();
    let (status, calls) = watch(&root, drafts.unwrap(), hook, || fks_cli::run(args));
    assert!(calls.len() <= n, "the signal was lost");
    std::process::exit(status.into());
}

#[test]
fn a_signal_at_every_call_leaves_no_temporary_file() {
    const TEST: &str = "signals::a_signal_at_every_call_leaves_no_temporary_file";
    meet_doom();
    for scene in scenes::all(50) {
        for drafts in DRAFTS {
            for (n, signal) in [SIGINT, SIGTERM, SIGHUP].into_iter().cycle().enumerate() {
                let copy = scene.change.old.copy();
                let mut command = doomed(TEST, &scene.args, drafts, n, signal);
                let status = command.current_dir(&copy).status().unwrap();
                let left = Tree::of(copy.path());
                if status.success() {
                    assert!(n > 8 && left == scene.change.new);
                    break;
                }
                let case = format!("{}, {drafts:?}, call {n}: {left:?}", scene.args);
                assert_eq!(status.signal(), Some(signal), "{case}");
                assert!(scene.change.is_all_or_nothing(&left), "{case}");
            }
        }
    }
}

/// Sends `signal` at moments spread over a build. Gives what the builds that it ended have left.
fn interrupt(scene: &Scene, signal: i32) -> Vec<Tree> {
    let start = |root: &tempfile::TempDir| fks(root.path(), &scene.args).spawn().unwrap();
    let (copy, clock) = (scene.change.old.copy(), Instant::now());
    assert!(start(&copy).wait().unwrap().success());
    let whole = clock.elapsed();
    let moments = (0..8).map(|eighth| whole * eighth / 8);
    let left = moments.filter_map(|moment| {
        let copy = scene.change.old.copy();
        let mut child = start(&copy);
        std::thread::sleep(moment);
        send(&child, signal);
        let (status, left) = (child.wait().unwrap(), Tree::of(copy.path()));
        assert!(status.signal() == Some(signal) || status.success() && left == scene.change.new);
        (!status.success()).then_some(left)
    });
    left.collect()
}

#[test]
fn signals_at_random_moments() {
    let mut ended = 0;
    for (scene, polite) in scenes::all(SPILLING)
        .iter()
        .zip([SIGINT, SIGTERM].repeat(2))
    {
        for left in interrupt(scene, SIGKILL) {
            let litter = scene.change.litter(&left);
            assert!(litter.iter().all(|file| scene.change.is_finished(file.1)));
            ended += 1;
        }
        for left in interrupt(scene, polite) {
            assert!(scene.change.is_all_or_nothing(&left), "{left:?}");
        }
    }
    assert!(ended > 0);
}

#[test]
fn a_signal_ends_a_build_that_waits_for_input() {
    const TEST: &str = "signals::a_signal_ends_a_build_that_waits_for_input";
    meet_doom();
    let (folder, rows) = (scenes::inputs(1), scenes::table(2 * SPILLING));
    let before = Tree::of(folder.path());
    for shards in ["", " --shards 2"] {
        let args = format!("build - --format csv --memory 1M -o out{shards}");
        for signal in [SIGINT, SIGTERM, SIGKILL] {
            let named = doomed(TEST, &args, Drafts::Named, usize::MAX, 0);
            for mut command in [fks(folder.path(), &args), named] {
                let command = command.current_dir(&folder).stdin(Stdio::piped());
                let mut child = command.spawn().unwrap();
                // A pipe holds far less, so the build is under way when this returns.
                let mut input = child.stdin.take().unwrap();
                input.write_all(rows.as_bytes()).unwrap();
                send(&child, signal);
                assert_eq!(child.wait().unwrap().signal(), Some(signal));
                assert_eq!(Tree::of(folder.path()), before, "{command:?}");
            }
        }
    }
}

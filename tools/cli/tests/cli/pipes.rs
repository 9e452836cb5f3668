//! Conversations through pipes, pipes that close, and signals.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Stdio};

use crate::shell::Shell;

fn start(shell: &Shell, command: &str) -> Child {
    let mut command = shell.command(&format!("exec {command}"));
    // A test run in the background inherits an ignored SIGINT.
    let heed_ctrl_c = || {
        // SAFETY: the default action needs no handler.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_DFL) };
        Ok(())
    };
    // SAFETY: `signal` may be called between `fork` and `exec`.
    unsafe { command.pre_exec(heed_ctrl_c) };
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command.spawn().unwrap()
}

/// Sends `input`, keeps the pipe open, and waits for one line.
fn ask(child: &mut Child, input: &[u8]) -> String {
    child.stdin.as_mut().unwrap().write_all(input).unwrap();
    let mut line = String::new();
    BufReader::with_capacity(1, child.stdout.as_mut().unwrap())
        .read_line(&mut line)
        .unwrap();
    line
}

#[test]
fn each_key_is_answered_before_the_next_is_sent() {
    let shell = Shell::new();
    shell.numbered("a.fks", 10);
    let mut get = start(&shell, "fks get a.fks - --default none");
    assert_eq!(ask(&mut get, b"x\n"), "none\n");
    assert_eq!(ask(&mut get, b"key1\nke"), "value1\n");
    assert_eq!(ask(&mut get, b"y2\r"), "value2\n");
    assert_eq!(ask(&mut get, b"\nkey3\n"), "value3\n");
    let end = get.wait_with_output().unwrap();
    assert_eq!((end.status.code(), end.stdout), (Some(1), vec![]));
}

#[test]
fn a_stream_stays_with_the_version_that_it_opened() {
    let shell = Shell::new();
    shell.numbered("a.fks", 10);
    let mut get = start(&shell, "fks get a.fks -");
    assert_eq!(ask(&mut get, b"key1\n"), "value1\n");
    shell.run("echo key1,new | fks build - --no-header --value 2 -o a.fks");
    for _ in 0..100 {
        assert_eq!(ask(&mut get, b"key1\n"), "value1\n");
    }
    assert!(get.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let shell = Shell::new();
    shell.numbered("a.fks", 20_000);
    shell.run("fks dump a.fks --format lines > keys");
    let commands = [
        "dump a.fks",
        "dump a.fks --format cdb",
        "get a.fks key1",
        "get a.fks - --json < keys",
        "info a.fks",
        "explain a.fks key1",
        "completions bash",
        "--help",
    ];
    for command in commands {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let end = shell
            .command(&format!("exec fks {command}"))
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!(
            (end.status.code(), end.stderr),
            (Some(0), vec![]),
            "{command}"
        );
    }
}

#[test]
fn a_closed_standard_error_leaves_the_status() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let shell = Shell::new();
    let status = shell
        .command("exec fks info nowhere")
        .stderr(writer)
        .status();
    assert_eq!(status.unwrap().code(), Some(2));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_under_standard_output_is_an_error() {
    let shell = Shell::new();
    shell.numbered("a.fks", 1);
    for command in [
        "dump a.fks",
        "get a.fks key0",
        "info a.fks",
        "info a.fks --json",
    ] {
        let message = shell.expect(2, &format!("fks {command} 2>&1 > /dev/full"));
        assert!(message.starts_with("error: standard output: "), "{message}");
    }
}

#[test]
fn a_signal_ends_a_build_that_waits_for_input_and_leaves_nothing() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let shell = Shell::new();
        let mut build = start(&shell, "fks build - --format lines -o a.fks");
        // This is more than a pipe holds, so the build is under way once it is written.
        let keys: String = (0..200_000).map(|n| format!("key{n}\n")).collect();
        let mut stdin = build.stdin.take().unwrap();
        stdin.write_all(keys.as_bytes()).unwrap();
        // SAFETY: the child has not been waited for, so the number is still its own.
        unsafe { libc::kill(build.id() as i32, signal) };
        assert_eq!(build.wait().unwrap().signal(), Some(signal));
        assert_eq!(build.stderr.unwrap().read(&mut [0]).unwrap(), 0);
        assert_eq!(fs::read_dir(shell.path(".")).unwrap().count(), 0);
    }
}

#[test]
fn a_signal_takes_back_the_shards_that_have_names_already() {
    let shell = Shell::new();
    shell.write("keys", "a\nb\n");
    let mut build = start(&shell, "fks build keys --shards 16384 -o sharded");
    while !shell.path("sharded").exists() {
        assert!(build.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    // SAFETY: the child has not been waited for, so the number is still its own.
    unsafe { libc::kill(build.id() as i32, libc::SIGTERM) };
    assert_eq!(build.wait().unwrap().signal(), Some(libc::SIGTERM));
    assert_eq!(shell.run("ls -A"), "keys\n");
}

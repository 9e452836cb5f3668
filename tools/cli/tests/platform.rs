//! What differs most between systems, tested without a Unix shell so that it runs on Windows.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Output, Stdio};

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    fn names(&self) -> Vec<String> {
        let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
        let entries = fs::read_dir(&self.0).unwrap().flatten();
        let mut names: Vec<_> = entries.map(name).collect();
        names.sort();
        names
    }

    fn command(&self, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Command {
        // Under QEMU, `tools/cross` names a script that starts the emulator.
        let fks = std::env::var("FKS_UNDER_TEST").unwrap_or(env!("CARGO_BIN_EXE_fks").into());
        let mut command = Command::new(fks);
        command.args(arguments).current_dir(&self.0);
        command.stdin(Stdio::piped());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn start(&self, line: &str) -> Child {
        self.command(line.split(' ')).spawn().unwrap()
    }

    fn try_run(&self, line: &str, input: &[u8]) -> Output {
        let mut child = self.start(line);
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap()
    }

    #[track_caller]
    fn run(&self, line: &str, input: &[u8]) -> Vec<u8> {
        let end = self.try_run(line, input);
        assert!(end.status.success(), "{line}: {end:?}");
        end.stdout
    }
}

const BUILD: &str = "build - --format csv --no-header --value 2 -o a.fks";

#[track_caller]
fn fails(end: Output, words: &str) {
    let message = String::from_utf8_lossy(&end.stderr);
    assert!(message.contains(words), "{message}");
    assert_eq!(end.status.code(), Some(2));
}

/// A stream in text mode would change CR and LF, and end at Ctrl-Z.
#[test]
fn every_byte_passes_through_pipes() {
    let folder = Folder::new();
    let value: Vec<u8> = b"\r\n\n\x1a\r".iter().copied().chain(0..=255).collect();
    let cdb = [b"+2,261:\x1a\xff->", &value[..], b"\n\n"].concat();
    folder.run("build - --format cdb -o a.fks", &cdb);
    assert_eq!(folder.run("dump a.fks --format cdb", b""), cdb);
    let answers = folder.run("get a.fks -", b"\x1a\xff\r\n\x1a\xff\n");
    assert_eq!(answers, [&value[..], b"\n"].concat().repeat(2));
}

#[test]
fn arguments_may_be_in_any_script_and_paths_long() {
    let folder = Folder::new();
    let deep = ["表", "é", "x", "y"].map(|c| c.repeat(75)).join("/");
    fs::create_dir_all(folder.path(&deep)).unwrap();
    let table = format!("{deep}/🦀.csv");
    fs::write(folder.path(&table), "имя,n\nZoë🦀,1\n*,2\n").unwrap();
    folder.run(&format!("index {table} --key имя"), b"");
    let end = folder.try_run(&format!("get {table} Zoë🦀 * 無 --default ∅"), b"");
    assert_eq!(String::from_utf8(end.stdout).unwrap(), "Zoë🦀,1\n*,2\n∅\n");
}

#[test]
fn a_reader_that_has_gone_is_no_failure() {
    let folder = Folder::new();
    folder.run(BUILD, b"a,1\n");
    let mut get = folder.start("get a.fks -");
    drop(get.stdout.take());
    get.stdin.take().unwrap().write_all(b"a\n").unwrap();
    let end = get.wait_with_output().unwrap();
    assert_eq!((end.status.code(), end.stderr), (Some(0), vec![]));
}

#[test]
fn the_output_does_not_replace_standard_input() {
    let folder = Folder::new();
    folder.run(BUILD, b"a,1\n");
    fs::write(folder.path("keys"), "a\n").unwrap();
    for (line, words) in [
        ("build - --format lines -o keys", "also an input"),
        ("merge a.fks --remove - -o keys", "the list for --remove"),
        ("merge a.fks --remove ./keys -o keys", "the list for"),
    ] {
        let keys = File::open(folder.path("keys")).unwrap();
        let end = folder.command(line.split(' ')).stdin(keys).output();
        fails(end.unwrap(), words);
        assert_eq!(fs::read(folder.path("keys")).unwrap(), b"a\n");
    }
}

#[test]
fn a_file_that_another_process_has_mapped_is_replaced_or_stays_whole() {
    let folder = Folder::new();
    folder.run(BUILD, b"a,old\n");
    let mut get = folder.start("get a.fks -");
    let mut answers = BufReader::new(get.stdout.take().unwrap()).lines();
    let mut ask = || {
        get.stdin.as_mut().unwrap().write_all(b"a\n").unwrap();
        answers.next().unwrap().unwrap()
    };
    assert_eq!(ask(), "old");
    let end = folder.try_run(BUILD, b"a,new\n");
    if cfg!(windows) && !end.status.success() {
        fails(end, "a.fks: Windows will not replace this file");
        assert_eq!(folder.run("get a.fks a", b""), b"old\n");
    } else {
        assert_eq!(folder.run("get a.fks a", b""), b"new\n");
    }
    assert_eq!(ask(), "old");
    assert_eq!(folder.names(), ["a.fks"]);
    assert!(get.wait().unwrap().success());
    folder.run(BUILD, b"a,newer\n");
}

/// On Unix, `cli/pipes.rs` and `faults/signals.rs` send signals.
#[cfg(windows)]
mod ctrl_c {
    use std::os::windows::process::CommandExt;

    use windows_sys::Win32::Foundation::{FALSE, STATUS_CONTROL_C_EXIT, TRUE};
    use windows_sys::Win32::System::Console::{
        CTRL_C_EVENT, GenerateConsoleCtrlEvent, SetConsoleCtrlHandler,
    };
    use windows_sys::Win32::System::Threading::CREATE_NO_WINDOW;

    use super::*;

    /// Ctrl-C reaches every process of a console. So the test runs again in a console of its own,
    /// and only there does `body`.
    fn in_own_console(name: &str, body: impl FnOnce()) {
        extern "system" fn ignore(_: u32) -> i32 {
            TRUE
        }
        if std::env::var_os("FKS_OWN_CONSOLE").is_some() {
            // SAFETY: the handler has the right signature. The first call undoes an inherited
            // order to ignore Ctrl-C, which the command would inherit in turn.
            unsafe {
                SetConsoleCtrlHandler(None, FALSE);
                SetConsoleCtrlHandler(Some(ignore), TRUE);
            }
            return body();
        }
        let end = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", &format!("ctrl_c::{name}")])
            .env("FKS_OWN_CONSOLE", "1")
            .creation_flags(CREATE_NO_WINDOW)
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&end.stdout);
        assert!(report.contains("ok. 1 passed"), "{report}");
    }

    fn interrupt(child: Child) -> Option<i32> {
        // SAFETY: it takes no pointers.
        assert_ne!(unsafe { GenerateConsoleCtrlEvent(CTRL_C_EVENT, 0) }, 0);
        let end = child.wait_with_output().unwrap();
        assert_eq!(end.stderr, b"");
        end.status.code()
    }

    #[test]
    fn ends_a_build_that_waits_for_input() {
        in_own_console("ends_a_build_that_waits_for_input", || {
            let folder = Folder::new();
            let mut build = folder.start("build - --format lines -o a.fks");
            // This is more than a pipe holds, so the build is under way once it is written.
            let keys: String = (0..50_000).map(|n| format!("key{n}\n")).collect();
            let mut stdin = build.stdin.take().unwrap();
            stdin.write_all(keys.as_bytes()).unwrap();
            // The system's own handler ends it, and Wine's gives status 0.
            assert!(matches!(interrupt(build), Some(STATUS_CONTROL_C_EXIT | 0)));
            assert_eq!(folder.names(), [""; 0]);
        });
    }

    #[test]
    fn takes_back_the_files_that_have_names() {
        in_own_console("takes_back_the_files_that_have_names", || {
            let folder = Folder::new();
            fs::write(folder.path("keys"), "a\nb\n").unwrap();
            let mut build = folder.start("build keys --shards 16384 -o sharded");
            while !folder.path("sharded").exists() {
                assert!(build.try_wait().unwrap().is_none());
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
            assert_eq!(interrupt(build), Some(STATUS_CONTROL_C_EXIT));
            assert_eq!(folder.names(), ["keys"]);
        });
    }
}

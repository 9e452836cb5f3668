//! What a terminal is shown.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{FromRawFd, OwnedFd};
use std::process::Stdio;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use crate::shell::Shell;

/// A pseudo-terminal, and all that has been written to it.
struct Screen {
    shown: Arc<Mutex<Vec<u8>>>,
    watcher: JoinHandle<()>,
}

impl Screen {
    fn new() -> (Self, OwnedFd) {
        let (mut master, mut device) = (0, 0);
        // SAFETY: `openpty` makes two new descriptors, and takes null for its optional arguments.
        let (mut master, device) = unsafe {
            assert_eq!(
                libc::openpty(&mut master, &mut device, null_mut(), null_mut(), null_mut()),
                0
            );
            (File::from_raw_fd(master), OwnedFd::from_raw_fd(device))
        };
        // Unlike the original, a clone is not inherited by the children of other tests.
        let device = device.try_clone().unwrap();
        let shown = Arc::<Mutex<Vec<u8>>>::default();
        let record = shown.clone();
        let watcher = thread::spawn(move || {
            let mut chunk = [0; 4096];
            while let Ok(len @ 1..) = master.read(&mut chunk) {
                record.lock().unwrap().extend(&chunk[..len]);
            }
        });
        (Self { shown, watcher }, device)
    }

    fn shows(&self, text: &str) -> bool {
        String::from_utf8_lossy(&self.shown.lock().unwrap()).contains(text)
    }

    fn close(self) -> String {
        self.watcher.join().unwrap();
        let shown = self.shown.lock().unwrap().clone();
        String::from_utf8(shown).unwrap().replace("\r\n", "\n")
    }
}

fn on_terminal(shell: &Shell, script: &str) -> String {
    let (screen, device) = Screen::new();
    let stderr = device.try_clone().unwrap();
    shell
        .command(script)
        .stdout(device)
        .stderr(stderr)
        .status()
        .unwrap();
    screen.close()
}

#[test]
fn control_characters_are_escaped_only_on_a_terminal() {
    let shell = Shell::new();
    let value = "\x1b[2J\r\u{9b}\x7fé";
    shell.write(
        "in.cdb",
        format!("+1,{}:k->{value}\n+1,1:\x07->b\n\n", value.len()),
    );
    shell.run(r#"fks build in.cdb --metadata "x=$(printf '\033[2J')" -o a.fks"#);
    assert_eq!(shell.run("fks get a.fks k"), format!("{value}\n"));
    assert_eq!(
        on_terminal(&shell, "fks get a.fks k"),
        "\\x1b[2J\\x0d\\u009b\\u007fé\n"
    );

    let dumps = ["csv", "tsv", "jsonl", "lines", "cdb"]
        .map(|format| format!("dump a.fks --format {format}"));
    let others = [
        "info a.fks",
        "info a.fks --json",
        r#"info "$(printf '\033[2J')""#,
    ];
    for command in dumps.iter().map(String::as_str).chain(others) {
        let shown = on_terminal(&shell, &format!("NO_COLOR=1 fks {command}"));
        assert!(shown.contains('\\'), "{command}: {shown:?}");
        assert!(
            !shown.contains(|c: char| c.is_control() && !"\t\n".contains(c)),
            "{command}: {shown:?}"
        );
    }

    let json = on_terminal(&shell, "fks get a.fks k --json");
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&json).unwrap()["value"],
        value
    );
}

#[test]
fn a_terminal_gets_colours_and_a_summary() {
    let shell = Shell::new();
    let build = "printf 'a\\nb\\n' | NO_COLOR=1 fks build - -o a.fks";
    assert!(on_terminal(&shell, build).starts_with("ok: wrote a.fks: 2 keys, "));
    assert_eq!(on_terminal(&shell, &format!("{build} --quiet")), "");
    assert!(on_terminal(&shell, "fks info a.fks").contains("\x1b["));
}

#[test]
fn the_summary_shows_how_a_table_was_read() {
    let shell = Shell::new();
    shell.write("p.csv", "id;name\n7;Ada\n");
    let read =
        r#"read: p.csv: csv, delimiter ';', header "id;name" on line 1, key "name" (column 2)"#;
    for command in ["build", "index"] {
        let shown = on_terminal(
            &shell,
            &format!("NO_COLOR=1 fks {command} p.csv --key name -o a.fks"),
        );
        assert_eq!(shown.lines().nth(1), Some(read));
    }
}

#[test]
fn long_work_gets_a_bar_on_a_terminal_only() {
    let shell = Shell::new();
    let build = |name: &str, stderr: Stdio| {
        let script = format!("fks build - --format lines --duplicates first -o {name}");
        shell
            .command(&script)
            .stdin(Stdio::piped())
            .stderr(stderr)
            .spawn()
            .unwrap()
    };
    let (screen, device) = Screen::new();
    let mut builds = [
        build("a.fks", Stdio::piped()),
        build("b.fks", device.into()),
    ];
    // The input goes on until the work counts as long.
    let keys = format!("{}\n", "k".repeat(999)).repeat(20);
    for _ in (0..3000).take_while(|_| !screen.shows("reading")) {
        for build in &mut builds {
            build
                .stdin
                .as_mut()
                .unwrap()
                .write_all(keys.as_bytes())
                .unwrap();
        }
        thread::sleep(std::time::Duration::from_millis(10));
    }
    let [piped, watched] = builds.map(|build| build.wait_with_output().unwrap());
    assert!(piped.status.success() && watched.status.success());
    assert_eq!(piped.stderr, b"");
    let shown = screen.close();
    let (bars, left) = shown.rsplit_once("\x1b[2K").expect("a line that was wiped");
    assert!(
        bars.contains("reading") && !left.contains("reading"),
        "{shown:?}"
    );
    assert!(left.contains("wrote b.fks: 1 key, "), "{shown:?}");
}

//! A shell in a folder of its own, with `fks` on its path.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use tempfile::TempDir;

const FKS: &str = env!("CARGO_BIN_EXE_fks");

/// Whether `tools/cross` has put the command for Windows on the path.
pub fn is_under_wine() -> bool {
    env::var_os("FKS_UNDER_WINE").is_some()
}

pub struct Shell(TempDir);

impl Shell {
    pub fn new() -> Self {
        // The system's temporary folder may be in memory, where no file is ever cold.
        Self(TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, script: &str) -> Command {
        // `tools/cross` names a script that starts an emulator.
        let fks = env::var("FKS_UNDER_TEST").unwrap_or(FKS.into());
        let folder = Path::new(&fks).parent().unwrap().display();
        let mut command = Command::new("sh");
        command
            .args(["-c", script])
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env_clear()
            .env("PATH", format!("{folder}:{}", env::var("PATH").unwrap()))
            .envs([("LC_ALL", "C"), ("TERM", "xterm")]);
        command
    }

    /// The standard output of a script, which must end with `status`.
    #[track_caller]
    pub fn expect(&self, status: i32, script: &str) -> String {
        let output = self.command(script).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{script}\n{stderr}");
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        self.expect(0, script)
    }

    #[track_caller]
    pub fn json(&self, script: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(script)).unwrap()
    }

    /// Builds `name` from `keys` records such as `key7` → `value7`.
    pub fn numbered(&self, name: &str, keys: u32) {
        let rows: String = (0..keys).map(|n| format!("key{n},value{n}\n")).collect();
        self.write("numbered.csv", rows);
        self.run(&format!(
            "fks build numbered.csv --no-header --value 2 -o {name}"
        ));
    }
}

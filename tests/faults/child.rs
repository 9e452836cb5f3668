//! Runs a test again in a process of its own, where it plays another part.

use std::process::{Command, Stdio};

const PART: &str = "FKS_TEST_PART";

/// A command that runs only `test`, for which [`part`] is then `words`.
pub fn command(test: &str, words: &[&str]) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args([test, "--exact", "--nocapture"]);
    command.env(PART, words.join("\n")).stdout(Stdio::null());
    command
}

/// `None` unless this process was started by [`command`].
pub fn part() -> Option<Vec<String>> {
    let words = std::env::var(PART).ok()?;
    Some(words.split('\n').map(String::from).collect())
}

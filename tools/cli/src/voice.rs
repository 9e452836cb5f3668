//! Messages on standard error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use console::{Color, style};
use indicatif::{BinaryBytes, HumanCount};

use crate::escape::escape;

#[derive(Clone, Copy)]
pub struct Voice {
    /// Whether only errors and warnings are told.
    pub quiet: bool,
}

impl Voice {
    pub fn error(self, message: impl Display) {
        say("error", Color::Red, [message]);
    }

    /// Tells of data that was left out, or may have been misread.
    pub fn warning(self, message: impl Display) {
        say("warning", Color::Yellow, [message]);
    }

    pub fn note(self, message: impl Display) {
        if !self.quiet {
            say("note", Color::Cyan, [message]);
        }
    }

    pub fn absent(self, keys: impl IntoIterator<Item: Display>) {
        if !self.quiet {
            say("absent", Color::Yellow, keys);
        }
    }

    pub fn ok(self, message: impl Display) {
        if !self.quiet {
            say("ok", Color::Green, [message]);
        }
    }

    /// Tells how an input was read.
    pub fn read(self, message: impl Display) {
        if !self.quiet {
            say("read", Color::Green, [message]);
        }
    }

    /// Whether someone is there to see progress and summaries.
    pub fn is_watched(self) -> bool {
        !self.quiet && io::stderr().is_terminal()
    }
}

fn say(label: &str, color: Color, messages: impl IntoIterator<Item: Display>) {
    let label = style(format!("{label}:")).for_stderr().fg(color).bold();
    let mut text = String::new();
    for message in messages {
        // Messages quote file names and content, which may hold anything.
        text += &format!("{label} {}\n", escape(message.to_string().as_bytes()));
    }
    // If standard error is closed, the exit status still tells.
    let _ = io::stderr().write_all(text.as_bytes());
}

/// `1 key`, or `34,032 keys`.
pub fn count(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", HumanCount(number))
}

/// An index in a few words.
pub fn summary(stats: &fks_index::Stats) -> String {
    let mut parts = vec![count(stats.keys, "key")];
    parts.extend(stats.lists.then(|| count(stats.records, "record")));
    parts.extend(stats.shards.map(|shards| count(shards.into(), "shard")));
    parts.push(BinaryBytes(stats.file_bytes).to_string());
    parts.join(", ")
}

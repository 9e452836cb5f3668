//! Standard output: exact bytes for a file or a pipe, and harmless text for a terminal.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

pub use crate::escape::escape;
use crate::failure::{Failure, Result};

/// Dropping it flushes it, so that the answers before a failure are not lost.
pub struct Output {
    writer: BufWriter<StdoutLock<'static>>,
    is_terminal: bool,
}

impl Output {
    pub fn new() -> Self {
        Self {
            writer: BufWriter::with_capacity(64 << 10, io::stdout().lock()),
            is_terminal: io::stdout().is_terminal(),
        }
    }

    /// Writes data, which must not be able to drive a terminal.
    #[inline]
    pub fn write(&mut self, data: &[u8]) -> Result<()> {
        match self.is_terminal {
            true => self.writer.write_all(escape(data).as_bytes()),
            false => self.writer.write_all(data),
        }
        .map_err(Failure::Output)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().map_err(Failure::Output)
    }
}

/// Writes the command's own text, with its colours.
pub fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(text.as_ref());
    written
        .and_then(|()| stdout.flush())
        .map_err(Failure::Output)
}

/// Text as a message shows it: in quotes, on one line, and cut short.
pub fn quote(text: &[u8]) -> String {
    const SHOWN: usize = 200;
    let more = if text.len() > SHOWN { "…" } else { "" };
    let shown = &text[..text.len().min(SHOWN)];
    match str::from_utf8(shown) {
        Ok(shown) => format!("{shown:?}{more}"),
        Err(_) => format!("\"{}\"{more}", shown.escape_ascii()),
    }
}

//! The calls of `unix.rs`, on Windows. `docs/platforms.md` lists the rules that differ.

mod files;
mod memory;
mod names;
mod replace;

pub(crate) use files::*;
pub(super) use memory::*;
pub(crate) use names::*;
pub(crate) use replace::replace;

/// Ctrl-C arrives on a thread of its own, so only the program's handler can make it wait.
pub(crate) struct HeldSignals;

impl HeldSignals {
    pub fn new() -> Self {
        Self
    }
}

/// Windows has no such signal.
#[cfg(feature = "remote")]
pub(crate) fn without_sigpipe<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Windows has no files without a name.
pub(crate) mod anonymous {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

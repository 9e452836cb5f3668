//! Every call of the command that differs between systems.
//!
//! Standard streams need none: Rust passes their bytes unchanged to files and pipes everywhere.
//! Nor do keys among the arguments: `OsStr::as_encoded_bytes` gives UTF-8 on Windows.
//!
//! Until all input is read, nothing on disk has a name, so Ctrl-C may kill the process as usual,
//! even one that waits on a pipe. Later some files may have names: shards, or the draft on a file
//! system without anonymous files. So between `catch_signals` and `release_signals`, it waits
//! until the library has removed them.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

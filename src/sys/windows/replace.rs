//! Replaces a file that others may be reading.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::time::Duration;

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION, ERROR_USER_MAPPED_FILE,
};

use super::files::is_one_of;

const IN_USE: [u32; 4] = [
    ERROR_ACCESS_DENIED,
    ERROR_SHARING_VIOLATION,
    ERROR_LOCK_VIOLATION,
    ERROR_USER_MAPPED_FILE,
];

/// Gives `from` the name `to` in one step, in place of any file there. The caller removes `from`,
/// which may be left.
///
/// The standard library asks for POSIX semantics, under which open handles are no obstacle. Where
/// Windows refuses all the same, moving the old file aside might work, but a crash would then
/// leave no index at all.
pub(crate) fn replace(from: &Path, to: &Path) -> io::Result<()> {
    let rename = || fs::rename(from, to);
    let is_in_use = |result: &io::Result<()>| result.as_ref().is_err_and(|e| is_one_of(e, &IN_USE));
    let mut result = rename();
    // A shard that did not change keeps its name, and its readers have it mapped.
    if is_in_use(&result) && have_same_bytes(from, to).unwrap_or(false) {
        return super::sync_path(to);
    }
    // A virus scanner, or a reader of a manifest, lets go within a moment.
    for pause in (0..10).map(|step| Duration::from_millis(1 << step)) {
        if !is_in_use(&result) {
            break;
        }
        std::thread::sleep(pause);
        result = rename();
    }
    match result {
        Err(error) if is_one_of(&error, &IN_USE) && to.is_file() => Err(explain(error, to)),
        result => result,
    }
}

fn explain(error: io::Error, to: &Path) -> io::Error {
    let (kind, way_out) = match fs::metadata(to).is_ok_and(|old| old.permissions().readonly()) {
        true => (
            io::ErrorKind::PermissionDenied,
            "it is read-only; clear that attribute, or write to another path",
        ),
        false => (
            io::ErrorKind::ResourceBusy,
            "it is in use or protected; close the programs that read it, write to another path, \
             or publish a folder with --shards, which can be replaced under its readers",
        ),
    };
    let code = error.raw_os_error().unwrap_or(0);
    let what = "Windows will not replace this file, which is unchanged";
    io::Error::new(kind, format!("{what}: {way_out} (os error {code})"))
}

fn have_same_bytes(one: &Path, other: &Path) -> io::Result<bool> {
    if fs::metadata(one)?.len() != fs::metadata(other)?.len() {
        return Ok(false);
    }
    let open = |path| File::open(path).map(|file| BufReader::with_capacity(256 << 10, file));
    let (mut one, mut other) = (open(one)?, open(other)?);
    loop {
        let (ours, theirs) = (one.fill_buf()?, other.fill_buf()?);
        let len = ours.len().min(theirs.len());
        if len == 0 || ours[..len] != theirs[..len] {
            return Ok(ours.is_empty() && theirs.is_empty());
        }
        one.consume(len);
        other.consume(len);
    }
}

//! Says what a file is, when it does not start as an index does.

use super::magic;
use crate::{Error, ErrorKind, Result};

/// So many bytes at the start of a file say what it is.
pub(crate) const SAMPLE: usize = 512;

const SIGNATURES: [(&[u8], &str); 10] = [
    (
        b"version https://git-lfs",
        "this is a Git LFS pointer; run `git lfs pull` to fetch the real file",
    ),
    (b"\x1f\x8b", "this is gzip data; decompress it first"),
    (
        b"\x28\xb5\x2f\xfd",
        "this is zstd data; decompress it first",
    ),
    (b"\xfd7zXZ\0", "this is xz data; decompress it first"),
    (b"PK\x03\x04", "this is a zip archive; unpack it first"),
    (b"\x89FKS\n\x1a", MANGLED),
    (b"\x89FKS\r\r\n", MANGLED),
    (b"\x89FKS\r\n\x1a\r", MANGLED),
    (
        b"\xef\xbf\xbdFKS",
        "it was re-encoded as text in transfer; copy it again in binary mode",
    ),
    (
        &magic::MANIFEST,
        "this is the manifest of a sharded index; open its folder",
    ),
];
const MANGLED: &str = "its line ends were changed in transfer; copy it again in binary mode";

/// Checks that `file` starts with `magic`.
pub(crate) fn expect_magic(file: &[u8], magic: &[u8; 8]) -> Result<()> {
    if file.starts_with(magic) {
        Ok(())
    } else if !file.is_empty() && magic.starts_with(file) {
        Err(truncated(magic.len() as u64, file))
    } else {
        let found = identify(&file[..file.len().min(SAMPLE)]);
        Err(Error::new(ErrorKind::Foreign { found }))
    }
}

pub(crate) fn truncated(expected: u64, file: &[u8]) -> Error {
    let found = file.len() as u64;
    Error::new(ErrorKind::Truncated { expected, found })
}

fn identify(start: &[u8]) -> &'static str {
    let is_text = |byte: &u8| *byte >= b' ' || byte.is_ascii_whitespace();
    if let Some(known) = SIGNATURES.iter().find(|known| start.starts_with(known.0)) {
        known.1
    } else if start.is_empty() {
        "the file is empty"
    } else if start.iter().all(|&byte| byte == 0) {
        "it starts with zeros, as an unfinished download may"
    } else if !start.iter().all(is_text) {
        "it is another kind of file, or its first bytes are damaged"
    } else if start.trim_ascii_start().starts_with(b"<") {
        "this is HTML or XML, perhaps the error page of a download"
    } else {
        "this is text, such as CSV or JSON; make an index of it with `fks build` or `fks index`"
    }
}

//! The errors say what kind of file this is, and what to do.

use std::io::ErrorKind::NotFound;

use fks_index::{BuildOptions, Error, ErrorKind, Index, OpenOptions};

use crate::forge::MODES;
use crate::support::*;

fn sound() -> Vec<u8> {
    file_of(BYTES, &words(100), &BuildOptions::new())
}

/// Every way to open `bytes` must fail in these words, and name the file if there is one.
#[track_caller]
fn refused(bytes: &[u8], words: &str) -> Error {
    let (_folder, path) = place();
    std::fs::write(&path, bytes).unwrap();
    let error = RawIndex::load(&path).unwrap_err();
    let message = error.kind().to_string();
    assert!(message.contains(words), "{message}");
    for options in MODES.map(|mode| OpenOptions::new().verify(mode)) {
        let borrowed = Index::<[u8], [u8]>::from_bytes_with(bytes, &options);
        assert_eq!(borrowed.unwrap_err().to_string(), message);
        // SAFETY: nothing else knows the file.
        let mapped = unsafe { RawIndex::map_with(&path, &options) };
        let expected = format!("{}: {message}", path.display());
        assert_eq!(mapped.unwrap_err().to_string(), expected);
    }
    error
}

fn replace(bytes: &[u8], from: &[u8], to: &[u8]) -> Vec<u8> {
    let (mut rest, mut changed) = (bytes, Vec::new());
    while let Some(byte) = rest.first() {
        let (old, new) = match rest.starts_with(from) {
            true => (from.len(), to),
            false => (1, std::slice::from_ref(byte)),
        };
        changed.extend(new);
        rest = &rest[old..];
    }
    changed
}

#[test]
fn other_kinds_of_file() {
    let lfs = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n";
    let files: [(&[u8], &str); 11] = [
        (b"", "the file is empty"),
        ("id,name\r\n1,Zoë\r\n".as_bytes(), "text, such as CSV"),
        (b"{\"id\": 1}\n", "text, such as CSV or JSON"),
        (lfs.as_bytes(), "run `git lfs pull`"),
        (b"\n<!DOCTYPE html><title>404", "error page of a download"),
        (b"\x1f\x8b\x08\0\0\0\0\0\0\x03", "gzip data; decompress"),
        (b"\x28\xb5\x2f\xfd\x04\x58", "zstd data; decompress"),
        (b"\xfd7zXZ\0\0\x04", "xz data; decompress"),
        (b"PK\x03\x04\x14\0", "zip archive"),
        (&[0; 5000], "zeros, as an unfinished download"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "another kind of file"),
    ];
    for (bytes, words) in files {
        let error = refused(bytes, words);
        assert!(matches!(error.kind(), ErrorKind::Foreign { .. }));
    }
}

#[test]
fn a_transfer_as_text() {
    let file = sound();
    let to_unix = replace(&file, b"\r\n", b"\n");
    let to_dos = replace(&file, b"\n", b"\r\n");
    let to_dos_with_care = replace(&to_unix, b"\n", b"\r\n");
    for mangled in [to_unix, to_dos, to_dos_with_care] {
        refused(&mangled, "line ends were changed in transfer");
    }
    let decoded = String::from_utf8_lossy(&file);
    refused(decoded.as_bytes(), "re-encoded as text");
}

#[test]
fn a_truncated_download() {
    let file = sound();
    let words = format!("truncated: 1000 of {} bytes are here", file.len());
    refused(&file[..1000], &words);
    refused(&file[..3], "truncated: 3 of");
}

/// A later version may change all that follows its number, the checksums too.
#[test]
fn a_newer_version() {
    let mut file = sound();
    file[8] = 2;
    file[12..].fill(0xab);
    let error = refused(&file, "newer format (format version 2); upgrade");
    assert!(matches!(error.kind(), ErrorKind::TooNew { found: 2, .. }));
}

#[test]
fn a_manifest_or_a_folder_without_one() {
    let (folder, path) = place();
    build(&path, BYTES, &words(9), &BuildOptions::new().shards(2)).unwrap();
    let manifest = std::fs::read(path.join("manifest")).unwrap();
    refused(&manifest, "open its folder");
    let message = RawIndex::load(folder.path()).unwrap_err().to_string();
    assert!(message.contains("has no manifest"), "{message}");
}

#[test]
fn a_missing_file_is_an_io_error() {
    let (_folder, path) = place();
    let error = RawIndex::load(&path).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Io(io) if io.kind() == NotFound));
    assert_eq!(error.path(), Some(&*path));
}

#[test]
#[cfg(unix)]
fn a_pipe_is_read_to_its_end_only_if_it_holds_an_index() {
    use std::io::{ErrorKind::BrokenPipe, Write};
    use std::os::fd::AsRawFd;

    let through_pipe = |bytes: Vec<u8>| {
        let (reader, mut writer) = std::io::pipe().unwrap();
        let writing = std::thread::spawn(move || writer.write_all(&bytes));
        let index = RawIndex::load(format!("/dev/fd/{}", reader.as_raw_fd()));
        drop(reader);
        (index, writing.join().unwrap())
    };
    assert_eq!(through_pipe(sound()).0.unwrap().len(), 100);
    let (index, written) = through_pipe(b"a,b\n".repeat(1 << 20));
    assert!(index.unwrap_err().to_string().contains("such as CSV"));
    assert_eq!(written.unwrap_err().kind(), BrokenPipe);
}

//! What a name means to Windows.

use std::io;
use std::path::{self, Component, Path, Prefix};

#[cfg(feature = "dataset")]
pub(crate) use dataset::*;

/// Whether the name alone makes `path` a device or a pipe, as with `NUL` in any folder.
pub(crate) fn names_device(path: &Path) -> bool {
    // The system knows which names it reserves, and turns them into `\\.\NUL`.
    let path = path::absolute(path).unwrap_or_default();
    let Some(Component::Prefix(prefix)) = path.components().next() else {
        return false;
    };
    // `\\.\C:\file` is a file.
    matches!(prefix.kind(), Prefix::DeviceNS(name) | Prefix::Verbatim(name)
        if path.file_name().is_none() || name.eq_ignore_ascii_case("pipe"))
}

/// Windows has no links such as /dev/stdout.
pub(crate) fn names_stream(_: &Path) -> io::Result<bool> {
    Ok(false)
}

#[cfg(feature = "dataset")]
mod dataset {
    use std::ffi::OsString;
    use std::os::windows::ffi::OsStringExt;
    use std::os::windows::io::AsRawHandle;
    use std::path::PathBuf;

    use windows_sys::Win32::Storage::FileSystem::{
        FILE_TYPE_DISK, GetFileType, GetFinalPathNameByHandleW,
    };

    /// A path to the file that standard input reads, if it reads one.
    pub(crate) fn stdin_path() -> Option<PathBuf> {
        const LONGEST: usize = 1 << 15;
        let (stdin, mut path) = (std::io::stdin().as_raw_handle(), vec![0; LONGEST]);
        // SAFETY: the calls take any handle, and `path` has the length that is given.
        let len = unsafe {
            (GetFileType(stdin) == FILE_TYPE_DISK)
                .then(|| GetFinalPathNameByHandleW(stdin, path.as_mut_ptr(), LONGEST as u32, 0))?
        };
        let path = path.get(..len as usize).filter(|path| !path.is_empty())?;
        Some(OsString::from_wide(path).into())
    }

    /// The path that a name from another system stands for. Its parts are joined by `/`.
    ///
    /// A character that no name may have here moves up by U+F000, as Cygwin and WSL move it. So
    /// no part can become a drive, a stream or two parts.
    pub(crate) fn path_from_name(name: &[u8]) -> PathBuf {
        let spell = |part: &str| -> String {
            // Windows drops dots and spaces at the end, and would so open another file.
            let kept = match part {
                "." | ".." => part.len(),
                _ => part.trim_end_matches(['.', ' ']).len(),
            };
            let moved =
                |(at, c): (usize, char)| match c < ' ' || r#"\:*?"<>|"#.contains(c) || at >= kept {
                    true => char::from_u32(0xf000 + c as u32).unwrap_or('_'),
                    false => c,
                };
            part.char_indices().map(moved).collect()
        };
        // Empty parts go, or `//host/share` would send the user's credentials to that host.
        let name = String::from_utf8_lossy(name);
        let parts = name.split('/').filter(|part| !part.is_empty());
        parts.map(spell).collect()
    }

    /// `text` as one word for PowerShell.
    pub(crate) fn shell_word(text: &str) -> String {
        let is_plain = |c: char| c.is_alphanumeric() || r"-_./\:+=".contains(c);
        if !text.is_empty() && text.chars().all(is_plain) {
            return text.to_owned();
        }
        // It takes curly quotes for straight ones, and either is escaped by doubling.
        let times = |c| 1 + usize::from(matches!(c, '\'' | '\u{2018}'..='\u{201b}'));
        let doubled = text.chars().flat_map(|c| std::iter::repeat_n(c, times(c)));
        format!("'{}'", doubled.collect::<String>())
    }

    #[test]
    fn no_name_becomes_a_drive_a_share_or_a_stream() {
        let path = |name: &str| path_from_name(name.as_bytes()).into_os_string();
        assert_eq!(path("día 1/a.csv"), r"día 1\a.csv");
        assert_eq!(path("../a"), r"..\a");
        assert_eq!(path("//host/share/a"), r"host\share\a");
        assert_eq!(path("a/C:b"), "a\\C\u{f03a}b");
        assert_eq!(path(r"a\b"), "a\u{f05c}b");
        assert_eq!(path(".. /a."), "\u{f02e}\u{f02e}\u{f020}\\a\u{f02e}");
    }

    #[test]
    fn words_are_quoted_for_powershell() {
        assert_eq!(shell_word(r"C:\data\a.csv"), r"C:\data\a.csv");
        assert_eq!(shell_word("it's $x’"), "'it''s $x’’'");
    }
}

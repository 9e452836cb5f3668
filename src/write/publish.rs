//! Atomic publication: a file gets its name only once it is whole and on disk.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use tempfile::TempPath;

use crate::format::manifest::{self, Shard};
use crate::{Error, Result};

/// Read and write for all, less the umask, as for any new file.
const MODE: u32 = 0o666;

/// A file in the making. Dropping it leaves nothing.
pub(super) struct Draft {
    pub file: File,
    /// `None` for an anonymous file, which not even a killed process leaves behind.
    name: Option<TempPath>,
}

impl Draft {
    pub fn new(folder: &Path) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        if let Some(file) = anonymous::create(folder) {
            return Ok(Self { file, name: None });
        }
        // `tempfile_in` would hide the system's error behind the name of the temporary file.
        let mut options = File::options();
        options.read(true).write(true).create_new(true).mode(MODE);
        let named = names().make_in(folder, |name| options.open(name))?;
        let (file, name) = named.into_parts();
        Ok(Self {
            file,
            name: Some(name),
        })
    }

    /// Checks that `folder` can take a draft, and leaves none for a signal to strand.
    pub fn probe(folder: &Path) -> io::Result<()> {
        let _held = HeldSignals::new();
        Self::new(folder).map(drop)
    }

    /// Syncs the file and names it `path`, in place of any file there. The folder is yet to sync.
    pub fn name(self, path: &Path) -> io::Result<()> {
        self.file.sync_all()?;
        match self.name {
            Some(name) => fs::rename(&name, path),
            #[cfg(target_os = "linux")]
            None => link_over(path, |name| anonymous::link(&self.file, name)),
            #[cfg(not(target_os = "linux"))]
            None => unreachable!("only Linux has anonymous files"),
        }
    }

    pub fn publish(self, path: &Path) -> io::Result<()> {
        self.name(path)?;
        sync_folder(folder_of(path))
    }
}

fn names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(".fks-").suffix(".tmp");
    names
}

/// Makes `path` a link, by way of a temporary name if it exists: only a rename can replace.
pub(super) fn link_over(path: &Path, link: impl Fn(&Path) -> io::Result<()>) -> io::Result<()> {
    match link(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            let _held = HeldSignals::new();
            let name = names().make_in(folder_of(path), link)?.into_temp_path();
            // A rename between two links to one file does nothing, so `name` is dropped either way.
            fs::rename(&name, path)
        }
        result => result,
    }
}

pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Some file systems cannot sync a folder, and some folders may be written but not read.
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported | PermissionDenied) => {
            Ok(())
        }
        result => result,
    }
}

/// The folder of an absolute path.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Refuses to replace a folder, a device or a pipe.
pub(super) fn ensure_replaceable(path: &Path) -> Result<()> {
    let names_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
    // A link such as /dev/stdout may lead to a file, but replacing it would never reach that file.
    let names_stream =
        fs::read_link(path).is_ok_and(|to| to.starts_with("/proc") || to.starts_with("/dev"));
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(Error::invalid(
            "this is a folder; name a file, or ask for shards",
        )),
        _ if names_folder => Err(Error::invalid(
            "this names a folder; name a file, or ask for shards",
        )),
        Ok(found)
            if !found.is_file()
                || names_stream && !path.canonicalize()?.starts_with("/dev/shm") =>
        {
            Err(Error::invalid(
                "an index cannot be written to a device or a pipe; name a file",
            ))
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.into()),
        _ => Ok(()),
    }
}

/// Refuses an output that would replace an input, under whatever name.
pub(crate) fn ensure_not_input(output: &Path, input: &Path) -> Result<()> {
    let identity = |path: &Path| {
        fs::metadata(path)
            .ok()
            .map(|found| (found.dev(), found.ino()))
    };
    let same = |a: &Path, b: &Path| identity(a).is_some_and(|a| Some(a) == identity(b));
    // A sharded index is its manifest and its shards too.
    let is_part_of = |part: &Path, folder: &Path| {
        let name = part.file_name().and_then(|name| name.to_str());
        name.is_some_and(|name| name == manifest::FILE_NAME || Shard::is_file_name(name))
            && same(&part.with_file_name("."), folder)
    };
    let holds_input = input
        .canonicalize()
        .is_ok_and(|input| is_part_of(&input, output));
    if same(output, input) || is_part_of(output, input) || holds_input {
        let reason = "the output is also an input; write to another path";
        return Err(Error::invalid(reason).in_file(output));
    }
    Ok(())
}

/// Keeps Ctrl-C and its like from this thread while a file has a temporary name.
pub(super) struct HeldSignals(libc::sigset_t);

impl HeldSignals {
    pub fn new() -> Self {
        // SAFETY: a set of signals is plain data, and each call gets pointers to live ones.
        unsafe {
            let (mut held, mut before) = (std::mem::zeroed(), std::mem::zeroed());
            libc::sigemptyset(&mut held);
            for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM] {
                libc::sigaddset(&mut held, signal);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &held, &mut before);
            Self(before)
        }
    }
}

impl Drop for HeldSignals {
    fn drop(&mut self) {
        // SAFETY: the set is the one that `new` was given by the system.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
    }
}

#[cfg(target_os = "linux")]
mod anonymous {
    use std::ffi::CString;
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::OpenOptionsExt;
    use std::path::Path;

    fn proc_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    /// `None` if the file system has no such files, or there is no `/proc` to link one through.
    pub fn create(folder: &Path) -> Option<File> {
        let mut options = File::options();
        options
            .read(true)
            .write(true)
            .custom_flags(libc::O_TMPFILE)
            .mode(super::MODE);
        options
            .open(folder)
            .ok()
            .filter(|file| Path::new(&proc_path(file)).exists())
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let (from, to) = (
            CString::new(proc_path(file))?,
            CString::new(path.as_os_str().as_bytes())?,
        );
        let (here, follow) = (libc::AT_FDCWD, libc::AT_SYMLINK_FOLLOW);
        // SAFETY: both strings end in a NUL, and outlive the call.
        match unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), follow) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

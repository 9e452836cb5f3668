//! Files, names and signals on Linux, macOS and other Unix systems.

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use memmap2::Mmap;

use super::Advice;

/// Read and write for all, less the umask, as for any new file.
const MODE: u32 = 0o666;

pub(super) const OUT_OF_MEMORY: &str =
    "out of memory; lower --memory or --max-record, or raise the process's limit (ulimit -v)";
pub(super) const CANNOT_MAP: &str = "cannot map it: the process has reached its limit on address space (ulimit -v) \
     or on the number of mappings (sysctl vm.max_map_count); raise that limit";

pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

pub(crate) fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

pub(crate) fn create_new(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create_new(true).mode(MODE);
    options.open(path)
}

/// The file and its length, unless it is missing or is no regular file.
#[cfg(feature = "dataset")]
pub(crate) fn open_regular(path: &Path) -> io::Result<Option<(File, u64)>> {
    // Opening a pipe would otherwise wait for ever.
    let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
    match File::options().read(true).custom_flags(flags).open(path) {
        Err(error) if matches!(error.raw_os_error(), Some(libc::ENOENT | libc::ENXIO)) => Ok(None),
        Err(error) => Err(error),
        Ok(file) => {
            let about = file.metadata()?;
            Ok(about.is_file().then_some((file, about.len())))
        }
    }
}

/// Gives `from` the name `to` in one step, in place of any file there.
pub(crate) fn replace(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// Whether the file system lacks the call altogether, as against failing it this time.
pub(crate) fn is_unsupported(error: &io::Error) -> bool {
    let codes = [
        libc::ENOTSUP,
        libc::EOPNOTSUPP,
        libc::ENOSYS,
        libc::EINVAL,
        libc::ENOTTY,
    ];
    error
        .raw_os_error()
        .is_some_and(|code| codes.contains(&code))
}

/// Makes a file's bytes last, as far as its file system can.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    // On macOS the first call is F_FULLFSYNC, which SMB and others lack.
    let plain = || {
        // SAFETY: the descriptor is open, and the call touches no memory of ours.
        match unsafe { libc::fsync(file.as_raw_fd()) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    };
    match file.sync_all() {
        Err(error) if is_unsupported(&error) => match plain() {
            Err(error) if is_unsupported(&error) => Ok(()),
            result => result,
        },
        result => result,
    }
}

/// [`sync`], for a file that another program may have written.
pub(crate) fn sync_path(path: &Path) -> io::Result<()> {
    sync(&File::open(path)?)
}

/// Makes the names in a folder last.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| sync(&folder)) {
        // Some folders may be written but not read.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        result => result,
    }
}

/// Waits for this process's turn in a folder, which lasts until the result is dropped.
pub(crate) fn lock_folder(folder: &Path) -> io::Result<File> {
    let folder = File::open(folder)?;
    // Some network file systems cannot lock a folder. One publisher at a time is safe there.
    let is_interrupted = |error: io::Error| error.kind() == io::ErrorKind::Interrupted;
    while folder.lock().is_err_and(is_interrupted) {}
    Ok(folder)
}

/// Lets the disk work while the writing goes on. An error comes again in the final [`sync`].
pub(crate) fn start_writeback(file: &File, offset: u64, len: u64) {
    #[cfg(all(target_os = "linux", not(miri)))]
    // SAFETY: the descriptor is open, and the call touches no memory of ours.
    unsafe {
        let file = file.as_raw_fd();
        libc::sync_file_range(file, offset as _, len as _, libc::SYNC_FILE_RANGE_WRITE);
    }
    let _ = (file, offset, len);
}

/// What tells a file or a folder from all others, under any of its names.
pub(crate) type Identity = (u64, u64);

pub(crate) fn identity(path: &Path) -> io::Result<Identity> {
    fs::metadata(path).map(|found| (found.dev(), found.ino()))
}

/// A path to the file that standard input reads, if it reads one.
#[cfg(feature = "dataset")]
pub(crate) fn stdin_path() -> Option<PathBuf> {
    Some("/dev/stdin".into())
}

/// Whether the name alone makes `path` a device. Here only the file's type does.
pub(crate) fn names_device(_: &Path) -> bool {
    false
}

/// Whether `path` is a link such as /dev/stdout. It may lead to a file, but replacing it would
/// never reach that file.
pub(crate) fn names_stream(path: &Path) -> io::Result<bool> {
    let is_special = |to: PathBuf| to.starts_with("/proc") || to.starts_with("/dev");
    Ok(fs::read_link(path).is_ok_and(is_special) && !path.canonicalize()?.starts_with("/dev/shm"))
}

/// The path that a name from another system stands for. Its parts are joined by `/`.
#[cfg(feature = "dataset")]
pub(crate) fn path_from_name(name: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into()
}

/// `text` as one word for the shell.
#[cfg(feature = "dataset")]
pub(crate) fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./:+@%=,".contains(c);
    match !text.is_empty() && text.chars().all(is_plain) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

/// Whether a file system refused a shared mapping, as FUSE does with `direct_io`. A private one
/// works there.
pub(super) fn forbids_sharing(error: &io::Error) -> bool {
    error.raw_os_error() == Some(libc::ENODEV)
}

pub(super) fn advise(map: &Mmap, advice: Advice, range: Range<usize>) {
    let (advice, step) = match advice {
        Advice::Random => (memmap2::Advice::Random, usize::MAX),
        #[cfg(target_os = "linux")]
        Advice::Huge => (memmap2::Advice::HugePage, usize::MAX),
        #[cfg(not(target_os = "linux"))]
        Advice::Huge => return,
        // Linux reads only so much for one piece of advice.
        Advice::Soon => (memmap2::Advice::WillNeed, 128 << 10),
    };
    for start in range.clone().step_by(step) {
        let _ = map.advise_range(advice, start, step.min(range.end - start));
    }
}

/// # Safety
/// As for [`Map::release`](super::Map::release).
pub(super) unsafe fn release(map: &Mmap) {
    // SAFETY: the same contract.
    let _ = unsafe { map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
}

/// Keeps Ctrl-C and its like from this thread while a file has a temporary name.
pub(crate) struct HeldSignals(libc::sigset_t);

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

/// Runs `work`, in which a write to a closed socket is only an error. A host that has not ignored
/// `SIGPIPE`, as few C programs have, would otherwise end. On macOS the sockets see to that.
#[cfg(feature = "remote")]
pub(crate) fn without_sigpipe<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: sets of signals and times are plain data, and each call gets pointers to live ones.
    let (pipe, held) = unsafe {
        let (mut pipe, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigemptyset(&mut pipe);
        libc::sigaddset(&mut pipe, libc::SIGPIPE);
        libc::pthread_sigmask(libc::SIG_BLOCK, &pipe, &mut before);
        (pipe, HeldSignals(before))
    };
    let done = work();
    #[cfg(target_os = "linux")]
    // SAFETY: as above. With no time to wait, this only takes a signal that is pending.
    unsafe {
        libc::sigtimedwait(&pipe, std::ptr::null_mut(), &std::mem::zeroed());
    }
    let _ = (pipe, held);
    done
}

/// Files without a name, which not even a killed process leaves behind.
#[cfg(all(target_os = "linux", not(miri)))]
pub(crate) mod anonymous {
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

#[cfg(not(all(target_os = "linux", not(miri))))]
pub(crate) mod anonymous {
    use super::{File, Path, io};

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

//! Shows a test the file calls of its own process, and lets it fail them.
//!
//! A function that an executable defines takes the place of the C library's, for `std` too. So this
//! needs no privilege, and nothing from the code under test.

use std::cell::Cell;
use std::ffi::{CStr, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, RwLock};

use libc::{AT_FDCWD, c_char, c_int, c_long, c_uint, c_void, mode_t, off64_t, syscall};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// With these flags.
    Open(c_int),
    /// At an offset, as from a spill.
    Read,
    /// Of so many bytes.
    Write(usize),
    Truncate,
    Sync,
    Link,
    Rename,
    MakeFolder,
    Lock,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub kind: Kind,
    /// The file or, of a link or a rename, its new name.
    pub path: PathBuf,
}

pub enum Answer {
    Go,
    Fail(c_int),
    /// Write only so many bytes.
    Short(usize),
}

/// Whether the file system has anonymous files. That of macOS has none, nor has NFS.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drafts {
    Anonymous,
    Named,
}

pub const DRAFTS: [Drafts; 2] = [Drafts::Anonymous, Drafts::Named];

type Hook<'h> = Box<dyn FnMut(&Call) -> Answer + Send + 'h>;
type Shared = Arc<Mutex<Option<Hook<'static>>>>;

static WATCHED: RwLock<Vec<(PathBuf, Shared)>> = RwLock::new(Vec::new());
thread_local!(static IN_HOOK: Cell<bool> = const { Cell::new(false) });

struct Watch(Shared);

impl Drop for Watch {
    fn drop(&mut self) {
        self.0.lock().unwrap().take();
        let mut watched = WATCHED.write().unwrap();
        watched.retain(|(_, hook)| !Arc::ptr_eq(hook, &self.0));
    }
}

/// Runs `work`, and asks `hook` before each call that any thread makes within `folder`. The hook
/// is told how many calls came before. Its own calls go straight through, and it must not panic.
pub fn watch<T>(
    folder: &Path,
    drafts: Drafts,
    mut hook: impl FnMut(usize, &Call) -> Answer + Send,
    work: impl FnOnce() -> T,
) -> (T, Vec<Call>) {
    let mut calls = Vec::new();
    let hook: Hook = Box::new(|call| {
        let is_anonymous =
            matches!(call.kind, Kind::Open(flags) if flags & libc::O_TMPFILE == libc::O_TMPFILE);
        if is_anonymous && drafts == Drafts::Named {
            return Answer::Fail(libc::EOPNOTSUPP);
        }
        calls.push(call.clone());
        hook(calls.len() - 1, call)
    });
    // SAFETY: `watch` drops the hook before anything that it borrows, even in a panic.
    let hook = unsafe { std::mem::transmute::<Hook, Hook<'static>>(hook) };
    let watch = Watch(Arc::new(Mutex::new(Some(hook))));
    let entry = (folder.to_owned(), watch.0.clone());
    WATCHED.write().unwrap().push(entry);
    let result = work();
    drop(watch);
    (result, calls)
}

/// `None` for a call that nobody watches.
fn ask(kind: Kind, path: impl FnOnce() -> PathBuf) -> Option<Answer> {
    if IN_HOOK.replace(true) {
        return None;
    }
    let call = Call { kind, path: path() };
    let watched = WATCHED.read().unwrap();
    let found = watched.iter().find(|(root, _)| call.path.starts_with(root));
    let hook = found.map(|(_, hook)| hook.clone());
    drop(watched);
    let answer = hook.and_then(|hook| Some(hook.lock().unwrap().as_mut()?(&call)));
    IN_HOOK.set(false);
    answer
}

fn path_of(file: c_int) -> PathBuf {
    std::fs::read_link(format!("/proc/self/fd/{file}")).unwrap_or_default()
}

fn path_at(name: *const c_char) -> PathBuf {
    // SAFETY: every caller passes on a path that was meant for the C library.
    let name = unsafe { CStr::from_ptr(name) };
    std::path::absolute(OsStr::from_bytes(name.to_bytes())).unwrap_or_default()
}

/// Defines C functions that ask first, and then do their work under another name.
macro_rules! intercept {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty {
        $kind:expr, $path:expr, $(shorten $len:ident,)? => $real:expr
    })*) => {$(
        #[unsafe(no_mangle)]
        #[allow(unused_mut)]
        unsafe extern "C" fn $name($(mut $arg: $type),*) -> $result {
            match ask($kind, || $path) {
                Some(Answer::Fail(errno)) => {
                    // SAFETY: the location is this thread's own.
                    unsafe { *libc::__errno_location() = errno };
                    return -1;
                }
                $(Some(Answer::Short(shorter)) => $len = shorter,)?
                // Only a power cut could tell, and thousands of builds would wait for the disk.
                Some(_) if $kind == Kind::Sync => return 0,
                _ => {}
            }
            // SAFETY: the caller's arguments go to a function with the same contract.
            unsafe { $real as $result }
        }
    )*};
}

type Name = *const c_char;

intercept! {
    // The mode is a variadic argument, which Linux passes like any other.
    fn open64(path: Name, flags: c_int, mode: mode_t) -> c_int {
        Kind::Open(flags), path_at(path), => libc::openat64(AT_FDCWD, path, flags, mode)
    }
    fn pread64(file: c_int, to: *mut c_void, len: usize, at: off64_t) -> isize {
        Kind::Read, path_of(file), => libc::pread(file, to, len, at as _)
    }
    fn pwrite64(file: c_int, from: *const c_void, len: usize, at: off64_t) -> isize {
        Kind::Write(len), path_of(file), shorten len, => libc::pwrite(file, from, len, at as _)
    }
    fn write(file: c_int, from: *const c_void, len: usize) -> isize {
        Kind::Write(len), path_of(file), shorten len, => syscall(libc::SYS_write, file, from, len)
    }
    fn copy_file_range(
        from: c_int, from_at: *mut off64_t, to: c_int, to_at: *mut off64_t, len: usize, flags: c_uint
    ) -> isize {
        Kind::Write(len), path_of(to), shorten len,
        => syscall(libc::SYS_copy_file_range, from, from_at, to, to_at, len, flags)
    }
    fn ftruncate64(file: c_int, len: off64_t) -> c_int {
        Kind::Truncate, path_of(file), => libc::ftruncate(file, len as _)
    }
    fn fsync(file: c_int) -> c_int {
        Kind::Sync, path_of(file), => syscall(libc::SYS_fsync, file as c_long)
    }
    fn linkat(from_in: c_int, from: Name, to_in: c_int, to: Name, flags: c_int) -> c_int {
        Kind::Link, path_at(to), => syscall(libc::SYS_linkat, from_in, from, to_in, to, flags)
    }
    fn rename(from: Name, to: Name) -> c_int {
        Kind::Rename, path_at(to), => libc::renameat(AT_FDCWD, from, AT_FDCWD, to)
    }
    fn mkdir(path: Name, mode: mode_t) -> c_int {
        Kind::MakeFolder, path_at(path), => libc::mkdirat(AT_FDCWD, path, mode)
    }
    fn flock(file: c_int, how: c_int) -> c_int {
        Kind::Lock, path_of(file), => syscall(libc::SYS_flock, file, how)
    }
}

/// Lets this thread's calls go straight through from now on, as the child of a fork needs.
pub fn stop_watching() {
    IN_HOOK.set(true);
}

//! Signals and standard streams on Linux, macOS and other Unix systems.

use std::ops::ControlFlow;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, PoisonError};
use std::{fs, mem, ptr};

use libc::{SIGHUP, SIGINT, SIGTERM, c_int, sigaction};

pub const OUT_OF_MEMORY: &str = "error: out of memory; lower --memory or --max-record, or raise \
                                 the process's limit (ulimit -v)\n";

/// The signal that is waiting, or 0.
static CAUGHT: AtomicI32 = AtomicI32::new(0);
/// The actions to restore; empty unless signals are being caught.
static REPLACED: Mutex<Vec<(c_int, sigaction)>> = Mutex::new(Vec::new());

extern "C" fn remember(signal: c_int) {
    CAUGHT.store(signal, SeqCst);
}

/// Makes signals wait for [`release_signals`], and says whether one is waiting.
pub fn catch_signals() -> ControlFlow<()> {
    let mut replaced = REPLACED.lock().unwrap_or_else(PoisonError::into_inner);
    if replaced.is_empty() {
        replaced.extend([SIGHUP, SIGINT, SIGTERM].map(|signal| (signal, replace(signal))));
    }
    match CAUGHT.load(SeqCst) {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    }
}

fn replace(signal: c_int) -> sigaction {
    // SAFETY: an action is plain data, and the handler only stores to an atomic.
    unsafe {
        let (mut before, mut action): (sigaction, sigaction) = mem::zeroed();
        sigaction(signal, ptr::null(), &mut before);
        // What `nohup` ignores stays ignored.
        if before.sa_sigaction != libc::SIG_IGN {
            action.sa_sigaction = remember as extern "C" fn(c_int) as usize;
            action.sa_flags = libc::SA_RESTART;
            sigaction(signal, &action, ptr::null_mut());
        }
        before
    }
}

/// Restores the actions, and lets a waiting signal take its course.
pub fn release_signals() {
    let replaced = mem::take(&mut *REPLACED.lock().unwrap_or_else(PoisonError::into_inner));
    for (signal, before) in replaced {
        // SAFETY: the action is the one that the system reported.
        unsafe { sigaction(signal, &before, ptr::null_mut()) };
    }
    if let signal @ 1.. = CAUGHT.swap(0, SeqCst) {
        // SAFETY: it takes no pointers, and the process had been sent this signal.
        unsafe { libc::raise(signal) };
    }
}

/// Ends the process, and runs nothing that could allocate or wait.
pub fn exit_now(status: i32) -> ! {
    // SAFETY: it takes no pointers.
    unsafe { libc::_exit(status) }
}

pub fn stdout_is_file() -> bool {
    fs::metadata("/dev/stdout").is_ok_and(|about| about.is_file())
}

/// Whether `input`, where `-` is standard input, is the file at `path` under any name.
pub fn is_same_file(input: &Path, path: &Path) -> bool {
    let identity = |path| fs::metadata(path).map(|about| (about.dev(), about.ino()));
    let input = match input.as_os_str() == "-" {
        true => Path::new("/dev/stdin"),
        false => input,
    };
    identity(path).is_ok_and(|file| identity(input).is_ok_and(|input| input == file))
}

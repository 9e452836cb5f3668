//! Ctrl-C and its like, while an index is being written.
//!
//! Until all input is read, nothing on disk has a name, so a signal may kill the process as usual,
//! even one that waits on a pipe. Later some files may have names: shards, or the draft on a file
//! system without anonymous files. So the signal waits until the library has removed them.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, PoisonError};
use std::{mem, ptr};

use libc::{SIGHUP, SIGINT, SIGTERM, c_int, sigaction};

/// The signal that is waiting, or 0.
static CAUGHT: AtomicI32 = AtomicI32::new(0);
/// The actions to restore; empty unless signals are being caught.
static REPLACED: Mutex<Vec<(c_int, sigaction)>> = Mutex::new(Vec::new());

extern "C" fn remember(signal: c_int) {
    CAUGHT.store(signal, SeqCst);
}

/// Makes signals wait for [`release`], and says whether one is waiting.
pub fn catch() -> ControlFlow<()> {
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
pub fn release() {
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

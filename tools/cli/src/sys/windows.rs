//! Ctrl-C and standard streams on Windows.

use std::io;
use std::ops::ControlFlow;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::SeqCst;

use same_file::Handle;
use windows_sys::Win32::Foundation::{FALSE, STATUS_CONTROL_C_EXIT, TRUE};
use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_DISK, GetFileType};
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};
use windows_sys::core::BOOL;

pub const OUT_OF_MEMORY: &str = "error: out of memory; lower --memory or --max-record\n";

const RELEASED: u8 = 0;
const CATCHING: u8 = 1;
const CAUGHT: u8 = 2;
static STATE: AtomicU8 = AtomicU8::new(RELEASED);

/// Runs on a thread of its own, for Ctrl-C, Ctrl-Break and the closing of the console.
extern "system" fn remember(_: u32) -> BOOL {
    if STATE.compare_exchange(CATCHING, CAUGHT, SeqCst, SeqCst) == Err(RELEASED) {
        return FALSE;
    }
    // If the console is closing, Windows ends the process as soon as this returns.
    loop {
        std::thread::park();
    }
}

/// Makes Ctrl-C wait for [`release_signals`], and says whether one is waiting.
pub fn catch_signals() -> ControlFlow<()> {
    // The handler is never removed, which might wait for it to return.
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        // SAFETY: the handler has the right signature, and lives as long as the process.
        unsafe { SetConsoleCtrlHandler(Some(remember), TRUE) };
    });
    match STATE.compare_exchange(RELEASED, CATCHING, SeqCst, SeqCst) {
        Err(CAUGHT) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    }
}

/// Lets a waiting Ctrl-C end the process, with the status that Windows would have given it.
pub fn release_signals() {
    if STATE.swap(RELEASED, SeqCst) == CAUGHT {
        exit_now(STATUS_CONTROL_C_EXIT);
    }
}

/// Ends the process, and runs nothing that could allocate or wait.
pub fn exit_now(status: i32) -> ! {
    // SAFETY: the calls take no pointers, and this handle is always valid.
    unsafe { TerminateProcess(GetCurrentProcess(), status as u32) };
    std::process::abort()
}

pub fn stdout_is_file() -> bool {
    // SAFETY: the call takes any handle, even a null one.
    unsafe { GetFileType(io::stdout().as_raw_handle()) == FILE_TYPE_DISK }
}

/// Whether `input`, where `-` is standard input, is the file at `path` under any name.
pub fn is_same_file(input: &Path, path: &Path) -> bool {
    let input = || match input.as_os_str() == "-" {
        true => Handle::stdin(),
        false => Handle::from_path(input),
    };
    Handle::from_path(path).is_ok_and(|file| input().is_ok_and(|input| input == file))
}

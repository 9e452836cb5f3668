//! Errors and panics as a status, with a message for the calling thread.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::{CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard};

use fks_index::{Error, ErrorKind};

pub type Result<T, E = Failure> = std::result::Result<T, E>;

pub const OK: c_int = 0;
pub const NONE: c_int = 1;
const NULL: c_int = -1;
const INVALID: c_int = -2;
const IO: c_int = -3;
const FOREIGN: c_int = -4;
const CORRUPT: c_int = -5;
const TOO_NEW: c_int = -6;
const STALE: c_int = -7;
const DUPLICATE: c_int = -8;
const TOO_LARGE: c_int = -9;
const INTERNAL: c_int = -10;

/// Boxed, so that a result fits in registers.
#[derive(Clone)]
pub struct Failure(Box<Details>);

#[derive(Clone)]
struct Details {
    status: c_int,
    os_error: c_int,
    message: CString,
}

thread_local! {
    static LAST: RefCell<Option<Failure>> = const { RefCell::new(None) };
}

impl Failure {
    #[cold]
    fn new(status: c_int, message: String) -> Self {
        let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
        Self(Box::new(Details {
            status,
            os_error: 0,
            message,
        }))
    }

    #[cold]
    pub fn null(argument: &str) -> Self {
        Self::new(NULL, format!("the argument `{argument}` is NULL"))
    }

    #[cold]
    pub fn invalid(reason: impl Into<String>) -> Self {
        Self::new(INVALID, reason.into())
    }

    #[cold]
    fn panic(payload: Box<dyn Any + Send>) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        let text = text.unwrap_or("a panic");
        Self::new(INTERNAL, format!("a fault in libfks: {text}"))
    }

    /// Makes this the thread's latest error, and gives its status.
    #[cold]
    #[inline(never)]
    pub fn report(self) -> c_int {
        let status = self.0.status;
        // A destructor may call while the thread ends. It then gets only the status.
        let _ = LAST.try_with(|last| last.replace(Some(self)));
        status
    }
}

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        let (status, way_out) = match error.kind() {
            ErrorKind::Io(_) => (IO, ""),
            ErrorKind::Foreign { .. } => (FOREIGN, ""),
            ErrorKind::Truncated { .. } | ErrorKind::Corrupt { .. } => (CORRUPT, ""),
            ErrorKind::TooNew { .. } => (TOO_NEW, ""),
            ErrorKind::Stale { .. } => (STALE, ""),
            ErrorKind::Duplicate { .. } => (
                DUPLICATE,
                "; set the option \"duplicates\" to first, last or all",
            ),
            ErrorKind::TooLarge { .. } => (TOO_LARGE, ""),
            _ => (INVALID, ""),
        };
        let mut failure = Self::new(status, format!("{error}{way_out}"));
        if let ErrorKind::Io(cause) = error.kind() {
            failure.0.os_error = cause.raw_os_error().unwrap_or(0);
        }
        failure
    }
}

/// Runs the body of an exported function, and lets no error or panic out of it.
#[inline(always)]
pub fn guard(body: impl FnOnce() -> Result<c_int>) -> c_int {
    // What a panic can leave half changed is behind a mutex, which `lock` then refuses.
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(status)) => status,
        Ok(Err(failure)) => failure.report(),
        Err(payload) => Failure::panic(payload).report(),
    }
}

/// Drops a handle, whose destructor might panic too.
pub fn free<T>(handle: T) {
    guard(|| {
        drop(handle);
        Ok(OK)
    });
}

pub fn lock<T>(state: &Mutex<T>) -> Result<MutexGuard<'_, T>> {
    const REASON: &str = "an earlier call on this handle met a fault in libfks; free it";
    state
        .lock()
        .map_err(|_| Failure::new(INTERNAL, REASON.into()))
}

fn last<T>(part: impl FnOnce(&Details) -> T) -> Option<T> {
    let found = LAST.try_with(|last| last.borrow().as_ref().map(|failure| part(&failure.0)));
    found.ok().flatten()
}

#[unsafe(no_mangle)]
extern "C" fn fks_last_error() -> *const c_char {
    last(|details| details.message.as_ptr()).unwrap_or(c"".as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn fks_last_os_error() -> c_int {
    last(|details| details.os_error).unwrap_or(0)
}

#[test]
fn a_panic_becomes_a_status_and_spoils_its_handle() {
    let message = || last(|details| details.message.to_str().unwrap().to_owned()).unwrap();
    let handle = Mutex::new(0);
    let status = guard(|| panic!("slot {}\0", *lock(&handle)?));
    assert_eq!(status, INTERNAL);
    assert_eq!(message(), "a fault in libfks: slot 0\\0");
    assert_eq!(guard(|| lock(&handle).map(|_| OK)), INTERNAL);
    assert!(message().contains("free it"));

    struct Faulty;
    impl Drop for Faulty {
        fn drop(&mut self) {
            panic!("in a destructor");
        }
    }
    free(Faulty);
    assert_eq!(message(), "a fault in libfks: in a destructor");
}

//! Errors as Python exceptions, and Ctrl-C as an error.

use std::cell::Cell;
use std::io;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use fks_index::{Error, ErrorKind, Progress};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyValueError};
use pyo3::import_exception;
use pyo3::prelude::*;

use crate::item::decode;
use crate::wording::in_python;

import_exception!(fks_index._errors, CorruptError);
import_exception!(fks_index._errors, DuplicateError);
import_exception!(fks_index._errors, StaleError);

thread_local! {
    /// What a signal handler raised, until the work that it stopped has returned.
    static INTERRUPTION: Cell<Option<PyErr>> = const { Cell::new(None) };
    static LAST_CHECK: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Lets `?` raise the library's errors.
pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for fks_index::Result<T> {
    #[inline(always)]
    fn or_raise(self) -> PyResult<T> {
        self.map_err(exception)
    }
}

#[cold]
fn exception(error: Error) -> PyErr {
    let message = in_python(&error.to_string());
    match error.kind() {
        ErrorKind::Io(cause) => match cause.raw_os_error() {
            // Given a number, `OSError` picks its own subclass.
            Some(number) => {
                let text = cause
                    .to_string()
                    .replace(&format!(" (os error {number})"), "");
                let path = error.path().map(|path| path.as_os_str().to_owned());
                PyOSError::new_err((number, text, path))
            }
            None => io::Error::new(cause.kind(), message).into(),
        },
        ErrorKind::Foreign { .. }
        | ErrorKind::Truncated { .. }
        | ErrorKind::Corrupt { .. }
        | ErrorKind::TooNew { .. } => CorruptError::new_err(message),
        ErrorKind::Stale { .. } => StaleError::new_err(message),
        ErrorKind::Duplicate { key, key_type, .. } => Python::attach(|py| {
            let message = format!(r#"{message}; choose with duplicates="first", "last" or "all""#);
            let key = decode(py, *key_type, key).ok().map(Bound::unbind);
            DuplicateError::new_err((message, key))
        }),
        ErrorKind::Cancelled => INTERRUPTION
            .take()
            .unwrap_or_else(|| PyKeyboardInterrupt::new_err(())),
        _ => PyValueError::new_err(message),
    }
}

/// A progress callback that runs Python's signal handlers, and stops the work if one raises.
pub fn check_signals(progress: Progress) -> ControlFlow<()> {
    report(progress, None)
}

/// The same, and it calls `show` with the stage, how much is done, and the total.
pub fn report(progress: Progress, show: Option<&Py<PyAny>>) -> ControlFlow<()> {
    run_handlers(show.map(|show| (show, progress)))
}

/// The same for a wait for a server. A batch has several, and one interruption ends them all.
pub fn while_waiting() -> ControlFlow<()> {
    let Some(pending) = INTERRUPTION.take() else {
        return run_handlers(None);
    };
    INTERRUPTION.set(Some(pending));
    ControlFlow::Break(())
}

fn run_handlers(show: Option<(&Py<PyAny>, Progress)>) -> ControlFlow<()> {
    /// A busy Python thread keeps the GIL for 5 ms, so asking more often would slow the work.
    const INTERVAL: Duration = Duration::from_millis(50);
    if LAST_CHECK
        .get()
        .is_some_and(|last| last.elapsed() < INTERVAL)
    {
        return ControlFlow::Continue(());
    }
    // `None` if the interpreter is shutting down under a daemon thread.
    let checked = Python::try_attach(|py| {
        py.check_signals()?;
        let state = |now: Progress| (now.stage.to_string(), now.done, now.total);
        show.map(|(show, now)| show.call1(py, state(now)).map(drop))
            .transpose()
    });
    if let Some(Err(error)) = checked {
        INTERRUPTION.set(Some(error));
        return ControlFlow::Break(());
    }
    LAST_CHECK.set(Some(Instant::now()));
    ControlFlow::Continue(())
}

//! Turns what the `parquet` crate does with a damaged file, panics included, into errors.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

#[cold]
pub fn damaged(cause: impl Display) -> Error {
    let cause = cause.to_string().replace("Parquet argument error: ", "");
    let cause = cause.replace("Parquet error: ", "");
    let cause: String = cause.chars().take(300).collect();
    Error::invalid(format!(
        "this Parquet file is damaged, or of a kind that cannot be read ({}); \
         copy or write it again",
        cause.replace(char::is_control, " ")
    ))
}

/// Runs `decode`, which must leave nothing half done that outlives it.
pub fn guarded<T, E: Display>(decode: impl FnOnce() -> Result<T, E>) -> Result<T> {
    let before = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(before);
    match outcome {
        Ok(outcome) => outcome.map_err(damaged),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
            Err(damaged(text.unwrap_or("its bytes make no sense")))
        }
    }
}

/// Keeps the panics of the `parquet` crate from being printed. Needs the `parquet` feature.
///
/// That crate panics on some damaged files. This one always catches those panics and returns an
/// error, but the process's [panic hook](std::panic::set_hook) sees them first. The hook is the
/// program's affair, so only this function touches it: the first call wraps the hook that is set
/// then. All other panics still reach that.
pub fn quiet_parquet_panics() {
    // Not a `Once`, for which a child that was forked at the wrong moment would wait for ever.
    static IS_SET: AtomicBool = AtomicBool::new(false);
    if IS_SET.load(Ordering::Relaxed) || std::thread::panicking() {
        return;
    }
    if !IS_SET.swap(true, Ordering::Relaxed) {
        let hook = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_GUARDED.get() {
                hook(info);
            }
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error_with_its_words() {
        let outcome = guarded(|| -> Result<(), String> { panic!("range {} is\nout", 7) });
        assert!(
            outcome
                .unwrap_err()
                .to_string()
                .contains("(range 7 is out)")
        );
        assert!(!IS_GUARDED.get());
    }
}

//! State that the GIL guards.

use std::cell::UnsafeCell;

use pyo3::Python;

/// A cell that threads share without a lock of its own: so a lookup pays for none, and a forked
/// child inherits none. The module declares that it needs the GIL.
pub struct GilCell<T>(UnsafeCell<T>);

// SAFETY: every access takes proof that the GIL is held, and ends before it can be released.
unsafe impl<T: Send> Sync for GilCell<T> {}

impl<T: Clone> GilCell<T> {
    pub fn new(value: T) -> Self {
        Self(value.into())
    }

    /// # Safety
    /// While the borrow lasts, no Python code runs and the GIL stays held.
    #[inline(always)]
    pub unsafe fn borrow(&self, _: Python<'_>) -> &T {
        // SAFETY: only `replace` writes, and by the caller's promise nothing can call it.
        unsafe { &*self.0.get() }
    }

    pub fn get(&self, py: Python<'_>) -> T {
        // SAFETY: the cells hold `Arc`s, whose cloning runs no Python code.
        unsafe { self.borrow(py) }.clone()
    }

    pub fn replace(&self, _: Python<'_>, value: T) -> T {
        // SAFETY: no borrow lasts across Python code, from which this is called.
        unsafe { self.0.get().replace(value) }
    }
}

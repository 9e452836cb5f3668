//! State that belongs to one process.

use std::convert::Infallible;

use once_cell::race::OnceBox;

/// A value that the child of a `fork` makes anew, and whose inherited copy it never touches: that
/// may hold locks of threads that the child lacks, and sockets that the parent still uses.
pub(super) struct PerProcess<T>(OnceBox<Generation<T>>);

struct Generation<T> {
    process: u32,
    /// `None` only while it is dropped.
    value: Option<T>,
    /// That of a later process.
    next: OnceBox<Generation<T>>,
}

impl<T> Default for PerProcess<T> {
    fn default() -> Self {
        Self(OnceBox::new())
    }
}

impl<T> PerProcess<T> {
    pub fn get_or_try_init<E>(&self, make: impl Fn() -> Result<T, E>) -> Result<&T, E> {
        let (process, mut cell) = (std::process::id(), &self.0);
        loop {
            let generation = cell.get_or_try_init(|| {
                let (value, next) = (Some(make()?), OnceBox::new());
                Ok(Box::new(Generation {
                    process,
                    value,
                    next,
                }))
            })?;
            // An ancestor's number may have come back, so only the last generation counts.
            match (&generation.value, generation.next.get()) {
                (Some(value), None) if generation.process == process => return Ok(value),
                _ => cell = &generation.next,
            }
        }
    }

    pub fn get_or_init(&self, make: impl Fn() -> T) -> &T {
        let Ok(value) = self.get_or_try_init(|| Ok::<_, Infallible>(make()));
        value
    }
}

impl<T> Drop for Generation<T> {
    fn drop(&mut self) {
        if self.process != std::process::id() || self.next.get().is_some() {
            std::mem::forget(self.value.take());
        }
    }
}

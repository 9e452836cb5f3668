//! The caller's pointers as Rust's references, or as an error that names the argument.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::path::Path;
use std::slice;

use fks_index::Type;

use crate::status::{Failure, Result};

/// Where the caller wants an answer.
pub type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

#[inline(always)]
pub fn required<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| Failure::null(name))
}

/// Empties an output. Each function does so first, so that it is safe to release after an error.
#[inline(always)]
pub fn cleared<'a, T: Default>(out: Out<'a, T>, name: &str) -> Result<&'a mut T> {
    Ok(required(out, name)?.write(T::default()))
}

/// Whether an array of this length can exist. One that cannot is most often a negative number.
#[inline(always)]
pub fn check_length<T>(len: usize, name: &str) -> Result<()> {
    #[cold]
    fn impossible(len: usize, name: &str) -> Failure {
        Failure::invalid(format!("`{name}` cannot have a length of {len}"))
    }
    match len <= isize::MAX as usize / size_of::<T>() {
        true => Ok(()),
        false => Err(impossible(len, name)),
    }
}

/// # Safety
/// `start` is null, or points to `len` items that do not change during `'a`.
#[inline(always)]
pub unsafe fn array<'a, T>(start: *const T, len: usize, name: &str) -> Result<&'a [T]> {
    if start.is_null() {
        return required((len == 0).then_some(&[][..]), name);
    }
    check_length::<T>(len, name)?;
    // SAFETY: the same contract, and the pointer and the length are checked.
    Ok(unsafe { slice::from_raw_parts(start, len) })
}

/// # Safety
/// `start` is null, or points to a string that ends in NUL and does not change during `'a`.
pub unsafe fn string<'a>(start: *const c_char, name: &str) -> Result<&'a CStr> {
    // SAFETY: the same contract, and the pointer is checked.
    let string = (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) });
    required(string, name)
}

pub fn text(string: &CStr) -> Result<&str> {
    let refuse = |_| Failure::invalid(format!("{string:?} is not UTF-8"));
    string.to_str().map_err(refuse)
}

pub fn path(string: &CStr) -> Result<&Path> {
    #[cfg(unix)]
    let name: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(string.to_bytes());
    #[cfg(not(unix))]
    let name = text(string)?;
    Ok(Path::new(name))
}

/// # Safety
/// As for [`string`].
pub unsafe fn named_type(start: *const c_char, name: &str) -> Result<Type> {
    // SAFETY: the same contract.
    Ok(text(unsafe { string(start, name)? })?.parse()?)
}

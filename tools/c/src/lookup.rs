//! Looking up one key, or a batch.

use std::borrow::Borrow;
use std::ffi::c_int;
use std::slice;

use crate::arguments::{Out, array, check_length, cleared, required};
use crate::reader::Handle;
use crate::status::{Failure, NONE, OK, Result, guard};
use crate::value::{Bytes, Form, STORED, Value};

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_get(
    handle: Option<&Handle>,
    key: *const u8,
    len: usize,
    value: Out<Value>,
) -> c_int {
    let plain = handle.and_then(|handle| handle.plain.as_ref());
    match (plain, value) {
        (Some(index), Some(value)) if !key.is_null() && len <= isize::MAX as usize => {
            let value = value.write(Value::default());
            // SAFETY: the header's contract, and the pointer and the length are checked.
            let key = unsafe { slice::from_raw_parts(key, len) };
            if let Some(guide) = handle.and_then(|handle| handle.guide.as_ref()) {
                guide.foresee(key);
            }
            guard(|| {
                let Some(found) = index.get(key)? else {
                    return Ok(NONE);
                };
                value.borrow(found);
                Ok(OK)
            })
        }
        // SAFETY: the same contract.
        (_, value) => unsafe { get_stored(handle, key, len, value) },
    }
}

/// Apart from [`fks_get`], and with its signature, so that a jump reaches it.
#[inline(never)]
unsafe extern "C" fn get_stored(
    handle: Option<&Handle>,
    key: *const u8,
    len: usize,
    value: Out<Value>,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe { get(handle, key, len, STORED, value) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_get_as(
    handle: Option<&Handle>,
    key: *const u8,
    len: usize,
    form: c_int,
    value: Out<Value>,
) -> c_int {
    // SAFETY: the header's contract.
    unsafe { get(handle, key, len, form, value) }
}

/// # Safety
/// As for [`array`], for the key.
#[inline(always)]
unsafe fn get(
    handle: Option<&Handle>,
    key: *const u8,
    len: usize,
    form: c_int,
    value: Out<Value>,
) -> c_int {
    guard(
        #[inline(always)]
        || {
            let (value, form) = (cleared(value, "value")?, Form::new(form)?);
            // SAFETY: the same contract.
            let key = unsafe { array(key, len, "key")? };
            let Some(found) = required(handle, "reader")?.reader.get(key)? else {
                return Ok(NONE);
            };
            value.set(found, form)?;
            Ok(OK)
        },
    )
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_contains(handle: Option<&Handle>, key: *const u8, len: usize) -> c_int {
    guard(|| {
        let handle = required(handle, "reader")?;
        // SAFETY: the header's contract.
        let key = unsafe { array(key, len, "key")? };
        match handle.reader.contains(key)? {
            true => Ok(OK),
            false => Ok(NONE),
        }
    })
}

/// A key of a batch that [`array`] has accepted, so that the batch need not be copied.
#[repr(transparent)]
struct Checked(Bytes);

impl Borrow<[u8]> for Checked {
    #[inline(always)]
    fn borrow(&self) -> &[u8] {
        match self.0.data.is_null() {
            true => &[],
            // SAFETY: `checked` has made the same slice, which lasts as long as the batch.
            false => unsafe { slice::from_raw_parts(self.0.data, self.0.len) },
        }
    }
}

/// # Safety
/// As for [`array`], for the keys and for the bytes of each.
unsafe fn checked<'a>(keys: *const Bytes, count: usize) -> Result<&'a [Checked]> {
    // SAFETY: the same contract, and `Checked` is transparent.
    unsafe {
        for key in array(keys, count, "keys")? {
            array(key.data, key.len, "keys[].data")?;
        }
        array(keys.cast(), count, "keys")
    }
}

/// # Safety
/// `values` is null, or has room for `count` values that nothing else uses during `'a`.
unsafe fn all_cleared<'a>(values: *mut Value, count: usize) -> Result<&'a mut [Value]> {
    if count == 0 {
        return Ok(&mut []);
    } else if values.is_null() {
        return Err(Failure::null("values"));
    }
    check_length::<Value>(count, "values")?;
    // SAFETY: the same contract. All zeroes are the default value.
    unsafe {
        values.write_bytes(0, count);
        Ok(slice::from_raw_parts_mut(values, count))
    }
}

/// Takes back the values of a batch that an error or a panic cuts short.
struct Unfinished<'a>(&'a mut [Value]);

impl Drop for Unfinished<'_> {
    fn drop(&mut self) {
        for value in &mut *self.0 {
            std::mem::take(value).release();
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_get_many(
    handle: Option<&Handle>,
    keys: *const Bytes,
    count: usize,
    form: c_int,
    values: *mut Value,
) -> c_int {
    guard(|| {
        // SAFETY: the header's contract.
        let (values, keys) = unsafe { (all_cleared(values, count)?, checked(keys, count)?) };
        let (handle, form) = (required(handle, "reader")?, Form::new(form)?);
        let values = Unfinished(values);
        if let (Some(index), Form::Stored) = (&handle.plain, form) {
            for (found, value) in index.get_many(keys).zip(&mut *values.0) {
                if let Some(found) = found? {
                    value.borrow(found);
                }
            }
        } else {
            for (found, value) in handle.reader.get_many(keys).zip(&mut *values.0) {
                if let Some(found) = found? {
                    value.set(found, form)?;
                }
            }
        }
        std::mem::forget(values);
        Ok(OK)
    })
}

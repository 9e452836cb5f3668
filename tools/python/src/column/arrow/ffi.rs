//! The three structs of Arrow's C data and C stream interfaces, as owners of what they describe.
//!
//! The `arrow` crates have them too, but would take longer to compile than all the rest.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::{mem, slice};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

#[repr(C)]
pub struct Schema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *const *const Self,
    dictionary: *const Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

#[repr(C)]
pub struct Data {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *const *const Self,
    dictionary: *const Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

#[repr(C)]
pub struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Self, *mut Schema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Self, *mut Data) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

macro_rules! owner {
    ($($struct:ty: $capsule:literal),*) => {$(
        impl $struct {
            fn released() -> Self {
                // SAFETY: every field is an integer, a raw pointer or an optional function.
                unsafe { mem::zeroed() }
            }

            /// Moves the struct out of its capsule.
            pub fn take(capsule: &Bound<'_, PyAny>) -> PyResult<Self> {
                let place = capsule.cast::<PyCapsule>()?.pointer_checked(Some($capsule))?;
                // SAFETY: a capsule of this name holds this struct, which a consumer may move.
                let taken = unsafe { place.cast().replace(Self::released()) };
                match taken.release {
                    Some(_) => Ok(taken),
                    None => Err(PyValueError::new_err("this Arrow data has been consumed")),
                }
            }
        }

        impl Drop for $struct {
            fn drop(&mut self) {
                if let Some(release) = self.release {
                    // SAFETY: this is the only owner.
                    unsafe { release(self) }
                }
            }
        }

        // SAFETY: the interface ties none of its structs to a thread.
        unsafe impl Send for $struct {}
        // SAFETY: a shared reference only reads, and the producer changes nothing that it exported.
        unsafe impl Sync for $struct {}
    )*};
}

owner!(Schema: c"arrow_schema", Data: c"arrow_array", Stream: c"arrow_array_stream");

/// # Safety
/// `start` points to `len` elements that last for `'a`, unless there are none.
unsafe fn list<'a, T>(start: *const T, len: i64) -> &'a [T] {
    if len > 0 {
        // SAFETY: the caller's promise.
        unsafe { slice::from_raw_parts(start, len as usize) }
    } else {
        &[]
    }
}

/// # Safety
/// `start` is null, or a C string that lasts for `'a`.
unsafe fn text<'a>(start: *const c_char) -> &'a str {
    // SAFETY: the caller's promise.
    let text = (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) });
    text.and_then(|text| text.to_str().ok()).unwrap_or_default()
}

impl Schema {
    pub fn format(&self) -> &str {
        // SAFETY: all that a struct points to lasts until its release.
        unsafe { text(self.format) }
    }

    pub fn name(&self) -> &str {
        // SAFETY: as in `format`.
        unsafe { text(self.name) }
    }

    pub fn children(&self) -> &[&Self] {
        // SAFETY: as in `format`; no child is null.
        unsafe { list(self.children.cast(), self.n_children) }
    }

    pub fn dictionary(&self) -> Option<&Self> {
        // SAFETY: as in `format`.
        unsafe { self.dictionary.as_ref() }
    }
}

impl Data {
    pub fn len(&self) -> usize {
        self.length as usize
    }

    pub fn offset(&self) -> usize {
        self.offset as usize
    }

    /// The bitmap of the rows that are not null; null if all are.
    pub fn validity(&self) -> *const u8 {
        let bitmap = self.all_buffers().first().filter(|_| self.null_count != 0);
        bitmap.copied().unwrap_or_default()
    }

    /// The buffers after that bitmap.
    pub fn buffers(&self) -> &[*const u8] {
        self.all_buffers().get(1..).unwrap_or_default()
    }

    fn all_buffers(&self) -> &[*const u8] {
        // SAFETY: all that a struct points to lasts until its release.
        unsafe { list(self.buffers, self.n_buffers) }
    }

    pub fn children(&self) -> &[&Self] {
        // SAFETY: as in `all_buffers`; no child is null.
        unsafe { list(self.children.cast(), self.n_children) }
    }

    pub fn dictionary(&self) -> Option<&Self> {
        // SAFETY: as in `all_buffers`.
        unsafe { self.dictionary.as_ref() }
    }
}

impl Stream {
    pub fn schema(&mut self) -> PyResult<Schema> {
        let mut schema = Schema::released();
        // SAFETY: the stream is live, and `schema` owns nothing that would be lost.
        let status = self.get_schema.map(|get| unsafe { get(self, &mut schema) });
        self.check(status).map(|()| schema)
    }

    pub fn next(&mut self) -> PyResult<Option<Data>> {
        let mut data = Data::released();
        // SAFETY: as in `schema`.
        let status = self.get_next.map(|get| unsafe { get(self, &mut data) });
        self.check(status)
            .map(|()| data.release.is_some().then_some(data))
    }

    fn check(&mut self, status: Option<c_int>) -> PyResult<()> {
        if status == Some(0) {
            return Ok(());
        }
        // SAFETY: the last call failed, and the message is copied before the next.
        let reason = self.get_last_error.map(|get| unsafe { text(get(self)) });
        let message = format!("the Arrow stream failed: {}", reason.unwrap_or_default());
        Err(PyRuntimeError::new_err(message))
    }
}

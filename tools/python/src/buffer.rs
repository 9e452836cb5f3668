//! The bytes of a Python buffer, for an index that is read from memory.

use std::ffi::{c_int, c_void};
use std::{ptr, slice};

use pyo3::ffi::PyObject;
use pyo3::prelude::*;
use pyo3::types::PyMemoryView;

// The one way to a buffer's address in the stable ABI of 3.10, which keeps it for ever.
#[cfg_attr(windows, link(name = "python3", kind = "raw-dylib"))]
unsafe extern "C" {
    fn PyObject_AsReadBuffer(
        of: *mut PyObject,
        start: *mut *const c_void,
        len: *mut isize,
    ) -> c_int;
}

pub struct Buffer {
    address: usize,
    len: usize,
    /// Nobody else has this view to release it, and its exporter may not resize or close meanwhile.
    view: Option<Py<PyMemoryView>>,
}

impl Buffer {
    /// `object` is contiguous. As for a mapped file, `open` documents that it must not change.
    pub fn of(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let view = PyMemoryView::from(object)?;
        let (mut start, mut len) = (ptr::null(), 0);
        // SAFETY: the view is live, and the call fills in both places or sets an error.
        match unsafe { PyObject_AsReadBuffer(view.as_ptr(), &mut start, &mut len) } {
            0 => Ok(Self {
                address: start.expose_provenance(),
                len: len.try_into()?,
                view: Some(view.unbind()),
            }),
            _ => Err(PyErr::fetch(object.py())),
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // Otherwise it may wait for the next call into the module, and hold up an `mmap`'s closing.
        Python::try_attach(|_| self.view.take().map(drop));
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        match self.len {
            0 => &[],
            // SAFETY: the view keeps these bytes where they are.
            len => unsafe {
                slice::from_raw_parts(ptr::with_exposed_provenance(self.address), len)
            },
        }
    }
}

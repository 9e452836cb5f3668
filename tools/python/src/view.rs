//! A `memoryview` of a value that keeps its mapping alive.
//!
//! The buffer protocol joined the stable ABI in Python 3.11, so PyO3 leaves it out of a wheel
//! that also serves 3.10. But 3.10 takes the same slot and the same struct, and will not change,
//! so the exporting type is made by hand. It calls nothing outside the stable ABI of 3.10.

use std::borrow::Cow;
use std::ffi::{c_char, c_int, c_void};
use std::mem;
use std::ptr::{self, null, null_mut};
use std::sync::Arc;

use pyo3::exceptions::PyBufferError;
use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyMemoryView;
use self_cell::self_cell;

use crate::error::OrRaise;
use crate::remote::waiting;
use crate::source::Source;

const GET_BUFFER_SLOT: c_int = 1;
const WANTS_TO_WRITE: c_int = 1;
const WANTS_FORMAT: c_int = 4;
const WANTS_SHAPE: c_int = 8;
const WANTS_STRIDES: c_int = 16;

/// `Py_buffer`.
#[repr(C)]
struct Buffer {
    start: *const u8,
    owner: *mut PyObject,
    len: isize,
    item_size: isize,
    read_only: c_int,
    dimensions: c_int,
    format: *const c_char,
    shape: *const isize,
    strides: *const isize,
    suboffsets: *const isize,
    internal: *mut c_void,
}

#[repr(C)]
struct Exporter {
    base: PyObject,
    value: Value,
}

struct Value {
    held: Held,
    len: isize,
}

type Bytes<'a> = Cow<'a, [u8]>;

self_cell!(
    struct Held {
        owner: Arc<Source>,
        #[covariant]
        dependent: Bytes,
    }
);

/// The value of `key`, if it has one.
pub fn view<'py>(
    py: Python<'py>,
    source: Arc<Source>,
    key: &[u8],
) -> PyResult<Option<Bound<'py, PyMemoryView>>> {
    let value = waiting(source.is_remote, || source.get(key)).or_raise()?;
    // SAFETY: the reader of `source` has found it.
    let exporter = value.map(|value| unsafe { export(py, source.clone(), value) });
    (exporter.map(|exporter| PyMemoryView::from(&exporter?))).transpose()
}

/// An object with `bytes` as its read-only buffer.
///
/// # Safety
/// If `bytes` is borrowed, it is from the reader of `source`.
pub unsafe fn export<'py>(
    py: Python<'py>,
    source: Arc<Source>,
    bytes: Cow<'_, [u8]>,
) -> PyResult<Bound<'py, PyAny>> {
    static EXPORTER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let value = Value {
        len: bytes.len() as isize,
        // SAFETY: by the contract, the bytes last as long as their owner in the cell.
        held: Held::new(source, |_| unsafe {
            mem::transmute::<Bytes<'_>, Bytes<'_>>(bytes)
        }),
    };
    let class = EXPORTER.get_or_try_init(py, || exporter_class(py))?;
    // SAFETY: instances of `class` have the size of an `Exporter`, and this one is filled in
    // before anything else can see it.
    unsafe {
        let exporter = ffi::PyType_GenericAlloc(class.as_ptr().cast(), 0);
        let exporter = Bound::from_owned_ptr_or_err(py, exporter)?;
        ptr::write(
            &raw mut (*exporter.as_ptr().cast::<Exporter>()).value,
            value,
        );
        Ok(exporter)
    }
}

fn exporter_class(py: Python<'_>) -> PyResult<Py<PyAny>> {
    let slot = |slot, pfunc| ffi::PyType_Slot { slot, pfunc };
    let mut slots = [
        slot(GET_BUFFER_SLOT, get_buffer as *mut c_void),
        slot(ffi::Py_tp_dealloc, deallocate as *mut c_void),
        slot(0, null_mut()),
    ];
    let mut spec = ffi::PyType_Spec {
        name: c"fks_index._native.Value".as_ptr(),
        basicsize: size_of::<Exporter>() as c_int,
        itemsize: 0,
        flags: (ffi::Py_TPFLAGS_DISALLOW_INSTANTIATION | ffi::Py_TPFLAGS_IMMUTABLETYPE) as _,
        slots: slots.as_mut_ptr(),
    };
    // SAFETY: the slots end with a zero, each function has its slot's signature, and the name is
    // static.
    unsafe { Bound::from_owned_ptr_or_err(py, ffi::PyType_FromSpec(&mut spec)) }.map(Bound::unbind)
}

unsafe extern "C" fn get_buffer(
    exporter: *mut PyObject,
    buffer: *mut Buffer,
    flags: c_int,
) -> c_int {
    let wanted = |flag, field: *const isize| if flags & flag == 0 { null() } else { field };
    // SAFETY: Python calls this with the GIL, a live `Exporter` and room for a `Buffer`. All that
    // the buffer points to lives as long as the reference that it holds.
    unsafe {
        if flags & WANTS_TO_WRITE != 0 {
            (*buffer).owner = null_mut();
            PyBufferError::new_err("an index is read-only").restore(Python::assume_attached());
            return -1;
        }
        let value = &(*exporter.cast::<Exporter>()).value;
        ffi::Py_IncRef(exporter);
        buffer.write(Buffer {
            start: value.held.borrow_dependent().as_ptr(),
            owner: exporter,
            len: value.len,
            item_size: 1,
            read_only: 1,
            dimensions: 1,
            format: if flags & WANTS_FORMAT == 0 {
                null()
            } else {
                c"B".as_ptr()
            },
            shape: wanted(WANTS_SHAPE, &value.len),
            strides: wanted(WANTS_STRIDES, &1),
            suboffsets: null(),
            internal: null_mut(),
        });
    }
    0
}

unsafe extern "C" fn deallocate(exporter: *mut PyObject) {
    // SAFETY: Python calls this once, with the GIL, for an `Exporter` that `export` filled in. An
    // instance holds a reference to its class.
    unsafe {
        let class = ffi::Py_TYPE(exporter);
        ptr::drop_in_place(&raw mut (*exporter.cast::<Exporter>()).value);
        ffi::PyObject_Free(exporter.cast());
        ffi::Py_DecRef(class.cast());
    }
}

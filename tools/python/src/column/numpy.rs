//! NumPy arrays, through the array interface.

use std::ptr;
use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;

use super::array::{Array, Layout, Parts};

/// The column of `object`, if it is an array. `_columns.py` has made it flat and contiguous, in
/// the machine's byte order, and has turned other kinds of element into Python objects.
pub fn read(object: &Bound<'_, PyAny>) -> PyResult<Option<Array>> {
    let Some(interface) = object.getattr_opt(intern!(object.py(), "__array_interface__"))? else {
        return Ok(None);
    };
    let element: String = interface.get_item("typestr")?.extract()?;
    let shape: Vec<usize> = interface.get_item("shape")?.extract()?;
    let contiguous = interface.call_method1("get", ("strides",))?.is_none();
    let (Some(layout), &[len], true) = (layout(&element), &*shape, contiguous) else {
        let message = format!("cannot read an array of {element} with the shape {shape:?}");
        return Err(PyTypeError::new_err(message));
    };
    let (address, _read_only): (usize, bool) = interface.get_item("data")?.extract()?;
    let parts = Parts {
        layout,
        offset: 0,
        len,
        validity: ptr::null(),
        buffers: vec![ptr::with_exposed_provenance(address)],
        _owner: Arc::new(object.clone().unbind()),
    };
    // SAFETY: the interface promises `len` such elements at the address, while the object lives.
    Ok(Some(unsafe { Array::new(parts) }))
}

fn layout(element: &str) -> Option<Layout> {
    const NATIVE: char = if cfg!(target_endian = "little") {
        '<'
    } else {
        '>'
    };
    let (kind, width) = element.strip_prefix([NATIVE, '|'])?.split_at_checked(1)?;
    Some(match (kind, width.parse().ok()?) {
        ("i" | "b", width @ (1 | 2 | 4 | 8)) => Layout::Int {
            width,
            signed: true,
        },
        ("u", width @ (1 | 2 | 4 | 8)) => Layout::Int {
            width,
            signed: false,
        },
        ("f", width @ (4 | 8)) => Layout::Float { width },
        ("V", width) => Layout::Fixed { width },
        _ => return None,
    })
}

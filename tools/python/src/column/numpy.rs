//! NumPy arrays, through the array interface.

use std::ptr;
use std::sync::Arc;

use fks_index::Type;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;

use super::numbers::{Number, Numbers, Strided};
use super::{Chunk, Column, masked, rows};
use crate::item::{Item, Precision};

/// An array, and one of booleans that marks its missing rows.
#[pyclass(frozen, module = "fks_index._native")]
pub struct MaskedArray(Py<PyAny>, Py<PyAny>);

#[pymethods]
impl MaskedArray {
    #[new]
    fn new(data: Py<PyAny>, mask: Py<PyAny>) -> Self {
        Self(data, mask)
    }
}

#[derive(Clone, Copy)]
enum Element {
    Number(Number),
    Bytes(usize),
}

/// The chunks of an array. `_columns.py` has made it flat and put it in the machine's byte order,
/// and has turned other kinds of element into Python objects.
pub struct Reader {
    rows: Strided,
    element: Element,
    mask: Option<Arc<Numbers>>,
    /// The first row of the next chunk.
    next: Option<usize>,
}

impl Reader {
    /// `None` if `object` is no array.
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let Ok(parts) = object.cast_exact::<MaskedArray>() else {
            return Self::plain(object);
        };
        let (py, MaskedArray(data, mask)) = (object.py(), parts.get());
        match (Self::plain(data.bind(py))?, Self::plain(mask.bind(py))?) {
            (Some(data), Some(mask))
                if matches!(mask.element, Element::Number(Number::Bool))
                    && mask.rows.len() == data.rows.len() =>
            {
                // SAFETY: the interface says that the rows are booleans.
                let mask = Some(unsafe { Numbers::new(mask.rows, Number::Bool) }.into());
                Ok(Some(Self { mask, ..data }))
            }
            _ => Err(PyValueError::new_err("the mask does not fit its array")),
        }
    }

    fn plain(object: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let py = object.py();
        let Some(interface) = object.getattr_opt(intern!(py, "__array_interface__"))? else {
            return Ok(None);
        };
        let name: String = interface.get_item(intern!(py, "typestr"))?.extract()?;
        let shape: Vec<usize> = interface.get_item(intern!(py, "shape"))?.extract()?;
        let (Some(element), &[len]) = (element(&name), &*shape) else {
            let message = format!("cannot read an array of {name} with the shape {shape:?}");
            return Err(PyTypeError::new_err(message));
        };
        let strides = interface.call_method1(intern!(py, "get"), (intern!(py, "strides"),))?;
        let stride = match (strides.extract()?, element) {
            (Some((stride,)), _) => stride,
            (None, Element::Number(number)) => number.width() as isize,
            (None, Element::Bytes(width)) => width as isize,
        };
        let (address, _read_only): (usize, bool) =
            interface.get_item(intern!(py, "data"))?.extract()?;
        let start = ptr::with_exposed_provenance(address);
        Ok(Some(Self {
            // SAFETY: the interface promises these rows, while the object lives.
            rows: unsafe { Strided::new(start, stride, len, Arc::new(object.clone().unbind())) },
            element,
            mask: None,
            next: Some(0),
        }))
    }

    pub fn next(&mut self) -> Option<Chunk> {
        let start = self.next.take()?;
        let chunk = match self.element {
            // SAFETY: the interface says that the rows are such numbers.
            Element::Number(number) => Box::new(unsafe { Numbers::new(self.rows.clone(), number) }),
            Element::Bytes(width) => self.copy_bytes(start, width),
        };
        Some(match self.mask.clone() {
            None => chunk,
            Some(mask) => masked(chunk, move |row| {
                matches!(mask.get(start + row), Item::Int(1))
            }),
        })
    }

    /// Bytes are lent out as slices, so they must be a copy, which no other thread can write to.
    fn copy_bytes(&mut self, start: usize, width: usize) -> Chunk {
        const CHUNK_BYTES: usize = 1 << 20;
        let len = (self.rows.len() - start).min(CHUNK_BYTES.div_ceil(width.max(1)));
        let mut bytes = vec![0; len * width];
        for (row, place) in (start..).zip(bytes.chunks_exact_mut(width.max(1))) {
            // SAFETY: the row is `width` bytes long, and so is `place`.
            unsafe { self.rows.row(row).copy_to(place.as_mut_ptr(), width) };
        }
        self.next = Some(start + len).filter(|&next| next < self.rows.len());
        let stored_type = Some(Type::Fixed(width as u32));
        rows(len, stored_type, bytes, move |bytes, row| {
            Item::Bytes(&bytes[row * width..][..width])
        })
    }
}

fn element(name: &str) -> Option<Element> {
    const NATIVE: char = if cfg!(target_endian = "little") {
        '<'
    } else {
        '>'
    };
    let (kind, width) = name.strip_prefix([NATIVE, '|'])?.split_at_checked(1)?;
    Some(Element::Number(match (kind, width.parse().ok()?) {
        ("b", 1) => Number::Bool,
        ("i", width @ (1 | 2 | 4 | 8)) => Number::Signed(width),
        ("u", width @ (1 | 2 | 4 | 8)) => Number::Unsigned(width),
        ("f", width) => Number::Float(Precision::of_width(width)?),
        ("V", width) => return Some(Element::Bytes(width)),
        _ => return None,
    }))
}

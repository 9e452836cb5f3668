//! Vectors as NumPy arrays: one over the mapping, or a batch copied into the rows of a matrix.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ptr;
use std::sync::Arc;

use fks_index::Element;
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyBytes;

use crate::batch;
use crate::column::Chunks;
use crate::item::{Role, mistyped};
use crate::source::Source;
use crate::{sys, view};

type Object<'py> = Bound<'py, PyAny>;

/// Rows between the fetching of one and its copying: enough to cover a miss to memory.
const AHEAD: usize = 8;
/// So much of a row is fetched ahead. The processor follows a longer one by itself.
const FETCHED: usize = 1024;
const CACHE_LINE: usize = 64;

/// A read-only array over `stored`.
///
/// # Safety
/// If `stored` is borrowed, it is from the reader of `source`.
pub unsafe fn array<'py>(
    py: Python<'py>,
    source: &Arc<Source>,
    element: Element,
    stored: Cow<'_, [u8]>,
) -> PyResult<Object<'py>> {
    /// For each element, a function from a buffer to its array, and a second argument for it.
    type Maker = (Py<PyAny>, Py<PyAny>);
    static MAKERS: [PyOnceLock<Maker>; 16] = [const { PyOnceLock::new() }; 16];
    if source.value_type.width() != Some(stored.len()) {
        return Err(mistyped());
    }
    let (make, dtype) = MAKERS[element as usize].get_or_try_init(py, || {
        let module = py.import("fks_index._vectors")?;
        module
            .call_method1("maker", (element.to_string(),))?
            .extract()
    })?;
    // Only in a buffer that is off itself, or a forged file. What an allocator gives is aligned.
    let stored = match stored.as_ptr().addr() % element.size() {
        0 => stored,
        _ => stored.to_vec().into(),
    };
    // SAFETY: the same contract.
    let buffer = unsafe { view::export(py, source.clone(), stored)? };
    make.bind(py).call1((buffer, dtype))
}

/// Copies the vector of each key into its row of `out`, or zeros if it is absent. Gives a byte for
/// each key, 1 if it is absent.
pub fn fill<'py>(
    source: &Source,
    keys: &Object<'py>,
    out: &Object<'py>,
) -> PyResult<Bound<'py, PyBytes>> {
    let py = keys.py();
    let width = source.value_type.width().unwrap_or(0);
    let matrix = Matrix::of(out, width)?;
    let mut chunks = Chunks::new(keys, Role::Query(source.key_type))?;
    let mut absent = Vec::with_capacity(matrix.rows);
    let resized = || PyValueError::new_err("the keys changed in number while they were read");
    while let Some(keys) = chunks.next()? {
        if keys.len() > matrix.rows - absent.len() {
            return Err(resized());
        }
        py.detach(|| {
            let (mut waiting, mut is_sound) = (VecDeque::with_capacity(AHEAD + 1), true);
            let mut copy = |value: Option<Cow<'_, [u8]>>| {
                is_sound &= matrix.write(absent.len(), value.as_deref());
                absent.push(u8::from(value.is_none()));
            };
            batch::values(source, &*keys, &mut |value| {
                if let Some(Cow::Borrowed(row)) = value {
                    let len = row.len().min(FETCHED);
                    let lines = (0..len).step_by(CACHE_LINE).chain(len.checked_sub(1));
                    lines.for_each(|offset| sys::prefetch(row.as_ptr().wrapping_add(offset)));
                }
                waiting.push_back(value);
                if waiting.len() > AHEAD {
                    waiting.pop_front().into_iter().for_each(&mut copy);
                }
            })?;
            waiting.into_iter().for_each(copy);
            is_sound.then_some(()).ok_or_else(mistyped)
        })?;
    }
    match absent.len() == matrix.rows {
        true => Ok(PyBytes::new(py, &absent)),
        false => Err(resized()),
    }
}

/// The memory of an array that another thread may use too, so that no reference points into it.
struct Matrix {
    address: usize,
    rows: usize,
    width: usize,
}

impl Matrix {
    /// `array` is a writable matrix of bytes, whose rows follow one another. The caller keeps it.
    fn of(array: &Object<'_>, width: usize) -> PyResult<Self> {
        let py = array.py();
        let interface = array.getattr(intern!(py, "__array_interface__"))?;
        let field = |name| interface.get_item(name);
        let (address, is_read_only): (usize, bool) = field(intern!(py, "data"))?.extract()?;
        let (rows, columns): (usize, usize) = field(intern!(py, "shape"))?.extract()?;
        let is_plain = field(intern!(py, "strides"))?.is_none()
            && field(intern!(py, "typestr"))?.eq(intern!(py, "|u1"))?;
        match is_plain && !is_read_only && columns == width {
            true => Ok(Self {
                address,
                rows,
                width,
            }),
            false => Err(PyValueError::new_err("the array does not fit the vectors")),
        }
    }

    /// False if `value` is not as long as a row.
    #[inline]
    fn write(&self, row: usize, value: Option<&[u8]>) -> bool {
        assert!(row < self.rows);
        let place = ptr::with_exposed_provenance_mut::<u8>(self.address + row * self.width);
        // SAFETY: the row is in the array, which is writable, and which NumPy does not resize while
        // a view of it lives.
        unsafe {
            match value {
                None => place.write_bytes(0, self.width),
                Some(value) if value.len() == self.width => {
                    place.copy_from(value.as_ptr(), self.width);
                }
                Some(_) => return false,
            }
        }
        true
    }
}

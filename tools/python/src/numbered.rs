//! The short way from strings to integers, as in a vocabulary: through an index whose types the
//! compiler knows, and straight from the objects of one list into another.

use std::slice;

use fks_index::{Index, Raw, Type, Value};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyList;
use pyo3::{IntoPyObjectExt, ffi, intern};

use crate::error::OrRaise;

type Typed<V> = Index<'static, [u8], V>;

/// An index from text or bytes to integers.
pub enum Numbered {
    U32(Typed<u32>),
    U64(Typed<u64>),
    I64(Typed<i64>),
}

trait Integer: for<'a> Value<Output<'a> = Self> + for<'py> IntoPyObject<'py> + Send {}
impl Integer for u32 {}
impl Integer for u64 {}
impl Integer for i64 {}

impl Numbered {
    pub fn of(index: &Index<'static, Raw, Raw>) -> Option<Self> {
        match index.value_type() {
            Type::U32 => index.cast().ok().map(Self::U32),
            Type::U64 => index.cast().ok().map(Self::U64),
            Type::I64 => index.cast().ok().map(Self::I64),
            _ => None,
        }
    }

    /// `None` for an error, which the usual way will meet again. An answer so fits in registers.
    #[inline(always)]
    pub fn get<'py>(&self, py: Python<'py>, key: &[u8]) -> Option<Option<Bound<'py, PyAny>>> {
        #[inline(always)]
        fn get<'py, V: Integer>(
            py: Python<'py>,
            index: &Typed<V>,
            key: &[u8],
        ) -> Option<Option<Bound<'py, PyAny>>> {
            match index.get(key).ok()? {
                Some(value) => value.into_bound_py_any(py).ok().map(Some),
                None => Some(None),
            }
        }
        match self {
            Self::U32(index) => get(py, index, key),
            Self::U64(index) => get(py, index, key),
            Self::I64(index) => get(py, index, key),
        }
    }

    /// The values of `keys`, for an index of `str` keys. `None` if any key is another object.
    pub fn get_many<'py>(&self, keys: &Bound<'py, PyList>) -> PyResult<Option<Bound<'py, PyList>>> {
        match self {
            Self::U32(index) => get_many(index, keys),
            Self::U64(index) => get_many(index, keys),
            Self::I64(index) => get_many(index, keys),
        }
    }
}

fn get_many<'py, V: Integer>(
    index: &Typed<V>,
    keys: &Bound<'py, PyList>,
) -> PyResult<Option<Bound<'py, PyList>>> {
    /// Keys whose objects are still in the nearest caches when their turn comes.
    const BLOCK: usize = 1 << 10;
    /// Keys that are worth a release of the GIL, and the wait to get it back.
    const SHARED_BLOCK: usize = 1 << 15;
    let (py, len) = (keys.py(), keys.len());
    let is_shared = len > BLOCK && has_other_threads(py)?;
    let step = if is_shared { SHARED_BLOCK } else { BLOCK };
    // SAFETY: the call gives a new list or an error. It is only returned with all its places set.
    let answers: Bound<'_, PyList> = unsafe {
        Bound::from_owned_ptr_or_err(py, ffi::PyList_New(len as isize))?.cast_into_unchecked()
    };
    let set = |row: usize, value: Option<V>| {
        let value = value.into_bound_py_any(py)?;
        // SAFETY: the list has this place, so the call cannot fail. It takes the reference.
        unsafe { ffi::PyList_SetItem(answers.as_ptr(), row as isize, value.into_ptr()) };
        PyResult::Ok(())
    };
    let mut objects = Vec::with_capacity(step.min(len));
    let mut texts = Vec::with_capacity(step.min(len));
    for start in (0..len).step_by(step) {
        py.check_signals()?;
        let end = len.min(start + step);
        // Other threads may change the caller's list, but not this copy, which keeps the strings.
        let copy = is_shared.then(|| keys.get_slice(start, end));
        let (list, rows) = match &copy {
            Some(copy) => (copy, 0..end - start),
            None => (keys, start..end),
        };
        if list.len() < rows.end {
            return Ok(None);
        }
        objects.clear();
        // SAFETY: the list has these rows.
        objects.extend(rows.map(|row| unsafe { ffi::PyList_GetItem(list.as_ptr(), row as isize) }));
        // SAFETY: the strings are kept by `copy`, or else no Python code runs until they are done
        // with: making an `int` runs none.
        if !unsafe { read_texts(&objects, &mut texts) } {
            return Ok(None);
        }
        if is_shared {
            let mut values = Vec::with_capacity(texts.len());
            let find = || {
                (index.get_many(&texts)).try_for_each(|value| value.map(|value| values.push(value)))
            };
            py.detach(find).or_raise()?;
            (start..)
                .zip(values)
                .try_for_each(|(row, value)| set(row, value))?;
        } else {
            // Each answer is made while the memory of later ones is on its way.
            let mut outcome = Ok(());
            (index.get_many(&texts).enumerate()).for_each(|(at, value)| {
                if let Err(error) = value.or_raise().and_then(|value| set(start + at, value))
                    && outcome.is_ok()
                {
                    outcome = Err(error);
                }
            });
            outcome?;
        }
        texts.clear();
    }
    Ok(Some(answers))
}

/// Whether any thread could use the GIL, if this one let go of it.
fn has_other_threads(py: Python<'_>) -> PyResult<bool> {
    static THREADS: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    let threads = THREADS.get_or_try_init(py, || py.import("threading").map(Bound::unbind))?;
    let count = threads.bind(py).call_method0(intern!(py, "active_count"))?;
    Ok(count.extract::<usize>()? > 1)
}

/// Adds the UTF-8 that each `str` keeps of itself. False if an object has none.
///
/// # Safety
/// The GIL is held, and the objects live as long as `texts` has their bytes.
#[inline]
unsafe fn read_texts(objects: &[*mut ffi::PyObject], texts: &mut Vec<&[u8]>) -> bool {
    /// Objects ahead of the one that is read: enough to cover a miss to memory.
    const GAP: usize = 24;
    objects.iter().take(GAP).copied().for_each(prefetch);
    for (at, &object) in objects.iter().enumerate() {
        if let Some(&later) = objects.get(at + GAP) {
            prefetch(later);
        }
        // SAFETY: the caller's promise. A `str` keeps its UTF-8 for as long as it lives.
        unsafe {
            if ffi::PyUnicode_CheckExact(object) == 0 {
                return false;
            }
            let mut len = 0;
            let start = ffi::PyUnicode_AsUTF8AndSize(object, &mut len);
            if start.is_null() {
                ffi::PyErr_Clear();
                return false;
            }
            texts.push(slice::from_raw_parts(start.cast(), len as usize));
        }
    }
    true
}

/// Starts to load the header of a `str`, and the short text that follows it.
#[inline(always)]
fn prefetch(object: *mut ffi::PyObject) {
    crate::sys::prefetch(object);
    crate::sys::prefetch(object.wrapping_byte_add(63));
}

//! Arrow's PyCapsule interface, on the C structs of arrow-rs.
//!
//! Its stream readers would import every column of a table, and so refuse one for a type that
//! nobody asked for. Here a batch stays as it came, and only the wanted columns are imported.

use std::ffi::{CStr, c_int};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_data::ArrayData;
use arrow_schema::DataType;
use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// One array, or a stream of them.
pub enum Batches {
    Array(Option<FFI_ArrowArray>),
    Stream(Stream),
}

impl Batches {
    /// `None` if `object` exports no Arrow data.
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Option<(FFI_ArrowSchema, Self)>> {
        let py = object.py();
        let place = |capsule: &Bound<'_, PyAny>, name| {
            let place = capsule.cast::<PyCapsule>()?.pointer_checked(Some(name))?;
            PyResult::Ok(place.as_ptr())
        };
        let consumed = || PyValueError::new_err("this Arrow data has been consumed");
        if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_array__"))? {
            let (schema, array) = export.call0()?.extract()?;
            // SAFETY: capsules of these names hold these structs, which a consumer may move.
            let (schema, array) = unsafe {
                (
                    FFI_ArrowSchema::from_raw(place(&schema, c"arrow_schema")?.cast()),
                    FFI_ArrowArray::from_raw(place(&array, c"arrow_array")?.cast()),
                )
            };
            schema.release().and(array.release()).ok_or_else(consumed)?;
            return Ok(Some((schema, Self::Array(Some(array)))));
        }
        let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_stream__"))? else {
            return Ok(None);
        };
        let capsule = match export.call0() {
            // Early releases of Polars have no default for the requested schema.
            Err(error) if error.is_instance_of::<PyTypeError>(py) => {
                export.call1((py.None(),)).map_err(|_| error)
            }
            exported => exported,
        }?;
        let place = place(&capsule, c"arrow_array_stream")?;
        // SAFETY: as above.
        let mut stream = Stream(unsafe { FFI_ArrowArrayStream::from_raw(place.cast()) });
        stream.0.release().ok_or_else(consumed)?;
        let get = stream.0.get_schema();
        let schema = py.detach(|| stream.fetch(get, FFI_ArrowSchema::empty()))?;
        schema.release().ok_or_else(consumed)?;
        Ok(Some((schema, Self::Stream(stream))))
    }

    pub fn next(&mut self, py: Python<'_>) -> PyResult<Option<Arc<FFI_ArrowArray>>> {
        py.check_signals()?;
        let batch = match self {
            Self::Array(array) => array.take(),
            // The producer may wait for threads that need the GIL.
            Self::Stream(stream) => {
                let get = stream.0.get_next();
                Some(py.detach(|| stream.fetch(get, FFI_ArrowArray::empty()))?)
            }
        };
        Ok(batch.filter(|batch| !batch.is_released()).map(Arc::new))
    }
}

pub struct Stream(FFI_ArrowArrayStream);

type Callback<T> = unsafe extern "C" fn(*mut FFI_ArrowArrayStream, *mut T) -> c_int;

impl Stream {
    /// Lets one of the stream's own callbacks fill in an `empty` struct.
    fn fetch<T>(&mut self, get: Option<Callback<T>>, mut empty: T) -> PyResult<T> {
        // SAFETY: the stream is live, and `empty` owns nothing that would be lost.
        if get.map(|get| unsafe { get(&mut self.0, &mut empty) }) == Some(0) {
            return Ok(empty);
        }
        // SAFETY: the last call failed, and its message, if any, is copied before the next.
        let reason = (self.0.get_last_error()).and_then(|get| unsafe {
            let text = get(&mut self.0);
            (!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy())
        });
        let message = format!("the Arrow stream failed: {}", reason.unwrap_or_default());
        Err(PyRuntimeError::new_err(message))
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // A stream that is released early also waits for its threads.
        let stream = std::mem::replace(&mut self.0, FFI_ArrowArrayStream::empty());
        Python::attach(|py| py.detach(|| drop(stream)));
    }
}

/// Imports `batch`, or the rows that it takes of its child `column`.
///
/// This checks what costs nothing by the row: the number and the sizes of the buffers. Offsets
/// and positions are checked as they are read.
pub fn import(
    batch: &Arc<FFI_ArrowArray>,
    column: Option<usize>,
    data_type: &DataType,
) -> PyResult<ArrayData> {
    let import = || {
        let array = column.map_or(&**batch, |column| batch.child(column));
        check_counts(batch)?;
        let data = match data_type {
            // Polars gives these a buffer, which arrow-rs refuses.
            DataType::Null => ArrayData::new_null(data_type, array.len()),
            // SAFETY: the producer promises that the data is as its schema says.
            _ => unsafe { from_ffi_and_data_type(share(batch, array), data_type.clone()) }
                .map_err(malformed)?,
        };
        data.validate().map_err(malformed)?;
        match column {
            None => Ok(data),
            Some(_) if batch.offset() + batch.len() > data.len() => {
                Err(malformed("a column is shorter than its table"))
            }
            Some(_) => Ok(data.slice(batch.offset(), batch.len())),
        }
    };
    // arrow-rs asserts that children and buffers are where the schema has them.
    catch_unwind(AssertUnwindSafe(import))
        .unwrap_or_else(|_| Err(malformed("it does not match its schema")))
}

fn check_counts(array: &FFI_ArrowArray) -> PyResult<()> {
    /// More than any memory holds. A negative count is larger still.
    const LIMIT: usize = usize::MAX >> 8;
    if array.len().max(array.offset()) > LIMIT {
        return Err(malformed("a length or an offset is out of range"));
    }
    let children = (0..array.num_children()).map(|child| array.child(child));
    children
        .chain(array.dictionary())
        .try_for_each(check_counts)
}

/// Whether a whole row of a table is null. A producer need not have counted them.
pub fn has_null_row(batch: &FFI_ArrowArray) -> PyResult<bool> {
    check_counts(batch)?;
    if batch.null_count_opt() == Some(0) || batch.num_buffers() == 0 || batch.buffer(0).is_null() {
        return Ok(false);
    }
    // SAFETY: the first buffer of a struct has a bit for each row.
    let is_null = |row: usize| unsafe { batch.buffer(0).add(row / 8).read() } >> (row % 8) & 1 == 0;
    Ok((batch.offset()..batch.offset() + batch.len()).any(is_null))
}

/// A struct that describes what `part` does, and whose release only lets go of `whole`.
///
/// # Safety
/// `part` is `whole`, or one of its children.
unsafe fn share(whole: &Arc<FFI_ArrowArray>, part: &FFI_ArrowArray) -> FFI_ArrowArray {
    unsafe extern "C" fn release(copy: *mut FFI_ArrowArray) {
        // SAFETY: this is called once, on a struct that `share` made.
        unsafe {
            (*copy).set_release(None);
            drop(Arc::<FFI_ArrowArray>::from_raw(
                (*copy).private_data().cast(),
            ));
        }
    }
    // SAFETY: the copy owns nothing of the original's, once its release is replaced.
    unsafe {
        let mut copy = ptr::read(part);
        copy.set_private_data(Arc::into_raw(whole.clone()).cast_mut().cast());
        copy.set_release(Some(release));
        copy
    }
}

pub fn malformed(reason: impl Display) -> PyErr {
    PyValueError::new_err(format!("malformed Arrow data: {reason}"))
}

//! Arrow columns and tables of any library, through the PyCapsule interface.

mod array;
mod ffi;
mod rows;

use std::mem;
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_data::ArrayData;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use self::ffi::{Batches, malformed};
pub use self::rows::RowTable;
use super::Chunk;

/// A table that stands for its first column, since pyarrow before 16 exports no chunked array.
#[pyclass(frozen, module = "fks_index._native")]
pub struct FirstColumn(Py<PyAny>);

#[pymethods]
impl FirstColumn {
    #[new]
    fn new(table: Py<PyAny>) -> Self {
        Self(table)
    }
}

/// The chunks of one array or one stream.
pub struct Reader {
    schema: FFI_ArrowSchema,
    batches: Batches,
    /// The child that is meant, if the batches are only its wrapping.
    column: Option<usize>,
    started: bool,
}

impl Reader {
    /// `None` if `object` exports no Arrow data.
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let (object, column) = match object.cast_exact::<FirstColumn>() {
            Ok(wrapper) => (wrapper.get().0.bind(object.py()), Some(0)),
            Err(_) => (object, None),
        };
        Ok(Batches::new(object)?.map(|(schema, batches)| Self {
            schema,
            batches,
            column,
            started: false,
        }))
    }

    /// Whether the rows are structs, whose fields are then the columns.
    pub fn is_table(&self) -> bool {
        self.column.is_none() && self.schema.format() == "+s"
    }

    /// The first chunk is empty: it tells the type even of a stream that has no data.
    pub fn next_column(&mut self, py: Python<'_>) -> PyResult<Option<Chunk>> {
        if !mem::replace(&mut self.started, true) {
            return self.chunk(None, self.column).map(Some);
        }
        let batch = self.batches.next(py)?;
        batch
            .map(|batch| self.chunk(Some(&batch), self.column))
            .transpose()
    }

    fn names(&self) -> Vec<&str> {
        let columns = self.schema.children();
        columns.map(|child| child.name().unwrap_or("")).collect()
    }

    fn refuse(&self, what: &str) -> PyErr {
        PyValueError::new_err(format!("{what}; the columns are {:?}", self.names()))
    }

    /// The one column of a table that has this name.
    fn find(&self, name: &str) -> PyResult<usize> {
        let names = self.names();
        match names.iter().filter(|other| **other == name).count() {
            1 => Ok(names.iter().take_while(|other| **other != name).count()),
            0 => Err(self.refuse(&format!("there is no column {name:?}"))),
            _ => Err(self.refuse(&format!("there are several columns {name:?}"))),
        }
    }

    fn next_of_table(&mut self, py: Python<'_>) -> PyResult<Option<Arc<FFI_ArrowArray>>> {
        let Some(batch) = self.batches.next(py)? else {
            return Ok(None);
        };
        if batch.num_children() != self.schema.children().count() {
            return Err(malformed("a batch has other columns than its schema"));
        } else if ffi::has_null_row(&batch)? {
            return Err(PyValueError::new_err("a row of the table is null"));
        }
        Ok(Some(batch))
    }

    /// The rows of a batch, or of one of its columns.
    fn chunk(&self, batch: Option<&Arc<FFI_ArrowArray>>, column: Option<usize>) -> PyResult<Chunk> {
        let schema = column.map_or(&self.schema, |column| self.schema.child(column));
        let data_type = array::data_type(schema)?;
        array::column(match batch {
            None => ArrayData::new_empty(&data_type),
            Some(batch) => ffi::import(batch, column, &data_type)?,
        })
    }
}

/// A column of keys and perhaps one of values, from the same batches.
pub struct Table {
    reader: Reader,
    key: usize,
    value: Option<usize>,
}

impl Table {
    /// Without names, the table must have one column or two.
    pub fn new(reader: Reader, key: Option<&str>, value: Option<&str>) -> PyResult<Self> {
        array::refuse_extension(&reader.schema)?;
        let find = |name| reader.find(name);
        let (key, value) = match (key, value, reader.names().len()) {
            (Some(key), value, _) => (find(key)?, value.map(find).transpose()?),
            (None, None, 1) => (0, None),
            (None, None, 2) => (0, Some(1)),
            _ => return Err(reader.refuse("choose with key= and value=")),
        };
        Ok(Self { reader, key, value })
    }

    /// The keys and the values of the next batch. As for a column, the first is empty.
    pub fn next(&mut self, py: Python<'_>) -> PyResult<Option<(Chunk, Option<Chunk>)>> {
        let (reader, mut batch) = (&mut self.reader, None);
        if mem::replace(&mut reader.started, true) {
            batch = reader.next_of_table(py)?;
            if batch.is_none() {
                return Ok(None);
            }
        }
        let child = |column| reader.chunk(batch.as_ref(), Some(column));
        Ok(Some((child(self.key)?, self.value.map(child).transpose()?)))
    }
}

//! What `fks_index.Builder` stands on: it feeds a [`Writer`] from each shape of input.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{
    PyByteArray, PyBytes, PyInt, PyIterator, PyMemoryView, PySequence, PyString, PyTuple,
};

use crate::column::{Chunk, Chunks, Column, Objects, Reader, RowTable, Table};
use crate::error::OrRaise;
use crate::item::{Item, Role::Record};
use crate::options::{BuildOptions, parse};
use crate::writer::{Rows, Writer};

/// `None` once it is finished or discarded. The lock only makes it `Sync`, and is never taken.
#[pyclass(module = "fks_index._native")]
pub struct Builder(Mutex<Option<Writer>>);

impl Builder {
    fn slot(&mut self) -> &mut Option<Writer> {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn writer(&mut self) -> PyResult<&mut Writer> {
        self.slot().as_mut().ok_or_else(closed)
    }
}

fn closed() -> PyErr {
    PyValueError::new_err("the builder is closed")
}

#[pymethods]
impl Builder {
    #[new]
    fn new(
        path: PathBuf,
        key_type: Option<&str>,
        value_type: Option<&str>,
        options: &BuildOptions,
    ) -> PyResult<Self> {
        let mut writer = Writer::new(
            path,
            parse(key_type)?,
            parse(value_type)?,
            options.0.clone(),
        )?;
        writer.progress = options.1.clone();
        Ok(Self(Mutex::new(Some(writer))))
    }

    fn expect_values(&mut self, value_type: &str) -> PyResult<()> {
        self.writer()?.expect_values(value_type.parse().or_raise()?)
    }

    fn insert(&mut self, key: &Bound<'_, PyAny>, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let writer = self.writer()?;
        Item::with(key, Record, |key| {
            Item::with(value, Record, |value| writer.insert(key, value))?
        })??;
        match writer.is_due() {
            true => writer.report(key.py()),
            false => Ok(()),
        }
    }

    /// Adds a table, a column of keys, or an iterable of pairs or of keys.
    fn add_records(&mut self, records: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, writer) = (records.py(), self.writer()?);
        match Chunks::new(records, Record)? {
            Chunks::Arrow(_, reader) if reader.is_table() => {
                add_table(py, writer, Table::new(reader, None, None)?)
            }
            Chunks::Objects(records, _) => add_objects(writer, records),
            mut keys => {
                while let Some(keys) = keys.next()? {
                    add_chunks(py, writer, &*keys, None)?;
                }
                Ok(())
            }
        }
    }

    /// Adds the named columns of a table.
    fn add_table(
        &mut self,
        table: &Bound<'_, PyAny>,
        key: Option<&str>,
        value: Option<&str>,
    ) -> PyResult<()> {
        let reader = table_reader(table)?;
        add_table(table.py(), self.writer()?, Table::new(reader, key, value)?)
    }

    /// Adds the columns `names` of a table as rows. Their keys are its column `key`, or `keys`.
    fn add_rows(
        &mut self,
        table: &Bound<'_, PyAny>,
        names: Option<Vec<String>>,
        key: Option<&str>,
        keys: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let (py, writer) = (table.py(), self.writer()?);
        let mut table = RowTable::new(table_reader(table)?, key, names)?;
        let mut keys = Cursor::new(keys)?;
        keys.left()?;
        keys.chunk = table.no_keys()?.unwrap_or(keys.chunk);
        table.schema = writer.start_rows(&table.schema, keys.chunk.natural_type())?;
        while let Some(batch) = table.next(py)? {
            if let Some(chunk) = batch.keys {
                (keys.chunk, keys.row) = (chunk, 0);
            }
            let mut done = 0;
            while done < batch.len {
                let len = keys.left()?.min(batch.len - done).min(1 << 16);
                if len == 0 {
                    return Err(PyValueError::new_err("there are more rows than keys"));
                }
                let keys = keys.take(len);
                py.detach(|| writer.insert_encoded(keys, (&batch.encoder, done), len))?;
                py.check_signals()?;
                writer.report(py)?;
                done += len;
            }
        }
        match keys.left()? {
            0 => Ok(()),
            _ => Err(PyValueError::new_err("there are more keys than rows")),
        }
    }

    /// Adds two columns, whose chunks need not end together.
    fn add_columns(&mut self, keys: &Bound<'_, PyAny>, values: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, writer) = (keys.py(), self.writer()?);
        let (mut keys, mut values) = (Cursor::new(keys)?, Cursor::new(values)?);
        loop {
            let len = match (keys.left()?, values.left()?) {
                (0, 0) => break,
                (0, _) => return Err(PyValueError::new_err("there are more values than keys")),
                (_, 0) => return Err(PyValueError::new_err("there are more keys than values")),
                (keys, values) => keys.min(values),
            };
            add_rows(py, writer, keys.take(len), Some(values.take(len)), len)?;
        }
        // Empty columns still have their types.
        add_rows(py, writer, keys.take(0), Some(values.take(0)), 0)
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<()> {
        let writer = self.slot().take().ok_or_else(closed)?;
        py.detach(|| writer.finish())
    }

    fn discard(&mut self) {
        self.slot().take();
    }

    #[getter]
    fn closed(&mut self) -> bool {
        self.slot().is_none()
    }
}

fn table_reader(table: &Bound<'_, PyAny>) -> PyResult<Reader> {
    let Some(reader) = Reader::new(table)?.filter(Reader::is_table) else {
        let found = table.get_type().name()?;
        return Err(PyTypeError::new_err(format!(
            "key= and value= name the columns of a table, not of a {found}"
        )));
    };
    Ok(reader)
}

fn add_table(py: Python<'_>, writer: &mut Writer, mut table: Table) -> PyResult<()> {
    while let Some((keys, values)) = table.next(py)? {
        add_chunks(py, writer, &*keys, values.as_deref())?;
    }
    Ok(())
}

fn add_objects(writer: &mut Writer, mut records: Bound<'_, PyIterator>) -> PyResult<()> {
    loop {
        let (mut keys, mut values) = (Objects::default(), Objects::default());
        while !keys.is_full() && !values.is_full() {
            let Some(record) = records.next() else {
                return add_chunks(records.py(), writer, &keys, Some(&values));
            };
            split(&record?, &mut keys, &mut values)?;
        }
        add_chunks(records.py(), writer, &keys, Some(&values))?;
    }
}

/// Takes `record` as a pair if it is a sequence that could not be a key, and else as a key.
fn split(record: &Bound<'_, PyAny>, keys: &mut Objects, values: &mut Objects) -> PyResult<()> {
    let is_text_or_bytes = || {
        record.is_instance_of::<PyString>()
            || record.is_instance_of::<PyBytes>()
            || record.is_instance_of::<PyByteArray>()
            || record.is_instance_of::<PyMemoryView>()
    };
    if let Ok(pair) = record.cast::<PyTuple>()
        && pair.len() == 2
    {
        keys.push(&*pair.get_borrowed_item(0)?, Record)?;
        values.push(&*pair.get_borrowed_item(1)?, Record)
    } else if is_text_or_bytes()
        || record.is_instance_of::<PyInt>()
        || !record.is_instance_of::<PySequence>()
    {
        values.push_item(Item::None);
        keys.push(record, Record)
    } else if record.len()? == 2 {
        keys.push(&record.get_item(0)?, Record)?;
        values.push(&record.get_item(1)?, Record)
    } else {
        let message = format!(
            "a record is a key and a value, but this one has {} items",
            record.len()?
        );
        Err(PyValueError::new_err(message))
    }
}

fn add_chunks(
    py: Python<'_>,
    writer: &mut Writer,
    keys: &dyn Column,
    values: Option<&dyn Column>,
) -> PyResult<()> {
    let whole = |column| Rows { column, start: 0 };
    add_rows(py, writer, whole(keys), values.map(whole), keys.len())
}

fn add_rows(
    py: Python<'_>,
    writer: &mut Writer,
    keys: Rows<'_>,
    values: Option<Rows<'_>>,
    len: usize,
) -> PyResult<()> {
    /// Rows between two looks for Ctrl-C.
    const STEP: usize = 1 << 18;
    for start in (0..len.max(1)).step_by(STEP) {
        py.detach(|| writer.insert_rows(keys, values, start..len.min(start + STEP)))?;
        py.check_signals()?;
        writer.report(py)?;
    }
    Ok(())
}

/// A place in a column of many chunks.
struct Cursor<'py> {
    chunks: Chunks<'py>,
    chunk: Chunk,
    row: usize,
}

impl<'py> Cursor<'py> {
    fn new(items: &Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(Self {
            chunks: Chunks::new(items, Record)?,
            chunk: Box::new(Objects::default()),
            row: 0,
        })
    }

    /// The rows that can be taken in one piece; 0 only at the end.
    fn left(&mut self) -> PyResult<usize> {
        while self.row == self.chunk.len() {
            let Some(chunk) = self.chunks.next()? else {
                break;
            };
            (self.chunk, self.row) = (chunk, 0);
        }
        Ok(self.chunk.len() - self.row)
    }

    fn take(&mut self, len: usize) -> Rows<'_> {
        self.row += len;
        Rows {
            column: &*self.chunk,
            start: self.row - len,
        }
    }
}

//! Arrow columns and tables of any library, through the PyCapsule interface.

mod ffi;

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;

use self::ffi::{Data, Schema, Stream};
use super::array::{Array, Dictionary, Layout, Parts};
use super::{Chunk, Empty};

/// The format of a struct, whose children are the columns of a table.
const STRUCT: &str = "+s";

/// The chunks of one array or one stream.
pub struct Reader {
    schema: Schema,
    array: Option<Data>,
    stream: Option<Stream>,
    started: bool,
}

impl Reader {
    /// `None` if `object` exports no Arrow data.
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Option<Self>> {
        let py = object.py();
        if let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_array__"))? {
            let capsules = export.call0()?;
            let schema = Schema::take(&capsules.get_item(0)?)?;
            let array = Some(Data::take(&capsules.get_item(1)?)?);
            return Ok(Some(Self {
                schema,
                array,
                stream: None,
                started: false,
            }));
        }
        let Some(export) = object.getattr_opt(intern!(py, "__arrow_c_stream__"))? else {
            return Ok(None);
        };
        let mut stream = Stream::take(&export.call0()?)?;
        let schema = py.detach(|| stream.schema())?;
        Ok(Some(Self {
            schema,
            array: None,
            stream: Some(stream),
            started: false,
        }))
    }

    fn next(&mut self, py: Python<'_>) -> PyResult<Option<Arc<Data>>> {
        py.check_signals()?;
        let data = match &mut self.stream {
            // The producer may wait for threads that need the GIL.
            Some(stream) => py.detach(|| stream.next())?,
            None => self.array.take(),
        };
        Ok(data.map(Arc::new))
    }

    pub fn is_table(&self) -> bool {
        self.schema.format() == STRUCT
    }

    /// The first chunk is empty: it tells the type even of a stream that has no data.
    pub fn next_column(&mut self, py: Python<'_>) -> PyResult<Option<Chunk>> {
        if !mem::replace(&mut self.started, true) {
            return empty(&self.schema).map(Some);
        }
        let data = self.next(py)?;
        data.map(|data| column(&self.schema, &data, 0..data.len(), &data))
            .transpose()
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        // A stream that is released early also waits for its threads.
        let stream = self.stream.take();
        Python::attach(|py| py.detach(|| drop(stream)));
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
        let names: Vec<_> = reader
            .schema
            .children()
            .iter()
            .map(|child| child.name())
            .collect();
        let refuse = |what| PyValueError::new_err(format!("{what}; the columns are {names:?}"));
        let find = |name| match names.iter().filter(|other| **other == name).count() {
            1 => Ok(names.iter().take_while(|other| **other != name).count()),
            0 => Err(refuse(format!("there is no column {name:?}"))),
            _ => Err(refuse(format!("there are several columns {name:?}"))),
        };
        let (key, value) = match (key, value, names.len()) {
            (Some(key), value, _) => (find(key)?, value.map(find).transpose()?),
            (None, None, 1) => (0, None),
            (None, None, 2) => (0, Some(1)),
            _ => return Err(refuse("choose with key= and value=".into())),
        };
        Ok(Self { reader, key, value })
    }

    /// The keys and the values of the next batch. As for a column, the first is empty.
    pub fn next(&mut self, py: Python<'_>) -> PyResult<Option<(Chunk, Option<Chunk>)>> {
        let mut batch = None;
        if mem::replace(&mut self.reader.started, true) {
            batch = self.reader.next(py)?;
            match &batch {
                None => return Ok(None),
                Some(batch) if batch.validity().is_null() => {}
                Some(_) => return Err(PyValueError::new_err("a row of the table is null")),
            }
        }
        let child = |at: usize| {
            let schema = self.reader.schema.children()[at];
            batch.as_ref().map_or_else(
                || empty(schema),
                |batch| {
                    let rows = batch.offset()..batch.offset() + batch.len();
                    column(schema, batch.children()[at], rows, batch)
                },
            )
        };
        Ok(Some((child(self.key)?, self.value.map(child).transpose()?)))
    }
}

fn empty(schema: &Schema) -> PyResult<Chunk> {
    let layout = layout(schema.dictionary().unwrap_or(schema))?;
    Ok(Box::new(Empty(layout.natural_type())))
}

/// `rows` of `data`, which is `owner` or a part of it.
fn column(schema: &Schema, data: &Data, rows: Range<usize>, owner: &Arc<Data>) -> PyResult<Chunk> {
    let array = |schema, data: &Data, rows: Range<usize>| {
        let parts = Parts {
            layout: layout(schema)?,
            offset: data.offset() + rows.start,
            len: rows.len(),
            validity: data.validity(),
            buffers: data.buffers().to_vec(),
            _owner: owner.clone(),
        };
        // SAFETY: the producer promises that the data is as its schema says, until its release.
        PyResult::Ok(unsafe { Array::new(parts) })
    };
    let rows = array(schema, data, rows)?;
    Ok(match schema.dictionary().zip(data.dictionary()) {
        None => Box::new(rows),
        Some((schema, data)) => Box::new(Dictionary {
            positions: rows,
            items: array(schema, data, 0..data.len())?,
        }),
    })
}

fn layout(schema: &Schema) -> PyResult<Layout> {
    let format = schema.format();
    let signed = format.bytes().all(|letter| letter.is_ascii_lowercase());
    let text = format.ends_with(['u', 'U']);
    let fixed = format
        .strip_prefix("w:")
        .and_then(|width| width.parse().ok());
    Ok(match (format, fixed) {
        ("n", _) => Layout::Null,
        ("b", _) => Layout::Bits,
        ("c" | "C", _) => Layout::Int { width: 1, signed },
        ("s" | "S", _) => Layout::Int { width: 2, signed },
        ("i" | "I", _) => Layout::Int { width: 4, signed },
        ("l" | "L", _) => Layout::Int { width: 8, signed },
        ("f", _) => Layout::Float { width: 4 },
        ("g", _) => Layout::Float { width: 8 },
        ("z" | "u", _) => Layout::Offsets { width: 4, text },
        ("Z" | "U", _) => Layout::Offsets { width: 8, text },
        ("vz" | "vu", _) => Layout::Views { text },
        (_, Some(width)) => Layout::Fixed { width },
        _ => {
            let what = match format.as_bytes() {
                [b'+', b's'] => "structs",
                [b'+', ..] => "nested data",
                [b't', ..] => "dates or times",
                [b'd', ..] => "decimals",
                _ => &format!("the Arrow format {format:?}"),
            };
            return Err(PyTypeError::new_err(format!(
                "cannot use a column of {what}; cast it to integers, floats, strings or binary"
            )));
        }
    })
}

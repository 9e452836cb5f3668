//! Several columns of an Arrow table, as rows.

use std::panic::{AssertUnwindSafe, catch_unwind};

use arrow_array::ffi::FFI_ArrowSchema;
use arrow_array::make_array;
use arrow_data::ArrayData;
use arrow_schema::{DataType, Field};
use fks_index::internal::{Encoder, schema_of};
use fks_index::rows::Schema;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use super::ffi::{self, malformed};
use super::{Reader, array};
use crate::column::Chunk;

/// The extension types that a row keeps, or that mean no more than their storage.
const EXTENSIONS: [&str; 3] = ["arrow.uuid", "arrow.json", "arrow.fixed_shape_tensor"];

/// The batches of a table: the rows of some columns, and perhaps a column of keys.
pub struct RowTable {
    pub schema: Schema,
    reader: Reader,
    key: Option<usize>,
    columns: Vec<(usize, DataType)>,
}

/// The rows of one batch.
pub struct RowBatch {
    pub keys: Option<Chunk>,
    pub encoder: Encoder,
    pub len: usize,
}

impl RowTable {
    /// Without `names`, the rows have every column but the key.
    pub fn new(reader: Reader, key: Option<&str>, names: Option<Vec<String>>) -> PyResult<Self> {
        array::refuse_extension(&reader.schema)?;
        let key = key.map(|name| reader.find(name)).transpose()?;
        let places: Vec<usize> = match names {
            Some(names) => names.iter().map(|name| reader.find(name)).collect(),
            None => (0..reader.names().len())
                .filter(|&at| Some(at) != key)
                .map(Ok)
                .collect::<PyResult<_>>(),
        }?;
        if places.is_empty() {
            return Err(PyValueError::new_err(
                "a row needs a column; name one in value=",
            ));
        }
        let fields = places.iter().map(|&at| field(reader.schema.child(at)));
        let fields = fields.collect::<PyResult<Vec<_>>>()?;
        let types = fields.iter().map(|field| field.data_type().clone());
        let columns = places.into_iter().zip(types).collect();
        let schema = schema_of(&arrow_schema::Schema::new(fields));
        Ok(Self {
            schema: schema.map_err(|error| PyTypeError::new_err(error.to_string()))?,
            reader,
            key,
            columns,
        })
    }

    /// No keys, of the type that the keys have.
    pub fn no_keys(&self) -> PyResult<Option<Chunk>> {
        let chunk = |key| self.reader.chunk(None, Some(key));
        self.key.map(chunk).transpose()
    }

    pub fn next(&mut self, py: Python<'_>) -> PyResult<Option<RowBatch>> {
        let Some(batch) = self.reader.next_of_table(py)? else {
            return Ok(None);
        };
        let columns = self.columns.iter().map(|(at, data_type)| {
            let data = ffi::import(&batch, Some(*at), data_type)?;
            check_positions(&data).map(|()| data)
        });
        let columns = columns.collect::<PyResult<Vec<_>>>()?;
        // arrow-rs asserts what its own validation leaves out.
        let encoder = catch_unwind(AssertUnwindSafe(|| {
            let columns: Vec<_> = columns.into_iter().map(make_array).collect();
            Encoder::of_columns(self.schema.fields(), &columns)
        }));
        let encoder = encoder.map_err(|_| malformed("it does not match its schema"))?;
        let keys = self
            .key
            .map(|key| self.reader.chunk(Some(&batch), Some(key)));
        Ok(Some(RowBatch {
            keys: keys.transpose()?,
            encoder: encoder.map_err(malformed)?,
            len: batch.len(),
        }))
    }
}

fn field(column: &FFI_ArrowSchema) -> PyResult<Field> {
    let refuse = |what: String| {
        let name = column.name().unwrap_or("");
        PyTypeError::new_err(format!(
            "column {name:?}: a row cannot hold {what}; cast it"
        ))
    };
    if let Some(name) = foreign_extension(column) {
        return Err(refuse(format!("the Arrow extension type {name}")));
    }
    let field = Field::try_from(column);
    field.map_err(|_| refuse(format!("the Arrow format {:?}", column.format())))
}

fn foreign_extension(schema: &FFI_ArrowSchema) -> Option<String> {
    let metadata = schema.metadata().ok()?;
    let name = metadata.get("ARROW:extension:name");
    let own = name
        .filter(|name| !EXTENSIONS.contains(&name.as_str()))
        .cloned();
    own.or_else(|| (schema.children().chain(schema.dictionary())).find_map(foreign_extension))
}

/// Checks the positions that the encoder trusts. It checks offsets and text as it reads them,
/// since to check all now would read, for each slice of a table, the whole of it.
fn check_positions(data: &ArrayData) -> PyResult<()> {
    use DataType::{BinaryView, Dictionary, RunEndEncoded, Utf8View};
    if matches!(
        data.data_type(),
        Dictionary(..) | RunEndEncoded(..) | Utf8View | BinaryView
    ) {
        data.validate_values().map_err(malformed)?;
    }
    data.child_data().iter().try_for_each(check_positions)
}

//! Keys and values in bulk, in a form that can be read without the GIL.

mod arrow;
mod numbers;
mod numpy;
mod objects;
mod zipped;

use fks_index::Type;
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList};

pub use self::arrow::{FirstColumn, Reader, RowTable, Table};
pub use self::numbers::Words;
pub use self::numpy::MaskedArray;
pub use self::objects::Objects;
pub use self::zipped::Zipped;
use crate::item::{Item, Role};

/// A run of items.
pub trait Column: Send + Sync {
    fn len(&self) -> usize;

    /// Panics if there is no such row.
    fn get(&self, row: usize) -> Item<'_>;

    /// The type that an index takes on if this is the first column in it.
    fn natural_type(&self) -> Option<Type>;

    /// The rows, if they are 64-bit integers with no null among them.
    fn words(&self) -> Option<Words<'_>> {
        None
    }
}

pub type Chunk = Box<dyn Column>;

/// A column whose rows are computed.
struct Rows<S, F> {
    len: usize,
    natural_type: Option<Type>,
    storage: S,
    get: F,
}

/// A column of `len` rows, which `get` reads from `storage`.
fn rows<S: Send + Sync + 'static>(
    len: usize,
    natural_type: Option<Type>,
    storage: S,
    get: impl Fn(&S, usize) -> Item<'_> + Send + Sync + 'static,
) -> Chunk {
    Box::new(Rows {
        len,
        natural_type,
        storage,
        get,
    })
}

impl<S: Send + Sync, F: Fn(&S, usize) -> Item<'_> + Send + Sync> Column for Rows<S, F> {
    fn len(&self) -> usize {
        self.len
    }

    fn get(&self, row: usize) -> Item<'_> {
        assert!(row < self.len);
        (self.get)(&self.storage, row)
    }

    fn natural_type(&self) -> Option<Type> {
        self.natural_type
    }
}

/// `items`, with `None` in the rows that are missing.
fn masked(items: Chunk, is_missing: impl Fn(usize) -> bool + Send + Sync + 'static) -> Chunk {
    let (len, natural_type) = (items.len(), items.natural_type());
    rows(
        len,
        natural_type,
        items,
        move |items, row| match is_missing(row) {
            true => Item::None,
            false => items.get(row),
        },
    )
}

/// The chunks of an Arrow array or stream, a NumPy array, or any other iterable.
pub enum Chunks<'py> {
    Arrow(Python<'py>, Reader),
    NumPy(numpy::Reader),
    Objects(Bound<'py, PyIterator>, Role),
    Zipped(zipped::Reader<'py>),
}

impl<'py> Chunks<'py> {
    pub fn new(items: &Bound<'py, PyAny>, role: Role) -> PyResult<Self> {
        Ok(if items.is_exact_instance_of::<PyList>() {
            Self::Objects(items.try_iter()?, role)
        } else if let Ok(columns) = items.cast_exact::<Zipped>() {
            Self::Zipped(zipped::Reader::new(columns, role)?)
        } else if let Some(reader) = Reader::new(items)? {
            Self::Arrow(items.py(), reader)
        } else if let Some(reader) = numpy::Reader::new(items)? {
            Self::NumPy(reader)
        } else {
            Self::Objects(items.try_iter()?, role)
        })
    }

    /// The next chunks as one, of at least `least` rows unless they end.
    pub fn next_joined(&mut self, least: usize) -> PyResult<Option<Chunk>> {
        let (mut chunks, mut len) = (Vec::new(), 0);
        while (chunks.is_empty() || len < least)
            && let Some(chunk) = self.next()?
        {
            let start = len;
            len += chunk.len();
            chunks.push((start, chunk));
        }
        if chunks.len() < 2 {
            return Ok(chunks.pop().map(|(_, only)| only));
        }
        Ok(Some(rows(len, None, chunks, |chunks, row| {
            let (start, chunk) = &chunks[chunks.partition_point(|(start, _)| *start <= row) - 1];
            chunk.get(row - start)
        })))
    }

    /// The next chunk, which may be empty. Between chunks is where Ctrl-C is noticed.
    pub fn next(&mut self) -> PyResult<Option<Chunk>> {
        match self {
            Self::Arrow(py, reader) => reader.next_column(*py),
            Self::NumPy(reader) => Ok(reader.next()),
            Self::Zipped(reader) => reader.next(),
            Self::Objects(objects, role) => {
                objects.py().check_signals()?;
                let mut chunk = Objects::default();
                while !chunk.is_full() {
                    let Some(object) = objects.next() else { break };
                    chunk.push(&object?, *role)?;
                }
                Ok((chunk.len() > 0).then(|| Box::new(chunk) as Chunk))
            }
        }
    }
}

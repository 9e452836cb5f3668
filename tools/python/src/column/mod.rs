//! Keys and values in bulk, in a form that can be read without the GIL.

mod array;
mod arrow;
mod numpy;
mod objects;

use fks_index::Type;
use pyo3::prelude::*;
use pyo3::types::PyIterator;

pub use self::arrow::{Reader, Table};
pub use self::objects::Objects;
use crate::item::Item;

/// A run of items.
pub trait Column: Send + Sync {
    fn len(&self) -> usize;

    /// Panics if there is no such row.
    fn get(&self, row: usize) -> Item<'_>;

    /// The type that an index takes on if this is the first column in it.
    fn natural_type(&self) -> Option<Type>;

    /// All rows as one slice, if they are 64-bit integers in a row, with no null among them.
    fn words(&self) -> Option<Words<'_>> {
        None
    }
}

/// The same 64-bit integers under both types.
#[derive(Clone, Copy)]
pub struct Words<'a> {
    pub unsigned: &'a [u64],
    pub signed: &'a [i64],
    /// Which of the two they are.
    pub is_signed: bool,
}

pub type Chunk = Box<dyn Column>;

/// A column that has only a type.
struct Empty(Type);

impl Column for Empty {
    fn len(&self) -> usize {
        0
    }

    fn get(&self, _: usize) -> Item<'_> {
        unreachable!("there are no rows")
    }

    fn natural_type(&self) -> Option<Type> {
        Some(self.0)
    }
}

/// The chunks of an Arrow array or stream, a NumPy array, or any other iterable.
pub enum Chunks<'py> {
    Arrow(Python<'py>, Reader),
    NumPy(Option<Chunk>),
    Objects(Bound<'py, PyIterator>),
}

impl<'py> Chunks<'py> {
    pub fn new(items: &Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(if let Some(reader) = Reader::new(items)? {
            Self::Arrow(items.py(), reader)
        } else if let Some(array) = numpy::read(items)? {
            Self::NumPy(Some(Box::new(array)))
        } else {
            Self::Objects(items.try_iter()?)
        })
    }

    /// The next chunk, which may be empty. Between chunks is where Ctrl-C is noticed.
    pub fn next(&mut self) -> PyResult<Option<Chunk>> {
        match self {
            Self::Arrow(py, reader) => reader.next_column(*py),
            Self::NumPy(array) => Ok(array.take()),
            Self::Objects(objects) => {
                objects.py().check_signals()?;
                let mut chunk = Objects::default();
                while !chunk.is_full() {
                    let Some(object) = objects.next() else { break };
                    chunk.push(&object?)?;
                }
                Ok((chunk.len() > 0).then(|| Box::new(chunk) as Chunk))
            }
        }
    }

    pub fn read_all(mut self) -> PyResult<Vec<Chunk>> {
        std::iter::from_fn(|| self.next().transpose()).collect()
    }
}

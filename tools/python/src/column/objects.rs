//! Python objects, copied into a column.

use std::ops::Range;

use fks_index::Type;
use pyo3::prelude::*;

use super::Column;
use crate::item::{Item, Precision, Role};

#[derive(Default)]
pub struct Objects {
    cells: Vec<Cell>,
    /// What the ranges of the cells point into.
    bytes: Vec<u8>,
}

enum Cell {
    None,
    Int(i128),
    Float(f64, Precision),
    Str(Range<usize>),
    Bytes(Range<usize>),
    Stored(Type, Range<usize>),
    Date(i32),
    Other(Box<str>),
    Malformed,
}

impl Objects {
    pub fn push(&mut self, object: &Bound<'_, PyAny>, role: Role) -> PyResult<()> {
        Item::with(object, role, |item| self.push_item(item))
    }

    pub fn push_item(&mut self, item: Item<'_>) {
        let mut keep = |bytes: &[u8]| {
            self.bytes.extend_from_slice(bytes);
            self.bytes.len() - bytes.len()..self.bytes.len()
        };
        self.cells.push(match item {
            Item::None => Cell::None,
            Item::Int(number) => Cell::Int(number),
            Item::Float(number, precision) => Cell::Float(number, precision),
            Item::Malformed => Cell::Malformed,
            Item::Str(bytes) => Cell::Str(keep(bytes)),
            Item::Bytes(bytes) => Cell::Bytes(keep(bytes)),
            Item::Stored(of, bytes) => Cell::Stored(of, keep(bytes)),
            Item::Date(days) => Cell::Date(days),
            Item::Other(what) => Cell::Other(what.into()),
            Item::Row(_) => unreachable!("no Python object is a row"),
        });
    }

    /// Whether this is enough to be worth a release of the GIL, and yet little beside any budget.
    pub fn is_full(&self) -> bool {
        self.cells.len() >= 1 << 15 || self.bytes.len() >= 1 << 20
    }
}

impl Column for Objects {
    fn len(&self) -> usize {
        self.cells.len()
    }

    fn get(&self, row: usize) -> Item<'_> {
        match &self.cells[row] {
            Cell::None => Item::None,
            Cell::Int(number) => Item::Int(*number),
            Cell::Float(number, precision) => Item::Float(*number, *precision),
            Cell::Malformed => Item::Malformed,
            Cell::Str(range) => Item::Str(&self.bytes[range.clone()]),
            Cell::Bytes(range) => Item::Bytes(&self.bytes[range.clone()]),
            Cell::Stored(of, range) => Item::Stored(*of, &self.bytes[range.clone()]),
            Cell::Date(days) => Item::Date(*days),
            Cell::Other(what) => Item::Other(what),
        }
    }

    fn natural_type(&self) -> Option<Type> {
        let has_float = || {
            self.cells
                .iter()
                .any(|cell| matches!(cell, Cell::Float(..)))
        };
        match self.cells.first()? {
            Cell::Int(_) if has_float() => Some(Type::F64),
            _ => self.get(0).natural_type(),
        }
    }
}

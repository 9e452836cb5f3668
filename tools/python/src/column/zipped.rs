//! Several columns as one: of tuples, or of their text joined by tabs.

use fks_index::Type;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::{Chunk, Chunks, Column, Objects};
use crate::composite::{Composite, push_part};
use crate::item::{Item, Role};

#[pyclass(frozen, module = "fks_index._native")]
pub struct Zipped {
    columns: Vec<Py<PyAny>>,
    joined: bool,
}

#[pymethods]
impl Zipped {
    #[new]
    fn new(columns: Vec<Py<PyAny>>, joined: bool) -> Self {
        Self { columns, joined }
    }
}

pub struct Reader<'py> {
    /// Each column, its chunk in hand, and the next row of that.
    columns: Vec<(Chunks<'py>, Chunk, usize)>,
    joined: bool,
    role: Role,
}

impl<'py> Reader<'py> {
    pub fn new(zipped: &Bound<'py, Zipped>, role: Role) -> PyResult<Self> {
        let Zipped { columns, joined } = zipped.get();
        let role = role.of_parts();
        let start = |column: &Py<PyAny>| {
            let chunks = Chunks::new(column.bind(zipped.py()), role)?;
            Ok((chunks, Box::new(Objects::default()) as Chunk, 0))
        };
        Ok(Self {
            columns: columns.iter().map(start).collect::<PyResult<_>>()?,
            joined: *joined,
            role,
        })
    }

    pub fn next(&mut self) -> PyResult<Option<Chunk>> {
        for (chunks, chunk, row) in &mut self.columns {
            while *row == chunk.len()
                && let Some(next) = chunks.next()?
            {
                (*chunk, *row) = (next, 0);
            }
        }
        let left = || self.columns.iter().map(|(_, chunk, row)| chunk.len() - row);
        let len = match (left().min(), left().max()) {
            (Some(0), Some(1..)) => {
                return Err(PyValueError::new_err("the key's columns differ in length"));
            }
            (None | Some(0), _) => return Ok(None),
            (Some(len), _) => len,
        };
        let (mut keys, mut stored) = (Objects::default(), Vec::new());
        while keys.len() < len && !keys.is_full() {
            let (step, columns) = (keys.len(), self.columns.iter());
            let parts = columns.map(|(_, chunk, row)| chunk.get(row + step));
            stored.clear();
            let misfit = match self.joined {
                true => join(parts, &mut stored),
                false => pack(parts, self.role, &mut stored)?,
            };
            keys.push_item(match &misfit {
                Some(misfit) => misfit.item(),
                None if self.joined => Item::Str(&stored[1..]),
                None => Item::Stored(Type::Tuple, &stored),
            });
        }
        for (_, _, row) in &mut self.columns {
            *row += keys.len();
        }
        Ok(Some(Box::new(keys)))
    }
}

fn pack<'a>(
    parts: impl Iterator<Item = Item<'a>>,
    role: Role,
    out: &mut Vec<u8>,
) -> PyResult<Option<Composite>> {
    for part in parts {
        if let Some(misfit) = push_part(part, role, out)? {
            return Ok(Some(Composite::misfit(&misfit)));
        }
    }
    Ok(None)
}

/// Puts a tab before each part, which so may hold none.
fn join<'a>(parts: impl Iterator<Item = Item<'a>>, out: &mut Vec<u8>) -> Option<Composite> {
    for part in parts {
        out.push(b'\t');
        match part {
            Item::Str(text) if !text.contains(&b'\t') => out.extend_from_slice(text),
            Item::Int(number) => out.extend(number.to_string().bytes()),
            _ => {
                return Some(Composite::Other(format!(
                    "joined from {part}, which is neither an int nor a str without tabs (for \
                     tuples, give key= a list)"
                )));
            }
        }
    }
    None
}

//! `get_many` and `contains_many`: the library's batched lookup over a column, without the GIL.

use std::borrow::Cow;
use std::{ptr, slice};

use fks_index::{Found, Type};
use pyo3::exceptions::PyValueError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyTuple};

use crate::column::{Chunks, Column};
use crate::error::OrRaise;
use crate::item::{Role, mistyped};
use crate::source::Source;
use crate::words;

/// What a key that is in a set is answered with, since `None` marks the absent ones.
pub const PRESENT: u8 = 1;

/// What is asked about each key.
#[derive(Clone, Copy, PartialEq)]
pub enum Answer {
    Value,
    Presence,
}

impl Answer {
    /// Presence is answered like a lookup in a set.
    fn stored_type(self, source: &Source) -> Type {
        match self {
            Self::Value => source.value_type,
            Self::Presence => Type::None,
        }
    }
}

/// Room for the answers to one chunk of keys, which starts as zeros.
pub struct Output<'a> {
    pub data: &'a mut [u8],
    pub absent: &'a mut [u8],
}

/// The answers as Python objects.
pub fn list<'py>(
    source: &Source,
    keys: &Bound<'py, PyAny>,
    answer: Answer,
) -> PyResult<Bound<'py, PyList>> {
    if let (Some(numbered), Type::Str, Answer::Value) = (&source.numbered, source.key_type, answer)
        && let Ok(keys) = keys.cast_exact::<PyList>()
        && let Some(answers) = numbered.get_many(keys)?
    {
        return Ok(answers);
    }
    let (py, mut chunks) = (keys.py(), Chunks::new(keys, Role::Query(source.key_type))?);
    let answers = PyList::empty(py);
    while let Some(keys) = chunks.next()? {
        let mut values = Vec::with_capacity(keys.len());
        py.detach(|| look_up(source, &*keys, answer, &mut |value| values.push(value)))?;
        for value in values {
            match (value, answer.stored_type(source)) {
                (None, _) if answer == Answer::Presence => answers.append(false),
                (None, _) => answers.append(py.None()),
                (Some(_), Type::None) => answers.append(true),
                (Some(value), _) => answers.append(source.object(py, &value)?),
            }?;
        }
    }
    Ok(answers)
}

/// The answers to `len` keys as the buffers of an array: a byte for each key, 1 if it is absent;
/// then the values if they have one width, or else their 64-bit offsets and their bytes.
pub fn buffers<'py>(
    source: &Source,
    keys: &Bound<'py, PyAny>,
    len: usize,
    answer: Answer,
) -> PyResult<Bound<'py, PyTuple>> {
    let (py, mut chunks) = (keys.py(), Chunks::new(keys, Role::Query(source.key_type))?);
    let width = match answer.stored_type(source) {
        Type::None => Some(size_of_val(&PRESENT)),
        value_type => value_type.width(),
    };
    let absent = Fresh::new(py, len)?;
    let data = Fresh::new(py, len.saturating_mul(width.unwrap_or(0)))?;
    let (mut offsets, mut bytes, mut row) = (0_i64.to_ne_bytes().to_vec(), Vec::new(), 0);
    let resized = || PyValueError::new_err("the keys changed in number while they were read");
    while let Some(keys) = chunks.next()? {
        let (start, end, step) = (row, row + keys.len(), width.unwrap_or(0));
        if end > len {
            return Err(resized());
        }
        // SAFETY: these rows are in both buffers, and no earlier chunk had them.
        let (data, absent) = unsafe {
            (
                data.zeroed(start * step, end * step),
                absent.zeroed(start, end),
            )
        };
        py.detach(|| match width {
            Some(width) => fill_fixed(source, &*keys, answer, width, Output { data, absent }),
            None => fill_variable(source, &*keys, absent, &mut offsets, &mut bytes),
        })?;
        row = end;
    }
    if row < len {
        return Err(resized());
    }
    let absent = absent.0.into_any();
    match width {
        Some(_) => PyTuple::new(py, [absent, data.0.into_any()]),
        None => {
            let [offsets, bytes] = [offsets, bytes].map(|all| PyBytes::new(py, &all).into_any());
            PyTuple::new(py, [absent, offsets, bytes])
        }
    }
}

/// A `bytearray` that is not yet initialised, and that no Python code can reach.
struct Fresh<'py>(Bound<'py, PyByteArray>);

impl<'py> Fresh<'py> {
    fn new(py: Python<'py>, len: usize) -> PyResult<Self> {
        // SAFETY: the call gives a new `bytearray` or an error.
        let array: Bound<'_, PyByteArray> = unsafe {
            let array = ffi::PyByteArray_FromStringAndSize(ptr::null(), len.try_into()?);
            Bound::from_owned_ptr_or_err(py, array)?.cast_into_unchecked()
        };
        // A large one is new to the process, and a fault for every 4 KiB would cost a good part of
        // what the lookups do.
        // SAFETY: the array owns these bytes.
        unsafe { crate::sys::prefer_huge_pages(array.data(), len) };
        Ok(Self(array))
    }

    /// # Safety
    /// The range is inside the array, and overlaps no other that is still borrowed.
    #[expect(clippy::mut_from_ref, reason = "the caller keeps the ranges apart")]
    unsafe fn zeroed(&self, start: usize, end: usize) -> &mut [u8] {
        // SAFETY: the caller's promise.
        unsafe {
            let place = self.0.data().add(start);
            place.write_bytes(0, end - start);
            slice::from_raw_parts_mut(place, end - start)
        }
    }
}

fn fill_variable(
    source: &Source,
    keys: &dyn Column,
    absent: &mut [u8],
    offsets: &mut Vec<u8>,
    data: &mut Vec<u8>,
) -> PyResult<()> {
    let (mut is_text, mut row) = (true, 0);
    look_up(source, keys, Answer::Value, &mut |value| {
        absent[row] = value.is_none().into();
        let value = value.unwrap_or_default();
        let may_be_bytes = !matches!(source.value_type, Type::Str | Type::Json);
        is_text &= may_be_bytes || str::from_utf8(&value).is_ok();
        data.extend_from_slice(&value);
        offsets.extend((data.len() as i64).to_ne_bytes());
        row += 1;
    })?;
    is_text.then_some(()).ok_or_else(mistyped)
}

fn fill_fixed(
    source: &Source,
    keys: &dyn Column,
    answer: Answer,
    width: usize,
    mut output: Output<'_>,
) -> PyResult<()> {
    if let Some(words) = keys.words()
        && let Some(done) = words::fill(source, words, answer, &mut output)
    {
        return done.or_raise();
    }
    let (is_set, mut row) = (answer.stored_type(source) == Type::None, 0);
    look_up(source, keys, answer, &mut |value| {
        match value {
            None => output.absent[row] = 1,
            Some(_) if is_set => output.data[row] = PRESENT,
            Some(value) => output.data[row * width..][..width].copy_from_slice(&value),
        }
        row += 1;
    })
}

/// Gives `each` the value of each key, in order.
pub fn values<'s>(
    source: &'s Source,
    keys: &dyn Column,
    each: &mut dyn FnMut(Option<Cow<'s, [u8]>>),
) -> PyResult<()> {
    look_up(source, keys, Answer::Value, each)
}

/// The keys that go to the library together.
pub fn block_len(source: &Source) -> usize {
    /// Long enough to hide the start of the prefetching, and short enough to stay in the cache.
    const BLOCK: usize = 2048;
    /// Each block may decode every page of Parquet.
    const PARQUET_BLOCK: usize = 1 << 20;
    let is_parquet = source.reader.schema().is_some() && !source.reader.dataset_paths().is_empty();
    if is_parquet { PARQUET_BLOCK } else { BLOCK }
}

/// Gives `each` the value of each key, in order. Presence does not read a dataset.
fn look_up<'s>(
    source: &'s Source,
    keys: &dyn Column,
    answer: Answer,
    each: &mut dyn FnMut(Option<Cow<'s, [u8]>>),
) -> PyResult<()> {
    let block = block_len(source);
    let mut scratch = vec![[0; 8]; block.min(keys.len())];
    for start in (0..keys.len()).step_by(block) {
        let mut encoded = Vec::with_capacity(scratch.len());
        for (row, scratch) in (start..keys.len()).zip(&mut scratch) {
            encoded.push(keys.get(row).encode_query(source.key_type, scratch)?);
        }
        let possible: Vec<&[u8]> = encoded.iter().flatten().copied().collect();
        let mut found = source.reader.get_many(&possible);
        let mut present = source.reader.contains_many(&possible);
        for key in &encoded {
            let value = key.and_then(|_| match answer {
                Answer::Value => Some(found.next()?.map(|found| found.map(Found::into_bytes))),
                Answer::Presence => Some(present.next()?.map(|is| is.then(Cow::default))),
            });
            each(value.transpose().or_raise()?.flatten());
        }
    }
    Ok(())
}

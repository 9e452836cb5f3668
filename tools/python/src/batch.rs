//! `get_many`: the library's batched lookup over a column, without the GIL.

use std::borrow::{Borrow, Cow};

use fks_index::{Index, Key, Result, Type, Value};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyList, PyTuple};

use crate::column::{Chunk, Chunks, Column, Words};
use crate::error::OrRaise;
use crate::item::{decode, mistyped};
use crate::source::Source;

/// What a key that is in a set is answered with, since `None` marks the absent ones.
const PRESENT: u8 = 1;

/// The answers as Python objects.
pub fn list<'py>(source: &Source, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyList>> {
    let (py, mut chunks) = (keys.py(), Chunks::new(keys)?);
    let answers = PyList::empty(py);
    while let Some(keys) = chunks.next()? {
        for value in py.detach(|| values(source, &*keys)).or_raise()? {
            match (value, source.value_type) {
                (None, _) => answers.append(py.None()),
                (Some(_), Type::None) => answers.append(true),
                (Some(value), value_type) => answers.append(decode(py, value_type, &value)?),
            }?;
        }
    }
    Ok(answers)
}

/// The answers as the buffers of an array: a byte for each key, 1 if it is absent; then the values
/// if they have one width, or else their 64-bit offsets and their bytes.
pub fn buffers<'py>(source: &Source, keys: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyTuple>> {
    let (py, chunks) = (keys.py(), Chunks::new(keys)?.read_all()?);
    let len = chunks.iter().map(|chunk| chunk.len()).sum();
    let mut buffers = Vec::new();
    let absent = PyByteArray::new_with(py, len, |absent| {
        if let Some(width) = source.value_type.width() {
            let width = if source.value_type == Type::None {
                size_of_val(&PRESENT)
            } else {
                width
            };
            let fill = |data: &mut _| {
                py.detach(|| fill_fixed(source, &chunks, width, data, absent))
                    .or_raise()
            };
            buffers.push(PyByteArray::new_with(py, len * width, fill)?.into_any());
        } else {
            let (offsets, data) = py.detach(|| fill_variable(source, &chunks, absent))?;
            buffers.extend([offsets, data].map(|bytes| PyBytes::new(py, &bytes).into_any()));
        }
        Ok(())
    })?;
    buffers.insert(0, absent.into_any());
    PyTuple::new(py, buffers)
}

fn fill_variable(
    source: &Source,
    chunks: &[Chunk],
    absent: &mut [u8],
) -> PyResult<(Vec<u8>, Vec<u8>)> {
    let (mut offsets, mut data, mut row) = (0_i64.to_ne_bytes().to_vec(), Vec::new(), 0);
    for keys in chunks {
        let mut is_text = true;
        look_up(source, &**keys, &mut |value| {
            absent[row] = value.is_none().into();
            let value = value.unwrap_or_default();
            is_text &= source.value_type != Type::Str || str::from_utf8(&value).is_ok();
            data.extend_from_slice(&value);
            offsets.extend((data.len() as i64).to_ne_bytes());
            row += 1;
        })
        .or_raise()?;
        if !is_text {
            return Err(mistyped());
        }
    }
    Ok((offsets, data))
}

fn fill_fixed(
    source: &Source,
    chunks: &[Chunk],
    width: usize,
    mut data: &mut [u8],
    mut absent: &mut [u8],
) -> Result<()> {
    for keys in chunks {
        let (chunk_data, chunk_absent);
        (chunk_data, data) = data.split_at_mut(keys.len() * width);
        (chunk_absent, absent) = absent.split_at_mut(keys.len());
        let mut numbers = Numbers {
            source,
            data: chunk_data,
            absent: chunk_absent,
        };
        if let Some(done) = keys.words().and_then(|words| numbers.fill(words)) {
            done?;
            continue;
        }
        let mut row = 0;
        look_up(source, &**keys, &mut |value| {
            match value {
                None => chunk_absent[row] = 1,
                Some(_) if source.value_type == Type::None => chunk_data[row] = PRESENT,
                Some(value) => chunk_data[row * width..][..width].copy_from_slice(&value),
            }
            row += 1;
        })?;
    }
    Ok(())
}

fn values<'s>(source: &'s Source, keys: &dyn Column) -> Result<Vec<Option<Cow<'s, [u8]>>>> {
    let mut values = Vec::with_capacity(keys.len());
    look_up(source, keys, &mut |value| values.push(value))?;
    Ok(values)
}

/// Gives `answer` the value of each key, in order.
fn look_up<'s>(
    source: &'s Source,
    keys: &dyn Column,
    answer: &mut dyn FnMut(Option<Cow<'s, [u8]>>),
) -> Result<()> {
    /// Long enough to hide the start of the prefetching, and short enough to stay in the cache.
    const BLOCK: usize = 2048;
    let mut scratch = vec![[0; 8]; BLOCK.min(keys.len())];
    for start in (0..keys.len()).step_by(BLOCK) {
        let rows = (start..keys.len()).zip(&mut scratch);
        let encoded: Vec<_> = rows
            .map(|(row, scratch)| keys.get(row).encode_query(source.key_type, scratch))
            .collect();
        let possible: Vec<&[u8]> = encoded.iter().flatten().copied().collect();
        let mut found = source.index.get_many(&possible);
        for key in &encoded {
            let stored = key.and_then(|_| found.next()).transpose()?.flatten();
            answer(stored.map(|stored| source.follow(stored)).transpose()?);
        }
    }
    Ok(())
}

/// The short way from 64-bit keys to numbers: straight from one array into another, through an
/// index whose types the compiler knows.
struct Numbers<'a> {
    source: &'a Source,
    data: &'a mut [u8],
    absent: &'a mut [u8],
}

impl Numbers<'_> {
    /// `None` if the index has other types.
    fn fill(
        &mut self,
        Words {
            unsigned,
            signed,
            is_signed,
        }: Words<'_>,
    ) -> Option<Result<()>> {
        let unless = |same_sign| if same_sign { &[][..] } else { signed };
        match self.source.key_type {
            Type::U64 => self.fill_by::<u64>(unsigned, unless(!is_signed)),
            Type::I64 => self.fill_by::<i64>(signed, unless(is_signed)),
            _ => None,
        }
    }

    /// `other_signs` is the keys again if their signedness is not the index's, and else empty.
    fn fill_by<K: Key + Borrow<K::Input>>(
        &mut self,
        keys: &[K],
        other_signs: &[i64],
    ) -> Option<Result<()>> {
        let keys = (keys, other_signs);
        Some(match self.source.value_type {
            Type::None => self.fill_as::<K, (), 1>(keys, |()| [PRESENT]),
            Type::U32 => self.fill_as::<K, u32, 4>(keys, u32::to_le_bytes),
            Type::U64 => self.fill_as::<K, u64, 8>(keys, u64::to_le_bytes),
            Type::I64 => self.fill_as::<K, i64, 8>(keys, i64::to_le_bytes),
            Type::F64 => self.fill_as::<K, f64, 8>(keys, f64::to_le_bytes),
            _ => return None,
        })
    }

    fn fill_as<K: Key + Borrow<K::Input>, V: Value, const WIDTH: usize>(
        &mut self,
        (keys, other_signs): (&[K], &[i64]),
        to_bytes: impl Fn(V::Output<'_>) -> [u8; WIDTH],
    ) -> Result<()> {
        let index: Index<K, V> = self.source.index.cast()?;
        let (data, absent) = (self.data.as_chunks_mut().0, &mut *self.absent);
        // Both start as zeros, so a key takes one store. Any more work here slows the prefetching.
        let mut row = 0;
        index.get_many(keys).try_for_each(|value| {
            match value? {
                Some(value) => data[row] = to_bytes(value),
                None => absent[row] = 1,
            }
            row += 1;
            Result::<()>::Ok(())
        })?;
        // With its top bit set, a word of the other signedness is no key of this index.
        for (row, _) in other_signs
            .iter()
            .enumerate()
            .filter(|(_, word)| **word < 0)
        {
            (data[row], absent[row]) = ([0; WIDTH], 1);
        }
        Ok(())
    }
}

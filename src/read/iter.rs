//! Iterators over records, and over the values of one key.

use std::iter::FusedIterator;
use std::marker::PhantomData;

use super::lookup::Guard;
use super::source::{Source, Values};
use super::tables::Table;
use super::view::View;
use crate::codec::{Key, Stored, Value};
use crate::{Error, Result};

/// The iterator of [`Index::get_all`](crate::Index::get_all).
#[must_use = "iterators are lazy"]
pub struct GetAll<'s, V: Value + ?Sized> {
    values: Result<Values<'s>, Option<Error>>,
    types: PhantomData<fn(&V)>,
}

impl<'s, V: Value + ?Sized> GetAll<'s, V> {
    pub(super) fn new(values: Result<Values<'s>>) -> Self {
        Self {
            values: values.map_err(Some),
            types: PhantomData,
        }
    }
}

impl<'s, V: Value + ?Sized> Iterator for GetAll<'s, V> {
    type Item = Result<V::Output<'s>>;

    fn next(&mut self) -> Option<Self::Item> {
        match &mut self.values {
            Ok(values) => Some(values.next()?.and_then(|v| decode::<V>(values.view, v))),
            Err(error) => error.take().map(Err),
        }
    }
}

impl<V: Value + ?Sized> FusedIterator for GetAll<'_, V> {}

/// The iterator of [`Index::iter`](crate::Index::iter). It ends after an error.
#[must_use = "iterators are lazy"]
pub struct Iter<'s, K: Key + ?Sized, V: Value + ?Sized> {
    source: &'s Source<'s>,
    file: usize,
    /// The next bucket of `file`.
    bucket: u64,
    table: Table<'s>,
    /// The next slot of `table`.
    slot: u64,
    /// The bytes of `file`'s records so far. References that share the heap could make a small
    /// file yield the square of its size.
    read: u64,
    /// The key in hand, and its values that are still to come.
    current: Option<(&'s [u8], Values<'s>)>,
    types: PhantomData<fn(&K, &V)>,
}

impl<'s, K: Key + ?Sized, V: Value + ?Sized> Iter<'s, K, V> {
    pub(super) fn new(source: &'s Source<'s>) -> Self {
        Self {
            source,
            file: 0,
            bucket: 0,
            table: Table::default(),
            slot: 0,
            read: 0,
            current: None,
            types: PhantomData,
        }
    }

    fn advance(&mut self) -> Result<Option<(K::Output<'s>, V::Output<'s>)>> {
        while self.file < self.source.files() {
            let view = self.source.view(self.file)?;
            if let Some((key, values)) = &mut self.current
                && let Some(value) = values.next()
            {
                if view.shape.key_width.is_some_and(|width| width != key.len()) {
                    return Err(mistyped(view, key));
                }
                return Ok(Some((decode::<K>(view, key)?, decode::<V>(view, value?)?)));
            } else if self.slot < self.table.size {
                if let Some((key, value)) = view.record(&self.table, self.slot)? {
                    self.read += (key.len() + value.len()) as u64;
                    if self.read > view.bytes().len() as u64 {
                        return Err(view.corrupt(key, "records overlap"));
                    }
                    view.admit(value)?;
                    let stored = Some(value);
                    self.current = Some((key, Values { view, stored }));
                }
                self.slot += 1;
            } else if self.bucket < view.header.level1.buckets {
                (self.table, self.slot) = (view.table(self.bucket)?, 0);
                self.bucket += 1;
            } else {
                (self.file, self.bucket, self.read) = (self.file + 1, 0, 0);
            }
        }
        Ok(None)
    }
}

impl<'s, K: Key + ?Sized, V: Value + ?Sized> Iterator for Iter<'s, K, V> {
    type Item = Result<(K::Output<'s>, V::Output<'s>)>;

    fn next(&mut self) -> Option<Self::Item> {
        let item = self.advance();
        if item.is_err() {
            self.file = usize::MAX;
        }
        item.transpose()
    }
}

impl<K: Key + ?Sized, V: Value + ?Sized> FusedIterator for Iter<'_, K, V> {}

/// Decodes a key or a value of `view`.
#[inline]
pub(super) fn decode<'s, T: Stored + ?Sized>(
    view: &View,
    stored: &'s [u8],
) -> Result<T::Output<'s>> {
    T::decode(stored).ok_or_else(|| mistyped(view, stored))
}

#[cold]
pub(super) fn mistyped(view: &View, stored: &[u8]) -> Error {
    view.corrupt(stored, "a key or a value is not of the header's type")
}

//! Walking over the values of a key, or over a whole index.

use std::ffi::c_int;
use std::sync::{Arc, Mutex};

use fks_index::{Found, Reader};

use crate::arguments::{Out, array, cleared, required};
use crate::reader::Handle;
use crate::status::{Failure, NONE, OK, Result, free, guard, lock};
use crate::value::{Bytes, Form, Value};

/// A key and, unless only keys are wanted, its value.
type Record<'r> = (&'r [u8], Option<Found<'r>>);
type Records<'r> = Box<dyn Iterator<Item = fks_index::Result<Record<'r>>> + Send + 'r>;

/// `fks_cursor`. The first field borrows from the last two, and is dropped before them.
struct Cursor {
    /// What is left, or the error that ended the walk.
    records: Mutex<Result<Records<'static>>>,
    form: Form,
    _key: Vec<u8>,
    _handle: Arc<Handle>,
}

impl Cursor {
    fn start(
        handle: Arc<Handle>,
        key: Vec<u8>,
        form: Form,
        walk: impl for<'r> FnOnce(&'r Reader, &'r [u8]) -> Result<Records<'r>>,
    ) -> Result<Option<Box<Self>>> {
        let records = walk(&handle.reader, &key)?;
        // SAFETY: it borrows only what the `Arc` and the `Vec` keep on the heap. The cursor holds
        // both unchanged for longer, and no Rust reference from it outlives a call.
        let records = unsafe { std::mem::transmute::<Records<'_>, Records<'static>>(records) };
        Ok(Some(Box::new(Self {
            records: Mutex::new(Ok(records)),
            form,
            _key: key,
            _handle: handle,
        })))
    }

    fn next(&self, wants_value: bool) -> Result<Option<(&[u8], Value)>> {
        let mut state = lock(&self.records)?;
        let records = state.as_mut().map_err(|failure| failure.clone())?;
        let next = records.next().map(|record| {
            let ((key, found), mut value) = (record?, Value::default());
            match found.filter(|_| wants_value) {
                Some(found) => value.set(found, self.form)?,
                None => value.borrow(c"".to_bytes()),
            }
            Ok((key, value))
        });
        next.transpose()
            .inspect_err(|failure: &Failure| *state = Err(failure.clone()))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_get_all(
    handle: *const Handle,
    key: *const u8,
    len: usize,
    form: c_int,
    cursor: Out<Option<Box<Cursor>>>,
) -> c_int {
    guard(|| {
        let cursor = cleared(cursor, "cursor")?;
        // SAFETY: the header's contract.
        let (handle, key) = unsafe { (Handle::share(handle)?, array(key, len, "key")?) };
        *cursor = Cursor::start(handle, key.to_vec(), Form::new(form)?, |reader, key| {
            let values = reader.get_all(key)?.into_iter();
            Ok(Box::new(values.map(move |found| Ok((key, Some(found))))))
        })?;
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_records(
    handle: *const Handle,
    form: c_int,
    cursor: Out<Option<Box<Cursor>>>,
) -> c_int {
    guard(|| {
        let cursor = cleared(cursor, "cursor")?;
        // SAFETY: the header's contract.
        let handle = unsafe { Handle::share(handle)? };
        *cursor = Cursor::start(handle, Vec::new(), Form::new(form)?, |reader, _| {
            let records = reader.iter()?.fuse();
            Ok(Box::new(records.map(|record| {
                record.map(|(key, found)| (key, Some(found)))
            })))
        })?;
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_keys(handle: *const Handle, cursor: Out<Option<Box<Cursor>>>) -> c_int {
    guard(|| {
        let cursor = cleared(cursor, "cursor")?;
        // SAFETY: the header's contract.
        let handle = unsafe { Handle::share(handle)? };
        *cursor = Cursor::start(handle, Vec::new(), Form::Stored, |reader, _| {
            Ok(Box::new(reader.keys()?.fuse().map(|key| Ok((key?, None)))))
        })?;
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fks_next(cursor: Option<&Cursor>, key: Out<Bytes>, value: Out<Value>) -> c_int {
    guard(|| {
        let key = key.map(|key| key.write(Bytes::default()));
        let value = value.map(|value| value.write(Value::default()));
        let Some((next_key, next_value)) = required(cursor, "cursor")?.next(value.is_some())?
        else {
            return Ok(NONE);
        };
        if let Some(key) = key {
            (key.data, key.len) = (next_key.as_ptr(), next_key.len());
        }
        if let Some(value) = value {
            *value = next_value;
        }
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fks_cursor_free(cursor: Option<Box<Cursor>>) {
    free(cursor);
}

//! Opening an index, and what it says of itself.

use std::ffi::{CString, c_char, c_int};
use std::ptr;
use std::sync::Arc;

use fks_index::internal::Guide;
use fks_index::{Index, Reader, Type};

use crate::arguments::{self, Out, array, cleared, required, string, text};
use crate::options::{Pair, for_reading, settings};
use crate::status::{Failure, NONE, OK, Result, free, guard};
use crate::value::Value;

/// `fks_reader`. The caller holds one count of its `Arc`, and each cursor another.
pub struct Handle {
    pub reader: Reader,
    /// The reader's index, if it holds keys and values of any length just as they are. Static
    /// types spare a lookup a fifth of its instructions, which make up for the call from C.
    pub plain: Option<Index<'static, [u8], [u8]>>,
    pub guide: Option<Guide>,
    key_type: CString,
    value_type: CString,
}

impl Handle {
    fn publish(reader: Reader) -> *const Self {
        #[cfg(feature = "parquet")]
        fks_index::dataset::quiet_parquet_panics();
        let name = |of: Type| CString::new(of.to_string()).unwrap_or_default();
        let is_plain = reader.value_type() == reader.stats().value_type;
        let plain = reader.index().filter(|_| is_plain);
        Arc::into_raw(Arc::new(Self {
            plain: plain.and_then(|index| index.cast().ok()),
            guide: plain.and_then(Guide::of),
            key_type: name(reader.key_type()),
            value_type: name(reader.value_type()),
            reader,
        }))
    }

    /// # Safety
    /// `handle` is null, or an open reader.
    pub unsafe fn share(handle: *const Self) -> Result<Arc<Self>> {
        if handle.is_null() {
            return Err(Failure::null("reader"));
        }
        // SAFETY: `publish` made it from an `Arc`, whose first count the caller still holds.
        unsafe {
            Arc::increment_strong_count(handle);
            Ok(Arc::from_raw(handle))
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_open(
    path: *const c_char,
    options: *const Pair,
    count: usize,
    reader: Out<*const Handle>,
) -> c_int {
    guard(|| {
        let reader = cleared(reader, "reader")?;
        // SAFETY: the header's contract, which also forbids writing to an open file.
        unsafe {
            let path = arguments::path(string(path, "path")?)?;
            let options = for_reading(&settings(options, count)?)?;
            let opened = Reader::open_with(path, &options)?;
            // A shard that waited for its first use could be gone by then.
            opened.open_shards()?;
            *reader = Handle::publish(opened);
        }
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_open_memory(
    data: *const u8,
    len: usize,
    options: *const Pair,
    count: usize,
    reader: Out<*const Handle>,
) -> c_int {
    guard(|| {
        let reader = cleared(reader, "reader")?;
        // SAFETY: the header's contract, by which the bytes outlast the reader and its cursors.
        let (bytes, options) = unsafe { (array(data, len, "data")?, settings(options, count)?) };
        *reader = Handle::publish(Reader::from_owner(bytes, &for_reading(&options)?)?);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fks_refresh(handle: Option<&Handle>, newer: Out<*const Handle>) -> c_int {
    guard(|| {
        let newer = cleared(newer, "newer")?;
        let Some(reader) = required(handle, "reader")?.reader.refreshed()? else {
            return Ok(NONE);
        };
        *newer = Handle::publish(reader);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_close(handle: *const Handle) {
    if !handle.is_null() {
        // SAFETY: the caller gives back the count that `publish` gave it.
        free(unsafe { Arc::from_raw(handle) });
    }
}

fn type_name(handle: Option<&Handle>, name: fn(&Handle) -> &CString) -> *const c_char {
    if handle.is_none() {
        Failure::null("reader").report();
    }
    handle.map_or(ptr::null(), |handle| name(handle).as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn fks_key_type(handle: Option<&Handle>) -> *const c_char {
    type_name(handle, |handle| &handle.key_type)
}

#[unsafe(no_mangle)]
extern "C" fn fks_value_type(handle: Option<&Handle>) -> *const c_char {
    type_name(handle, |handle| &handle.value_type)
}

#[unsafe(no_mangle)]
extern "C" fn fks_count(handle: Option<&Handle>, keys: Out<u64>, records: Out<u64>) -> c_int {
    guard(|| {
        let (keys, records) = (cleared(keys, "keys"), cleared(records, "records"));
        let (keys, records) = (keys?, records?);
        let stats = required(handle, "reader")?.reader.stats();
        (*keys, *records) = (stats.keys, stats.records);
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_metadata(
    handle: Option<&Handle>,
    name: *const c_char,
    value: Out<Value>,
) -> c_int {
    guard(|| {
        let value = cleared(value, "text")?;
        let metadata = required(handle, "reader")?.reader.metadata()?;
        // SAFETY: the header's contract.
        let Some(found) = metadata.get(text(unsafe { string(name, "name")? })?) else {
            return Ok(NONE);
        };
        *value = Value::terminated(found.as_bytes().into());
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fks_verify(handle: Option<&Handle>) -> c_int {
    guard(|| {
        required(handle, "reader")?.reader.verify()?;
        Ok(OK)
    })
}

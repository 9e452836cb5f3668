//! Building an index.

use std::ffi::{c_char, c_int};
use std::sync::Mutex;

use fks_index::{Builder, Raw};

use crate::arguments::{self, Out, array, cleared, named_type, required, string};
use crate::options::{Pair, for_building, settings};
use crate::status::{Failure, OK, free, guard, lock};

/// `fks_builder`. It is empty once it has finished.
struct Handle(Mutex<Option<Builder<Raw, Raw>>>);

const _: fn() = || {
    fn shared_by_threads<T: Send + Sync>() {}
    shared_by_threads::<(Handle, crate::reader::Handle)>();
};

fn finished() -> Failure {
    Failure::invalid("fks_builder_finish has ended this builder; free it, and start another")
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_builder_new(
    path: *const c_char,
    key_type: *const c_char,
    value_type: *const c_char,
    options: *const Pair,
    count: usize,
    handle: Out<Option<Box<Handle>>>,
) -> c_int {
    guard(|| {
        let handle = cleared(handle, "builder")?;
        // SAFETY: the header's contract.
        let builder = unsafe {
            Builder::with_types(
                arguments::path(string(path, "path")?)?,
                named_type(key_type, "key_type")?,
                named_type(value_type, "value_type")?,
                &for_building(&settings(options, count)?)?,
            )?
        };
        *handle = Some(Box::new(Handle(Mutex::new(Some(builder)))));
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fks_builder_add(
    handle: Option<&Handle>,
    key: *const u8,
    key_len: usize,
    value: *const u8,
    value_len: usize,
) -> c_int {
    guard(|| {
        // SAFETY: the header's contract.
        let (key, value) = unsafe {
            (
                array(key, key_len, "key")?,
                array(value, value_len, "value")?,
            )
        };
        let mut builder = lock(&required(handle, "builder")?.0)?;
        builder.as_mut().ok_or_else(finished)?.insert(key, value)?;
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fks_builder_finish(handle: Option<&Handle>) -> c_int {
    guard(|| {
        let builder = lock(&required(handle, "builder")?.0)?.take();
        builder.ok_or_else(finished)?.finish()?;
        Ok(OK)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fks_builder_free(handle: Option<Box<Handle>>) {
    free(handle);
}

//! mtbl through its C library: a mapped sorted table, so its build includes the sort. As by
//! default, a lookup verifies no checksum.

use std::ffi::{c_char, c_int};
use std::fs::File;
use std::marker::PhantomData;
use std::path::Path;
use std::{ptr, slice};

use anyhow::{Result, ensure};

use super::library::{Handle, c_path, library};
use crate::store::{Store, sorted};
use crate::workload::{Item, Records, Words};

library! {
    "libmtbl.so.1", "mtbl_",
    fn writer_options_init() -> Handle;
    fn writer_options_destroy(*mut Handle);
    fn writer_options_set_compression(Handle, c_int);
    fn writer_options_set_block_size(Handle, usize);
    fn writer_options_set_block_restart_interval(Handle, usize);
    fn writer_init(*const c_char, Handle) -> Handle;
    fn writer_add(Handle, *const u8, usize, *const u8, usize) -> c_int;
    fn writer_destroy(*mut Handle);
    fn reader_init(*const c_char, Handle) -> Handle;
    fn reader_source(Handle) -> Handle;
    fn reader_destroy(*mut Handle);
    fn source_get(Handle, *const u8, usize) -> Handle;
    fn iter_next(Handle, *mut *const u8, *mut usize, *mut *const u8, *mut usize) -> c_int;
    fn iter_destroy(*mut Handle);
}

const SUCCESS: c_int = 1;
/// Half the default: a page is read, or decompressed, sooner.
const BLOCK_BYTES: usize = 4096;
/// A quarter of the default: it shortens the two linear searches of a lookup.
const RESTART_INTERVAL: usize = 4;

pub trait Codec: 'static {
    const NAME: &str;
    /// An `mtbl_compression_type`.
    const CODE: c_int;
}

pub struct Plain;
/// Its fastest codec.
pub struct Lz4;
/// Its strongest codec.
pub struct Zstd;

impl Codec for Plain {
    const NAME: &str = "mtbl";
    const CODE: c_int = 0;
}

impl Codec for Lz4 {
    const NAME: &str = "mtbl-lz4";
    const CODE: c_int = 3;
}

impl Codec for Zstd {
    const NAME: &str = "mtbl-zstd";
    const CODE: c_int = 5;
}

pub struct Mtbl<C> {
    api: &'static Api,
    reader: Handle,
    source: Handle,
    codec: PhantomData<C>,
}

impl<C: Codec> Store<Words> for Mtbl<C> {
    const NAME: &str = C::NAME;

    fn missing() -> Option<String> {
        api().err().map(|error| error.to_string())
    }

    fn build(records: &Records<Words>, path: &Path) -> Result<()> {
        let (api, name) = (api()?, c_path(path)?);
        // SAFETY: each handle is used between its making and its destruction, and each pointer
        // goes with its slice's length.
        unsafe {
            let mut options = (api.writer_options_init)();
            (api.writer_options_set_compression)(options, C::CODE);
            (api.writer_options_set_block_size)(options, BLOCK_BYTES);
            (api.writer_options_set_block_restart_interval)(options, RESTART_INTERVAL);
            let mut writer = (api.writer_init)(name.as_ptr(), options);
            (api.writer_options_destroy)(&mut options);
            ensure!(!writer.is_null(), "mtbl cannot create {}", path.display());
            let is_whole = sorted(records).into_iter().all(|(key, value)| {
                (api.writer_add)(writer, key.as_ptr(), key.len(), value.as_ptr(), value.len())
                    == SUCCESS
            });
            (api.writer_destroy)(&mut writer);
            ensure!(is_whole, "mtbl refused a record");
        }
        Ok(File::open(path)?.sync_all()?)
    }

    fn open(path: &Path) -> Result<Self> {
        let (api, name) = (api()?, c_path(path)?);
        // SAFETY: the name is a C string, and the options may be null.
        let reader = unsafe { (api.reader_init)(name.as_ptr(), ptr::null_mut()) };
        ensure!(!reader.is_null(), "mtbl cannot open {}", path.display());
        Ok(Self {
            api,
            reader,
            // SAFETY: the reader is open.
            source: unsafe { (api.reader_source)(reader) },
            codec: PhantomData,
        })
    }

    #[inline(always)]
    fn get<T>(&self, key: &[u8], read: impl FnOnce(Item<'_, Words>) -> T) -> Option<T> {
        let (mut stored, mut stored_len, mut value, mut len) = (ptr::null(), 0, ptr::null(), 0);
        // SAFETY: the source lives as long as the reader, and the value as long as the iterator.
        // Both functions take a null iterator as an empty one.
        unsafe {
            let mut iter = (self.api.source_get)(self.source, key.as_ptr(), key.len());
            let status =
                (self.api.iter_next)(iter, &mut stored, &mut stored_len, &mut value, &mut len);
            let answer = (status == SUCCESS).then(|| read(slice::from_raw_parts(value, len)));
            (self.api.iter_destroy)(&mut iter);
            answer
        }
    }
}

impl<C> Drop for Mtbl<C> {
    fn drop(&mut self) {
        // SAFETY: the reader is open, and none of its iterators is alive.
        unsafe { (self.api.reader_destroy)(&mut self.reader) }
    }
}

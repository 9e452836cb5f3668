//! tinycdb through its C library, linked statically so that a call goes through no table.

use std::cell::UnsafeCell;
use std::ffi::{c_int, c_uint};
use std::fs::File;
use std::mem::MaybeUninit;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::{io, slice};

use anyhow::Result;

use crate::store::Store;
use crate::workload::{Records, Workload};

/// `struct cdb` of `cdb.h`.
#[repr(C)]
struct Reader {
    fd: c_int,
    file_len: c_uint,
    data_end: c_uint,
    memory: *const u8,
    value_at: c_uint,
    value_len: c_uint,
    key_at: c_uint,
    key_len: c_uint,
}

/// `struct cdb_make` of `cdb.h`.
#[repr(C)]
struct Writer {
    fd: c_int,
    position: c_uint,
    count: c_uint,
    buffer: [u8; 4096],
    cursor: *mut u8,
    lists: [*mut u8; 256],
}

#[link(name = "cdb", kind = "static", modifiers = "-bundle")]
unsafe extern "C" {
    fn cdb_init(reader: *mut Reader, fd: c_int) -> c_int;
    fn cdb_find(reader: *mut Reader, key: *const u8, len: c_uint) -> c_int;
    fn cdb_get(reader: *const Reader, len: c_uint, at: c_uint) -> *const u8;
    fn cdb_free(reader: *mut Reader);
    fn cdb_make_start(writer: *mut Writer, fd: c_int) -> c_int;
    fn cdb_make_add(
        writer: *mut Writer,
        key: *const u8,
        key_len: c_uint,
        value: *const u8,
        value_len: c_uint,
    ) -> c_int;
    fn cdb_make_finish(writer: *mut Writer) -> c_int;
}

/// `cdb_find` leaves its answer in the reader, hence the cell.
pub struct Tinycdb(UnsafeCell<Reader>);

impl<W: Workload> Store<W> for Tinycdb {
    const NAME: &str = "tinycdb";

    fn build(records: &Records<W>, path: &Path) -> Result<()> {
        let file = File::create(path)?;
        let mut storage = MaybeUninit::uninit();
        let writer = storage.as_mut_ptr();
        // SAFETY: `cdb_make_start` initialises the writer, which then stays in place, with its
        // file open, until `cdb_make_finish`. Each pointer goes with its slice's length.
        unsafe {
            check(cdb_make_start(writer, file.as_raw_fd()))?;
            for (key, value) in records.iter() {
                let (key, value) = (W::to_bytes(&key), W::to_bytes(&value));
                let (key_len, value_len) = (key.len() as c_uint, value.len() as c_uint);
                check(cdb_make_add(
                    writer,
                    key.as_ptr(),
                    key_len,
                    value.as_ptr(),
                    value_len,
                ))?;
            }
            check(cdb_make_finish(writer))?;
        }
        Ok(file.sync_all()?)
    }

    fn open(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let mut reader = MaybeUninit::uninit();
        // SAFETY: a successful `cdb_init` sets every field. Lookups use only its mapping, which
        // outlives the descriptor.
        unsafe {
            check(cdb_init(reader.as_mut_ptr(), file.as_raw_fd()))?;
            Ok(Self(reader.assume_init().into()))
        }
    }

    #[inline(always)]
    fn get<T>(&self, key: W::Item<'_>, read: impl FnOnce(W::Item<'_>) -> T) -> Option<T> {
        let (reader, key) = (self.0.get(), W::to_bytes(&key));
        // SAFETY: the cell keeps the reader on one thread. A successful `cdb_find` has checked
        // that the value lies inside the mapping, which lasts as long as `self`.
        unsafe {
            let status = cdb_find(reader, key.as_ptr(), key.len() as c_uint);
            (check(status).expect("an undamaged file") > 0).then(|| {
                let len = (*reader).value_len;
                let value = cdb_get(reader, len, (*reader).value_at);
                read(W::from_bytes(slice::from_raw_parts(value, len as usize)))
            })
        }
    }
}

impl Drop for Tinycdb {
    fn drop(&mut self) {
        // SAFETY: the reader is initialised, and no value borrowed from it is alive.
        unsafe { cdb_free(self.0.get()) }
    }
}

#[inline(always)]
fn check(status: c_int) -> io::Result<c_int> {
    match status {
        ..0 => Err(io::Error::last_os_error()),
        _ => Ok(status),
    }
}

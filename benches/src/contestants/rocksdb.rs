//! RocksDB through its C API: a read-only database of one mapped `PlainTable`, its format for
//! point lookups in memory. The records are written in key order, and the sort is counted.

use std::ffi::{CStr, c_char, c_int};
use std::path::Path;
use std::{ptr, slice};

use anyhow::{Result, bail};

use super::library::{Handle, c_path, library};
use crate::store::{Store, sorted};
use crate::workload::{Item, Records, Words};

type Failure = *mut *mut c_char;

library! {
    "librocksdb.so", "rocksdb_",
    fn options_create() -> Handle;
    fn options_destroy(Handle);
    fn get_options_from_string(Handle, *const c_char, Handle, Failure);
    fn open(Handle, *const c_char, Failure) -> Handle;
    fn open_for_read_only(Handle, *const c_char, u8, Failure) -> Handle;
    fn close(Handle);
    fn writeoptions_create() -> Handle;
    fn writeoptions_destroy(Handle);
    fn writeoptions_disable_WAL(Handle, c_int);
    fn writebatch_create() -> Handle;
    fn writebatch_destroy(Handle);
    fn writebatch_put(Handle, *const u8, usize, *const u8, usize);
    fn write(Handle, Handle, Handle, Failure);
    fn flushoptions_create() -> Handle;
    fn flushoptions_destroy(Handle);
    fn flush(Handle, Handle, Failure);
    fn readoptions_create() -> Handle;
    fn readoptions_destroy(Handle);
    fn readoptions_set_verify_checksums(Handle, u8);
    fn get_pinned(Handle, Handle, *const u8, usize, Failure) -> Handle;
    fn pinnableslice_value(Handle, *mut usize) -> *const u8;
    fn pinnableslice_destroy(Handle);
    fn free(*mut c_char);
}

/// The whole key is the prefix, so the table's index is a hash table of keys. One memtable takes
/// all records, and a database of one table, with every file open, gets RocksDB's shortest path.
const SETTINGS: &CStr = c"\
    plain_table_factory={bloom_bits_per_key=10;hash_table_ratio=0.5;store_index_in_file=true};\
    prefix_extractor=rocksdb.Noop;allow_mmap_reads=true;compression=kNoCompression;\
    max_open_files=-1;write_buffer_size=17179869184;arena_block_size=16777216;\
    allow_concurrent_memtable_write=false;disable_auto_compactions=true;\
    create_if_missing=true;info_log_level=FATAL_LEVEL";

/// One of RocksDB's objects, with the function that ends it.
struct Owned(Handle, unsafe extern "C" fn(Handle));

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: the handle is alive, and the function is the one for its type.
        unsafe { self.1(self.0) }
    }
}

impl Api {
    /// Calls a function that reports failure through its last argument.
    #[inline(always)]
    fn checked<T>(&self, call: impl FnOnce(Failure) -> T) -> Result<T> {
        let mut message = ptr::null_mut();
        let result = call(&mut message);
        if message.is_null() {
            return Ok(result);
        }
        // SAFETY: RocksDB has allocated a C string there, and leaves it to us.
        unsafe {
            let text = CStr::from_ptr(message).to_string_lossy().into_owned();
            (self.free)(message);
            bail!("RocksDB: {text}")
        }
    }

    fn options(&self) -> Result<Owned> {
        // SAFETY: both handles are alive, and the settings are a C string.
        unsafe {
            let [base, options] =
                [(); 2].map(|()| Owned((self.options_create)(), self.options_destroy));
            self.checked(|failure| {
                (self.get_options_from_string)(base.0, SETTINGS.as_ptr(), options.0, failure)
            })?;
            Ok(options)
        }
    }
}

pub struct RocksDb {
    api: &'static Api,
    database: Owned,
    reading: Owned,
}

impl Store<Words> for RocksDb {
    const NAME: &str = "rocksdb";

    fn missing() -> Option<String> {
        api().err().map(|error| error.to_string())
    }

    fn build(records: &Records<Words>, path: &Path) -> Result<()> {
        let (api, name) = (api()?, c_path(path)?);
        let options = api.options()?;
        // SAFETY: each handle is alive, and each pointer goes with its slice's length.
        unsafe {
            let database = api.checked(|failure| (api.open)(options.0, name.as_ptr(), failure))?;
            let database = Owned(database, api.close);
            let writing = Owned((api.writeoptions_create)(), api.writeoptions_destroy);
            (api.writeoptions_disable_WAL)(writing.0, 1);
            for records in sorted(records).chunks(1024) {
                let batch = Owned((api.writebatch_create)(), api.writebatch_destroy);
                for (key, value) in records {
                    let put = api.writebatch_put;
                    put(
                        batch.0,
                        key.as_ptr(),
                        key.len(),
                        value.as_ptr(),
                        value.len(),
                    );
                }
                api.checked(|failure| (api.write)(database.0, writing.0, batch.0, failure))?;
            }
            // A flush waits, and syncs.
            let flushing = Owned((api.flushoptions_create)(), api.flushoptions_destroy);
            api.checked(|failure| (api.flush)(database.0, flushing.0, failure))
        }
    }

    fn open(path: &Path) -> Result<Self> {
        let (api, name) = (api()?, c_path(path)?);
        let options = api.options()?;
        // SAFETY: each handle is alive, and the name is a C string.
        unsafe {
            let open = |failure| (api.open_for_read_only)(options.0, name.as_ptr(), 0, failure);
            let database = Owned(api.checked(open)?, api.close);
            let reading = Owned((api.readoptions_create)(), api.readoptions_destroy);
            (api.readoptions_set_verify_checksums)(reading.0, 0);
            Ok(Self {
                api,
                database,
                reading,
            })
        }
    }

    #[inline(always)]
    fn get<T>(&self, key: &[u8], read: impl FnOnce(Item<'_, Words>) -> T) -> Option<T> {
        let (api, database, reading) = (self.api, self.database.0, self.reading.0);
        // SAFETY: the database is open, and the value lasts as long as its pin.
        unsafe {
            let get =
                |failure| (api.get_pinned)(database, reading, key.as_ptr(), key.len(), failure);
            let pin = api.checked(get).expect("an undamaged file");
            (!pin.is_null()).then(|| {
                let (pin, mut len) = (Owned(pin, api.pinnableslice_destroy), 0);
                let value = (api.pinnableslice_value)(pin.0, &mut len);
                read(slice::from_raw_parts(value, len))
            })
        }
    }
}

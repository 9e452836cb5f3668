//! Sparkey's C library, as the crate sparkey-sys carries it. A store is a folder with its two files.

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_int};
use std::fs::{self, File};
use std::path::Path;
use std::{ptr, slice};

use anyhow::{Result, bail};
use sparkey_sys::{self as sys, compression_type, iter_state, returncode};

use super::library::c_path;
use crate::places;
use crate::store::Store;
use crate::workload::{Item, Records, Words};

/// What is compressed together: a page, as for mtbl.
const BLOCK_BYTES: c_int = 4096;

pub struct Sparkey<const SNAPPY: bool> {
    hash: *mut sys::hashreader,
    log: *mut sys::logreader,
    iter: *mut sys::logiter,
    /// For a value that comes in pieces, since it spans blocks.
    joined: RefCell<Vec<u8>>,
}

impl<const SNAPPY: bool> Store<Words> for Sparkey<SNAPPY> {
    const NAME: &str = "sparkey";

    fn build(records: &Records<Words>, path: &Path) -> Result<()> {
        fs::create_dir(path)?;
        let (hash, log) = names(path)?;
        let codec = match SNAPPY {
            true => compression_type::COMPRESSION_SNAPPY,
            false => compression_type::COMPRESSION_NONE,
        };
        let mut writer = ptr::null_mut();
        // SAFETY: the writer is used while it is open, and each pointer goes with its slice's length.
        unsafe {
            check(sys::logwriter_create(
                &mut writer,
                log.as_ptr(),
                codec,
                BLOCK_BYTES,
            ))?;
            for (key, value) in records.iter() {
                let (key_len, len) = (key.len() as u64, value.len() as u64);
                check(sys::logwriter_put(
                    writer,
                    key_len,
                    key.as_ptr(),
                    len,
                    value.as_ptr(),
                ))?;
            }
            check(sys::logwriter_close(&mut writer))?;
            // It chooses the width of its hashes.
            check(sys::hash_write(hash.as_ptr(), log.as_ptr(), 0))?;
        }
        let sync = |file| Ok(File::open(file)?.sync_all()?);
        places::files(path)?.into_iter().try_for_each(sync)
    }

    fn open(path: &Path) -> Result<Self> {
        let (hash_name, log_name) = names(path)?;
        let (mut hash, mut iter) = (ptr::null_mut(), ptr::null_mut());
        // SAFETY: the names are C strings, and each handle is used only once it is made.
        unsafe {
            check(sys::hash_open(
                &mut hash,
                hash_name.as_ptr(),
                log_name.as_ptr(),
            ))?;
            let log = sys::hash_getreader(hash);
            check(sys::logiter_create(&mut iter, log))?;
            let joined = RefCell::default();
            Ok(Self {
                hash,
                log,
                iter,
                joined,
            })
        }
    }

    #[inline(always)]
    fn get<T>(&self, key: &[u8], read: impl FnOnce(Item<'_, Words>) -> T) -> Option<T> {
        // Held throughout, so that `read` cannot move the iterator under the value.
        let mut joined = self.joined.borrow_mut();
        // SAFETY: the handles are open and stay on one thread. A piece lasts until the iterator moves.
        unsafe {
            let status = sys::hash_get(self.hash, key.as_ptr(), key.len() as u64, self.iter);
            check(status).expect("an undamaged file");
            if !matches!(sys::logiter_state(self.iter), iter_state::ITER_ACTIVE) {
                return None;
            }
            let whole = sys::logiter_valuelen(self.iter);
            joined.clear();
            while (joined.len() as u64) < whole {
                let (mut start, mut len) = (ptr::null_mut(), 0);
                let status =
                    sys::logiter_valuechunk(self.iter, self.log, whole, &mut start, &mut len);
                check(status).expect("an undamaged file");
                let piece = slice::from_raw_parts(start, len as usize);
                if len == whole {
                    return Some(read(piece));
                }
                joined.extend(piece);
            }
        }
        Some(read(&joined))
    }
}

impl<const SNAPPY: bool> Drop for Sparkey<SNAPPY> {
    fn drop(&mut self) {
        // SAFETY: both are open, and the log's reader belongs to the hash's.
        unsafe {
            sys::logiter_close(&mut self.iter);
            sys::hash_close(&mut self.hash);
        }
    }
}

/// The names of the hash table and of the log.
fn names(folder: &Path) -> Result<(CString, CString)> {
    let name = |file| c_path(&folder.join(file));
    Ok((name("store.spi")?, name("store.spl")?))
}

#[inline(always)]
fn check(status: returncode) -> Result<()> {
    match status {
        returncode::SUCCESS => Ok(()),
        // SAFETY: the message is a static C string.
        _ => bail!("Sparkey: {:?}", unsafe {
            CStr::from_ptr(sys::errstring(status))
        }),
    }
}

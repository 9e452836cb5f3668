//! libfks: [`fks_index::Reader`] and [`fks_index::Builder`] for C.
//!
//! `fks.h` documents every function. Its rules for pointers are the contract of each `unsafe`
//! function here: a pointer is null, or good for as long and for as many bytes as the header says.
//! Where one pointer stands for one object, it arrives as an `Option` of a reference.

mod arguments;
mod builder;
mod cursor;
mod lookup;
mod options;
mod reader;
mod sample;
mod status;
mod value;

use std::ffi::c_char;

#[unsafe(no_mangle)]
extern "C" fn fks_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

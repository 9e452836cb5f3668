//! The command's one promise about the files that it maps.

use std::path::Path;

use fks_index::{Reader, ReaderOptions};

use crate::failure::Result;

pub fn open(given: &Path, options: &ReaderOptions) -> Result<Reader> {
    // SAFETY: no program can stop another from writing into a file. The manual tells users not
    // to, and `fks` itself only ever replaces one.
    Ok(unsafe { Reader::open_with(given, options)? })
}

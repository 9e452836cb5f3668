//! The name of the index that lies beside a dataset.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::format::magic;

const SUFFIX: &str = ".fks";

/// The usual name of the index of `dataset`: its own, with `.fks` added.
pub fn index_path(dataset: impl AsRef<Path>) -> PathBuf {
    let mut name = dataset.as_ref().as_os_str().to_owned();
    name.push(SUFFIX);
    name.into()
}

/// The index that `path` stands for: its [`index_path`] if that exists and `path` is not an index
/// itself, and otherwise `path`.
pub fn find_index(path: impl AsRef<Path>) -> PathBuf {
    let (path, beside) = (path.as_ref(), index_path(&path));
    let is_index = || {
        let mut start = [0; magic::INDEX.len()];
        File::open(path)
            .and_then(|mut file| file.read_exact(&mut start))
            .is_ok()
            && start == magic::INDEX
    };
    match beside.is_file() && (!path.exists() || (path.is_file() && !is_index())) {
        true => beside,
        false => path.to_owned(),
    }
}

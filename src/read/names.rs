//! The name of the index that lies beside a dataset.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::format::{magic, manifest};

const SUFFIX: &str = ".fks";

/// The usual name of the index of `dataset`, a file or a folder: its own, with `.fks` added.
pub fn index_path(dataset: impl AsRef<Path>) -> PathBuf {
    let dataset = dataset.as_ref();
    // `.` and `..` do not spell the folder's name, and `data/` must not give `data/.fks`.
    let real = dataset
        .file_name()
        .is_none()
        .then(|| dataset.canonicalize());
    let real = real.and_then(Result::ok);
    let named = real.as_deref().unwrap_or(dataset.components().as_path());
    let mut name = named.as_os_str().to_owned();
    name.push(SUFFIX);
    name.into()
}

/// The index that `path` stands for: its [`index_path`] if that exists and `path` is not an index
/// itself, and otherwise `path`.
pub fn find_index(path: impl AsRef<Path>) -> PathBuf {
    let (path, beside) = (path.as_ref(), index_path(&path));
    let is_dataset = || match path.metadata() {
        Ok(about) if about.is_dir() => !is_sharded(path),
        Ok(about) => about.is_file() && !is_index(path),
        Err(_) => true,
    };
    match beside.is_file() && is_dataset() {
        true => beside,
        false => path.to_owned(),
    }
}

pub(crate) fn is_index(file: &Path) -> bool {
    starts_with(file, magic::INDEX)
}

/// Whether `folder` is a sharded index. A dataset may have a `manifest` of its own.
pub(crate) fn is_sharded(folder: &Path) -> bool {
    let path = folder.join(manifest::FILE_NAME);
    path.is_file() && starts_with(&path, magic::MANIFEST)
}

fn starts_with(path: &Path, magic: [u8; 8]) -> bool {
    let mut start = [0; 8];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    read.is_ok() && start == magic
}

//! Atomic publication: a file gets its name only once it is whole and on disk.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::Path;

use tempfile::TempPath;

use crate::format::manifest::{self, Shard};
use crate::sys::{self, HeldSignals};
use crate::{Error, Result};

/// A file in the making. Dropping it leaves nothing.
pub(super) struct Draft {
    pub file: File,
    /// `None` for an anonymous file, which not even a killed process leaves behind.
    name: Option<TempPath>,
}

impl Draft {
    pub fn new(folder: &Path) -> io::Result<Self> {
        match sys::anonymous::create(folder) {
            Some(file) => Ok(Self { file, name: None }),
            None => Self::named(folder),
        }
    }

    fn named(folder: &Path) -> io::Result<Self> {
        // `tempfile_in` would hide the system's error behind the name of the temporary file.
        let (file, name) = names().make_in(folder, sys::create_new)?.into_parts();
        let name = Some(name);
        Ok(Self { file, name })
    }

    /// Checks that `folder` can take a draft, and leaves none for a signal to strand.
    pub fn probe(folder: &Path) -> io::Result<()> {
        let _held = HeldSignals::new();
        Self::new(folder).map(drop)
    }

    /// Syncs the file and names it `path`, in place of any file there. The folder is yet to sync.
    pub fn name(mut self, path: &Path) -> io::Result<()> {
        sys::sync(&self.file)?;
        if let Some(name) = &self.name {
            return sys::replace(name, path);
        }
        match link_over(path, |name| sys::anonymous::link(&self.file, name)) {
            Err(error) if cannot_link(&error) => {
                let _held = HeldSignals::new();
                let mut copy = Self::named(folder_of(path))?;
                self.file.rewind()?;
                io::copy(&mut self.file, &mut copy.file)?;
                copy.name(path)
            }
            linked => linked,
        }
    }

    pub fn publish(self, path: &Path) -> io::Result<()> {
        self.name(path)?;
        sys::sync_folder(folder_of(path))
    }
}

/// Whether the file system has no links, or a sandbox forbids them.
fn cannot_link(error: &io::Error) -> bool {
    use io::ErrorKind::{CrossesDevices, NotFound, PermissionDenied};
    sys::is_unsupported(error)
        || matches!(error.kind(), PermissionDenied | CrossesDevices | NotFound)
}

fn names() -> tempfile::Builder<'static, 'static> {
    let mut names = tempfile::Builder::new();
    names.prefix(".fks-").suffix(".tmp");
    names
}

/// Makes `path` a link, by way of a temporary name if it exists: only a rename can replace.
pub(super) fn link_over(path: &Path, link: impl Fn(&Path) -> io::Result<()>) -> io::Result<()> {
    match link(path) {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            let _held = HeldSignals::new();
            let name = names().make_in(folder_of(path), link)?.into_temp_path();
            // A rename between two links to one file does nothing, so `name` is dropped either way.
            sys::replace(&name, path)
        }
        result => result,
    }
}

/// The folder of an absolute path.
pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// Refuses to replace a folder, a device or a pipe.
pub(super) fn ensure_replaceable(path: &Path) -> Result<()> {
    let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
    let device = || Error::invalid("an index cannot be written to a device or a pipe; name a file");
    if sys::names_device(path) {
        return Err(device());
    }
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => Err(Error::invalid(
            "this is a folder; name a file, or ask for shards",
        )),
        _ if names_folder => Err(Error::invalid(
            "this names a folder; name a file, or ask for shards",
        )),
        Ok(found) if !found.is_file() || sys::names_stream(path)? => Err(device()),
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.into()),
        _ => Ok(()),
    }
}

/// Refuses an output that would replace an input, under whatever name.
pub(crate) fn ensure_not_input(output: &Path, input: &Path) -> Result<()> {
    let identity = |path: &Path| sys::identity(path).ok();
    let same = |a: &Path, b: &Path| identity(a).is_some_and(|a| Some(a) == identity(b));
    // A sharded index is its manifest and its shards too.
    let is_part_of = |part: &Path, folder: &Path| {
        let name = part.file_name().and_then(|name| name.to_str());
        name.is_some_and(|name| name == manifest::FILE_NAME || Shard::is_file_name(name))
            && same(&part.with_file_name("."), folder)
    };
    let holds_input = input
        .canonicalize()
        .is_ok_and(|input| is_part_of(&input, output));
    let is_same_url = crate::url::is_url(output) && output == input;
    if same(output, input) || is_part_of(output, input) || holds_input || is_same_url {
        let reason = "the output is also an input; write to another path";
        return Err(Error::invalid(reason).in_file(output));
    }
    Ok(())
}

//! The files in and below a folder, in an order that is the same on every system.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Links to folders that hold more such links multiply. One link is followed at most so often.
const MOST_VISITS: u32 = 64;

/// Why the walk itself passes over something.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dead {
    Loops,
    Leaves,
    Broken,
    /// A pipe, a socket or a device.
    Special,
}

/// What the walk tells of each thing that it meets, by its path below the folder.
pub trait Visitor {
    /// Whether to go into a folder.
    fn enters(&mut self, below: &Path) -> Result<bool>;

    /// `real` is the file's path below the folder without links, if it was reached through one.
    fn file(&mut self, below: &Path, real: Option<&Path>) -> Result<()>;

    fn dead(&mut self, below: &Path, why: Dead);
}

/// Goes through `root` depth first, with the names of each folder in the order of their bytes.
/// It asks the system nothing about a file but a link, and holds only the folders that it is in.
pub fn walk(root: &Path, visitor: &mut dyn Visitor) -> Result<()> {
    let real_root = fs::canonicalize(root).map_err(|error| Error::from(error).in_file(root))?;
    let mut visits = HashMap::<PathBuf, u32>::new();
    let mut levels = vec![Level::read(root, PathBuf::new(), PathBuf::new())?];
    while let Some(level) = levels.last_mut() {
        let Some((name, mut kind)) = level.names.pop() else {
            levels.pop();
            continue;
        };
        let below = level.below.join(&*name);
        if kind == Kind::File && level.below == level.real {
            visitor.file(&below, None)?;
            continue;
        }
        let mut real = level.real.join(&*name);
        if kind == Kind::Link {
            let link = real;
            (real, kind) = match follow(&real_root, &link) {
                Ok(found) => found,
                Err(why) => {
                    visitor.dead(&below, why);
                    continue;
                }
            };
            if kind == Kind::Folder {
                if levels.iter().any(|level| level.real.starts_with(&real)) {
                    visitor.dead(&below, Dead::Loops);
                    continue;
                }
                let count = visits.entry(link).or_default();
                *count += 1;
                if *count > MOST_VISITS {
                    return Err(Error::invalid(format!(
                        "links lead to this link in over {MOST_VISITS} ways; \
                         name the folders that hold the files"
                    ))
                    .in_file(&root.join(below)));
                }
            }
        }
        match kind {
            Kind::File => visitor.file(&below, Some(&real))?,
            Kind::Folder if visitor.enters(&below)? => levels.push(Level::read(root, below, real)?),
            Kind::Folder => {}
            Kind::Link | Kind::Special => visitor.dead(&below, Dead::Special),
        }
    }
    Ok(())
}

/// Where a link ends, below `real_root`, and what is there.
fn follow(real_root: &Path, link: &Path) -> Result<(PathBuf, Kind), Dead> {
    let end = fs::canonicalize(real_root.join(link)).map_err(|_| Dead::Broken)?;
    let about = fs::metadata(&end).map_err(|_| Dead::Broken)?;
    let real = end.strip_prefix(real_root).map_err(|_| Dead::Leaves)?;
    Ok((real.to_owned(), about.file_type().into()))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    File,
    Folder,
    Link,
    Special,
}

impl From<fs::FileType> for Kind {
    fn from(of: fs::FileType) -> Self {
        match () {
            () if of.is_symlink() => Self::Link,
            () if of.is_dir() => Self::Folder,
            () if of.is_file() => Self::File,
            () => Self::Special,
        }
    }
}

/// A folder that the walk is in.
struct Level {
    below: PathBuf,
    /// The same without links.
    real: PathBuf,
    /// What is left of it, the next last.
    names: Vec<(Box<std::ffi::OsStr>, Kind)>,
}

impl Level {
    fn read(root: &Path, below: PathBuf, real: PathBuf) -> Result<Self> {
        let path = root.join(&below);
        let list = || -> std::io::Result<Vec<_>> {
            let entries = fs::read_dir(&path)?.map(|entry| {
                let entry = entry?;
                Ok((
                    entry.file_name().into_boxed_os_str(),
                    entry.file_type()?.into(),
                ))
            });
            entries.collect()
        };
        let mut names = list().map_err(|error| Error::from(error).in_file(&path))?;
        names.sort_unstable_by(|one, other| {
            other.0.as_encoded_bytes().cmp(one.0.as_encoded_bytes())
        });
        Ok(Self { below, real, names })
    }
}

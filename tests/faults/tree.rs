//! All that a folder holds, and what a build that was cut short may make of it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

/// A temporary folder whose path has no symbolic link, as the paths of open files have none.
pub fn folder() -> TempDir {
    TempDir::new_in(std::env::temp_dir().canonicalize().unwrap()).unwrap()
}

/// The bytes of each file, and `None` for each folder, by relative path.
#[derive(Clone, PartialEq, Default)]
pub struct Tree(pub BTreeMap<PathBuf, Option<Vec<u8>>>);

impl Tree {
    pub fn of(root: &Path) -> Self {
        let (mut tree, mut folders) = (Self::default(), vec![root.to_owned()]);
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(folder).unwrap() {
                let path = entry.unwrap().path();
                let bytes = (!path.is_dir()).then(|| fs::read(&path).unwrap());
                folders.extend(bytes.is_none().then(|| path.clone()));
                tree.0
                    .insert(path.strip_prefix(root).unwrap().into(), bytes);
            }
        }
        tree
    }

    pub fn copy(&self) -> TempDir {
        let root = folder();
        for (path, bytes) in &self.0 {
            match bytes {
                Some(bytes) => fs::write(root.path().join(path), bytes).unwrap(),
                None => fs::create_dir(root.path().join(path)).unwrap(),
            }
        }
        root
    }

    fn contains(&self, other: &Self) -> bool {
        let mut entries = other.0.iter();
        entries.all(|(path, bytes)| self.0.get(path) == Some(bytes))
    }
}

impl std::fmt::Debug for Tree {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let sizes = self.0.values().map(|bytes| bytes.as_ref().map(Vec::len));
        f.debug_map().entries(self.0.keys().zip(sizes)).finish()
    }
}

/// A folder before and after a build that nothing disturbed.
pub struct Change {
    pub old: Tree,
    pub new: Tree,
}

impl Change {
    /// After an error or a signal that can be caught, there is nothing in between.
    pub fn is_all_or_nothing(&self, found: &Tree) -> bool {
        *found == self.old || *found == self.new
    }

    /// After SIGKILL the index is the old or the new one. Gives the files that neither has.
    #[track_caller]
    pub fn litter<'t>(&self, found: &'t Tree) -> Vec<(&'t Path, &'t [u8])> {
        let is_new = found.contains(&self.new);
        assert!(is_new || found.contains(&self.old), "{found:?}");
        let kept = if is_new { &self.new } else { &self.old };
        let extra = found
            .0
            .iter()
            .filter(|(path, _)| !kept.0.contains_key(*path));
        let files = extra.filter_map(|(path, bytes)| Some((&**path, bytes.as_deref()?)));
        let litter: Vec<_> = files.collect();
        let is_entry = |path: &Path| path.ends_with("manifest") || path == Path::new("out");
        assert!(!litter.iter().any(|(path, _)| is_entry(path)), "{found:?}");
        litter
    }

    /// Whether `bytes` are a finished file of the new index.
    pub fn is_finished(&self, bytes: &[u8]) -> bool {
        self.new.0.values().flatten().any(|file| file == bytes)
    }
}

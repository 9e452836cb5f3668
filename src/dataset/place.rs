//! Where an index may look for its dataset.

use std::fs;
use std::path::{self, Component, Path, PathBuf};

use super::section::Entry;
use crate::read::names::index_path;
use crate::{Error, Result, sys};

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// The name under which the index at `index` knows the file at `dataset`.
pub fn name_from(index: &Path, dataset: &Path) -> Result<Vec<u8>> {
    let (index, dataset) = (path::absolute(index)?, path::absolute(dataset)?);
    // As it is written, a path may go through a link inside the folder, and stay inside.
    let mut name = relative(folder_of(&index), &dataset);
    if !stays_inside(&name) {
        let real =
            fs::canonicalize(folder_of(&dataset))?.join(dataset.file_name().unwrap_or_default());
        name = relative(&fs::canonicalize(folder_of(&index))?, &real);
    }
    Ok(name)
}

fn relative(folder: &Path, file: &Path) -> Vec<u8> {
    let pairs = folder.components().zip(file.components());
    let shared = pairs.take_while(|(one, other)| one == other).count();
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    let parts = up.chain(file.components().skip(shared));
    let parts: Vec<_> = parts
        .map(|part| part.as_os_str().as_encoded_bytes())
        .collect();
    parts.join(&b'/')
}

/// Whether `name` only ever goes down from the folder that it starts in.
pub fn stays_inside(name: &[u8]) -> bool {
    let path = sys::path_from_name(name);
    !name.is_empty()
        && path
            .components()
            .all(|part| matches!(part, Component::Normal(_)))
}

/// The places where each of `files` may be, the likeliest first. `given` is the path that the user
/// opened, and `place` the one that they named for the dataset.
pub fn find_files(
    files: &[Entry],
    given: &Path,
    index: &Path,
    place: Option<&Path>,
) -> Result<Vec<Vec<PathBuf>>> {
    let is_single = files.len() == 1;
    let names = files.iter().map(|file| sys::path_from_name(&file.name));
    match place.or((is_single && given != index).then_some(given)) {
        Some(folder) if folder.is_dir() => {
            let shared = shared_depth(files);
            let candidates = |(name, file): (PathBuf, &Entry)| {
                let below: PathBuf = name.components().skip(shared).collect();
                let mut candidates = vec![folder.join(below)];
                candidates.extend(stays_inside(&file.name).then(|| folder.join(name)));
                candidates
            };
            Ok(names.zip(files).map(candidates).collect())
        }
        Some(file) if is_single => Ok(vec![vec![file.to_owned()]]),
        Some(file) => Err(Error::invalid(format!(
            "the dataset has {} files; give --dataset the folder that holds them",
            files.len()
        ))
        .in_file(file)),
        None => {
            if let Some(file) = files.iter().find(|file| !stays_inside(&file.name)) {
                return Err(Error::stale(format!(
                    "its dataset, {}, is outside its folder; name the place with --dataset",
                    shell_word(&sys::path_from_name(&file.name).to_string_lossy())
                ))
                .in_file(index));
            }
            // The index may be a link to where the pair is, or the pair may have been renamed.
            let real = fs::canonicalize(index).unwrap_or_else(|_| index.to_owned());
            let namesake = Some(index.with_extension(""))
                .filter(|path| is_single && index_path(path) == index);
            let candidates = |name: PathBuf| {
                let beside = [index, &real].map(|index| folder_of(index).join(&name));
                beside.into_iter().chain(namesake.clone()).collect()
            };
            Ok(names.map(candidates).collect())
        }
    }
}

/// The number of folders that all the names start with.
fn shared_depth(files: &[Entry]) -> usize {
    let first = sys::path_from_name(&files[0].name);
    let depth = |file: &Entry| {
        let name = sys::path_from_name(&file.name);
        let pairs = folder_of(&name)
            .components()
            .zip(folder_of(&first).components());
        pairs.take_while(|(one, other)| one == other).count()
    };
    files.iter().map(depth).min().unwrap_or(0)
}

/// The command that makes the index at `index` again from the files at `paths`.
pub fn rebuild_command(index: &Path, paths: &[PathBuf], arguments: &[String]) -> String {
    const SHOWN: usize = 8;
    let word = |path: &Path| shell_word(&path.to_string_lossy());
    let mut words = vec!["fks index".to_owned()];
    match paths.len() {
        ..=SHOWN => words.extend(paths.iter().map(|path| word(path))),
        count => words.push(format!("<its {count} files>")),
    }
    words.extend(arguments.iter().map(|argument| shell_word(argument)));
    if paths.len() > 1 || index_path(&paths[0]) != index {
        words.push(format!("-o {}", word(index)));
    }
    words.join(" ")
}

/// Text from an index, made safe to show and to paste into a shell.
fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./:+@%=,".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.to_owned();
    }
    let shown = text.replace(char::is_control, "?");
    format!("'{}'", shown.replace('\'', r"'\''"))
}

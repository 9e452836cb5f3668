//! Where an index may look for its dataset.

use std::fs;
use std::path::{self, Component, Path, PathBuf, Prefix};

use super::section::{Entry, Section};
use super::survey::Item;
use crate::read::names::index_path;
use crate::text::report::Log;
use crate::{Error, Result, sys};

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// The name under which the index at `index` knows the file of `item`.
///
/// It leads to the folder that was named, and down from there, even if the index lies deeper in
/// that folder and has a shorter way. Readers find the folder by cutting the name.
pub fn name_from(index: &Path, item: &Item) -> Result<Vec<u8>> {
    let (index, file) = (path::absolute(index)?, path::absolute(&item.path)?);
    let below = (item.below.as_deref()).unwrap_or(file.file_name().unwrap_or_default().as_ref());
    let folder = below.iter().fold(&*file, |path, _| folder_of(path));
    let name_by = |from: &Path, folder: &Path| {
        let mut parts = relative(from, folder);
        parts.extend(below.iter().map(|part| part.as_encoded_bytes().to_vec()));
        parts.join(&b'/')
    };
    // As it is written, a path may go through a link inside the folder, and stay inside.
    let name = name_by(folder_of(&index), folder);
    if stays_inside(&name) {
        return Ok(name);
    }
    let real = fs::canonicalize(folder)?;
    Ok(name_by(&fs::canonicalize(folder_of(&index))?, &real))
}

/// The parts of the way from one folder to another.
fn relative(from: &Path, to: &Path) -> Vec<Vec<u8>> {
    let pairs = from.components().zip(to.components());
    let shared = pairs.take_while(|(one, other)| one == other).count();
    let up = from.components().skip(shared).filter(|_| shared > 0);
    let down = to.components().skip(shared).filter_map(|part| match part {
        Component::Prefix(prefix) => Some(root_name(prefix.kind())),
        Component::RootDir => None,
        part => Some(part.as_os_str().as_encoded_bytes().to_vec()),
    });
    up.map(|_| b"..".to_vec()).chain(down).collect()
}

/// How a name starts if the index is on another drive or share, which only Windows has.
fn root_name(prefix: Prefix) -> Vec<u8> {
    match prefix {
        Prefix::Disk(letter) | Prefix::VerbatimDisk(letter) => vec![letter, b':'],
        Prefix::UNC(host, share) | Prefix::VerbatimUNC(host, share) => [
            b"//",
            host.as_encoded_bytes(),
            b"/",
            share.as_encoded_bytes(),
        ]
        .concat(),
        Prefix::Verbatim(volume) | Prefix::DeviceNS(volume) => {
            [b"//?/", volume.as_encoded_bytes()].concat()
        }
    }
}

/// Whether `name` only ever goes down from the folder that it starts in, as every system would
/// read it. So an index is trusted or refused alike, wherever it is opened.
pub fn stays_inside(name: &[u8]) -> bool {
    let has_root = matches!(name, [] | [b'/' | b'\\', ..] | [b'.'] | [b'.', b'/', ..]);
    let has_drive = matches!(name, [letter, b':'] | [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic());
    let mut parts = name.split(|byte| b"/\\".contains(byte));
    !has_root && !has_drive && parts.all(|part| part != b"..")
}

/// Tells the user if the index at `output` will not be followed to `files`.
pub fn note_outside(files: &[Entry], output: &Path, log: &mut Log) {
    if files.iter().any(|file| !stays_inside(&file.name)) {
        log.end_input();
        log.origin.path = output.to_owned();
        log.note("the dataset is outside this index's folder, so reading it takes --dataset");
    }
}

fn count_parts(name: &[u8]) -> usize {
    name.split(|&byte| byte == b'/').count()
}

/// [`Section::folder_depth`] for the `files` that were read from `items`.
pub fn folder_depth(files: &[Entry], items: &[Item]) -> Option<u8> {
    let mut depths = files.iter().zip(items).map(|(file, item)| {
        count_parts(&file.name).checked_sub(item.below.as_ref()?.components().count())
    });
    let first = depths.next()??;
    let is_shared = depths.all(|depth| depth == Some(first));
    u8::try_from(first)
        .ok()
        .filter(|&depth| is_shared && depth < u8::MAX)
}

/// The path of `file` below the one folder that was named, if that is how the index was made.
fn below_folder(section: &Section, file: &Entry) -> Option<PathBuf> {
    let depth = usize::from(section.folder_depth?);
    let folder = |name| <[u8]>::split(name, |&byte| byte == b'/').take(depth);
    let last = section.files.last()?;
    let below = file
        .name
        .splitn(depth + 1, |&byte| byte == b'/')
        .nth(depth)?;
    let is_one = folder(&section.files[0].name).eq(folder(&last.name));
    (is_one && stays_inside(below)).then(|| sys::path_from_name(below))
}

/// The places where each file may be, the likeliest first. `given` is the path that the user
/// opened, and `place` the one that they named for the dataset.
pub fn find_files(
    section: &Section,
    given: &Path,
    index: &Path,
    place: Option<&Path>,
) -> Result<Vec<Vec<PathBuf>>> {
    let files = &section.files;
    let is_single = files.len() == 1;
    let names = files.iter().map(|file| sys::path_from_name(&file.name));
    match place.or((is_single && given != index && !given.is_dir()).then_some(given)) {
        Some(folder) if folder.is_dir() => {
            let shared = shared_depth(files);
            let candidates = |(name, file): (PathBuf, &Entry)| {
                let below: PathBuf = name.components().skip(shared).collect();
                let named = below_folder(section, file).into_iter();
                let mut candidates: Vec<_> = named
                    .chain([below])
                    .map(|below| folder.join(below))
                    .collect();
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
                    shell_word(&String::from_utf8_lossy(&file.name))
                ))
                .in_file(index));
            }
            // The index may be a link to where the pair is, or the pair may have been renamed.
            let real = fs::canonicalize(index).unwrap_or_else(|_| index.to_owned());
            let namesake = Some(index.with_extension("")).filter(|path| index_path(path) == index);
            let candidates = |(name, file): (PathBuf, &Entry)| {
                let mut paths = [index, &real]
                    .map(|index| folder_of(index).join(&name))
                    .to_vec();
                match (&namesake, below_folder(section, file)) {
                    // A folder that the user names is the one to check, whatever else is there.
                    (Some(folder), Some(below)) if given != index => {
                        paths = vec![folder.join(below)]
                    }
                    (Some(folder), Some(below)) if folder.is_dir() => {
                        paths.push(folder.join(below))
                    }
                    (Some(namesake), _) if is_single => paths.push(namesake.clone()),
                    _ => {}
                }
                paths
            };
            Ok(names.zip(files).map(candidates).collect())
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
pub fn rebuild_command(index: &Path, paths: &[PathBuf], section: &Section) -> String {
    const SHOWN: usize = 8;
    let folders = named_folders(paths, section);
    let (paths, what) = folders
        .as_deref()
        .map_or((paths, "files"), |folders| (folders, "folders"));
    // Patterns are for folders, and the files that they chose are spelled out otherwise.
    let mut arguments = section.arguments.clone();
    while let Some(at) = arguments
        .iter()
        .position(|word| word == "--include")
        .filter(|_| folders.is_none())
    {
        arguments.drain(at..arguments.len().min(at + 2));
    }
    let word = |path: &Path| shell_word(&path.to_string_lossy());
    let mut words = vec!["fks index".to_owned()];
    match paths.len() {
        ..=SHOWN => words.extend(paths.iter().map(|path| word(path))),
        count => words.push(format!("<its {count} {what}>")),
    }
    words.extend(arguments.iter().map(|argument| shell_word(argument)));
    if paths.len() > 1 || index_path(&paths[0]) != index {
        words.push(format!("-o {}", word(index)));
    }
    words.join(" ")
}

/// The folders that were named to make the index, as they are reached now.
pub fn named_folders(paths: &[PathBuf], section: &Section) -> Option<Vec<PathBuf>> {
    let depth = usize::from(section.folder_depth?);
    let mut folders = Vec::new();
    for (path, file) in paths.iter().zip(&section.files) {
        let below = count_parts(&file.name).checked_sub(depth)?;
        let folder = Some(path.ancestors().nth(below)?).filter(|path| !path.as_os_str().is_empty());
        folders.push(folder.unwrap_or(Path::new(".")).to_owned());
    }
    folders.dedup();
    Some(folders)
}

/// Text from an index, made safe to show and to paste into a shell.
fn shell_word(text: &str) -> String {
    sys::shell_word(&text.replace(char::is_control, "?"))
}

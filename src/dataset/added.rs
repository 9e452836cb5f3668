//! Looks for files that have come into a dataset's folders since they were indexed. A lookup cannot
//! afford to, and calls their keys absent.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::files::Files;
use super::folder::Search;
use super::include::Include;
use super::place;
use crate::Result;

/// Fails if indexing the folders again would read a file that the index does not know. `records` is
/// the number of its records, if they are whole files.
pub fn check(files: &Files, records: Option<u64>) -> Result<()> {
    let Some(folders) = place::named_folders(&files.paths, &files.section) else {
        return Ok(());
    };
    let arguments = &files.section.arguments;
    let values = |flag| {
        let pairs = arguments.windows(2).filter(move |pair| pair[0] == flag);
        pairs.map(|pair| pair[1].clone())
    };
    let search = Search {
        include: &Include::new(&values("--include").collect::<Vec<_>>())?,
        output: &files.index_path,
        go_on: &|| Ok(()),
    };
    let Some(records) = records else {
        let bare = |path: &Path| path.strip_prefix(".").unwrap_or(path).to_owned();
        let known: HashSet<PathBuf> = files.paths.iter().map(|path| bare(path)).collect();
        for folder in folders {
            let (found, _) = search.data(&folder, values("--format").next().as_deref())?;
            let mut paths = found.iter().map(|below| bare(&folder.join(below)));
            if let Some(new) = paths.find(|path| !known.contains(path)) {
                return Err(files.stale_at(&new, "this file has been added to its folder"));
            }
        }
        return Ok(());
    };
    // With these, there may have been more files than records all along.
    let drops = |word: &String| ["--skip-bad", "--duplicates"].contains(&&**word);
    if arguments.iter().any(drops) {
        return Ok(());
    }
    let mut count = 0;
    for folder in &folders {
        search.all(folder, &mut |_| {
            count += 1;
            Ok(())
        })?;
    }
    match count > records {
        true => Err(files.stale_at(
            &folders[0],
            format_args!("there are {count} files, and were {records}"),
        )),
        false => Ok(()),
    }
}

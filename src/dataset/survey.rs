//! A look at the inputs of `build` or `index` before the work starts.

use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::InputOptions;
use super::folder::{Passed, Search};
use super::include::Include;
use crate::read::names::is_sharded;
use crate::text::input::detect::by_name;
use crate::text::input::source::{Meter, is_stdin};
use crate::text::report::Log;
use crate::write::ensure_not_input;
use crate::{BuildOptions, Error, ErrorKind, Progress, Result, Stage};

/// A file to read, or standard input.
pub struct Item {
    pub path: PathBuf,
    /// The end of `path` that lies below the folder that was named, if one was.
    pub below: Option<PathBuf>,
}

pub struct Survey {
    /// At least one.
    pub items: Vec<Item>,
    pub meter: Meter,
    passed: Vec<Passed>,
}

impl Survey {
    /// Tells what was passed over in the folders. It comes first, since only so many notes are kept.
    pub fn tell(&self, log: &mut Log) {
        self.passed.iter().for_each(|passed| passed.tell(log));
    }

    /// Adds the way out to `error`, if it is about a file in a folder of mixed formats, such as a
    /// `config.json` among tables.
    #[cold]
    pub fn advise(&self, error: Error) -> Error {
        let (ErrorKind::Invalid { reason }, Some(path)) = (error.kind(), error.path()) else {
            return error;
        };
        let mut found = self.items.iter().filter(|item| item.below.is_some());
        let is_found = found.clone().any(|item| item.path == path);
        if !is_found || found.all(|item| by_name(&item.path) == by_name(path)) {
            return error;
        }
        let advised = Error::invalid(format!(
            "{reason}; the folder has files of several formats, and --include chooses among them"
        ));
        (error.line().into_iter()).fold(advised.in_file(path), Error::on_line)
    }
}

/// Puts the data files of each folder in its place, and checks that the inputs exist and are not
/// the output, before any work is done on them.
pub fn survey(
    paths: &[&Path],
    output: &Path,
    input: &InputOptions,
    options: &BuildOptions,
) -> Result<Survey> {
    check_names(paths, input)?;
    let search = Search {
        include: &Include::new(&input.include)?,
        output,
        go_on: &|| options.report(Progress::new(Stage::Reading, 0, 0)),
    };
    let format = input.format.map(|format| format.to_string());
    let (mut items, mut passed) = (Vec::new(), Vec::new());
    for &path in paths {
        if is_stdin(path) || !path.is_dir() {
            let (path, below) = (path.to_owned(), None);
            items.push(Item { path, below });
            continue;
        }
        ensure_not_input(output, path)?;
        if is_sharded(path) {
            let reason = "this is an fks index already; copy its records with `fks merge`";
            return Err(Error::invalid(reason).in_file(path));
        }
        let (files, rest) = search.data(path, format.as_deref())?;
        if files.is_empty() {
            return Err(rest.nothing("data files", &input.include));
        }
        passed.push(rest);
        items.extend(files.into_iter().map(|below| Item {
            path: path.join(&below),
            below: Some(below),
        }));
    }

    let mut total = Some(0);
    for Item { path, .. } in &items {
        if is_stdin(path) {
            if let Some(stdin) = crate::sys::stdin_path() {
                ensure_not_input(output, &stdin)?;
            }
            total = None;
            continue;
        }
        let about = fs::metadata(path).map_err(|error| Error::from(error).in_file(path))?;
        ensure_not_input(output, path)?;
        total = total
            .filter(|_| about.is_file())
            .map(|sum| sum + about.len());
    }
    let options = options.clone();
    let meter = Meter {
        report: Rc::new(move |progress| options.report(progress)),
        before: 0,
        total,
    };
    Ok(Survey {
        items,
        meter,
        passed,
    })
}

/// Checks that the inputs, as they were named, make sense together.
pub fn check_names(paths: &[&Path], input: &InputOptions) -> Result<()> {
    if paths.is_empty() {
        return Err(Error::invalid("there is no input; name at least one file"));
    }
    if let Some(url) = paths.iter().find(|path| crate::url::is_url(path)) {
        let reason = "an input is read on this machine; download it, or pipe it in as -";
        return Err(Error::invalid(reason).in_file(url));
    }
    if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(Error::invalid("standard input (-) can be read only once"));
    }
    if !input.include.is_empty() && paths.iter().all(|path| is_stdin(path) || path.is_file()) {
        return Err(Error::invalid(
            "--include chooses among the files of a folder, and no input is one; \
             name the folder, and put the pattern in quotes",
        ));
    }
    Ok(())
}

//! A look at the inputs of `build` or `index` before the work starts.

use std::fs;
use std::path::Path;
use std::rc::Rc;

use crate::text::input::source::{Meter, is_stdin};
use crate::{BuildOptions, Error, Result};

/// Checks that the inputs exist and are not the output, before any work is done on them.
pub fn survey(paths: &[&Path], output: &Path, options: &BuildOptions) -> Result<Meter> {
    if paths.is_empty() {
        return Err(Error::invalid("there is no input; name at least one file"));
    }
    if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(Error::invalid("standard input (-) can be read only once"));
    }
    let mut total = Some(0);
    for &path in paths {
        if is_stdin(path) {
            crate::write::ensure_not_input(output, Path::new("/dev/stdin"))?;
            total = None;
            continue;
        }
        let about = fs::metadata(path).map_err(|error| Error::from(error).in_file(path))?;
        if about.is_dir() {
            return Err(Error::invalid("this is a folder; name the files in it").in_file(path));
        }
        crate::write::ensure_not_input(output, path)?;
        total = total
            .filter(|_| about.is_file())
            .map(|sum| sum + about.len());
    }
    let options = options.clone();
    Ok(Meter {
        report: Rc::new(move |progress| options.report(progress)),
        before: 0,
        total,
    })
}

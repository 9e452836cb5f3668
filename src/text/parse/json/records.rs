//! `--records PATH`: finding the array or object that holds a document's records, in one pass.

use super::fields::Fields;
use super::scan;
use super::walk::Walker;
use crate::text::parse::{Sink, list, position, quote};
use crate::{Error, Result};

const NAMES_SHOWN: usize = 40;

/// Reads the records at `path`. Documents may follow one another, as the pages of an API do.
pub fn read(
    walker: &mut Walker<'_, '_>,
    path: &str,
    fields: &mut Fields<'_>,
    sink: &mut dyn Sink,
) -> Result<()> {
    sink.log()
        .read_as(format_args!("records at {}", quote(path.as_bytes())));
    if walker.token()?.is_none() {
        return Err(Error::invalid(
            "the input is empty, and --records needs a JSON document",
        ));
    }
    while walker.token()?.is_some() {
        let line = walker.window.line();
        let mut search = Search {
            path,
            fields,
            sink,
            found_on: None,
            dead_end: None,
        };
        search.visit(walker, Some(path).filter(|&path| path != "."), 0)?;
        if let (None, Some((_, reason))) = (search.found_on, search.dead_end) {
            let path = quote(path.as_bytes());
            let reason = format!("the document has no records at {path}; {reason}");
            return Err(Error::invalid(reason).on_line(line));
        }
    }
    Ok(())
}

struct Search<'s, 'o> {
    path: &'s str,
    fields: &'s mut Fields<'o>,
    sink: &'s mut dyn Sink,
    /// The line where the records start, once they are found.
    found_on: Option<u64>,
    /// The farthest that the path led: how much of it was left, and what is there.
    dead_end: Option<(usize, String)>,
}

impl Search<'_, '_> {
    /// Moves past the value at the start of the window, in which `rest` is still to be followed.
    fn visit(
        &mut self,
        walker: &mut Walker<'_, '_>,
        rest: Option<&str>,
        depth: usize,
    ) -> Result<()> {
        let start = walker.window.peek(2)?;
        let (is_object, kind) = (start.starts_with(b"{"), scan::kind(start));
        if !matches!(start, [b'{' | b'[', ..]) {
            self.stop(rest, format!("is {kind}, not an array or an object"));
            return walker.skip(depth);
        }
        walker.check_depth(depth)?;
        let Some(rest) = rest else {
            let line = walker.window.line();
            if let Some(first) = self.found_on.replace(line) {
                let path = quote(self.path.as_bytes());
                let reason = format!(
                    "{path} comes twice in the document (first on line {first}); rename one of them"
                );
                return Err(Error::invalid(reason).on_line(line));
            }
            return walker.take_each(self.fields, self.sink);
        };

        let (mut names, mut count) = (Vec::new(), 0);
        walker.each(|walker| {
            // An escape spells one byte in up to six.
            let name = is_object.then(|| walker.name(6 * rest.len() + 256));
            let name = name.transpose()?.flatten();
            let step = |rest| match &name {
                Some(name) => after_name(rest, name),
                None if is_object => None,
                None => after_element(rest, count),
            };
            // A path may start with a dot, as it does in jq.
            let undotted = rest.strip_prefix('.').filter(|_| depth == 0);
            let next = step(rest).or_else(|| step(undotted?));
            count += 1;
            names.extend(name.filter(|_| names.len() < NAMES_SHOWN));
            match next {
                Some(next) => self.visit(walker, next, depth + 1),
                None => walker.skip(depth + 1),
            }
        })?;
        let shown = list(names.iter().map(Vec::as_slice));
        let what = match count - names.len() {
            _ if count == 0 => "is empty".to_owned(),
            _ if !is_object => format!("is an array, whose elements count from 1 to {count}"),
            0 => format!("has {shown}"),
            more => format!("has {shown} and {more} more"),
        };
        self.stop(Some(rest), what);
        Ok(())
    }

    /// Keeps `what` is there, if the path has not led farther than to where `rest` is left.
    fn stop(&mut self, rest: Option<&str>, what: String) {
        let left = rest.map_or(0, |rest| rest.len() + 1);
        if self.dead_end.as_ref().is_none_or(|(best, _)| left < *best) {
            let place = match &self.path[..self.path.len().saturating_sub(left)] {
                "" | "." => "the top (--records .)".to_owned(),
                passed => quote(passed.as_bytes()),
            };
            self.dead_end = Some((left, format!("{place} {what}")));
        }
    }
}

/// If `path` leads into the member called `name`, what is left of it there. A name may hold dots.
fn after_name<'p>(path: &'p str, name: &[u8]) -> Option<Option<&'p str>> {
    match path.as_bytes().strip_prefix(name)? {
        [] => Some(None),
        [b'.', ..] => Some(Some(&path[name.len() + 1..])),
        _ => None,
    }
}

fn after_element(path: &str, index: usize) -> Option<Option<&str>> {
    let step = path.split_once('.');
    let (number, rest) = step.map_or((path, None), |(number, rest)| (number, Some(rest)));
    (position(number) == Some(index)).then_some(rest)
}

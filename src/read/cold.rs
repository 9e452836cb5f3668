//! Announces the reads of a batch on mapped files that are not in memory.

use std::borrow::Cow;
use std::hint::black_box;
use std::ops::Range;

use super::chill::{MAX_ANNOUNCED, WINDOW, Watch};
use super::rounds::{self, Medium, Walk};
use super::source::Source;
use super::view::{View, narrow};
use crate::Result;
use crate::format::header::Header;

/// Makes ready the first of `count` keys, and says how many.
pub(super) fn prepare<K: AsRef<[u8]>>(
    source: &Source,
    watch: &mut Watch,
    count: usize,
    key_of: impl Fn(usize) -> K,
) -> usize {
    let touch = |at| {
        let key = key_of(at);
        let value = source
            .values(key.as_ref())
            .ok()
            .and_then(|values| values.stored);
        black_box(value.and_then(<[u8]>::last).copied());
    };
    let (window, is_cold) = watch.look(count, touch);
    if is_cold && source.allows_rounds(count) {
        announce(source, window, key_of);
    }
    window
}

#[inline(never)]
fn announce<K: AsRef<[u8]>>(source: &Source, window: usize, key_of: impl Fn(usize) -> K) {
    let view_of = |key: &[u8]| {
        let file = source.file_of(key).ok()?;
        Some((file, source.view(file).ok()?))
    };
    let mut walks: [Walk; WINDOW] = std::array::from_fn(|at| {
        let start =
            |key: &[u8]| view_of(key).map(|(file, view)| Walk::start(file, &view.header, key));
        let walk = (at < window).then(|| start(key_of(at).as_ref())).flatten();
        walk.unwrap_or_else(|| Walk::ended(Ok(None)))
    });
    // What the walks find is dropped: the lookups follow, and check what they read.
    rounds::run(&mut Pages(source), &mut walks, key_of);
}

/// Mapped files, whose reads wait by themselves.
struct Pages<'s>(&'s Source<'s>);

impl Pages<'_> {
    fn view(&self, file: usize) -> &View<'_> {
        self.0.view(file).expect("a walk starts in an open file")
    }
}

impl Medium for Pages<'_> {
    fn header(&self, file: usize) -> &Header {
        &self.view(file).header
    }

    fn request(&mut self, file: usize, range: Range<u64>, _: Range<u64>) {
        let end = range.end.min(range.start + MAX_ANNOUNCED);
        self.view(file).announce(narrow(range.start..end));
    }

    fn wait(&mut self) {}

    fn read(&self, file: usize, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        Ok(self.view(file).bytes()[narrow(range)].into())
    }
}

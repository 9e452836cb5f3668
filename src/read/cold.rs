//! Announces the reads of a batch on mapped files that are not in memory.

use std::borrow::Cow;
use std::hint::black_box;
use std::ops::Range;

use super::chill::{BURST, MAX_ANNOUNCED, WINDOW, Watch};
use super::lookup::Guard;
use super::rounds::{Medium, Walk};
use super::route;
use super::source::Source;
use super::view::{View, narrow};
use crate::Result;
use crate::format::checksums::BLOCK_LEN;
use crate::format::header::Header;
use crate::format::manifest::MAX_SHARDS;

/// A window ends once it has asked for so much, lest its first pages be evicted before their use.
const WINDOW_BYTES: u64 = 32 << 20;

/// Makes ready the first of `count` keys, and says how many.
pub(super) fn prepare<K: AsRef<[u8]>>(
    source: &Source,
    watch: &mut Watch,
    count: usize,
    key_of: impl Fn(usize) -> K,
) -> usize {
    let (window, is_cold) = watch.look(count, |at| touch(source, key_of(at).as_ref()));
    if !is_cold || !source.allows_rounds(count) {
        return window;
    }
    announce_entries(source, window, &key_of);
    fetch_records(source, window, &key_of)
}

/// Looks `key` up for the sake of its pages. An error comes again in the lookup that counts.
fn touch(source: &Source, key: &[u8]) {
    let value = source.values(key).ok().and_then(|values| values.stored);
    black_box(value.and_then(<[u8]>::last).copied());
}

fn view_of<'s>(source: &'s Source, key: &[u8]) -> Option<(usize, &'s View<'s>)> {
    let file = source.file_of(key).ok()?;
    Some((file, source.view(file).ok()?))
}

/// An array is small, so many keys want neighbouring pages of it. Each run of those is one read.
#[inline(never)]
fn announce_entries<K: AsRef<[u8]>>(source: &Source, window: usize, key_of: impl Fn(usize) -> K) {
    /// A block's number is below this bit, and that of its file above.
    const FILE_SHIFT: u32 = u64::BITS - 1 - MAX_SHARDS.ilog2();
    let block_of = |key: &[u8]| {
        let (file, View { header, .. }) = view_of(source, key)?;
        let entry = route::entry_range(header, route::bucket_of(header, key)?);
        Some(((file as u64) << FILE_SHIFT) | (entry.start / BLOCK_LEN))
    };
    let (mut blocks, mut len) = ([0; WINDOW], 0);
    for block in (0..window).filter_map(|at| block_of(key_of(at).as_ref())) {
        blocks[len] = block;
        len += 1;
    }
    blocks[..len].sort_unstable();
    for run in blocks[..len].chunk_by(|block, next| next - block <= 1) {
        let [first, last] = [run[0], run[run.len() - 1]].map(|block| block % (1 << FILE_SHIFT));
        if let Ok(view) = source.view((run[0] >> FILE_SHIFT) as usize) {
            view.announce(narrow(first * BLOCK_LEN..last * BLOCK_LEN + 1));
        }
    }
}

/// Walks from the entries to the values of some of the keys, and says of how many.
///
/// Two groups of walks take turns, so that the disk reads for one while the pages of the other are
/// mapped and checked. A walk goes on until it needs another page, or a new one takes its place.
#[inline(never)]
fn fetch_records<K: AsRef<[u8]>>(
    source: &Source,
    window: usize,
    key_of: impl Fn(usize) -> K,
) -> usize {
    let mut pages = Pages::new(source);
    let mut groups: [[Option<(usize, Walk)>; BURST]; 2] = [const { [const { None }; BURST] }; 2];
    let mut started = 0;
    loop {
        for group in &mut groups {
            for lane in group {
                if let Some((at, walk)) = lane
                    && !walk.go_on(&mut pages, key_of(*at).as_ref())
                {
                    touch(source, key_of(*at).as_ref());
                    *lane = None;
                }
                while lane.is_none() && started < window && pages.bytes < WINDOW_BYTES {
                    let walk = start(&mut pages, key_of(started).as_ref());
                    *lane = walk.map(|walk| (started, walk));
                    started += 1;
                }
            }
            pages.announce();
        }
        if groups.as_flattened().iter().all(Option::is_none) {
            return started;
        }
    }
}

/// The walk of `key`, unless its entry, which has been announced, is the end of it.
fn start(pages: &mut Pages, key: &[u8]) -> Option<Walk> {
    let (file, view) = view_of(pages.source, key)?;
    let mut walk = Walk::start(file, &view.header, key);
    walk.go_on(pages, key).then_some(walk)
}

/// Mapped files, whose reads wait by themselves.
struct Pages<'s> {
    source: &'s Source<'s>,
    /// The first `len` were asked for, and are not announced yet.
    requests: [(usize, Range<u64>); BURST],
    len: usize,
    /// All that was asked for.
    bytes: u64,
}

impl<'s> Pages<'s> {
    fn new(source: &'s Source<'s>) -> Self {
        Self {
            source,
            requests: [const { (0, 0..0) }; BURST],
            len: 0,
            bytes: 0,
        }
    }

    fn announce(&mut self) {
        for (file, range) in &self.requests[..self.len] {
            self.view(*file).announce(narrow(range.clone()));
        }
        self.len = 0;
    }

    fn view(&self, file: usize) -> &View<'_> {
        let view = self.source.view(file);
        view.expect("a walk starts in an open file")
    }
}

impl Medium for Pages<'_> {
    fn header(&self, file: usize) -> &Header {
        &self.view(file).header
    }

    fn request(&mut self, file: usize, range: Range<u64>, _: Range<u64>) {
        let end = range.end.min(range.start + MAX_ANNOUNCED);
        self.bytes += end - range.start;
        if self.len == BURST {
            self.announce();
        }
        self.requests[self.len] = (file, range.start..end);
        self.len += 1;
    }

    fn read(&self, file: usize, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        let view = self.view(file);
        let bytes = &view.bytes()[narrow(range)];
        view.admit(bytes).map(|()| bytes.into())
    }
}

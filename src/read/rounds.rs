//! Many lookups, a step at a time: every entry, then every table, then every long record. A disk
//! or a server so gets all the reads of a round at once, and works on them together.

use std::borrow::Cow;
use std::ops::Range;

use zerocopy::FromBytes;

use super::route::{self, Route};
use crate::format::checksums::BLOCK_LEN;
use crate::format::header::Header;
use crate::format::section::Kind;
use crate::format::table::{self, HeapRef, Slot};
use crate::{Error, Result};

/// The files of an index, read in whole blocks.
pub(crate) trait Medium {
    fn header(&self, file: usize) -> &Header;
    /// Asks for `range`. It lies in `likely`, which the next steps will probably want.
    fn request(&mut self, file: usize, range: Range<u64>, likely: Range<u64>);
    /// Ends a round of requests.
    #[cfg(feature = "remote")]
    fn wait(&mut self) {}
    /// Bytes that were asked for, in this round or an earlier one.
    fn read(&self, file: usize, range: Range<u64>) -> Result<Cow<'_, [u8]>>;
}

/// One lookup under way.
pub(crate) struct Walk {
    pub file: usize,
    pub step: Step,
    pub route: Route,
    /// The slots of the table, and the key's among them, once they are known.
    pub size: u64,
    pub slot: Option<u64>,
    /// What the next step reads, and the table or the long record that holds it.
    wanted: Range<u64>,
    within: Range<u64>,
    /// The blocks of the step before.
    had: Range<u64>,
}

pub(crate) enum Step {
    Entry,
    Size,
    Slot,
    HeapRef,
    /// The key is so long, and its value ends here.
    Key(u64),
    Value,
    /// Where the stored value is, if there is one.
    #[cfg_attr(not(feature = "remote"), allow(dead_code))]
    Done(Result<Option<Range<u64>>>),
}

/// Takes all `walks` to their ends. Each has a key of the file's width.
#[cfg(feature = "remote")]
pub(crate) fn run<K: AsRef<[u8]>>(
    medium: &mut impl Medium,
    walks: &mut [Walk],
    key_of: impl Fn(usize) -> K,
) {
    while !walks.iter().all(Walk::is_done) {
        for walk in walks.iter_mut().filter(|walk| !walk.is_done()) {
            walk.request(medium);
        }
        medium.wait();
        for (at, walk) in walks
            .iter_mut()
            .enumerate()
            .filter(|(_, walk)| !walk.is_done())
        {
            walk.take_step(medium, key_of(at).as_ref());
        }
    }
}

impl Walk {
    pub fn start(file: usize, header: &Header, key: &[u8]) -> Self {
        let mut walk = Self::ended(Ok(None));
        if let Some(bucket) = route::bucket_of(header, key) {
            (walk.file, walk.step, walk.route.bucket) = (file, Step::Entry, bucket);
            walk.wanted = route::entry_range(header, bucket);
            walk.within = walk.wanted.clone();
        }
        walk
    }

    pub fn ended(outcome: Result<Option<Range<u64>>>) -> Self {
        Self {
            file: 0,
            step: Step::Done(outcome),
            route: Route::default(),
            size: 0,
            slot: None,
            wanted: 0..0,
            within: 0..0,
            had: 0..0,
        }
    }

    fn is_done(&self) -> bool {
        matches!(self.step, Step::Done(_))
    }

    /// Takes the step that was asked for, and those that need no other block. True if it has then
    /// asked for one, and false at its end.
    pub(super) fn go_on(&mut self, medium: &mut impl Medium, key: &[u8]) -> bool {
        while !self.is_done() {
            self.take_step(medium, key);
            if !self.is_done() && self.request(medium) {
                return true;
            }
        }
        false
    }

    fn take_step(&mut self, medium: &impl Medium, key: &[u8]) {
        let next = self.advance(medium, key);
        self.step = next.unwrap_or_else(|error| Step::Done(Err(error)));
    }

    /// Asks for what the next step reads. False if the step before had those blocks.
    fn request(&mut self, medium: &mut impl Medium) -> bool {
        let blocks = self.wanted.start / BLOCK_LEN..self.wanted.end.div_ceil(BLOCK_LEN);
        let is_new =
            !self.wanted.is_empty() && (blocks.start < self.had.start || blocks.end > self.had.end);
        if is_new {
            medium.request(self.file, self.wanted.clone(), self.within.clone());
            self.had = blocks;
        }
        if let Step::Entry = self.step {
            let partition = route::partition_range(medium.header(self.file), self.route.bucket);
            if !partition.is_empty() {
                medium.request(self.file, partition.clone(), partition);
            }
        }
        is_new
    }

    fn advance(&mut self, medium: &impl Medium, key: &[u8]) -> Result<Step> {
        const ABSENT: Result<Step> = Ok(Step::Done(Ok(None)));
        if let Step::Value = self.step {
            return Ok(Step::Done(Ok(Some(self.wanted.clone()))));
        }
        let (header, at) = (medium.header(self.file), self.wanted.start);
        let bytes = medium.read(self.file, self.wanted.clone())?;
        let outside = || {
            Error::corrupt(
                header.name_at(at),
                at,
                "an offset points outside its table or section",
            )
        };
        let key_len = key.len() as u64;
        // What to read next, from the start of `within`, and for which step.
        let (part, step) = match self.step {
            Step::Entry => {
                let bucket = self.route.bucket;
                let partition = match route::partition_range(header, bucket) {
                    range if range.is_empty() => Cow::default(),
                    range => medium.read(self.file, range)?,
                };
                let route = Route::decode(header.schema.scheme, bucket, &bytes, &partition);
                self.route = route.ok_or_else(outside)?;
                if self.route.filters_out(header, key) {
                    return ABSENT;
                }
                self.within = self.route.table_range(header).ok_or_else(outside)?;
                match header.schema.shape().record_width.map(|width| width as u64) {
                    None => (0..1, Step::Size),
                    Some(width) => {
                        self.size = self.route.extent;
                        self.slot = self.route.slot_of(header, self.size, key);
                        let Some(slot) = self.slot else { return ABSENT };
                        self.within.start += slot * width;
                        self.within.end = self.within.start + width;
                        (0..key_len, Step::Key(self.within.end))
                    }
                }
            }
            Step::Size => {
                self.size = bytes[0].into();
                self.slot = self.route.slot_of(header, self.size, key);
                let head = Slot::range(self.slot.ok_or_else(outside)? as usize);
                (head.start as u64..head.end as u64, Step::Slot)
            }
            Step::Slot => {
                let slot = Slot::ref_from_bytes(&bytes).map_err(|_| outside())?;
                let (start, end) = (slot.record().start as u64, slot.record().end as u64);
                match slot.key_len {
                    table::IN_HEAP => (start..end, Step::HeapRef),
                    table::EMPTY => return ABSENT,
                    len if start + u64::from(len) > end => return Err(outside()),
                    len if u64::from(len) != key_len => return ABSENT,
                    _ => (start..start + key_len, Step::Key(self.within.start + end)),
                }
            }
            Step::HeapRef => {
                let long = HeapRef::ref_from_bytes(&bytes).map_err(|_| outside())?;
                self.within = long
                    .range_in(header.section(Kind::Heap))
                    .ok_or_else(outside)?;
                if u64::from(long.key_len.get()) != key_len {
                    return ABSENT;
                }
                (0..key_len, Step::Key(self.within.end))
            }
            Step::Key(end) if *bytes == *key => (
                self.wanted.end - self.within.start..end - self.within.start,
                Step::Value,
            ),
            _ => return ABSENT,
        };
        if part.start > part.end || part.end > self.within.end - self.within.start {
            return Err(outside());
        }
        self.wanted = self.within.start + part.start..self.within.start + part.end;
        Ok(step)
    }
}

//! Lookups in files on a server: one round trip for the entries, and one for the tables.

use std::borrow::Cow;
use std::ops::Range;

use super::blocks::Held;
use super::part::{Part, Unit, within};
use crate::format::entry::PACE;
use crate::format::header::Header;
use crate::format::section::Kind;
use crate::format::{table, varint, vector};
use crate::read::rounds::{self, Medium, Step, Walk};
use crate::read::route::{self, Route};
use crate::{Result, Scheme};

/// A long record up to this size is fetched whole before its key has been compared.
const MAX_GUESS: u64 = 4 << 20;
/// All values of a key are fetched together, and a file can claim any length for them.
const MAX_VALUES: u64 = 8 << 30;
/// Nearly every paced table ends within so many slots of where it would start without drift.
const PACED_REACH: u64 = 64;
/// The most bytes to spend on that guess.
const MAX_PACED_GUESS: u64 = 4096;

pub(super) struct Rounds<'b> {
    pub held: Held<'b>,
    /// Otherwise it is only of interest whether the keys are there.
    pub wants_values: bool,
}

impl Rounds<'_> {
    /// Starts the lookup of `key` in `file`, which is open.
    pub fn start(&mut self, file: usize, key: &[u8]) -> Walk {
        let header = &self.held.blocks.part(file).header;
        // The place of a paced table is known from the hash, so it can come with the entry.
        if let (Scheme::Paced, Some(width), Some(bucket)) = (
            header.schema.scheme,
            header.schema.shape().record_width,
            route::bucket_of(header, key),
        ) && PACED_REACH * width as u64 <= MAX_PACED_GUESS
        {
            let tables = header.section(Kind::Tables);
            let offset = |slot: u64| tables.end.min(tables.start + slot * width as u64);
            let first = PACE as u64 * bucket;
            (self.held).ask(
                file,
                Unit::blocks(offset(first)..offset(first + PACED_REACH)),
            );
        }
        Walk::start(file, header, key)
    }

    pub fn run(&mut self, walks: &mut [Walk], keys: &[&[u8]]) {
        rounds::run(self, walks, |at| keys[at]);
    }

    /// The stored value that a finished walk has found: with lists, the whole list.
    pub fn value(&self, walk: Walk) -> Result<Option<Stored<'_>>> {
        let Step::Done(outcome) = walk.step else {
            unreachable!("every walk is run to its end");
        };
        let named = |error: crate::Error| match self.held.blocks.parts[walk.file].get() {
            Some(part) => error.in_file(&part.object.shown),
            None => error,
        };
        let Some(range) = outcome.map_err(named)? else {
            return Ok(None);
        };
        if self.wants_values {
            let len = range.end - range.start;
            within("the length of one key's values at a URL", len, MAX_VALUES).map_err(named)?;
        }
        Ok(Some(Stored {
            part: self.held.blocks.part(walk.file),
            at: range.start,
            bytes: match self.wants_values {
                true => self.held.read(walk.file, range)?,
                false => Cow::default(),
            },
        }))
    }

    /// The slots in a table that a lookup had no need to read.
    pub fn size(&mut self, file: usize, route: &Route) -> Result<u64> {
        let part = self.held.blocks.part(file);
        if route.extent == 0 || part.header.schema.shape().record_width.is_some() {
            return Ok(route.extent);
        }
        let entry = route::entry_range(&part.header, route.bucket).start;
        let outside = || part.corrupt(entry, "an offset points outside its table or section");
        let start = route.table_range(&part.header).ok_or_else(outside)?.start;
        self.held.ask(file, Unit::blocks(start..start + 1));
        self.held.fetch();
        Ok(self.held.read(file, start..start + 1)?[0].into())
    }
}

impl Medium for Rounds<'_> {
    fn header(&self, file: usize) -> &Header {
        &self.held.blocks.part(file).header
    }

    fn request(&mut self, file: usize, range: Range<u64>, likely: Range<u64>) {
        let guess = match self.wants_values {
            true => MAX_GUESS,
            false => table::MAX_LEN as u64,
        };
        if likely.end - likely.start <= guess {
            self.held.ask(file, Unit::blocks(likely));
        } else if range.end - range.start <= MAX_VALUES
            && (self.wants_values || range.start == likely.start)
        {
            // A long record starts with its key, and a walk never reads the value that follows.
            self.held.ask(file, Unit::blocks(range));
        }
    }

    fn wait(&mut self) {
        self.held.fetch();
    }

    fn read(&self, file: usize, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        self.held.read(file, range)
    }
}

/// What a file stores for one key.
pub(super) struct Stored<'h> {
    part: &'h Part,
    at: u64,
    bytes: Cow<'h, [u8]>,
}

impl Stored<'_> {
    /// The first `most` of its values.
    pub fn values(self, most: usize) -> Result<Vec<Vec<u8>>> {
        let schema = self.part.header.schema;
        let fits = |value: &[u8]| {
            schema
                .stored_type()
                .width()
                .is_none_or(|w| w == value.len())
        };
        let wrong = || self.part.corrupt(self.at, "a value has the wrong length");
        let mut rest = vector::unpadded(&self.bytes, schema.shape().align.into());
        if !schema.lists {
            return match (fits(rest), rest.len() == self.bytes.len()) {
                (true, true) => Ok(vec![self.bytes.into_owned()]),
                (true, false) => Ok(vec![rest.to_vec()]),
                (false, _) => Err(wrong()),
            };
        }
        let mut values = Vec::new();
        while values.is_empty() || !rest.is_empty() && values.len() < most {
            let value = varint::take_bytes(&mut rest).filter(|value| fits(value));
            values.push(value.ok_or_else(wrong)?.to_vec());
        }
        Ok(values)
    }
}

//! Turns a store into one index file: counts the keys, draws level 1, and lays out the rest.

use std::fs::File;
use std::ops::Range;
use std::path::Path;

use super::group::{Bucket, Gather, Unit};
use super::layout::Layout;
use super::level1::{self, Draw};
use super::output::Output;
use super::pass::Pass;
use super::publish::Draft;
use super::scratch::Scratch;
use super::sieve;
use super::store::Store;
use super::{BuildOptions, Duplicates, Stop};
use crate::format::MAX_KEYS;
use crate::format::header::{Header, Schema};
use crate::{Error, ErrorKind, Progress, Result, Scheme, Stage, hash};

/// A textbook draw fails less than half the time, and a packed one hardly ever.
const MAX_DRAWS: u32 = 200;
/// So many textbook draws may fail before the keys are suspected.
const CHANCE_DRAWS: u32 = 8;

/// The memory for one file, and its shares.
#[derive(Clone, Copy)]
pub(super) struct Budget(pub u64);

impl Budget {
    pub fn store(self) -> u64 {
        self.0 / 2
    }

    pub fn threads(self) -> u64 {
        self.0 / 16 * 5
    }

    pub fn splits(self) -> u64 {
        self.0 / 8
    }

    pub fn heap(self) -> u64 {
        self.0 / 16
    }
}

/// All that goes into a file, but the records.
#[derive(Clone)]
pub(super) struct Job<'j> {
    pub options: &'j BuildOptions,
    pub schema: Schema,
    pub budget: Budget,
    pub threads: usize,
    pub long_values: &'j Scratch,
    pub has_removals: bool,
    /// The number of values, if the store's lists are joined already and so cannot be counted.
    pub values: Option<u64>,
    pub metadata: &'j [u8],
    pub dataset: &'j [u8],
    /// This file's number among those of the index, up to their count.
    pub shard: Range<u64>,
}

impl Job<'_> {
    pub fn write(&self, store: &Store, file: &File) -> Result<Header, Stop> {
        let mut seed = self.options.seed;
        for draws in 1..=MAX_DRAWS {
            let mut result = self.try_seed(store, file, seed);
            if self.has_removals && matches!(result, Err(Stop::Redraw)) {
                result = self.write_survivors(store, file, seed);
            }
            match result {
                Err(Stop::Redraw) => file.set_len(0)?,
                result => return result,
            }
            seed = match self.schema.scheme.is_textbook() && draws < CHANCE_DRAWS {
                true => level1::next_seed(seed),
                false => level1::seed_from_keys(seed, store)?,
            };
        }
        let reason =
            format!("none of {MAX_DRAWS} hash functions suits these keys; try another seed");
        Err(Error::invalid(reason).into())
    }

    fn write_survivors(&self, store: &Store, file: &File, seed: u64) -> Result<Header, Stop> {
        file.set_len(0)?;
        let (store, values) = sieve::survivors(self, store, seed)?;
        let job = Self {
            has_removals: false,
            values: Some(values),
            ..self.clone()
        };
        job.write(&store, file)
    }

    fn try_seed(&self, store: &Store, file: &File, seed: u64) -> Result<Header, Stop> {
        let (key_type, textbook) = (self.schema.key_type, self.schema.scheme.is_textbook());
        let records = store.records(0..store.bins());
        let mut tally = Tally {
            keys: records,
            ..Tally::default()
        };
        if self.first_stage() == Stage::Counting {
            tally = self.count(store, Draw::packed(key_type, seed, records))?;
        }
        let keys = tally.keys;
        check_keys(keys)?;

        let mut draw = Draw::packed(key_type, seed, keys);
        if self.schema.scheme == Scheme::Paced {
            draw = Draw::paced(key_type, seed, keys);
        } else if textbook {
            draw = Draw::textbook(&self.schema, seed, keys, tally.largest_key);
            if keys > 0 && self.count(store, draw)?.squares >= 3 * keys {
                return Err(Stop::Redraw);
            }
        }
        // Random keys leave a two-hundredth of a packed file empty. Far more is no accident.
        let max_slack = (2 * keys).min(keys / 16 + 64);
        let record_width = self.schema.shape().record_width;
        let mut output = Output::new(self, file, draw)?;
        let pass = Pass {
            job: self,
            stage: Stage::Writing,
            draw,
            new: |unit: &Unit, bytes| Layout::new(draw, record_width, unit, bytes),
            commit: |layout: Layout| {
                output.add(layout.piece)?;
                match draw.scheme != Scheme::Packed
                    || output.counts.slots - output.counts.keys <= max_slack
                {
                    true => Ok(()),
                    false => Err(Stop::Redraw),
                }
            },
        };
        pass.run(store)?;
        output.counts.records = self.values.unwrap_or(output.counts.records);
        Ok(output.finish()?)
    }

    fn count(&self, store: &Store, draw: Draw) -> Result<Tally, Stop> {
        let mut total = Tally::default();
        let wants_largest = self.schema.scheme.is_textbook();
        let pass = Pass {
            job: self,
            stage: Stage::Counting,
            draw,
            new: |_: &Unit, _| Tally {
                wants_largest,
                ..Tally::default()
            },
            commit: |tally: Tally| {
                total.keys += tally.keys;
                total.squares += tally.squares;
                total.largest_key = total.largest_key.max(tally.largest_key);
                Ok(())
            },
        };
        pass.run(store).map(|()| total)
    }

    /// Starts the file. It may have a name from now on, so a report comes first, which lets the
    /// caller begin to catch signals.
    pub fn draft(&self, folder: &Path) -> Result<Draft> {
        self.report(self.first_stage(), 0, 0)?;
        Ok(Draft::new(folder)?)
    }

    /// The keys must be counted unless every record is one, and the scheme needs no largest key.
    fn first_stage(&self) -> Stage {
        let may_drop = self.has_removals || self.options.duplicates != Duplicates::Error;
        match may_drop || self.schema.scheme.is_textbook() {
            true => Stage::Counting,
            false => Stage::Writing,
        }
    }

    pub fn temp_dir(&self) -> &Path {
        self.long_values.folder()
    }

    pub fn report(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        self.options.report(match self.options.shards {
            None => Progress::new(stage, done, total),
            Some(_) => Progress::new(Stage::Writing, self.shard.start, self.shard.end),
        })
    }

    /// A function that is told of bytes copied, and now and then gives the caller a chance to stop.
    pub fn ticker(&self, stage: Stage, done: u64, total: u64) -> impl FnMut(usize) -> Result<()> {
        const BYTES: usize = 16 << 20;
        let mut copied = 0;
        move |bytes| {
            copied += bytes;
            if copied < BYTES {
                return Ok(());
            }
            copied = 0;
            self.report(stage, done, total)
        }
    }
}

#[inline]
pub(super) fn check_keys(keys: u64) -> Result<()> {
    match keys <= MAX_KEYS {
        true => Ok(()),
        false => Err(Error::new(ErrorKind::TooLarge {
            what: "the number of keys in one file (shards hold more)",
            found: keys,
            limit: MAX_KEYS,
        })),
    }
}

#[derive(Default)]
struct Tally {
    keys: u64,
    /// The sum of the squares of the buckets' sizes.
    squares: u64,
    wants_largest: bool,
    largest_key: u64,
}

impl Gather for Tally {
    #[inline]
    fn add(&mut self, bucket: &Bucket) -> Result<(), Stop> {
        let keys = bucket.items.len() as u64;
        self.keys += keys;
        self.squares += keys * keys;
        if self.wants_largest {
            let keys = bucket
                .items
                .iter()
                .map(|item| hash::integer(bucket.record(item).key));
            self.largest_key = keys.fold(self.largest_key, u64::max);
        }
        Ok(())
    }
}

//! Turns a store into one index file: counts the keys, draws level 1, and lays out the rest.

use std::fs::File;
use std::path::Path;

use super::group::{Bucket, Gather, Unit};
use super::job::{Job, check_keys};
use super::layout::Layout;
use super::level1::{self, Draw};
use super::output::Output;
use super::pass::Pass;
use super::publish::Draft;
use super::sieve;
use super::store::Store;
use super::{Duplicates, Stop};
use crate::format::header::Header;
use crate::{Error, Result, Scheme, Stage, hash};

/// A textbook draw fails less than half the time, and a packed one hardly ever.
const MAX_DRAWS: u32 = 200;
/// So many textbook draws may fail before the keys are suspected.
const CHANCE_DRAWS: u32 = 8;

impl Job<'_> {
    pub fn write(&self, store: Store, file: &File) -> Result<Header, Stop> {
        #[cfg(feature = "compress")]
        if self.schema.compressed.is_some() {
            return self.write_compressed(store, file);
        }
        self.write_stored(&store, file)
    }

    #[cfg(feature = "compress")]
    fn write_compressed(&self, mut store: Store, file: &File) -> Result<Header, Stop> {
        // What is dropped must not live on in the dictionary.
        if self.has_removals
            || matches!(
                self.options.duplicates,
                Duplicates::First | Duplicates::Last
            )
        {
            store = self
                .draw_until(&store, |seed| sieve::survivors(self, &store, seed))?
                .0;
        }
        let (store, dictionary) = super::compress::run(self, store)?;
        let job = Self {
            has_removals: false,
            ..self.clone()
        };
        Job {
            dictionary: &dictionary,
            ..job
        }
        .write_stored(&store, file)
    }

    /// Writes records whose values are in their stored form.
    fn write_stored(&self, store: &Store, file: &File) -> Result<Header, Stop> {
        self.draw_until(store, |seed| {
            let mut result = self.try_seed(store, file, seed);
            if self.has_removals && matches!(result, Err(Stop::Redraw)) {
                result = self.write_survivors(store, file, seed);
            }
            if let Err(Stop::Redraw) = result {
                file.set_len(0)?;
            }
            result
        })
    }

    /// Calls `attempt` with one seed after another, until one suits the keys.
    fn draw_until<T>(
        &self,
        store: &Store,
        attempt: impl Fn(u64) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let mut seed = self.options.seed;
        for draws in 1..=MAX_DRAWS {
            match attempt(seed) {
                Err(Stop::Redraw) => {}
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
        job.write_stored(&store, file)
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
        let shape = self.schema.shape();
        let mut output = Output::new(self, file, draw)?;
        let pass = Pass {
            job: self,
            stage: Stage::Writing,
            draw,
            new: |unit: &Unit, bytes| Layout::new(draw, shape, unit, bytes),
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

//! Values that are compressed one by one, with a dictionary for each file.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::Arc;

use once_cell::race::OnceBox;

use crate::any::form::{Description, Form, Found};
use crate::any::keys::{Keys, RawIndex};
use crate::any::values::{Followed, Pair, Values};
use crate::format::section::Kind;
use crate::progress::go_on;
use crate::read::inflate::Dictionary;
use crate::{Compression, Error, Progress, Result, Stage, hash};

pub(super) struct Compressed {
    keys: Arc<dyn Keys>,
    description: Description,
    /// One for each shard. It is read on the first hit, so a miss decompresses nothing.
    dictionaries: Vec<OnceBox<Dictionary>>,
}

impl Compressed {
    pub fn new(keys: &Arc<dyn Keys>, description: Description) -> Self {
        let files = keys.stats().shards.unwrap_or(1);
        Self {
            keys: keys.clone(),
            description,
            dictionaries: (0..files).map(|_| OnceBox::new()).collect(),
        }
    }

    fn file_of(&self, key: &[u8]) -> usize {
        match self.dictionaries.len() {
            1 => 0,
            shards => hash::shard_of(key, shards),
        }
    }

    fn dictionary(&self, file: usize) -> Result<&Dictionary> {
        self.dictionaries[file].get_or_try_init(|| {
            let section = self.keys.section(file, Kind::Dictionary)?;
            Ok(Dictionary::new(&section)
                .map_err(|error| self.blame(error))?
                .into())
        })
    }

    fn inflate<'s>(&'s self, file: usize, stored: Cow<'s, [u8]>) -> Result<Found<'s>> {
        let form = self.form();
        let bytes = self.dictionary(file)?.inflate(stored, form.value_type());
        let bytes = bytes.map_err(|error| self.blame(error))?;
        Ok(Found { bytes, form })
    }

    fn blame(&self, error: Error) -> Error {
        error.in_file(self.keys.path())
    }
}

impl Values for Compressed {
    fn form(&self) -> Form<'_> {
        self.description.form()
    }

    fn follow<'s>(&'s self, (key, stored): Pair<'_, 's>) -> Result<Found<'s>> {
        self.inflate(self.file_of(key), stored)
    }

    fn follow_many<'s>(&'s self, pairs: Vec<Pair<'_, 's>>) -> Followed<'s> {
        let pairs = pairs
            .into_iter()
            .map(|(key, stored)| (self.file_of(key), stored));
        let pairs: Vec<_> = pairs.collect();
        Box::new(
            pairs
                .into_iter()
                .map(|(file, stored)| self.inflate(file, stored)),
        )
    }

    #[cfg(feature = "dataset")]
    fn select(self: Arc<Self>, names: &[&str]) -> Result<Arc<dyn Values>> {
        super::projected::select(self, names)
    }

    fn verify(
        &self,
        index: &RawIndex,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        let corrupt = |reason| self.blame(Error::corrupt("values", 0, reason));
        let (total, of) = (index.stats().records, self.form().value_type());
        let mut original_bytes = 0;
        for (record, done) in index.iter().zip(0..) {
            if done % 4096 == 0 {
                go_on(progress(Progress::new(Stage::Verifying, done, total)))?;
            }
            let (key, stored) = record?;
            let found = self.follow((key, stored.into()))?;
            (of.check(&found.bytes)).map_err(|_| corrupt("a value is not of the header's type"))?;
            #[cfg(feature = "dataset")]
            found.row().map_or(Ok(()), |row| row.check())?;
            original_bytes += found.bytes.len() as u64;
        }
        match self
            .compression()?
            .is_some_and(|sizes| sizes.original_bytes == original_bytes)
        {
            true => Ok(()),
            false => Err(corrupt("their lengths do not add up to the stated sum")),
        }
    }

    fn compression(&self) -> Result<Option<Compression>> {
        let mut sum = Compression::default();
        for file in 0..self.dictionaries.len() {
            let sizes = self.dictionary(file)?.sizes;
            sum.original_bytes = sum.original_bytes.saturating_add(sizes.original_bytes);
            sum.stored_bytes = sum.stored_bytes.saturating_add(sizes.stored_bytes);
        }
        Ok(Some(sum))
    }
}

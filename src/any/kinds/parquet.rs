//! Rows of Parquet files, beside the index.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::any::form::{Form, Found};
use crate::any::keys::RawIndex;
use crate::any::values::{Followed, Pair, Values};
use crate::dataset::files::Files;
use crate::dataset::parquet::{Shelf, again};
use crate::rows::Schema;
use crate::{Progress, Result};

/// About the memory that the rows of one window may take.
const WINDOW_BYTES: usize = 256 << 20;
/// What a row takes on its way, beside two copies of its values.
const ROW_OVERHEAD: usize = 256;

pub(super) struct Parquet {
    shelf: Arc<Shelf>,
    /// That of the chosen columns.
    schema: Schema,
    /// Where each of those is in the shelf's schema.
    columns: Vec<usize>,
    /// The mean length of the rows of the last batch, or a guess before the first.
    row_len: AtomicUsize,
}

impl Parquet {
    pub fn open(files: Files, schema: Schema) -> Result<Self> {
        let shelf = Shelf::open(files, schema.clone())?;
        Ok(Self {
            row_len: AtomicUsize::new(shelf.row_len().min(WINDOW_BYTES as u64) as usize),
            shelf: Arc::new(shelf),
            columns: (0..schema.fields().len()).collect(),
            schema,
        })
    }
}

impl Values for Parquet {
    fn form(&self) -> Form<'_> {
        Form::Row(&self.schema)
    }

    fn follow<'s>(&'s self, pair: Pair<'_, 's>) -> Result<Found<'s>> {
        let found = self.follow_many(vec![pair]).next();
        found.expect("a value for each pair")
    }

    fn follow_many<'s>(&'s self, pairs: Vec<Pair<'_, 's>>) -> Followed<'s> {
        // Each pair's answer, and of the good ones the row and the place among the answers.
        let (mut answers, mut wanted) = (Vec::with_capacity(pairs.len()), Vec::new());
        for (place, (_, stored)) in pairs.into_iter().enumerate() {
            let number = self.shelf.number(&stored);
            wanted.extend(number.as_ref().map(|&number| (number, place)));
            answers.push(number.map(|_| Vec::new()));
        }
        wanted.sort_unstable();
        let by_row = || wanted.chunk_by(|one, other| one.0 == other.0);
        let numbers: Vec<_> = by_row().map(|same| same[0].0).collect();
        let rows = (self.shelf).rows(&numbers, &self.columns, self.schema.fields());
        if rows.len() >= 16 {
            let bytes: usize = rows.iter().flatten().map(Vec::len).sum();
            self.row_len.store(bytes / rows.len(), Relaxed);
        }
        for (same, row) in by_row().zip(rows) {
            for &(_, place) in &same[1..] {
                answers[place] = row.as_ref().cloned().map_err(again);
            }
            answers[same[0].1] = row;
        }
        Box::new(answers.into_iter().map(|row| {
            let (bytes, form) = (row?.into(), self.form());
            Ok(Found { bytes, form })
        }))
    }

    /// Rows that are wanted in no order touch nearly every page, so the fewer windows the better.
    fn window(&self) -> usize {
        (WINDOW_BYTES / (2 * self.row_len.load(Relaxed) + ROW_OVERHEAD)).max(16)
    }

    fn verify(
        &self,
        index: &RawIndex,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        self.shelf.verify(index, progress)
    }

    fn select(self: Arc<Self>, names: &[&str]) -> Result<Arc<dyn Values>> {
        let (schema, places) = self.schema.select(names)?;
        Ok(Arc::new(Self {
            shelf: self.shelf.clone(),
            schema,
            columns: places.iter().map(|&at| self.columns[at]).collect(),
            row_len: AtomicUsize::new(self.row_len.load(Relaxed)),
        }))
    }

    fn paths(&self) -> &[PathBuf] {
        &self.shelf.files.paths
    }
}

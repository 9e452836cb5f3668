//! Reads some columns of a file from its first row to its last.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use arrow_array::ArrayRef;

use super::feed::{Column, Fetch, Leaf, Rows};
use super::guard::{damaged, guarded};
use super::layout::{Chunk, Place};
use super::page;
use super::pick::Pick;
use super::source::{Source, reread};
use super::table::constant;
use crate::Result;

/// About so many bytes are decoded at once.
const STEP_BYTES: u64 = 1 << 20;
/// And at most so many rows, since a dictionary can hide how long they are.
const STEP_ROWS: u64 = 1024;

pub struct Scan<'s> {
    pub source: &'s Source,
    pub places: &'s [Place],
    pub picks: &'s [&'s Pick],
}

impl Scan<'_> {
    /// The leaves of the file that it reads.
    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        self.picks.iter().flat_map(|pick| {
            let Place::Leaves(leaves) = &self.places[pick.column] else {
                return 0..0;
            };
            let top = self.source.shape.with_leaves(leaves);
            let inside = top.and_then(|top| pick.leaves(top)).unwrap_or_default();
            leaves.start + inside.start..leaves.start + inside.end
        })
    }

    /// Gives `each` an array of each pick, and their length, until it has had all `rows` of the
    /// row group. Returns the chunks of the [`leaves`](Self::leaves).
    pub fn group(
        &self,
        group: usize,
        rows: u64,
        mut each: impl FnMut(&[ArrayRef], usize) -> Result<()>,
    ) -> Result<HashMap<usize, Chunk>> {
        let mut chunks = HashMap::new();
        for leaf in self.leaves() {
            if let Entry::Vacant(entry) = chunks.entry(leaf) {
                entry.insert(self.source.chunk(group, leaf)?);
            }
        }
        let row_len = self.source.row_len(group, self.leaves());
        let step = (STEP_BYTES / row_len.max(1)).clamp(1, STEP_ROWS) as usize;
        let columns = self.picks.iter();
        let columns = columns.map(|pick| self.column(pick, &chunks, rows, step));
        let mut columns = columns.collect::<Result<Vec<_>>>()?;
        for first in (0..rows).step_by(step) {
            let len = (rows - first).min(step as u64) as usize;
            let arrays = (self.picks.iter().zip(&mut columns)).map(|(pick, column)| {
                if let Some(array) = column.as_mut().and_then(Column::next) {
                    return pick.unwrap(array?);
                }
                let value = match &self.places[pick.column] {
                    Place::Partition(value) => Some(&**value),
                    _ => None,
                };
                constant(value, &pick.field.kind, len).ok_or_else(|| damaged("a partition"))
            });
            each(&arrays.collect::<Result<Vec<_>>>()?, len)?;
        }
        Ok(chunks)
    }

    /// `None` if the pick has one value in the whole file.
    fn column(
        &self,
        pick: &Pick,
        chunks: &HashMap<usize, Chunk>,
        rows: u64,
        step: usize,
    ) -> Result<Option<Column>> {
        let top = match &self.places[pick.column] {
            Place::Leaves(leaves) => self.source.shape.with_leaves(leaves),
            _ => None,
        };
        let Some((top, inside)) = top.and_then(|top| Some((top, pick.leaves(top)?))) else {
            return Ok(None);
        };
        let file = self.source.file.clone();
        let fetch: Fetch = Arc::new(move |span| reread(&file, span));
        let leaves = inside.clone().map(|leaf| {
            let leaf = top.leaves.start + leaf;
            let chunk = &chunks[&leaf];
            let unpack = |span| {
                let bytes = fetch(span)?;
                guarded(|| page::unpack(bytes, &self.source.leaf(leaf), chunk.codec))
            };
            Ok(Leaf {
                codec: chunk.codec,
                dictionary: chunk.dictionary.map(unpack).transpose()?,
                pages: chunk.pages.clone(),
            })
        });
        let leaves = (inside.start, leaves.collect::<Result<_>>()?);
        Column::new(top, leaves, fetch, Rows::All(rows), step).map(Some)
    }
}

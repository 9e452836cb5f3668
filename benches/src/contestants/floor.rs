//! The floor: one bare random read, from an array as large as the records themselves.
//!
//! It is asked for a record's place, and not for its key. Working the place out inside the loop
//! would add instructions, and so leave room in the processor for fewer reads at once.

use std::path::Path;

use anyhow::Result;
use prefetch_index::prefetch_index;

use super::array::{Array, Pair, write_pairs};
use crate::row::Row;
use crate::store::{Store, write_file};
use crate::workload::{Integers, Item, Records};

/// How many reads a batch prefetches ahead.
const AHEAD: usize = 32;

pub struct Floor(Array<Pair>);

impl Store<Integers> for Floor {
    const NAME: &str = "floor";
    const SKIPS: &[Row] = &[Row::Miss];

    fn build(records: &Records<Integers>, path: &Path) -> Result<()> {
        write_file(path, |file| write_pairs(records.iter(), file))
    }

    fn open(path: &Path) -> Result<Self> {
        Array::whole(path).map(Self)
    }

    fn query(key: Item<'_, Integers>) -> Item<'_, Integers> {
        Integers::id(key)
    }

    #[inline(always)]
    fn get<T>(&self, place: u64, read: impl FnOnce(Item<'_, Integers>) -> T) -> Option<T> {
        self.0.get(place as usize).map(|pair| read(pair[1]))
    }

    #[inline(always)]
    fn get_many(
        &self,
        places: &[Item<'_, Integers>],
        mut answer: impl FnMut(Option<Item<'_, Integers>>),
    ) {
        let (body, tail) = places.split_at(places.len().saturating_sub(AHEAD));
        for (&place, &later) in body.iter().zip(&places[tail.len()..]) {
            prefetch_index(&*self.0, later as usize);
            answer(self.get(place, |value| value));
        }
        for &place in tail {
            answer(self.get(place, |value| value));
        }
    }
}

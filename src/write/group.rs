//! Sorts the records of a unit into buckets of distinct keys.

use std::ops::Range;

use super::Stop;
use super::fold::Fold;
use super::level1::Draw;
use super::record::{Encoding, Payload, Record};
use super::store::Store;
use crate::sys::{self, prefetch};

/// How many records ahead to prefetch: a unit is seldom wholly in the nearest caches.
const AHEAD: usize = 12;

/// Bins of a store, which hold all the records of a run of buckets and no others.
#[derive(Clone)]
pub(super) struct Unit {
    pub bins: Range<usize>,
    pub buckets: Range<u64>,
}

/// A key, and where its record starts.
#[derive(Clone, Copy, Default)]
pub(super) struct Item {
    /// The input to level 2.
    pub hash: u64,
    at: u32,
    /// Counted from the unit's first.
    bucket: u32,
}

impl Item {
    pub fn new(hash: u64, at: usize) -> Self {
        Self {
            hash,
            at: at as u32,
            bucket: 0,
        }
    }
}

/// The distinct keys of one bucket.
pub(super) struct Bucket<'b> {
    pub number: u64,
    pub items: &'b [Item],
    /// More than the keys, if some hold lists.
    pub values: u64,
    bytes: &'b [u8],
    encoding: Encoding,
}

impl<'b> Bucket<'b> {
    /// The records at `items` in `bytes`, each with one value.
    pub fn new(items: &'b [Item], bytes: &'b [u8], encoding: Encoding) -> Self {
        Self {
            number: 0,
            items,
            values: items.len() as u64,
            bytes,
            encoding,
        }
    }

    #[inline(always)]
    pub fn record(&self, item: &Item) -> Record<'_> {
        self.record_and_body(item).0
    }

    /// The record, and its key and payload in one piece, as they end it in every encoding.
    #[inline(always)]
    pub fn record_and_body(&self, item: &Item) -> (Record<'_>, &[u8]) {
        let mut rest = &self.bytes[item.at as usize..];
        let record = self
            .encoding
            .take(&mut rest)
            .expect("an item points to a whole record");
        let end = self.bytes.len() - rest.len();
        (
            record,
            &self.bytes[end - record.key.len() - record.payload.len()..end],
        )
    }

    /// Whether the hashes alone show that no key is here twice.
    #[inline(always)]
    fn is_distinct(&self) -> bool {
        let items = self.items;
        let seen = items
            .iter()
            .fold(0u64, |seen, item| seen | 1 << (item.hash % 64));
        let is_new = |i: usize| items[..i].iter().all(|item| item.hash != items[i].hash);
        seen.count_ones() as usize == items.len() || (1..items.len()).all(is_new)
    }
}

/// What a pass makes of the buckets of one unit, which it gets in order, the empty ones too.
pub(super) trait Gather: Send {
    fn add(&mut self, bucket: &Bucket) -> Result<(), Stop>;
}

/// One thread's buffers.
pub(super) struct Grouper<'g> {
    draw: Draw,
    has_removals: bool,
    fold: Fold<'g>,
    bytes: Vec<u8>,
    unsorted: Vec<Item>,
    sorted: Vec<Item>,
    ends: Vec<u32>,
    folded: (Vec<Item>, Vec<u8>),
}

impl<'g> Grouper<'g> {
    pub fn new(draw: Draw, has_removals: bool, fold: Fold<'g>) -> Self {
        Self {
            draw,
            has_removals,
            fold,
            bytes: Vec::new(),
            unsorted: Vec::new(),
            sorted: Vec::new(),
            ends: Vec::new(),
            folded: Default::default(),
        }
    }

    pub fn group(
        &mut self,
        store: &Store,
        unit: &Unit,
        into: &mut impl Gather,
    ) -> Result<(), Stop> {
        let encoding = store.encoding;
        // One bucket cannot be split, and may be of any size: it is never loaded whole.
        if unit.buckets.end - unit.buckets.start == 1 {
            store.scan(unit.bins.clone(), |record, _| {
                self.fold.add(self.draw.locate(record.key).0, &record)
            })?;
            return into.add(&drain(
                &mut self.fold,
                &mut self.folded,
                unit.buckets.start,
                encoding,
            )?);
        }
        store.load(unit.bins.clone(), &mut self.bytes)?;
        self.sort(encoding, unit, store.records(unit.bins.clone()) as usize)?;

        let usual_len = self.bytes.len() / self.sorted.len().max(1);
        let mut start = 0;
        for (number, &end) in unit.buckets.clone().zip(&self.ends) {
            let items = &self.sorted[start..end as usize];
            for ahead in self.sorted.iter().skip(start + AHEAD).take(items.len()) {
                prefetch(&self.bytes, ahead.at as usize);
                prefetch(&self.bytes, ahead.at as usize + usual_len);
            }
            start = end as usize;
            let values = items.len() as u64;
            let mut bucket = Bucket {
                number,
                items,
                values,
                bytes: &self.bytes,
                encoding,
            };
            let is_removal = |item| bucket.record(item).kind == Payload::Removal;
            if items.len() > self.draw.max_bucket
                || !bucket.is_distinct()
                || self.has_removals && items.iter().any(is_removal)
            {
                for item in items {
                    self.fold.add(item.hash, &bucket.record(item))?;
                }
                bucket = drain(&mut self.fold, &mut self.folded, number, encoding)?;
            }
            into.add(&bucket)?;
        }
        Ok(())
    }

    /// A counting sort, which keeps the values of a key in their order.
    fn sort(&mut self, encoding: Encoding, unit: &Unit, records: usize) -> Result<(), Stop> {
        self.ends.clear();
        self.ends
            .resize((unit.buckets.end - unit.buckets.start) as usize, 0);
        for items in [&mut self.unsorted, &mut self.sorted] {
            sys::reserve(items, records.saturating_sub(items.len()))?;
            items.resize(records, Item::default());
        }
        let (draw, ends, mut rest) = (self.draw, &mut self.ends[..], &self.bytes[..]);
        for item in &mut self.unsorted {
            let at = (self.bytes.len() - rest.len()) as u32;
            let record = encoding
                .take(&mut rest)
                .expect("a store counts its records");
            let (hash, bucket) = draw.locate(record.key);
            let bucket = (bucket - unit.buckets.start) as u32;
            ends[bucket as usize] += 1;
            *item = Item { hash, at, bucket };
        }
        let mut start = 0;
        for count in ends.iter_mut() {
            start += std::mem::replace(count, start);
        }
        let sorted = &mut self.sorted[..];
        for item in &self.unsorted {
            let end = &mut ends[item.bucket as usize];
            sorted[std::mem::replace(end, *end + 1) as usize] = *item;
        }
        Ok(())
    }
}

/// The bucket that `fold` has made.
fn drain<'b>(
    fold: &mut Fold,
    (items, bytes): &'b mut (Vec<Item>, Vec<u8>),
    number: u64,
    encoding: Encoding,
) -> Result<Bucket<'b>, Stop> {
    items.clear();
    bytes.clear();
    let values = fold.drain(|hash, record| {
        items.push(Item::new(hash, bytes.len()));
        encoding.put(bytes, record);
    })?;
    Ok(Bucket {
        number,
        items,
        values,
        bytes,
        encoding,
    })
}

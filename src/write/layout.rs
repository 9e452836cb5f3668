//! Lays out the entries and tables of a unit. Offsets count from the unit's start.

use zerocopy::IntoBytes;

use super::Stop;
use super::group::{Bucket, Gather, Unit};
use super::level1::Draw;
use super::record::{Encoding, Payload, Record};
use super::search::{self, MAX_BUCKET, MAX_SIZE, Search};
use crate::format::entry::{Entry, TextbookEntry};
use crate::format::header::Counts;
use crate::format::table::{self, HeapRef, TableWriter};
use crate::hash::packed;

/// A longer record goes to the heap, so that the fullest table fits its 16-bit positions.
const MAX_INLINE: usize = 2000;
const _: () = assert!(table::head_len(MAX_SIZE) + MAX_BUCKET * MAX_INLINE <= table::MAX_LEN);

/// The share of one unit in the file.
#[derive(Default)]
pub(super) struct Piece {
    pub first_bucket: u64,
    pub entries: Vec<Entry>,
    pub textbook_entries: Vec<TextbookEntry>,
    pub tables: Vec<u8>,
    /// The records of the heap, framed.
    pub heap: Vec<u8>,
    pub heap_len: u64,
    /// Where each [`HeapRef`] lies in `tables`.
    pub heap_refs: Vec<usize>,
    pub counts: Counts,
}

pub(super) struct Layout {
    pub piece: Piece,
    draw: Draw,
    search: Search,
    fixed: bool,
    xs: [u64; MAX_BUCKET],
    /// The item in each slot of the table in hand.
    slots: Vec<Option<u32>>,
}

impl Layout {
    pub fn new(draw: Draw, fixed: bool, unit: &Unit, bytes: usize) -> Self {
        Self {
            piece: Piece {
                first_bucket: unit.buckets.start,
                tables: Vec::with_capacity(bytes + bytes / 8),
                ..Piece::default()
            },
            draw,
            search: Search::fastest(),
            fixed,
            xs: [0; MAX_BUCKET],
            slots: Vec::new(),
        }
    }

    /// Finds the bucket's function, and fills `slots`.
    #[inline(always)]
    fn place_packed(&mut self, bucket: &Bucket) -> Option<u32> {
        let xs = &mut self.xs[..bucket.items.len()];
        let mut b = packed::NO_KEYS;
        for (x, item) in xs.iter_mut().zip(bucket.items) {
            *x = packed::bucket(item.hash, self.draw.level1.buckets).1;
            b &= !packed::mask(item.hash);
        }
        let (ab, size) = self.search.packed(xs, b)?;
        self.slots.clear();
        self.slots.resize(size as usize, None);
        for (&x, i) in xs.iter().zip(0..) {
            self.slots[packed::slot(packed::fraction(ab, x), size)] = Some(i);
        }
        Some(ab)
    }

    #[inline(always)]
    fn write_fixed(&mut self, bucket: &Bucket) {
        // An empty slot repeats the table's first record, which no lookup seeks there.
        let filler = || self.slots.iter().flatten().next().copied().unwrap_or(0);
        for item in &self.slots {
            let record = bucket.record(&bucket.items[item.unwrap_or_else(filler) as usize]);
            append(&mut self.piece.tables, record.key);
            append(&mut self.piece.tables, record.payload);
        }
    }

    #[inline(always)]
    fn write_variable(&mut self, bucket: &Bucket) {
        if self.slots.is_empty() {
            return;
        }
        let mut table = TableWriter::new(&mut self.piece.tables, self.slots.len() as u8);
        for item in &self.slots {
            let record = item.map(|item| bucket.record(&bucket.items[item as usize]));
            let key_len = record.map_or(table::EMPTY, |record| self.piece.write_record(&record));
            table.close_slot(&mut self.piece.tables, key_len);
        }
    }
}

impl Gather for Layout {
    #[inline(always)]
    fn add(&mut self, bucket: &Bucket) -> Result<(), Stop> {
        let offset = match self.fixed {
            true => self.piece.counts.slots,
            false => self.piece.tables.len() as u64,
        };
        if self.draw.scheme.is_textbook() {
            let (a, b) =
                search::textbook(&self.draw, bucket, &mut self.slots).ok_or(Stop::Redraw)?;
            let [a, b, offset] = [a, b, offset].map(Into::into);
            self.piece
                .textbook_entries
                .push(TextbookEntry { a, b, offset });
        } else {
            let ab = self.place_packed(bucket).ok_or(Stop::Redraw)?;
            let [ab, offset] = [ab, offset as u32].map(Into::into);
            self.piece.entries.push(Entry { ab, offset });
        }
        match self.fixed {
            true => self.write_fixed(bucket),
            false => self.write_variable(bucket),
        }
        self.piece.counts += Counts {
            keys: bucket.items.len() as u64,
            records: bucket.values,
            slots: self.slots.len() as u64,
        };
        Ok(())
    }
}

impl Piece {
    /// Writes a record of the variable layout, and gives its slot's `key_len`.
    #[inline(always)]
    fn write_record(&mut self, record: &Record) -> u8 {
        let Record {
            key, payload, kind, ..
        } = *record;
        if kind == Payload::Value
            && key.len() < table::IN_HEAP.into()
            && key.len() + payload.len() <= MAX_INLINE
        {
            self.tables.extend_from_slice(key);
            self.tables.extend_from_slice(payload);
            return key.len() as u8;
        }
        let reference = HeapRef {
            offset: self.heap_len.into(),
            value_len: record.value_len().into(),
            key_len: (key.len() as u32).into(),
        };
        self.heap_refs.push(self.tables.len());
        self.tables.extend_from_slice(reference.as_bytes());
        self.heap_len += key.len() as u64 + record.value_len();
        Encoding::Framed.put(&mut self.heap, record);
        table::IN_HEAP
    }
}

/// `extend_from_slice`, without a call for the widths of numbers.
#[inline(always)]
fn append(out: &mut Vec<u8>, bytes: &[u8]) {
    if let Ok(&word) = <&[u8; 8]>::try_from(bytes) {
        out.extend(word);
    } else if let Ok(&word) = <&[u8; 4]>::try_from(bytes) {
        out.extend(word);
    } else {
        out.extend_from_slice(bytes);
    }
}

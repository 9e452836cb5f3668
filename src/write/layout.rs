//! Lays out the entries and tables of a unit. Offsets count from the unit's start.

use zerocopy::IntoBytes;

use super::Stop;
use super::group::{Bucket, Gather, Unit};
use super::lanes::Lanes;
use super::level1::Draw;
use super::record::{Encoding, Payload, Record};
use super::search::{self, MAX_BUCKET, MAX_SIZE};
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
    lanes: Lanes,
    /// `None` in the variable layout.
    record_width: Option<usize>,
    xs: [u64; MAX_BUCKET],
    /// The slot of each key of the bucket in hand.
    homes: Vec<u32>,
}

impl Layout {
    pub fn new(draw: Draw, record_width: Option<usize>, unit: &Unit, bytes: usize) -> Self {
        Self {
            piece: Piece {
                first_bucket: unit.buckets.start,
                tables: Vec::with_capacity(bytes + bytes / 8),
                ..Piece::default()
            },
            draw,
            lanes: Lanes::widest(),
            record_width,
            xs: [0; MAX_BUCKET],
            homes: vec![0; draw.max_bucket],
        }
    }

    /// Finds the bucket's function and writes its entry. Fills `homes`, and gives the table's size.
    #[inline(always)]
    fn write_entry(&mut self, bucket: &Bucket) -> Option<u32> {
        let homes = &mut self.homes[..bucket.items.len()];
        let offset = match self.record_width {
            Some(_) => self.piece.counts.slots,
            None => self.piece.tables.len() as u64,
        };
        if self.draw.scheme.is_textbook() {
            let (a, b, size) = search::textbook(&self.draw, bucket, homes)?;
            let [a, b, offset] = [a, b, offset].map(Into::into);
            self.piece
                .textbook_entries
                .push(TextbookEntry { a, b, offset });
            return Some(size);
        }
        let xs = &mut self.xs[..homes.len()];
        let mut b = packed::NO_KEYS;
        for (x, item) in xs.iter_mut().zip(bucket.items) {
            *x = packed::bucket(item.hash, self.draw.level1.buckets).1;
            b &= !packed::mask(item.hash);
        }
        let (ab, size) = search::packed(self.lanes, xs, b, homes)?;
        self.piece.entries.push(Entry {
            ab: ab.into(),
            offset: (offset as u32).into(),
        });
        Some(size)
    }

    #[inline(always)]
    fn write_fixed(&mut self, bucket: &Bucket, size: usize, width: usize) {
        let start = self.piece.tables.len();
        self.piece.tables.resize(start + size * width, 0);
        let table = &mut self.piece.tables[start..];
        let placed = bucket.items.iter().zip(&self.homes);
        if size > bucket.items.len()
            && let Some((first, _)) = placed.clone().min_by_key(|&(_, home)| home)
        {
            // An empty slot repeats the table's first record, which no lookup seeks there.
            (0..size).for_each(|slot| {
                copy(
                    &mut table[slot * width..][..width],
                    bucket.record_and_body(first).1,
                )
            });
        }
        for (item, &home) in placed {
            copy(
                &mut table[home as usize * width..][..width],
                bucket.record_and_body(item).1,
            );
        }
    }

    #[inline(always)]
    fn write_variable(&mut self, bucket: &Bucket, size: usize) {
        let mut slots = [u8::MAX; MAX_SIZE];
        for (item, &home) in self.homes[..bucket.items.len()].iter().enumerate() {
            slots[home as usize] = item as u8;
        }
        let mut table = TableWriter::new(&mut self.piece.tables, size as u8);
        for &item in &slots[..size] {
            let key_len = match bucket.items.get(usize::from(item)) {
                Some(item) => self.piece.write_record(bucket.record_and_body(item)),
                None => table::EMPTY,
            };
            table.close_slot(&mut self.piece.tables, key_len);
        }
    }
}

impl Gather for Layout {
    #[inline(always)]
    fn add(&mut self, bucket: &Bucket) -> Result<(), Stop> {
        let Some(size) = self.write_entry(bucket) else {
            return Err(Stop::Redraw);
        };
        match self.record_width {
            _ if size == 0 => {}
            Some(width) => self.write_fixed(bucket, size as usize, width),
            None => self.write_variable(bucket, size as usize),
        }
        self.piece.counts += Counts {
            keys: bucket.items.len() as u64,
            records: bucket.values,
            slots: size.into(),
        };
        Ok(())
    }
}

impl Piece {
    /// Writes a record of the variable layout, and gives its slot's `key_len`.
    #[inline(always)]
    fn write_record(&mut self, (record, body): (Record, &[u8])) -> u8 {
        let key = record.key;
        if record.kind == Payload::Value
            && key.len() < table::IN_HEAP.into()
            && body.len() <= MAX_INLINE
        {
            self.tables.extend_from_slice(body);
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
        Encoding::Framed.put(&mut self.heap, &record);
        table::IN_HEAP
    }
}

/// `copy_from_slice`, without a call for the usual widths.
#[inline(always)]
fn copy(to: &mut [u8], from: &[u8]) {
    match from.len() {
        len @ 8..=16 => {
            to[..8].copy_from_slice(&from[..8]);
            to[len - 8..len].copy_from_slice(&from[len - 8..len]);
        }
        _ => to.copy_from_slice(from),
    }
}

//! Lays out the entries and tables of a unit. Offsets count from the unit's start.

use zerocopy::IntoBytes;

use super::Stop;
use super::group::{Bucket, Gather, Unit};
use super::lanes::Lanes;
use super::level1::{Draw, MAX_BUCKET};
use super::record::{Encoding, Payload, Record};
use super::search::{self, MAX_SIZE};
use crate::Scheme;
use crate::format::entry::{Entry, Pace, TextbookEntry};
use crate::format::header::Counts;
use crate::format::scheme::Shape;
use crate::format::table::{self, HeapRef, TableWriter};
use crate::format::vector;
use crate::hash::packed;

/// A longer record goes to the heap, so that the fullest table fits its 16-bit positions.
const MAX_INLINE: usize = 2000;
const _: () = assert!(table::head_len(MAX_SIZE) + MAX_BUCKET * (MAX_INLINE + 8) <= table::MAX_LEN);

/// The share of one unit in the file.
#[derive(Default)]
pub(super) struct Piece {
    pub first_bucket: u64,
    pub entries: Vec<Entry>,
    pub textbook_entries: Vec<TextbookEntry>,
    pub paced: Paced,
    pub tables: Vec<u8>,
    /// The records of the heap, framed.
    pub heap: Vec<u8>,
    pub heap_len: u64,
    /// Where each [`HeapRef`] lies in `tables`.
    pub heap_refs: Vec<usize>,
    pub counts: Counts,
}

/// The entries of a paced piece, and what it takes to lay out its first tables again.
#[derive(Default)]
pub(super) struct Paced {
    pub entries: Vec<Pace>,
    /// The keys and the slots of each table.
    pub tallies: Vec<[u8; 2]>,
    /// The `a` of the last table, and the drift of the next.
    pub pace: Pace,
    /// So many tables must be laid out again, since the last of them has no function yet.
    pub unsolved: usize,
}

pub(super) struct Layout {
    pub piece: Piece,
    /// Whether the entry before the first is only assumed.
    is_assumed: bool,
    draw: Draw,
    lanes: Lanes,
    /// `None` in the variable layout.
    record_width: Option<usize>,
    align: usize,
    xs: [u64; MAX_BUCKET],
    /// The slot of each key of the bucket in hand.
    homes: Vec<u32>,
}

impl Layout {
    pub fn new(draw: Draw, shape: Shape, unit: &Unit, bytes: usize) -> Self {
        Self {
            align: shape.align.into(),
            ..Self::unpadded(draw, shape.record_width, unit, bytes)
        }
    }

    fn unpadded(draw: Draw, record_width: Option<usize>, unit: &Unit, bytes: usize) -> Self {
        Self {
            piece: Piece {
                first_bucket: unit.buckets.start,
                tables: Vec::with_capacity(
                    bytes + bytes / if draw.scheme == Scheme::Paced { 6 } else { 8 },
                ),
                ..Piece::default()
            },
            is_assumed: true,
            draw,
            lanes: Lanes::widest(),
            record_width,
            align: 1,
            xs: [0; MAX_BUCKET],
            homes: vec![0; draw.max_bucket],
        }
    }

    /// For paced tables that follow `pace`, and the slot `last`, which starts the piece.
    pub fn after(draw: Draw, width: usize, pace: Pace, last: &[u8]) -> Self {
        let unit = Unit {
            bins: 0..0,
            buckets: 0..0,
        };
        let mut layout = Self::unpadded(draw, Some(width), &unit, 0);
        (layout.is_assumed, layout.piece.paced.pace) = (false, pace);
        layout.piece.tables.extend_from_slice(last);
        layout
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
        if self.draw.scheme == Scheme::Paced {
            let paced = &mut self.piece.paced;
            let before = paced.pace;
            let size = match search::paced(self.lanes, xs, &mut paced.pace, homes) {
                Some(size) => size,
                // Only the true entry before this one can tell whether the draw has failed.
                None if self.is_assumed => {
                    (paced.unsolved, paced.pace) = (paced.entries.len() + 1, Pace::default());
                    (0..).zip(&mut *homes).for_each(|(slot, home)| *home = slot);
                    homes.len() as u32
                }
                None => return None,
            };
            paced.entries.push(Pace {
                drift: before.drift,
                a: paced.pace.a,
            });
            paced.tallies.push([homes.len() as u8, size as u8]);
            return Some(size);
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
        if bucket.items.is_empty() && start >= width {
            // A paced table without keys repeats the slot before it.
            return (0..size)
                .for_each(|_| self.piece.tables.extend_from_within(start - width..start));
        }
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
    fn write_variable(&mut self, bucket: &Bucket, size: usize, align: usize) {
        let mut slots = [u8::MAX; MAX_SIZE];
        for (item, &home) in self.homes[..bucket.items.len()].iter().enumerate() {
            slots[home as usize] = item as u8;
        }
        let mut table = TableWriter::new(&mut self.piece.tables, size as u8);
        for &item in &slots[..size] {
            let key_len = match bucket.items.get(usize::from(item)) {
                Some(item) => self.piece.write_record(bucket.record_and_body(item), align),
                None => table::EMPTY,
            };
            table.close_slot(&mut self.piece.tables, key_len);
        }
        self.piece.pad_tables(align);
    }

    /// Every table and every record of the heap ends aligned, so any piece can follow any other.
    #[inline(never)]
    fn write_padded(&mut self, bucket: &Bucket, size: usize) {
        self.write_variable(bucket, size, self.align);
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
            None if self.align > 1 => self.write_padded(bucket, size as usize),
            None => self.write_variable(bucket, size as usize, 1),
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
    #[inline(always)]
    fn pad_tables(&mut self, align: usize) {
        let padding = vector::padding(self.tables.len(), align);
        self.tables.extend_from_slice(padding);
    }

    /// Writes a record of the variable layout, and gives its slot's `key_len`.
    #[inline(always)]
    fn write_record(&mut self, (record, body): (Record, &[u8]), align: usize) -> u8 {
        let key = record.key;
        if record.kind == Payload::Value
            && key.len() < table::IN_HEAP.into()
            && body.len() <= MAX_INLINE
        {
            if align == 1 {
                self.tables.extend_from_slice(body);
            } else {
                self.tables.extend_from_slice(key);
                self.pad_tables(align);
                self.tables.extend_from_slice(record.payload);
            }
            return key.len() as u8;
        }
        let value_len = vector::padding(key.len(), align).len() as u64 + record.value_len();
        let reference = HeapRef {
            offset: self.heap_len.into(),
            value_len: value_len.into(),
            key_len: (key.len() as u32).into(),
        };
        self.heap_refs.push(self.tables.len());
        self.tables.extend_from_slice(reference.as_bytes());
        self.heap_len += key.len() as u64 + value_len;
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

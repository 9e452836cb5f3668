//! Joins the units of a paced file.
//!
//! A paced table depends on the entry before it, which a thread cannot know at the start of its
//! unit. It assumes one, and its first tables are laid out again here, until the true entries and
//! the assumed ones agree. The drift falls to 0 every few buckets, so that is soon. The result is
//! what one thread would have written.

use super::Stop;
use super::group::{Bucket, Gather, Item};
use super::layout::{Layout, Piece};
use super::level1::Draw;
use super::record::Encoding;
use crate::format::entry::Pace;

/// What the tables so far leave to the next unit.
pub(super) struct Seam {
    draw: Draw,
    key_width: usize,
    width: usize,
    pace: Pace,
    /// The last slot of T; empty until there is a record.
    last: Vec<u8>,
    /// The slots of tables without keys at the start of T, which wait for a record to repeat.
    owed: usize,
    /// Whether the last table has no slots.
    ends_empty: bool,
}

impl Seam {
    pub fn new(draw: Draw, key_width: usize, width: usize) -> Self {
        Self {
            draw,
            key_width,
            width,
            pace: Pace::default(),
            last: Vec::new(),
            owed: 0,
            ends_empty: false,
        }
    }

    pub fn mend(&mut self, piece: &mut Piece) -> Result<(), Stop> {
        let width = self.width;
        let mut head = Layout::after(self.draw, width, self.pace, &self.last);
        let (mut assumed, mut bytes) = (Pace::default(), 0);
        for (at, &[keys, size]) in piece.paced.tallies.iter().enumerate() {
            assumed.drift = piece.paced.entries[at].drift;
            // Only a table with keys has fillers that owe nothing to the tables before it.
            if assumed == head.piece.paced.pace && keys > 0 && at >= piece.paced.unsolved {
                head.piece.paced.pace = piece.paced.pace;
                break;
            }
            let table = &piece.tables[bytes..][..usize::from(size) * width];
            self.lay_out_again(&mut head, table, keys.into())?;
            (assumed.a, bytes) = (piece.paced.entries[at].a, bytes + table.len());
        }
        let head = head.piece;
        piece.paced.entries[..head.paced.entries.len()].copy_from_slice(&head.paced.entries);
        piece.paced.tallies[..head.paced.tallies.len()].copy_from_slice(&head.paced.tallies);
        piece
            .tables
            .splice(..bytes, head.tables[self.last.len()..].iter().copied());
        self.pace = head.paced.pace;
        if self.last.is_empty() {
            self.fill_the_start(piece);
        }
        if let Some(start) = piece.tables.len().checked_sub(width) {
            piece.tables[start..].clone_into(&mut self.last);
        }
        if let Some(&[_, size]) = piece.paced.tallies.last() {
            self.ends_empty = size == 0;
        }
        piece.counts.slots = (piece.tables.len() / width) as u64;
        Ok(())
    }

    /// The closing drift, and the filler that the last table needs if it has no slot. With it,
    /// no lookup leads past the end of T.
    pub fn close(&self) -> (u8, Option<&[u8]>) {
        let filler = self.ends_empty.then_some(&self.last[..]);
        (self.pace.drift + u8::from(self.ends_empty), filler)
    }

    fn lay_out_again(&self, head: &mut Layout, table: &[u8], keys: usize) -> Result<(), Stop> {
        let key_at = |at: usize| &table[at..][..self.key_width];
        let starts = (0..table.len()).step_by(self.width);
        let is_first = |&at: &usize| {
            (0..at)
                .step_by(self.width)
                .all(|other| key_at(other) != key_at(at))
        };
        let items = starts.filter(is_first).take(keys);
        let items: Vec<_> = items
            .map(|at| Item::new(self.draw.hash(key_at(at)), at))
            .collect();
        let encoding = Encoding::Bare {
            key_width: self.key_width,
            width: self.width,
        };
        head.add(&Bucket::new(&items, table, encoding))
    }

    /// The tables before the file's first record repeat its first slot.
    fn fill_the_start(&mut self, piece: &mut Piece) {
        let empty = piece
            .paced
            .tallies
            .iter()
            .take_while(|[keys, _]| *keys == 0);
        let slots: usize = empty.map(|&[_, size]| usize::from(size)).sum();
        piece.tables.drain(..slots * self.width);
        self.owed += slots;
        if let Some(first) = piece.tables.get(..self.width) {
            let fillers = first.repeat(self.owed);
            piece.tables.splice(..0, fillers);
        }
    }
}

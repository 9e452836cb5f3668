//! The lookup of the packed scheme: hash, entry, slot, compare.

use zerocopy::little_endian::U64;
use zerocopy::{FromBytes, IntoBytes};

use super::storage::Span;
use crate::format::entry::{Entry, PARTITION_BUCKETS};
use crate::format::header::Level1;
use crate::format::scheme::Shape;
use crate::format::section::Kind;
use crate::format::table::{self, HeapRef, Slot};
use crate::hash::{integer, packed, scale};
use crate::sys::prefetch;

/// Stands between a lookup and the bytes that it reads.
pub(super) trait Guard {
    type Error;

    /// Lets the lookup trust `bytes`.
    fn admit(&self, bytes: &[u8]) -> Result<(), Self::Error>;
    /// The error for `culprit`, which points outside the `target` section.
    fn out_of_bounds(&self, culprit: &[u8], target: Kind) -> Self::Error;
    fn heap(&self) -> Result<&[u8], Self::Error>;
}

/// The guard of the fast path, for a file whose array and tables need no more checksums.
pub(super) struct Trusted;

/// The fast path met something rare. The careful path does the lookup again, and says what.
#[derive(Clone, Copy)]
pub(super) struct Rare;

impl Guard for Trusted {
    type Error = Rare;

    #[inline(always)]
    fn admit(&self, _: &[u8]) -> Result<(), Rare> {
        Ok(())
    }

    #[inline(always)]
    fn out_of_bounds(&self, _: &[u8], _: Kind) -> Rare {
        Rare
    }

    #[inline(always)]
    fn heap(&self) -> Result<&[u8], Rare> {
        Err(Rare)
    }
}

/// The entry of a bucket and the one after it.
pub(super) type Pair = [Entry; 2];
/// A key and its value.
pub(super) type Record<'s> = (&'s [u8], &'s [u8]);

/// The parts of a file that a lookup reads. In a textbook file, `entries` is empty.
#[derive(Clone, Copy, Default)]
pub(super) struct Lookup<'a> {
    pub level1: Level1,
    pub entries: Span<'a, Entry>,
    pub tables: Span<'a, u8>,
    pub partitions: Span<'a, U64>,
}

impl Lookup<'_> {
    #[inline(always)]
    pub fn hash(&self, shape: Shape, key: &[u8]) -> u64 {
        packed::hash(&self.level1, shape.integer_key, key)
    }

    /// The stored value of `key`, whose hash is `hash`. `pair` reads the array.
    #[inline(always)]
    pub fn find<'s, G: Guard>(
        &'s self,
        shape: Shape,
        key: &[u8],
        hash: u64,
        pair: impl FnOnce(usize) -> Result<&'s Pair, G::Error>,
        guard: &'s G,
    ) -> Result<Option<&'s [u8]>, G::Error> {
        let (bucket, x) = packed::bucket(hash, self.level1.buckets);
        let pair = pair(bucket)?;
        let ab = pair[0].ab.get();
        if ab & packed::mask(hash) != 0 {
            return Ok(None);
        }
        let y = packed::fraction(ab, x);
        if let Some(width) = shape.record_width {
            return Ok(fixed_value(self.fixed_record(pair, y, width, guard)?, key));
        }
        let table = self.table(bucket, pair, guard)?;
        // The record lies about as far into its table as its slot: fetch it with the head.
        let guess = scale(y, table.len() as u64) as usize;
        prefetch(table, 64);
        prefetch(table, guess.wrapping_sub(24));
        prefetch(table, guess + 40);
        let record = variable_record(table, variable_slot(table, y, guard)?, guard)?;
        Ok(variable_value(record, key))
    }

    #[inline(always)]
    pub fn pair<G: Guard>(&self, bucket: usize, guard: &G) -> Result<&Pair, G::Error> {
        let pair = self
            .entries
            .get(bucket..bucket + 2)
            .and_then(<[_]>::first_chunk);
        let pair = pair.ok_or_else(|| guard.out_of_bounds(&self.tables, Kind::Array))?;
        guard.admit(pair.as_bytes())?;
        Ok(pair)
    }

    /// The slot at the fraction `y` of a fixed table.
    #[inline(always)]
    pub fn fixed_record<G: Guard>(
        &self,
        pair @ [entry, next]: &Pair,
        y: u64,
        width: usize,
        guard: &G,
    ) -> Result<&[u8], G::Error> {
        let slot = entry.offset.get() as usize + packed::slot(y, entry.extent(next));
        let record = nth_record(&self.tables, slot, width);
        let record = record.ok_or_else(|| guard.out_of_bounds(pair.as_bytes(), Kind::Tables))?;
        guard.admit(record)?;
        Ok(record)
    }

    /// The bytes of a variable table, not yet admitted.
    #[inline(always)]
    pub fn table<G: Guard>(
        &self,
        bucket: usize,
        pair @ [entry, next]: &Pair,
        guard: &G,
    ) -> Result<&[u8], G::Error> {
        let outside = |target| guard.out_of_bounds(pair.as_bytes(), target);
        let base = self.partitions.get(bucket / PARTITION_BUCKETS);
        let base = base.ok_or_else(|| outside(Kind::Partitions))?;
        guard.admit(base.as_bytes())?;
        let start = entry.start(base.get()) as usize;
        let end = start.wrapping_add(entry.extent(next) as usize);
        let table = self.tables.get(start..end);
        table.ok_or_else(|| outside(Kind::Tables))
    }
}

/// The record in slot `n` of the fixed layout.
#[inline(always)]
pub(super) fn nth_record(tables: &[u8], n: usize, width: usize) -> Option<&[u8]> {
    #[inline(always)]
    fn chunk<const WIDTH: usize>(tables: &[u8], n: usize) -> Option<&[u8]> {
        Some(tables.as_chunks::<WIDTH>().0.get(n)?)
    }
    // Whole chunks need one comparison where a range needs two.
    match width {
        8 => chunk::<8>(tables, n),
        12 => chunk::<12>(tables, n),
        16 => chunk::<16>(tables, n),
        _ => tables.get(n.checked_mul(width)?..)?.get(..width),
    }
}

/// The slot at the fraction `y` of a variable table.
#[inline(always)]
pub(super) fn variable_slot<G: Guard>(table: &[u8], y: u64, guard: &G) -> Result<usize, G::Error> {
    let size = table
        .first()
        .ok_or_else(|| guard.out_of_bounds(table, Kind::Tables))?;
    guard.admit(size.as_bytes())?;
    Ok(packed::slot(y, (*size).into()))
}

/// The record in `slot` of a variable table, unless it is empty. A value in the heap is left for
/// the caller to admit, once it knows that it wants it.
#[inline(always)]
pub(super) fn variable_record<'s, G: Guard>(
    table: &'s [u8],
    slot: usize,
    guard: &'s G,
) -> Result<Option<Record<'s>>, G::Error> {
    let outside = |target| guard.out_of_bounds(table, target);
    let slot = Slot::read(table, slot).ok_or_else(|| outside(Kind::Tables))?;
    guard.admit(slot.as_bytes())?;
    let record = table.get(slot.record());
    let record = record.ok_or_else(|| outside(Kind::Tables))?;
    guard.admit(record)?;
    if slot.key_len < table::IN_HEAP {
        let parts = record.split_at_checked(slot.key_len.into());
        return parts.map(Some).ok_or_else(|| outside(Kind::Tables));
    } else if slot.key_len == table::EMPTY {
        return Ok(None);
    }
    let heap = guard.heap()?;
    let long = HeapRef::ref_from_bytes(record).ok();
    let long = long.and_then(|long| long.resolve(heap));
    let (key, value) = long.ok_or_else(|| outside(Kind::Heap))?;
    guard.admit(key)?;
    Ok(Some((key, value)))
}

/// The value in a fixed record, if its key is `key`.
#[inline(always)]
pub(super) fn fixed_value<'s>(record: &'s [u8], key: &[u8]) -> Option<&'s [u8]> {
    let (stored, value) = record.split_at_checked(key.len())?;
    let same = match key.len() {
        4 | 8 => integer(stored) == integer(key),
        _ => stored == key,
    };
    same.then_some(value)
}

/// The value of a variable record, if its key is `key`.
#[inline(always)]
pub(super) fn variable_value<'s>(record: Option<Record<'s>>, key: &[u8]) -> Option<&'s [u8]> {
    #[inline(always)]
    fn ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        (a.first_chunk::<N>() == b.first_chunk()) & (a.last_chunk::<N>() == b.last_chunk())
    }
    let (stored, value) = record?;
    // The usual lengths need no call. They are classed as in XXH3, so the branches repeat its own.
    let same = stored.len() == key.len()
        && match key.len() {
            4..=8 => ends::<4>(stored, key),
            9..=16 => ends::<8>(stored, key),
            17..=32 => ends::<16>(stored, key),
            _ => stored == key,
        };
    same.then_some(value)
}

//! The lookup of the packed scheme: hash, entry, slot, compare.

use zerocopy::little_endian::U64;
use zerocopy::{FromBytes, IntoBytes};

use crate::format::entry::{Entry, PARTITION_BUCKETS};
use crate::format::header::Level1;
use crate::format::scheme::Shape;
use crate::format::section::Kind;
use crate::format::table::{self, HeapRef, Slot};
use crate::hash::{packed, scale};
use crate::prefetch::prefetch;

/// Stands between a lookup and the bytes that it reads.
pub(super) trait Guard {
    type Error;

    /// Lets the lookup trust `bytes`.
    fn admit(&self, bytes: &[u8]) -> Result<(), Self::Error>;
    /// The error for `culprit`, which points outside the `target` section.
    fn out_of_bounds(&self, culprit: &[u8], target: Kind) -> Self::Error;
    fn heap(&self) -> Result<&[u8], Self::Error>;
}

/// The guard of the fast path, for a file whose array and tables need no more checks.
pub(super) struct Trusted;

/// The fast path met something rare. The careful path does the lookup again, and says what.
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

/// The parts of a file that a lookup reads. In a textbook file, `entries` is empty.
#[derive(Clone, Copy, Default)]
pub(super) struct Lookup<'a> {
    pub level1: Level1,
    pub entries: &'a [Entry],
    pub tables: &'a [u8],
    pub partitions: &'a [U64],
}

impl Lookup<'_> {
    #[inline(always)]
    pub fn hash(&self, shape: Shape, key: &[u8]) -> u64 {
        packed::hash(&self.level1, shape.integer_key, key)
    }

    /// The stored value of `key`, whose hash is `hash`.
    #[inline(always)]
    pub fn find<'s, G: Guard>(
        &'s self,
        shape: Shape,
        key: &[u8],
        hash: u64,
        guard: &'s G,
    ) -> Result<Option<&'s [u8]>, G::Error> {
        let (bucket, x) = packed::bucket(hash, self.level1.buckets);
        let pair @ [entry, next] = self.pair(bucket, guard)?;
        let ab = entry.ab.get();
        if ab & packed::mask(hash) != 0 {
            return Ok(None);
        }
        let outside = || guard.out_of_bounds(pair.as_bytes(), Kind::Tables);

        let record = if let Some(width) = shape.record_width {
            let slot = packed::slot(ab, x, entry.extent(next));
            let record = fixed_record(self.tables, entry.offset.get() as usize + slot, width);
            let record = record.ok_or_else(outside)?;
            guard.admit(record)?;
            record.split_at_checked(key.len())
        } else {
            let table = self.table(bucket, pair, guard)?;
            // The record lies about as far into its table as its slot: fetch it with the head.
            let guess = scale(x.wrapping_mul(ab.into()), table.len() as u64) as usize;
            prefetch(table, guess.wrapping_sub(24));
            prefetch(table, guess + 40);
            let size = table.first().ok_or_else(outside)?;
            guard.admit(size.as_bytes())?;
            variable_record(table, packed::slot(ab, x, (*size).into()), guard)?
        };
        Ok(record.and_then(|(stored, value)| same(stored, key).then_some(value)))
    }

    /// The entry of `bucket` and the one after it.
    #[inline(always)]
    pub fn pair<G: Guard>(&self, bucket: usize, guard: &G) -> Result<&[Entry; 2], G::Error> {
        let pair = self.entries.get(bucket..).and_then(<[_]>::first_chunk);
        let pair = pair.ok_or_else(|| guard.out_of_bounds(self.tables, Kind::Array))?;
        guard.admit(pair.as_bytes())?;
        Ok(pair)
    }

    /// The bytes of a variable table, not yet admitted.
    #[inline(always)]
    pub fn table<G: Guard>(
        &self,
        bucket: usize,
        pair @ [entry, next]: &[Entry; 2],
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

/// The record in slot `at` of the fixed layout.
#[inline(always)]
pub(super) fn fixed_record(tables: &[u8], at: usize, width: usize) -> Option<&[u8]> {
    #[inline(always)]
    fn chunk<const WIDTH: usize>(tables: &[u8], at: usize) -> Option<&[u8]> {
        Some(tables.as_chunks::<WIDTH>().0.get(at)?)
    }
    // Whole chunks need one comparison where a range needs two.
    match width {
        8 => chunk::<8>(tables, at),
        12 => chunk::<12>(tables, at),
        16 => chunk::<16>(tables, at),
        _ => tables.get(at.checked_mul(width)?..)?.get(..width),
    }
}

pub(super) type Record<'s> = (&'s [u8], &'s [u8]);

/// The key and the value in `slot` of a variable table, unless it is empty. A value in the heap
/// is left for the caller to admit, once it knows that it wants it.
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

/// `stored == key`, without a call for the usual lengths.
#[inline(always)]
fn same(stored: &[u8], key: &[u8]) -> bool {
    #[inline(always)]
    fn ends<const N: usize>(a: &[u8], b: &[u8]) -> bool {
        (a.first_chunk::<N>() == b.first_chunk()) & (a.last_chunk::<N>() == b.last_chunk())
    }
    stored.len() == key.len()
        && match key.len() {
            4..=7 => ends::<4>(stored, key),
            8..=16 => ends::<8>(stored, key),
            17..=32 => ends::<16>(stored, key),
            _ => stored == key,
        }
}

//! Walks tables and slots of any scheme, for everything but the packed lookup.

use zerocopy::{FromBytes, IntoBytes};

use super::lookup::{Guard, Record, nth_record, variable_record};
use super::view::View;
use crate::Result;
use crate::format::entry::TextbookEntry;
use crate::format::section::Kind;
use crate::format::{MAX_KEY_LEN, table};
use crate::hash::{self, packed, textbook};

/// One bucket's entry and table.
#[derive(Clone, Copy, Default)]
pub(super) struct Table<'s> {
    pub bucket: u64,
    pub a: u64,
    pub b: u64,
    /// In slots in the fixed layout, in bytes in the variable one.
    pub offset: u64,
    pub size: u64,
    /// The entry as stored.
    pub entry: &'s [u8],
    /// The table as stored, not yet admitted.
    pub bytes: &'s [u8],
    /// In a packed file, `a` and `b` as one word.
    ab: u32,
}

impl View<'_> {
    /// Level 1. `None` in a textbook file with no keys, which has no buckets.
    pub fn bucket_of(&self, key: &[u8]) -> Option<u64> {
        let level1 = &self.header.level1;
        if !self.header.schema.scheme.is_textbook() {
            let hash = self.fast.lookup().hash(self.shape, key);
            return Some(packed::bucket(hash, level1.buckets).0 as u64);
        }
        let key = hash::integer(key);
        (level1.buckets > 0)
            .then(|| textbook::hash(level1.a1, level1.b1, level1.p, key, level1.buckets))
    }

    /// Level 2. `None` in a table with no slots.
    pub fn slot_of(&self, table: &Table, key: &[u8]) -> Option<u64> {
        let level1 = &self.header.level1;
        match table.size {
            0 => None,
            1 => Some(0),
            size if self.header.schema.scheme.is_textbook() => Some(textbook::hash(
                table.a,
                table.b,
                level1.p,
                hash::integer(key),
                size,
            )),
            size => {
                let hash = self.fast.lookup().hash(self.shape, key);
                let (_, x) = packed::bucket(hash, level1.buckets);
                Some(packed::slot(packed::fraction(table.ab, x), size as u32) as u64)
            }
        }
    }

    /// Whether the entry alone shows that `key` is absent.
    pub fn filters_out(&self, table: &Table, key: &[u8]) -> bool {
        table.ab & packed::mask(self.fast.lookup().hash(self.shape, key)) != 0
    }

    pub fn table(&self, bucket: u64) -> Result<Table<'_>> {
        let mut table = match self.header.schema.scheme.is_textbook() {
            true => self.textbook_table(bucket)?,
            false => self.packed_table(bucket)?,
        };
        if let Some(width) = self.shape.record_width {
            let bytes = |slots: u64| usize::try_from(slots).ok()?.checked_mul(width);
            let span = bytes(table.offset).zip(bytes(table.size));
            table.bytes = span
                .and_then(|(start, len)| self.fast.lookup().tables.get(start..)?.get(..len))
                .ok_or_else(|| self.out_of_bounds(table.entry, Kind::Tables))?;
        }
        Ok(table)
    }

    fn textbook_table(&self, bucket: u64) -> Result<Table<'_>> {
        let array = self.section(Kind::Array);
        let entries = <[TextbookEntry]>::ref_from_bytes(array).unwrap_or_default();
        let pair = entries.get(bucket as usize..).and_then(<[_]>::first_chunk);
        let pair @ [entry, next] = pair.ok_or_else(|| self.out_of_bounds(array, Kind::Array))?;
        self.admit(pair.as_bytes())?;
        let size = next.offset.get().checked_sub(entry.offset.get());
        Ok(Table {
            bucket,
            a: entry.a.get(),
            b: entry.b.get(),
            offset: entry.offset.get(),
            size: size.ok_or_else(|| self.out_of_bounds(pair.as_bytes(), Kind::Tables))?,
            entry: entry.as_bytes(),
            ..Table::default()
        })
    }

    fn packed_table(&self, bucket: u64) -> Result<Table<'_>> {
        let lookup = self.fast.lookup();
        let pair @ [entry, next] = lookup.pair(bucket as usize, self)?;
        let mut table = Table {
            bucket,
            a: entry.a().into(),
            b: entry.b().into(),
            offset: entry.offset.get().into(),
            size: entry.extent(next).into(),
            entry: entry.as_bytes(),
            bytes: &[],
            ab: entry.ab.get(),
        };
        // An offset that runs backwards would let every table cover the whole section.
        let mut sound = next.offset >= entry.offset;
        if self.shape.record_width.is_none() {
            table.bytes = lookup.table(bucket as usize, pair, self)?;
            table.offset = (self.offset_of(table.bytes) - self.offset_of(&lookup.tables)) as u64;
            self.admit(table.bytes.get(..1).unwrap_or_default())?;
            table.size = table.bytes.first().map_or(0, |&size| size.into());
            sound = table.bytes.len() <= table::MAX_LEN;
        }
        match sound {
            true => Ok(table),
            false => Err(self.corrupt(table.entry, "an offset runs backwards or leaps")),
        }
    }

    /// What `slot` of `table` holds: in the fixed layout, that may be a filler.
    pub fn slot<'s>(&'s self, table: &Table<'s>, slot: u64) -> Result<Option<Record<'s>>> {
        let (Some(width), Some(key_width)) = (self.shape.record_width, self.shape.key_width) else {
            return match variable_record(table.bytes, slot as usize, self)? {
                Some((key, _)) if key.len() > MAX_KEY_LEN => {
                    Err(self.corrupt(key, "a key is longer than the limit"))
                }
                record => Ok(record),
            };
        };
        let record = nth_record(table.bytes, slot as usize, width);
        let record = record.ok_or_else(|| self.out_of_bounds(table.entry, Kind::Tables))?;
        self.admit(record)?;
        Ok(Some(record.split_at(key_width)))
    }

    /// The record that belongs in `slot` of `table`, if any.
    pub fn record<'s>(&'s self, table: &Table<'s>, slot: u64) -> Result<Option<Record<'s>>> {
        let variable = self.shape.record_width.is_none();
        let record = self.slot(table, slot)?;
        Ok(record.filter(|(key, _)| variable || self.slot_of(table, key) == Some(slot)))
    }

    #[inline(never)]
    pub fn find_textbook(&self, key: &[u8]) -> Result<Option<&[u8]>> {
        let Some(bucket) = self.bucket_of(key) else {
            return Ok(None);
        };
        let table = self.table(bucket)?;
        let Some(slot) = self.slot_of(&table, key) else {
            return Ok(None);
        };
        let record = self.slot(&table, slot)?;
        Ok(record.and_then(|(stored, value)| (stored == key).then_some(value)))
    }
}

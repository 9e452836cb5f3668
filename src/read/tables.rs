//! Walks the tables and slots of an open file, in any scheme.

use super::lookup::{Guard, Record, nth_record, variable_record};
use super::route::{self, Route};
use super::view::{View, narrow};
use crate::format::MAX_KEY_LEN;
use crate::format::section::Kind;
use crate::{Result, Scheme};

/// One bucket's entry and table.
#[derive(Clone, Copy, Default)]
pub(super) struct Table<'s> {
    pub route: Route,
    pub size: u64,
    /// The entry as stored.
    pub entry: &'s [u8],
    /// The table as stored, not yet admitted.
    pub bytes: &'s [u8],
}

impl View<'_> {
    /// Level 2. `None` in a table with no slots.
    pub fn slot_of(&self, table: &Table, key: &[u8]) -> Option<u64> {
        table.route.slot_of(&self.header, table.size, key)
    }

    /// `bucket` is one that the file has.
    pub fn table(&self, bucket: u64) -> Result<Table<'_>> {
        let header = &self.header;
        let entry = &self.bytes()[narrow(route::entry_range(header, bucket))];
        let partition = match self.shape.record_width {
            Some(_) => &[],
            None => &self.bytes()[narrow(route::partition_range(header, bucket))],
        };
        self.admit(entry)?;
        self.admit(partition)?;
        let route = Route::decode(header.schema.scheme, bucket, entry, partition)
            .ok_or_else(|| self.corrupt(entry, "an offset runs backwards or leaps"))?;
        let range = route.table_range(header);
        let range = range.ok_or_else(|| self.out_of_bounds(entry, Kind::Tables))?;
        let (bytes, mut size) = (&self.bytes()[narrow(range)], route.extent);
        if self.shape.record_width.is_none() {
            self.admit(bytes.get(..1).unwrap_or_default())?;
            size = bytes.first().map_or(0, |&size| size.into());
        }
        Ok(Table {
            route,
            size,
            entry,
            bytes,
        })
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

    /// Whether `key`, found in `table`, is a filler from another table, as only a paced one has.
    pub fn is_guest(&self, table: &Table, key: &[u8]) -> bool {
        self.header.schema.scheme == Scheme::Paced
            && route::bucket_of(&self.header, key) != Some(table.route.bucket)
    }

    /// The record that belongs in `slot` of `table`, if any.
    pub fn record<'s>(&'s self, table: &Table<'s>, slot: u64) -> Result<Option<Record<'s>>> {
        let variable = self.shape.record_width.is_none();
        let is_home = |key| self.slot_of(table, key) == Some(slot) && !self.is_guest(table, key);
        Ok(self
            .slot(table, slot)?
            .filter(|(key, _)| variable || is_home(key)))
    }

    /// The careful lookup of the schemes that have only the fixed layout.
    #[inline(never)]
    pub fn find_fixed(&self, key: &[u8]) -> Result<Option<&[u8]>> {
        let Some(bucket) = route::bucket_of(&self.header, key) else {
            return Ok(None);
        };
        self.foresee(bucket);
        let table = self.table(bucket)?;
        let Some(slot) = self.slot_of(&table, key) else {
            return Ok(None);
        };
        let record = self.slot(&table, slot)?;
        Ok(record.and_then(|(stored, value)| (stored == key).then_some(value)))
    }
}

//! The deep check: every checksum, then the structure that checksums cannot vouch for.

use std::ops::ControlFlow;

use zerocopy::little_endian::U32;

use super::iter::mistyped;
use super::route;
use super::source::{Source, Values};
use super::tables::Table;
use super::view::{View, narrow};
use crate::format::checksums::{self, BLOCK_LEN};
use crate::format::header::{Counts, Header};
use crate::format::section::Kind;
use crate::format::table::{self, Slot};
use crate::format::vector;
use crate::progress::{self, Progress, Stage};
use crate::{Result, Scheme, Stats, hash};

/// Blocks, or buckets, between two reports.
const STEP: usize = 1 << 14;

pub(super) fn verify(
    source: &Source,
    progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<()> {
    let total = Stats::of(source).file_bytes;
    let mut before = 0;
    for file in 0..source.files() {
        let view = source.view(file)?;
        // Each of the two passes counts for half of the file.
        let mut report = |done| {
            let report = Progress::new(Stage::Verifying, before + done / 2, total);
            progress::go_on(progress(report))
        };
        let (blocks, len) = (view.crcs().len(), view.header.file_len());
        for first in (0..blocks).step_by(STEP) {
            view.check_blocks(first..blocks.min(first + STEP))?;
            report(first as u64 * BLOCK_LEN)?;
        }
        check_frame(view)?;
        let mut walk = Walk::new(view, file, source.files());
        for bucket in 0..view.header.level1.buckets {
            walk.check_table(&view.table(bucket)?)?;
            if bucket % STEP as u64 == 0 {
                report(len + walk.tables_end as u64)?;
            }
        }
        walk.finish()?;
        before += len;
    }
    Ok(())
}

/// Checks the fingerprint, and that the padding is zero.
fn check_frame(view: &View) -> Result<()> {
    let (header, file) = (&view.header, view.bytes());
    let unbind = |word: &U32| checksums::bind(word.get(), header.fingerprint).into();
    let crcs: Vec<U32> = view.crcs().iter().map(unbind).collect();
    let description = Header::description(&file[..header.len() as usize]);
    if checksums::fingerprint(description, &crcs) != header.fingerprint {
        return Err(view.corrupt(file, "the fingerprint does not match the content"));
    }
    let mut end = header.len();
    for row in &header.sections {
        let padding = &file[narrow(end..row.range().start)];
        if padding.iter().any(|&byte| byte != 0) {
            return Err(view.corrupt(padding, "the padding before it is not zero"));
        }
        end = row.range().end;
    }
    Ok(())
}

/// A walk through the tables of one file, in order.
struct Walk<'s> {
    view: &'s View<'s>,
    shard: usize,
    shards: usize,
    counts: Counts,
    /// How much of each section the tables so far account for.
    tables_end: usize,
    heap_end: usize,
}

impl<'s> Walk<'s> {
    fn new(view: &'s View<'s>, shard: usize, shards: usize) -> Self {
        Self {
            view,
            shard,
            shards,
            counts: Counts::default(),
            tables_end: 0,
            heap_end: 0,
        }
    }

    fn require(&self, holds: bool, culprit: &[u8], otherwise: &'static str) -> Result<()> {
        match holds {
            true => Ok(()),
            false => Err(self.view.corrupt(culprit, otherwise)),
        }
    }

    fn check_table(&mut self, table: &Table<'s>) -> Result<()> {
        let view = self.view;
        let start = view.offset_of(table.bytes) - view.offset_of(&view.fast.lookup().tables);
        let reason = "a table does not start where the one before it ends";
        self.require(start == self.tables_end, table.entry, reason)?;
        self.tables_end += table.bytes.len();
        self.counts.slots += table.size;

        if table.size == 0 {
            let packed = view.header.schema.scheme == Scheme::Packed;
            let rejects_all = u64::from(hash::packed::NO_KEYS) >> crate::format::entry::A_BITS;
            let sound = table.bytes.is_empty() && (!packed || table.route.b == rejects_all);
            return self.require(sound, table.entry, "an empty bucket lets keys through");
        }
        let fixed = view.shape.record_width.is_some();
        let mut position = table::head_len(table.size as usize);
        for slot in 0..table.size {
            let record = view.slot(table, slot)?;
            let mut in_heap = false;
            if let Some(head) = Slot::read(table.bytes, slot as usize).filter(|_| !fixed) {
                let sound = head.record().start == position
                    && (record.is_some() || head.record().is_empty());
                self.require(sound, table.bytes, "a table has bytes that no record owns")?;
                (position, in_heap) = (head.record().end, head.key_len == table::IN_HEAP);
            }
            let Some((key, value)) = record else { continue };
            match view.slot_of(table, key) {
                _ if view.is_guest(table, key) => {
                    let is_copy = view.find_fixed(key)? == Some(value);
                    self.require(is_copy, key, "a key is not in its own bucket")?;
                }
                Some(home) if home == slot => self.check_record(table, key, value)?,
                Some(home) if fixed && view.slot(table, home)? == record => {}
                _ => return Err(view.corrupt(key, "a key is not in its own slot")),
            }
            if in_heap {
                let start = view.offset_of(key) - view.offset_of(view.section(Kind::Heap));
                let reason = "a record does not start where the one before it ends";
                self.require(start == self.heap_end, key, reason)?;
                self.heap_end += key.len() + value.len();
            }
        }
        let padding = vector::padding(position, view.shape.align.into());
        let whole = fixed || table.bytes.get(position..) == Some(padding);
        self.require(whole, table.bytes, "a table has bytes that no record owns")
    }

    fn check_record(&mut self, table: &Table, key: &[u8], value: &'s [u8]) -> Result<()> {
        let (view, schema) = (self.view, self.view.header.schema);
        schema
            .key_type
            .check(key)
            .map_err(|_| mistyped(view, key))?;
        let reachable = route::bucket_of(&view.header, key) == Some(table.route.bucket)
            && !table.route.filters_out(&view.header, key);
        self.require(reachable, key, "a key is not in its own bucket")?;
        let routed = self.shards == 1 || hash::shard_of(key, self.shards) == self.shard;
        self.require(routed, key, "a key is not in its own shard")?;
        self.counts.keys += 1;
        let align = view.shape.align.into();
        let padding = &value[..value.len() - vector::unpadded(value, align).len()];
        let zeros = padding.iter().all(|&byte| byte == 0);
        self.require(zeros, value, "the padding before a vector is not zero")?;
        let stored = Some(value);
        for value in (Values { view, stored }) {
            let value = value?;
            schema
                .value_type
                .check(value)
                .map_err(|_| mistyped(view, value))?;
            let aligned = view.offset_of(value) % align == 0;
            self.require(aligned, value, "a vector is not aligned")?;
            self.counts.records += 1;
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        for (kind, end) in [(Kind::Tables, self.tables_end), (Kind::Heap, self.heap_end)] {
            let rest = &self.view.section(kind)[end..];
            self.require(rest.is_empty(), rest, "no record owns these bytes")?;
        }
        let agree = self.counts == self.view.header.counts;
        self.require(
            agree,
            self.view.bytes(),
            "the counts do not match the tables",
        )
    }
}

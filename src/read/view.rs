//! One open file: its sections, and the careful path that checks what it reads.

use std::ops::Range;
use std::path::{Path, PathBuf};

use zerocopy::IntoBytes;
use zerocopy::little_endian::U32;

use super::blocks::Blocks;
use super::chill::Allowance;
use super::fast::Fast;
use super::lookup::{Guard, Lookup, Rare};
use super::storage::{Loader, Span, Storage};
use super::{Access, OpenOptions, Verify};
use crate::format::checksums::{self, BLOCK_LEN};
use crate::format::entry::PACE;
use crate::format::header::Header;
use crate::format::scheme::Shape;
use crate::format::section::Kind;
use crate::{Error, Result, Scheme};

pub(super) struct View<'a> {
    pub header: Header,
    pub shape: Shape,
    pub fast: Fast<'a>,
    bytes: Span<'a, u8>,
    crcs: Span<'a, U32>,
    /// `Some` under lazy verification.
    blocks: Option<Blocks>,
    pub access: Access,
    /// Whether opening has read the whole file, which is then likely to stay in memory.
    pub was_read: bool,
    /// Whether opening has proved that a paced lookup cannot leave T.
    pub is_sure: bool,
    pub allowance: Allowance,
    path: Option<PathBuf>,
    storage: Option<Storage>,
}

impl<'a> View<'a> {
    pub fn open(path: &Path, loader: Loader, options: &OpenOptions) -> Result<Self> {
        let storage = loader.open(path, options.access).map_err(Error::from);
        storage
            .and_then(|storage| Self::owning(storage, Some(path.to_owned()), options))
            .map_err(|error| error.in_file(path))
    }

    pub fn owning(storage: Storage, path: Option<PathBuf>, options: &OpenOptions) -> Result<Self> {
        // SAFETY: the view owns the storage, and a copy of its `Fast` is only kept beside it.
        let bytes = unsafe { storage.span() };
        Self::new(bytes, Some(storage), path, options)
    }

    pub fn borrowing(bytes: &'a [u8], options: &OpenOptions) -> Result<Self> {
        Self::new(bytes.into(), None, None, options)
    }

    fn new(
        bytes: Span<'a, u8>,
        storage: Option<Storage>,
        path: Option<PathBuf>,
        options: &OpenOptions,
    ) -> Result<Self> {
        let header = Header::decode(&bytes)?;
        let section = |kind| narrow(header.section(kind));
        let crcs: Span<U32> = bytes.part(section(Kind::Checksums));
        let array = |of| match header.schema.scheme == of {
            true => section(Kind::Array),
            false => 0..0,
        };
        let paced = bytes.part(array(Scheme::Paced));
        let lookup = Lookup {
            level1: header.level1,
            entries: bytes.part(array(Scheme::Packed)),
            tables: bytes.part(section(Kind::Tables)),
            partitions: bytes.part(section(Kind::Partitions)),
        };
        let hot = header.section(Kind::Partitions).end.div_ceil(BLOCK_LEN) as usize;
        let lazy = options.verify == Verify::Lazy;
        let mut view = Self {
            shape: header.schema.shape(),
            header,
            fast: Fast::new(lookup, paced),
            bytes,
            crcs,
            blocks: lazy.then(|| Blocks::new(crcs.len(), hot)).transpose()?,
            access: options.access,
            was_read: options.verify == Verify::Full && options.access == Access::Warm,
            is_sure: false,
            allowance: Allowance::default(),
            path,
            storage,
        };
        if options.verify == Verify::Full {
            view.check_blocks(0..crcs.len())?;
        }
        if !lazy {
            view.open_fast_path();
        }
        view.is_sure = options.verify == Verify::Full && view.fast.is_paced_sure();
        Ok(view)
    }

    fn open_fast_path(&self) {
        // Only the careful path takes a list apart, or the padding off a vector.
        if !self.header.schema.lists && self.shape.align == 1 {
            self.fast.open(self.shape);
        }
    }

    /// The fast path, behind its gate.
    #[inline(always)]
    pub fn find_fast(&self, key: &[u8]) -> Result<Option<&[u8]>, Rare> {
        match self.fast.is_paced_open() {
            // SAFETY: the shape is the file's own.
            true => unsafe { self.fast.find_paced::<false>(self.shape, key) },
            false => self.fast.find_packed(self.shape, key),
        }
    }

    /// The stored value of `key`: with lists, the whole list.
    #[inline]
    pub fn find(&self, key: &[u8]) -> Result<Option<&[u8]>> {
        let found = if self.header.schema.scheme != Scheme::Packed {
            self.find_fixed(key)?
        } else {
            let lookup = self.fast.lookup();
            let hash = lookup.hash(self.shape, key);
            lookup.find(
                self.shape,
                key,
                hash,
                |bucket| lookup.pair(bucket, self),
                self,
            )?
        };
        if let (Some(value), None) = (found, &self.blocks) {
            // Under lazy verification, checking the value announces it.
            self.will_read(value);
        }
        if let Some(blocks) = &self.blocks {
            self.admit(found.unwrap_or_default())?;
            if self.access == Access::Warm {
                // Damage here is no concern of this lookup; the one that touches it reports it.
                let _ = self.check_blocks(blocks.stragglers());
            }
        }
        Ok(found)
    }

    #[inline]
    fn will_read(&self, part: &[u8]) {
        if let Some(storage) = &self.storage {
            storage.will_read(self.offset_of(part)..self.offset_of(part) + part.len());
        }
    }

    pub fn is_mapped(&self) -> bool {
        matches!(self.storage, Some(Storage::Mapped(..)))
    }

    /// Has the system start to read `range`, and the checksums that it still has to pass.
    pub fn announce(&self, range: Range<usize>) {
        let Some(storage) = &self.storage else { return };
        let blocks = range.start / BLOCK_LEN as usize..range.end.div_ceil(BLOCK_LEN as usize);
        storage.announce(range);
        if let Some(known) = &self.blocks
            && !blocks.clone().all(|block| known.has_passed(block))
            && let Some(crcs) = self.crcs.get(blocks).map(IntoBytes::as_bytes)
            && known.is_news(self.offset_of(crcs)..self.offset_of(crcs) + crcs.len())
        {
            storage.announce(self.offset_of(crcs)..self.offset_of(crcs) + crcs.len());
        }
    }

    /// In a cold paced file, asks for a bucket's table before its entry says exactly where it is.
    pub fn foresee(&self, bucket: u64) {
        if let (Scheme::Paced, Access::Cold, Some(known), Some(width)) = (
            self.header.schema.scheme,
            self.access,
            &self.blocks,
            self.shape.record_width,
        ) {
            let at = self.offset_of(self.section(Kind::Tables))
                + (PACE * bucket as usize + PACE) * width;
            // The usual drift must leave the slot in the same page.
            if width <= 64 && !known.has_passed(at / BLOCK_LEN as usize) {
                self.announce(at..at + 1);
            }
        }
    }

    /// The whole file, not yet admitted.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// A section, not yet admitted.
    pub fn section(&self, kind: Kind) -> &[u8] {
        &self.bytes[narrow(self.header.section(kind))]
    }

    /// A whole section, admitted.
    pub fn read_section(&self, kind: Kind) -> Result<&[u8]> {
        let section = self.section(kind);
        self.admit(section).map(|()| section)
    }

    /// The stored checksums, one for each block.
    pub fn crcs(&self) -> &[U32] {
        &self.crcs
    }

    /// Checks the blocks that have not passed yet.
    #[inline]
    pub fn check_blocks(&self, blocks: Range<usize>) -> Result<()> {
        /// How many blocks a cold mapping is told of at a time.
        const RUN: usize = 1024;
        for first in blocks.clone().step_by(RUN) {
            self.check_run(first..blocks.end.min(first + RUN))?;
        }
        Ok(())
    }

    #[inline(never)]
    fn check_run(&self, run: Range<usize>) -> Result<()> {
        let covered = self.header.covered();
        let span = |block: usize| narrow(checksums::block_range(block as u64, &covered));
        let passed = |block| self.blocks.as_ref().is_some_and(|b| b.has_passed(block));
        let mut due = run.clone().filter(|&block| !passed(block)).peekable();
        if let Some(&first) = due.peek() {
            self.will_read(&self.bytes[span(first).start..span(run.end - 1).end]);
        }
        let fresh = crc32fast::Hasher::new();
        for block in due {
            let bytes = &self.bytes[span(block)];
            let mut crc = fresh.clone();
            crc.update(bytes);
            if crc.finalize() != checksums::bind(self.crcs[block].get(), self.header.fingerprint) {
                return Err(self.corrupt(bytes, "checksum mismatch in the block that starts here"));
            }
            if self.blocks.as_ref().is_some_and(|b| b.pass(block)) {
                self.open_fast_path();
            }
        }
        Ok(())
    }

    /// Where `part`, which is a part of the file, starts.
    #[inline(always)]
    pub fn offset_of(&self, part: &[u8]) -> usize {
        part.as_ptr()
            .addr()
            .wrapping_sub(self.bytes.as_ptr().addr())
    }

    /// The error for damage that starts at `culprit`.
    #[cold]
    pub fn corrupt(&self, culprit: &[u8], reason: &'static str) -> Error {
        let offset = self.offset_of(culprit).min(self.bytes.len()) as u64;
        let error = Error::corrupt(self.header.name_at(offset), offset, reason);
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }

    pub fn release(&self) {
        if let Some(storage) = &self.storage {
            storage.release();
        }
    }
}

impl Guard for View<'_> {
    type Error = Error;

    #[inline(always)]
    fn admit(&self, bytes: &[u8]) -> Result<()> {
        let (Some(blocks), 1..) = (&self.blocks, bytes.len()) else {
            return Ok(());
        };
        let start = self.offset_of(bytes);
        let [first, last] = [start, start + bytes.len() - 1].map(|at| at / BLOCK_LEN as usize);
        if first == last && blocks.has_passed(first) {
            return Ok(());
        }
        self.check_blocks(first..last + 1)
    }

    fn out_of_bounds(&self, culprit: &[u8], target: Kind) -> Error {
        let reason = match target {
            Kind::Heap => "a reference points outside the heap",
            _ => "an offset points outside its table or section",
        };
        self.corrupt(culprit, reason)
    }

    fn heap(&self) -> Result<&[u8]> {
        Ok(self.section(Kind::Heap))
    }
}

/// The header has checked that its ranges lie inside the file, so they fit a `usize`.
pub(super) fn narrow(range: Range<u64>) -> Range<usize> {
    range.start as usize..range.end as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BuildOptions, Builder};

    #[test]
    fn every_paced_file_that_we_write_is_sure() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("paced.fks");
        // About one file in a hundred ends with a table that has no keys, and needs no slots.
        for seed in 0..600 {
            let options = BuildOptions::new().scheme(Scheme::Paced).seed(seed);
            let mut builder = Builder::<u64, u64>::with_options(&path, &options).unwrap();
            (0..72).for_each(|key| builder.insert(&key, &key).unwrap());
            builder.finish().unwrap();
            let open = |verify| View::open(&path, Loader::COPY, &OpenOptions::new().verify(verify));
            assert!(open(Verify::Full).unwrap().is_sure, "{seed}");
            assert!(!open(Verify::Header).unwrap().is_sure);
            let index = crate::Index::<u64, u64>::load(&path).unwrap();
            index.verify().unwrap();
        }
    }
}

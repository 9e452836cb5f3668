//! Records in bins, each bin in the order of arrival: in memory, and past a budget on disk.

use std::ops::Range;
use std::path::Path;

use memmap2::MmapMut;

use super::record::{self, Encoding, Record};
use super::scratch::{STEP, Scratch};
use crate::sys::{self, prefetch};
use crate::{Error, Result};

/// Few enough that the end of every bin stays in the processor's cache.
pub(super) const BINS: usize = 512;

const LINE: usize = 64;
const CHUNK_LENS: Range<usize> = 4 * LINE..16 << 10;

pub(super) struct Store {
    pub encoding: Encoding,
    /// Handed to the bins a chunk at a time. It costs memory only where it has been touched.
    arena: MmapMut,
    used: usize,
    capacity: usize,
    chunk_len: usize,
    tails: Vec<Tail>,
    /// Where each bin's chunks start. A record may run from one into the next.
    chunks: Vec<Vec<usize>>,
    disk: Scratch,
    /// For each spill, where each bin starts on disk, and where the last ends.
    spills: Vec<Box<[u64]>>,
}

/// The free part of a bin's last chunk.
#[derive(Clone, Copy, Default)]
struct Tail {
    at: usize,
    end: usize,
    records: u64,
}

impl Store {
    pub fn new(encoding: Encoding, bins: usize, budget: u64, folder: &Path) -> Result<Self> {
        let least = 2 * bins * CHUNK_LENS.start;
        let mut capacity = (budget.min(isize::MAX as u64 / 4) as usize).max(least);
        let arena = loop {
            // The spare room takes the record that crosses the capacity.
            let len = capacity + record::MAX_LEN + 2 * CHUNK_LENS.end;
            // A small build touches only each bin's first chunk, and would pay dearly for huge pages.
            match sys::arena(len, BINS * CHUNK_LENS.end) {
                Err(_) if capacity / 2 >= least => capacity /= 2,
                mapped => break mapped.map_err(|_| sys::out_of_memory())?,
            }
        };
        let chunk_len = (capacity / bins / 4).clamp(CHUNK_LENS.start, CHUNK_LENS.end);
        // An odd number of cache lines, so that the bins' tails fall into different sets.
        let chunk_len = ((chunk_len / LINE) | 1) * LINE;
        Ok(Self {
            encoding,
            arena,
            used: 0,
            capacity,
            chunk_len,
            tails: vec![Tail::default(); bins],
            chunks: vec![Vec::new(); bins],
            disk: Scratch::new(folder),
            spills: Vec::new(),
        })
    }

    /// Adds an encoded record, given in parts. After an error, the store is as it was.
    #[inline(always)]
    pub fn push<const N: usize>(&mut self, bin: usize, parts: [&[u8]; N]) -> Result<()> {
        let tail = &mut self.tails[bin];
        let len: usize = parts.iter().map(|part| part.len()).sum();
        if len > tail.end - tail.at {
            return self.push_across(bin, &parts);
        }
        let mut room = &mut self.arena[tail.at..][..len];
        prefetch(room, len + LINE);
        for part in parts {
            let (here, rest) = room.split_at_mut(part.len());
            here.copy_from_slice(part);
            room = rest;
        }
        tail.at += len;
        tail.records += 1;
        Ok(())
    }

    #[cold]
    fn push_across(&mut self, bin: usize, parts: &[&[u8]]) -> Result<()> {
        if self.used >= self.capacity {
            self.spill()?;
        }
        let tail = &mut self.tails[bin];
        for mut part in parts.iter().copied() {
            while !part.is_empty() {
                if tail.at == tail.end {
                    self.chunks[bin].push(self.used);
                    (tail.at, tail.end) = (self.used, self.used + self.chunk_len);
                    self.used = tail.end;
                }
                let (now, later) = part.split_at(part.len().min(tail.end - tail.at));
                self.arena[tail.at..][..now.len()].copy_from_slice(now);
                tail.at += now.len();
                part = later;
            }
        }
        tail.records += 1;
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        let mut starts = vec![self.disk.len()];
        let mut buffer = Vec::with_capacity(STEP + self.chunk_len);
        for bin in 0..self.bins() {
            for chunk in self.in_memory(bin) {
                buffer.extend_from_slice(chunk);
                if buffer.len() >= STEP {
                    self.disk.append(&buffer)?;
                    buffer.clear();
                }
            }
            starts.push(self.disk.len() + buffer.len() as u64);
        }
        self.disk.append(&buffer)?;
        self.spills.push(starts.into());
        self.chunks.iter_mut().for_each(Vec::clear);
        self.tails.iter_mut().for_each(|tail| tail.at = tail.end);
        self.used = 0;
        Ok(())
    }

    fn in_memory(&self, bin: usize) -> impl Iterator<Item = &[u8]> {
        let tail = self.tails[bin];
        self.chunks[bin].iter().map(move |&start| {
            let end = start + self.chunk_len;
            &self.arena[start..if end == tail.end { tail.at } else { end }]
        })
    }

    pub fn bins(&self) -> usize {
        self.tails.len()
    }

    pub fn records(&self, bins: Range<usize>) -> u64 {
        self.tails[bins].iter().map(|tail| tail.records).sum()
    }

    pub fn bytes(&self, bins: Range<usize>) -> u64 {
        let on_disk = self
            .spills
            .iter()
            .map(|starts| starts[bins.end] - starts[bins.start]);
        let in_memory = bins.clone().flat_map(|bin| self.in_memory(bin));
        on_disk
            .chain(in_memory.map(|chunk| chunk.len() as u64))
            .sum()
    }

    /// Fills `buffer` with the records of `bins`.
    pub fn load(&self, bins: Range<usize>, buffer: &mut Vec<u8>) -> Result<()> {
        buffer.clear();
        sys::reserve(buffer, self.bytes(bins.clone()) as usize)?;
        self.read(bins, buffer, |_| Ok(()))
    }

    /// Visits each record of `bins`, with its encoding, in little memory.
    pub fn scan<E: From<Error>>(
        &self,
        bins: Range<usize>,
        mut visit: impl FnMut(Record, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.read(bins, &mut Vec::new(), |buffer| {
            let (mut rest, mut start) = (&buffer[..], 0);
            while let Some(record) = self.encoding.take(&mut rest) {
                let end = buffer.len() - rest.len();
                visit(record, &buffer[start..end])?;
                start = end;
            }
            buffer.drain(..start);
            Ok(())
        })
    }

    fn read<E: From<Error>>(
        &self,
        bins: Range<usize>,
        buffer: &mut Vec<u8>,
        mut drain: impl FnMut(&mut Vec<u8>) -> Result<(), E>,
    ) -> Result<(), E> {
        for bin in bins {
            for starts in &self.spills {
                self.disk.read(
                    starts[bin],
                    starts[bin + 1] - starts[bin],
                    buffer,
                    &mut drain,
                )?;
            }
            for chunk in self.in_memory(bin) {
                buffer.extend_from_slice(chunk);
                drain(buffer)?;
            }
        }
        Ok(())
    }
}

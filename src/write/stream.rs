//! Writes a run of a file, and takes the checksums of its blocks.

use std::fs::File;
use std::io;

use crc32fast::Hasher;
use zerocopy::little_endian::U32;

use crate::format::checksums::BLOCK_LEN;
use crate::sys;

/// Writes of this size and alignment let Linux cache the file in huge pages.
const WRITE_LEN: u64 = 2 << 20;

pub(super) struct Stream<'f> {
    file: &'f File,
    start: u64,
    header_len: u64,
    /// Where `buffer` goes.
    flushed: u64,
    buffer: Vec<u8>,
    /// One for each block that the stream has touched, of the part that it wrote.
    crcs: Vec<U32>,
}

impl<'f> Stream<'f> {
    pub fn new(file: &'f File, start: u64, header_len: u64) -> Self {
        Self {
            file,
            header_len,
            start,
            flushed: start,
            buffer: Vec::new(),
            crcs: Vec::new(),
        }
    }

    pub fn position(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        loop {
            let room = (WRITE_LEN - self.position() % WRITE_LEN) as usize;
            let Some(now) = bytes.split_off(..room) else {
                self.buffer.extend_from_slice(bytes);
                return Ok(());
            };
            self.buffer.extend_from_slice(now);
            let start = self.flushed;
            self.flush()?;
            sys::start_writeback(self.file, start, self.flushed - start);
        }
    }

    /// Writes zeros up to `position`.
    pub fn pad(&mut self, position: u64) -> io::Result<()> {
        self.write(&vec![0; (position - self.position()) as usize])
    }

    fn flush(&mut self) -> io::Result<()> {
        // The header has a checksum of its own.
        let mut at = self.flushed.max(self.header_len);
        while at < self.position() {
            let end = (at + 1).next_multiple_of(BLOCK_LEN).min(self.position());
            let block = &self.buffer[(at - self.flushed) as usize..(end - self.flushed) as usize];
            self.crcs.push(crc32fast::hash(block).into());
            at = end;
        }
        sys::write_at(self.file, &self.buffer, self.flushed)?;
        self.flushed = self.position();
        self.buffer.clear();
        Ok(())
    }

    /// Ends this stream and the one that starts where it ends. Gives the CRC of every block.
    pub fn join(mut self, mut next: Self) -> io::Result<Vec<U32>> {
        debug_assert_eq!(self.position(), next.start);
        self.flush()?;
        next.flush()?;
        let shared = (next.start.next_multiple_of(BLOCK_LEN).min(next.flushed)) - next.start;
        if shared > 0 {
            let mut crc = Hasher::new_with_initial(self.crcs.pop().map_or(0, U32::get));
            crc.combine(&Hasher::new_with_initial_len(next.crcs[0].get(), shared));
            next.crcs[0] = crc.finalize().into();
        }
        next.crcs.splice(..0, self.crcs);
        Ok(next.crcs)
    }
}

#[cfg(test)]
impl Stream<'_> {
    /// Like writing so many zeros, but the whole blocks among them stay a hole in the file.
    pub fn skip(&mut self, bytes: u64) {
        let (end, zeros) = (self.position() + bytes, [0; BLOCK_LEN as usize]);
        self.pad(self.position().next_multiple_of(BLOCK_LEN))
            .unwrap();
        self.flush().unwrap();
        let blocks = (end - self.flushed) / BLOCK_LEN;
        let crc = U32::new(crc32fast::hash(&zeros));
        self.crcs.extend(std::iter::repeat_n(crc, blocks as usize));
        self.flushed += blocks * BLOCK_LEN;
        self.pad(end).unwrap();
    }
}

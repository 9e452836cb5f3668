//! BGZF, as `bgzip` writes it: gzip members of at most 64 KiB, each of which states its length.
//!
//! A location names the blocks that hold a record, so reading one takes no table of them. `flate2`
//! inflates; what is here finds the blocks without inflating them, and stops where a record ends.

use std::fs::File;
use std::io;
use std::ops::Range;

use crc32fast::Hasher;
use flate2::{Decompress, FlushDecompress, Status};

use crate::{Error, Result, sys};

const HEADER: usize = 18;
/// The CRC-32 and the length of the block's text.
const TRAILER: usize = 8;
const MOST_TEXT: u64 = 1 << 16;
/// Of so many blocks, one is remembered for going back.
const STRIDE: u64 = 256;

/// The length of the block that `bytes` start with.
fn block_len(bytes: &[u8]) -> Option<usize> {
    match *bytes.first_chunk::<HEADER>()? {
        [0x1f, 0x8b, 8, 4, .., 6, 0, b'B', b'C', 2, 0, low, high] => {
            Some(usize::from(u16::from_le_bytes([low, high])) + 1)
                .filter(|&len| len > HEADER + TRAILER)
        }
        _ => None,
    }
}

fn text_len(block_end: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(*block_end.last_chunk()?).into()).filter(|&len| len <= MOST_TEXT)
}

/// A block, and where it stands. One of no length stands at the end of the file.
#[derive(Clone, Default)]
struct Block {
    number: u64,
    packed: Range<u64>,
    text: Range<u64>,
}

/// Finds the blocks of a file by their headers and trailers, while a parser reads its text.
pub struct Blocks {
    file: File,
    len: u64,
    /// Where the last record started, and where it ended.
    recent: [Block; 2],
    marks: Vec<Block>,
    /// The number of blocks that have been met, and the checksum of their trailers.
    count: u64,
    trailers: Hasher,
}

impl Blocks {
    /// `None` unless `file` starts as BGZF.
    pub fn new(file: File) -> Result<Option<Self>> {
        let (len, mut header) = (file.metadata()?.len(), [0; HEADER]);
        if len < HEADER as u64 {
            return Ok(None);
        }
        sys::read_at(&file, &mut header, 0)?;
        if block_len(&header).is_none() {
            return Ok(None);
        }
        let mut blocks = Self {
            file,
            len,
            recent: Default::default(),
            marks: Vec::new(),
            count: 0,
            trailers: Hasher::new(),
        };
        let first = blocks.read(0, 0, 0)?;
        blocks.recent = [first.clone(), first];
        Ok(Some(blocks))
    }

    fn read(&mut self, number: u64, packed: u64, text: u64) -> Result<Block> {
        let (mut header, mut trailer) = ([0; HEADER], [0; TRAILER]);
        let read = |buffer: &mut [u8], at| match sys::read_at(&self.file, buffer, at) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err(Error::invalid(format!(
                    "the BGZF block at offset {packed} is cut short; copy or download it again"
                )))
            }
            outcome => Ok(outcome?),
        };
        let (mut packed_len, mut len) = (0, 0);
        if packed < self.len {
            read(&mut header, packed)?;
            packed_len = block_len(&header).ok_or_else(|| no_block(packed))? as u64;
            read(&mut trailer, packed + packed_len - TRAILER as u64)?;
            len = text_len(&trailer).ok_or_else(|| no_block(packed))?;
            if number == self.count {
                self.count += 1;
                self.trailers.update(&trailer);
            }
        }
        let block = Block {
            number,
            packed: packed..packed + packed_len,
            text: text..text + len,
        };
        if number == self.marks.len() as u64 * STRIDE {
            self.marks.push(block.clone());
        }
        Ok(block)
    }

    /// The block that holds the byte at `offset` of the text.
    fn find(&mut self, offset: u64) -> Result<Block> {
        let is_before = |block: &Block| block.text.start <= offset;
        if let Some(block) = self
            .recent
            .iter()
            .find(|block| block.text.contains(&offset))
        {
            return Ok(block.clone());
        }
        // Only a tar's hard link points far back.
        let mark = &self.marks[self.marks.partition_point(is_before) - 1];
        let known = self.recent.iter().filter(|block| is_before(block));
        let mut block = known
            .fold(mark, |a, b| if a.number < b.number { b } else { a })
            .clone();
        while block.text.end <= offset && !block.packed.is_empty() {
            block = self.read(block.number + 1, block.packed.end, block.text.end)?;
        }
        Ok(block)
    }

    /// The bytes of the file that hold `text`, which is not empty, and the offset in the text at
    /// which they start. They reach an end of the file if `text` reaches that end or passes it.
    pub fn cover(&mut self, text: Range<u64>) -> Result<(Range<u64>, u64)> {
        let first = self.find(text.start)?;
        let last = self.find(text.end - 1)?;
        let start = if text.start == 0 {
            0
        } else {
            first.packed.start
        };
        let covered = (start..last.packed.end, first.text.start);
        self.recent = [first, last];
        Ok(covered)
    }

    /// Checks that the blocks fill the file, and hold the `len` bytes that were inflated from it.
    /// Gives the checksum of their [`Trailers`].
    pub fn finish(mut self, len: u64) -> Result<u32> {
        match self.find(u64::MAX)?.text.end == len {
            true => Ok(self.trailers.finalize()),
            false => Err(Error::invalid(format!(
                "its BGZF blocks state wrong lengths; {WAY_OUT}"
            ))),
        }
    }
}

/// The checksum of the trailers of a file's blocks. That of the whole file is not enough: text that
/// does not compress is stored as it is before its own CRC-32, and the CRC-32 of those two together
/// is the same for every text.
#[derive(Default)]
pub struct Trailers {
    /// The start of a block whose end is yet to come.
    pending: Vec<u8>,
    crc: Hasher,
}

impl Trailers {
    /// Takes the next bytes of the file.
    pub fn update(&mut self, bytes: &[u8]) {
        self.pending.extend_from_slice(bytes);
        let mut rest = &self.pending[..];
        while let Some(block) = block_len(rest).and_then(|len| rest.split_off(..len)) {
            self.crc.update(&block[block.len() - TRAILER..]);
        }
        // What is longer than any block is damage, which leaves the checksum wrong.
        let kept = rest.len().min(1 << 16);
        self.pending.drain(..self.pending.len() - kept);
    }

    pub fn finish(self) -> u32 {
        self.crc.finalize()
    }
}

pub const WAY_OUT: &str = "compress it again with `bgzip`, as in `gzip -dc FILE | bgzip > NEW.gz`, \
    or copy its records with `fks build`";

#[cold]
fn no_block(offset: u64) -> Error {
    Error::invalid(format!(
        "this starts as BGZF, but from offset {offset} on it is plain gzip or something else, \
         which cannot be read at an offset; {WAY_OUT}"
    ))
}

/// The first `wanted` bytes of the text of the blocks `packed`. It is shorter if they hold less, or
/// stop making sense. Their own checksums go unchecked, since a record has one.
pub fn inflate(mut packed: &[u8], wanted: u64) -> Result<Vec<u8>> {
    let (mut text, mut inflater) = (Vec::new(), Decompress::new(false));
    while (text.len() as u64) < wanted
        && let Some(block) = block_len(packed).and_then(|len| packed.split_off(..len))
        && let Some(whole) = text_len(block)
    {
        let (start, len) = (text.len(), whole.min(wanted - text.len() as u64));
        if text.capacity() < start + len as usize {
            // It doubles, since `wanted` comes from an index and may be a lie.
            let more = len.max(start as u64).min(wanted - start as u64);
            sys::reserve(&mut text, more as usize)?;
        }
        text.resize(start + len as usize, 0);
        inflater.reset(false);
        let deflated = &block[HEADER..block.len() - TRAILER];
        let status = inflater.decompress(deflated, &mut text[start..], FlushDecompress::None);
        let is_sound = matches!(
            status,
            Ok(Status::Ok | Status::StreamEnd | Status::BufError)
        );
        if !is_sound || inflater.total_out() != len {
            text.truncate(start);
            break;
        }
    }
    Ok(text)
}

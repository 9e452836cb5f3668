//! Joins the pieces into a file: the array and the tables as they come, then all the rest.

use std::fs::File;

use zerocopy::little_endian::U64;
use zerocopy::{FromBytes, IntoBytes};

use super::Stop;
use super::job::Job;
use super::layout::Piece;
use super::level1::Draw;
use super::pace::Seam;
use super::record::{Encoding, Payload};
use super::store::Store;
use super::stream::Stream;
use crate::format::checksums;
use crate::format::entry::{Entry, PARTITION_BUCKETS, TextbookEntry};
use crate::format::header::{self, Counts, Header, Level1};
use crate::format::section::{self, Kind, Row};
use crate::format::table::HeapRef;
use crate::format::vector;
use crate::{Result, Scheme, Stage, sys};

pub(super) struct Output<'o> {
    job: &'o Job<'o>,
    file: &'o File,
    level1: Level1,
    /// The header's place and the array.
    front: Stream<'o>,
    /// The tables and all after them. The array's length is known, so both grow at once.
    back: Stream<'o>,
    tables_start: u64,
    seam: Option<Seam>,
    partitions: Vec<U64>,
    /// The records of the heap, which must wait for the end of the tables.
    heap: Store,
    heap_len: u64,
    pub counts: Counts,
}

impl<'o> Output<'o> {
    pub fn new(job: &'o Job, file: &'o File, draw: Draw) -> Result<Self> {
        let (level1, shape) = (draw.level1, job.schema.shape());
        let header_len = job.schema.header_len();
        let array_start = section::next_start(header_len);
        let array_len = header::array_len(job.schema.scheme, level1.buckets);
        let tables_start = section::next_start(array_start + array_len);
        let mut front = Stream::new(file, 0, header_len);
        let widths = shape
            .key_width
            .zip(shape.record_width)
            .filter(|_| draw.scheme == Scheme::Paced);
        let seam = widths.map(|(key_width, width)| Seam::new(draw, key_width, width));
        // A paced array starts with a zero, for the `a` before the first.
        front.pad(array_start + u64::from(seam.is_some()))?;
        Ok(Self {
            job,
            file,
            level1,
            front,
            seam,
            back: Stream::new(file, tables_start, header_len),
            tables_start,
            partitions: Vec::new(),
            heap: Store::new(Encoding::Framed, 1, job.budget.heap(), job.temp_dir())?,
            heap_len: 0,
            counts: Counts::default(),
        })
    }

    fn is_fixed(&self) -> bool {
        self.job.schema.shape().record_width.is_some()
    }

    /// The offset of the next table, in the unit of an entry.
    fn next_offset(&self) -> u64 {
        match self.is_fixed() {
            true => self.counts.slots,
            false => self.back.position() - self.tables_start,
        }
    }

    pub fn add(&mut self, mut piece: Piece) -> Result<(), Stop> {
        if let Some(seam) = &mut self.seam {
            seam.mend(&mut piece)?;
            self.front.write(piece.paced.entries.as_bytes())?;
        }
        let (base, fixed) = (self.next_offset(), self.is_fixed());
        for (entry, bucket) in piece.entries.iter_mut().zip(piece.first_bucket..) {
            let offset = base + u64::from(entry.offset.get());
            entry.offset.set(offset as u32);
            if bucket % PARTITION_BUCKETS as u64 == 0 && !fixed {
                self.partitions.push(offset.into());
            }
        }
        for entry in &mut piece.textbook_entries {
            entry.offset += base;
        }
        for &at in &piece.heap_refs {
            let reference = HeapRef::mut_from_prefix(&mut piece.tables[at..]);
            reference.expect("the layout put a reference here").0.offset += self.heap_len;
        }
        self.front.write(piece.entries.as_bytes())?;
        self.front.write(piece.textbook_entries.as_bytes())?;
        self.back.write(&piece.tables)?;
        for part in piece.heap.chunks(super::scratch::STEP) {
            self.heap.push(0, [part])?;
        }
        self.heap_len += piece.heap_len;
        self.counts += piece.counts;
        Ok(())
    }

    /// Writes all that follows the tables, and last the header.
    pub fn finish(mut self) -> Result<Header> {
        let (job, offset) = (self.job, self.next_offset());
        let zero = U64::ZERO;
        match (&self.seam, job.schema.scheme.is_textbook()) {
            (Some(seam), _) => {
                let (drift, filler) = seam.close();
                if let Some(filler) = filler {
                    self.back.write(filler)?;
                    self.counts.slots += 1;
                }
                self.front.write(&[drift])
            }
            (_, true) => self.front.write(
                TextbookEntry {
                    a: zero,
                    b: zero,
                    offset: offset.into(),
                }
                .as_bytes(),
            ),
            (_, false) => self.front.write(
                Entry {
                    ab: 0.into(),
                    offset: (offset as u32).into(),
                }
                .as_bytes(),
            ),
        }?;
        let mut sections = vec![
            Row::new(
                Kind::Array,
                section::next_start(job.schema.header_len())..self.front.position(),
            ),
            Row::new(Kind::Tables, self.tables_start..self.back.position()),
        ];
        self.front.pad(self.tables_start)?;
        let mut kinds = vec![Kind::Partitions, Kind::Heap, Kind::Metadata, Kind::Dataset];
        kinds.extend(job.schema.compressed.map(|_| Kind::Dictionary));
        for kind in kinds.into_iter().chain([Kind::Checksums]) {
            let start = section::next_start(self.back.position());
            self.back.pad(start)?;
            match kind {
                Kind::Partitions => self.back.write(self.partitions.as_bytes())?,
                Kind::Heap => self.write_heap()?,
                Kind::Metadata => self.back.write(job.metadata)?,
                Kind::Dictionary => self.back.write(job.dictionary)?,
                Kind::Dataset => self.back.write(job.dataset)?,
                _ => {}
            }
            sections.push(Row::new(
                kind,
                match kind {
                    Kind::Checksums => start..start + checksums::section_len(start),
                    _ => start..self.back.position(),
                },
            ));
        }

        let mut crcs = self.front.join(self.back)?;
        let mut header = Header {
            schema: job.schema,
            level1: self.level1,
            counts: self.counts,
            sections,
            fingerprint: 0,
        };
        header.fingerprint = checksums::fingerprint(Header::description(&header.encode()), &crcs);
        for crc in &mut crcs {
            crc.set(checksums::bind(crc.get(), header.fingerprint));
        }
        sys::write_at(self.file, crcs.as_bytes(), header.covered().end)?;
        sys::write_at(self.file, &header.encode(), 0)?;
        Ok(header)
    }

    fn write_heap(&mut self) -> Result<()> {
        let align = self.job.schema.shape().align.into();
        let mut ticker = self.job.ticker(Stage::Writing, 1, 1);
        let mut write =
            |bytes: &[u8]| ticker(bytes.len()).and_then(|()| Ok(self.back.write(bytes)?));
        let mut buffer = Vec::new();
        self.heap.scan(0..1, |record, _| {
            write(record.key)?;
            if align > 1 {
                write(vector::padding(record.key.len(), align))?;
            }
            if record.kind == Payload::Value {
                return write(record.payload);
            }
            record.extents().iter().try_for_each(|extent| {
                let mut drain = |buffer: &mut Vec<u8>| write(buffer).map(|()| buffer.clear());
                self.job.long_values.read(
                    extent.offset.get(),
                    extent.len.get(),
                    &mut buffer,
                    &mut drain,
                )
            })
        })
    }
}

#[cfg(test)]
impl Output<'_> {
    /// Leaves a hole before the first table, as if so many bytes of tables had been written.
    pub fn skip(&mut self, bytes: u64) {
        self.back.skip(bytes);
        if let Some(width) = self.job.schema.shape().record_width {
            self.counts.slots += bytes / width as u64;
        }
    }
}

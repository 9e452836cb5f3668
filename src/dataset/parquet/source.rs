//! A Parquet file that is being indexed or copied: its footer, and the walk that finds its pages.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use crc32fast::Hasher;
use parquet::basic::{Compression, CompressionCodec, Encoding};
use parquet::column::page::Page as Unpacked;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::schema::types::ColumnDescPtr;

use super::guard::{damaged, guarded};
use super::layout::{Chunk, Page, Span};
use super::levels::{self, Starts};
use super::page::{self, CODECS};
use super::shape::{Shape, TAIL, parse_footer};
use crate::text::input::encoding::changed;
use crate::{Error, Result, sys};

const MAGIC: &[u8] = b"PAR1";
const ENCRYPTED_MAGIC: &[u8] = b"PARE";

pub struct Source {
    pub file: Arc<File>,
    pub len: u64,
    pub footer: Span,
    pub shape: Shape,
    metadata: ParquetMetaData,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let Some((file, len)) = sys::open_regular(path)? else {
            return Err(Error::invalid(
                "Parquet is read from its end, so it cannot be a stream; save it as a file",
            ));
        };
        let (offset, footer) = read_footer(&file, len)?;
        if is_signed(&footer) {
            return Err(encrypted());
        }
        let metadata = parse_footer(&footer)?;
        Ok(Self {
            file: Arc::new(file),
            len,
            footer: Span::of(offset, &footer),
            shape: Shape::of(&metadata)?,
            metadata,
        })
    }

    /// The number of each row group that has rows, and which rows of the file those are.
    pub fn groups(&self) -> Result<Vec<(usize, Range<u64>)>> {
        let (mut groups, mut next) = (Vec::new(), 0u64);
        for (number, group) in self.metadata.row_groups().iter().enumerate() {
            let end = u64::try_from(group.num_rows()).ok();
            let end = end.and_then(|rows| next.checked_add(rows));
            let end = end.ok_or_else(|| damaged("a count of rows is out of range"))?;
            groups.extend((next < end).then_some((number, next..end)));
            next = end;
        }
        Ok(groups)
    }

    /// The mean bytes of a row in some leaves of a group, when they are decompressed.
    pub fn row_len(&self, group: usize, leaves: impl Iterator<Item = usize>) -> u64 {
        let group = self.metadata.row_group(group);
        let lens = leaves.map(|leaf| group.column(leaf).uncompressed_size().max(0) as u64);
        lens.fold(0, u64::saturating_add) / group.num_rows().max(1) as u64
    }

    pub fn is_from_spark(&self) -> bool {
        let pairs = self.metadata.file_metadata().key_value_metadata();
        (pairs.into_iter().flatten()).any(|pair| pair.key.starts_with("org.apache.spark."))
    }

    pub fn count_leaves(&self) -> usize {
        self.metadata.file_metadata().schema_descr().num_columns()
    }

    pub fn leaf(&self, number: usize) -> ColumnDescPtr {
        self.metadata.file_metadata().schema_descr().column(number)
    }

    /// Reads every page of one leaf column in one row group.
    pub fn chunk(&self, group: usize, leaf: usize) -> Result<Chunk> {
        let group = self.metadata.row_group(group);
        let column = group.column(leaf);
        let (codec, mut offset) = start_of(column)?;
        let mut chunk = Chunk {
            codec,
            dictionary: None,
            pages: Vec::new(),
        };
        let leaf = column.column_descr_ptr();
        // The count of values ends the walk, since old writers gave wrong lengths.
        let (mut values, mut row) = (0, 0);
        while values < column.num_values() {
            let (bytes, page) = self.page_at(offset, &leaf)?;
            let span = Span::of(offset, &bytes);
            offset += span.len;
            if page.is_dictionary_page() {
                if chunk.spans().next().is_some() {
                    return Err(damaged("a dictionary is not its column's first page"));
                }
                chunk.dictionary = Some(span);
                continue;
            }
            let starts = starts_in(&page, bytes, &leaf, codec)?;
            let needs_dictionary = matches!(
                page.encoding(),
                Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY
            );
            if (needs_dictionary && chunk.dictionary.is_none()) || (row == 0 && !starts.at_first) {
                return Err(damaged("a column lacks its beginning"));
            }
            chunk.pages.push(Page {
                span,
                rows: row..row + starts.count,
                continues: !starts.at_first,
                needs_dictionary,
            });
            row += starts.count;
            values += i64::from(page.num_values());
        }
        if row != group.num_rows() as u64 {
            return Err(damaged(format_args!(
                "the column {} has {row} rows in a group of {}",
                leaf.path(),
                group.num_rows()
            )));
        }
        Ok(chunk)
    }

    /// The bytes of the page at `offset`, and what its header says. It stays compressed.
    fn page_at(&self, offset: u64, leaf: &ColumnDescPtr) -> Result<(Bytes, Unpacked)> {
        let walker = Arc::new(Walker {
            file: self.file.clone(),
            range: offset..self.footer.offset,
            read: Mutex::new(Ok(Bytes::new())),
        });
        let page = guarded(|| page::first(walker.clone(), offset, leaf, Compression::UNCOMPRESSED));
        let walker = Arc::into_inner(walker).expect("the page reader is gone");
        let bytes = walker.read.into_inner().unwrap_or_else(|e| e.into_inner());
        Ok((bytes?, page?))
    }

    /// The CRC-32 of the whole file. Of the `known` spans, nothing is read again.
    pub fn crc(&self, known: impl Iterator<Item = Span>) -> Result<u32> {
        const STEP: u64 = 1 << 20;
        let mut spans: Vec<_> = known.chain([self.footer]).collect();
        spans.sort_unstable_by_key(|span| span.offset);
        let (mut crc, mut done) = (Hasher::new(), 0);
        for span in spans {
            if span.offset < done {
                return Err(damaged("two columns overlap"));
            }
            for start in (done..span.offset).step_by(STEP as usize) {
                crc.update(&read(&self.file, start..span.offset.min(start + STEP))?);
            }
            crc.combine(&Hasher::new_with_initial_len(span.crc, span.len));
            done = span.range().end;
        }
        Ok(crc.finalize())
    }
}

/// Whether the file at `path` starts as Parquet does. Text may start with the same letters.
pub fn has_magic(path: &Path) -> bool {
    let look = || {
        let (file, len) = sys::open_regular(path).ok()??;
        let head = read(&file, 0..5).ok()?;
        let tail = read(&file, len.checked_sub(TAIL as u64)?..len).ok()?;
        let (footer_len, magic) = tail.split_first_chunk()?;
        let is_whole = [MAGIC, ENCRYPTED_MAGIC].contains(&magic)
            && head.starts_with(magic)
            && u64::from(u32::from_le_bytes(*footer_len)) < len;
        Some(is_whole || head == b"PAR1\x15"[..])
    };
    // Opening a pipe, and closing it again, would end the program that writes to it.
    path.is_file() && look() == Some(true)
}

/// Reads `span` again.
pub fn reread(file: &File, span: Span) -> Result<Bytes> {
    let bytes = read(file, span.range())?;
    (crc32fast::hash(&bytes) == span.crc)
        .then_some(bytes)
        .ok_or_else(changed)
}

fn read(file: &File, range: Range<u64>) -> Result<Bytes> {
    let (mut bytes, len) = (Vec::new(), (range.end - range.start) as usize);
    sys::reserve(&mut bytes, len)?;
    bytes.resize(len, 0);
    sys::read_at(file, &mut bytes, range.start)?;
    Ok(bytes.into())
}

fn read_footer(file: &File, len: u64) -> Result<(u64, Bytes)> {
    let head = read(file, 0..len.min(MAGIC.len() as u64))?;
    let tail = read(file, len.saturating_sub(TAIL as u64)..len)?;
    if tail.ends_with(ENCRYPTED_MAGIC) {
        return Err(encrypted());
    }
    let Some(&[a, b, c, d]) = tail.strip_suffix(MAGIC) else {
        return Err(Error::invalid(match &*head {
            MAGIC | ENCRYPTED_MAGIC => {
                "this Parquet file has no footer: it is cut short, or still being written; \
                 copy or write it again"
            }
            [] => "this file is empty, so it is not Parquet; remove it, or write it again",
            b"vers" if len < 1024 => {
                "this is not Parquet, and may be a Git LFS pointer; \
                 fetch the data with `git lfs pull`"
            }
            _ => {
                "this is not a Parquet file; index it apart from those that are, \
                 choose files with --include, or name its format with --format"
            }
        }));
    };
    let footer_len = u64::from(u32::from_le_bytes([a, b, c, d])) + TAIL as u64;
    let offset = len.checked_sub(footer_len);
    let offset = offset.ok_or_else(|| damaged("its footer is longer than itself"))?;
    Ok((offset, read(file, offset..len)?))
}

/// Whether the footer is plain, and some columns are encrypted. Such a footer is followed by a
/// signature of 28 bytes, so it parses without them, which no other does.
fn is_signed(footer: &[u8]) -> bool {
    const SIGNATURE: usize = 28;
    // Metadata ends with a zero, which saves most files the second parsing.
    let end = footer.len().checked_sub(SIGNATURE + TAIL + 1);
    end.is_some_and(|end| footer[end] == 0 && parse_footer(&footer[..=end + TAIL]).is_ok())
}

fn encrypted() -> Error {
    Error::invalid("this Parquet file is encrypted; write a copy without encryption")
}

/// The number of a column's codec, and the offset of its first page.
fn start_of(column: &ColumnChunkMetaData) -> Result<(u8, u64)> {
    if column.file_path().is_some_and(|path| !path.is_empty()) {
        return Err(Error::invalid(
            "this Parquet file only sums up others; name the files that hold the rows",
        ));
    }
    let codec = column.compression_codec();
    let number = CODECS.iter().position(|&known| known == codec);
    let Some(number) = number.filter(|_| codec != CompressionCodec::LZO) else {
        return Err(Error::invalid(format!(
            "the codec {codec:?} cannot be read; write the file again with snappy or zstd"
        )));
    };
    // Some writers give 0 for a page that is not there.
    let offsets = [
        column.dictionary_page_offset(),
        Some(column.data_page_offset()),
    ];
    let first = offsets.into_iter().flatten().filter(|&at| at > 0).min();
    let first = first.ok_or_else(|| damaged("a column has no pages"))?;
    Ok((number as u8, first as u64))
}

/// The rows that start in a data page, which is still compressed.
fn starts_in(page: &Unpacked, bytes: Bytes, leaf: &ColumnDescPtr, codec: u8) -> Result<Starts> {
    let count = page.num_values().into();
    let width = i16::BITS - leaf.max_rep_level().leading_zeros();
    let starts = match page {
        _ if width == 0 => Some(Starts {
            count,
            at_first: true,
        }),
        // These pages count their rows, but some writers split a row between them all the same.
        Unpacked::DataPageV2 {
            buf,
            rep_levels_byte_len: len,
            ..
        } => (buf.get(..*len as usize)).and_then(|runs| levels::in_runs(runs, width, count)),
        _ => match guarded(|| page::unpack(bytes, leaf, codec))? {
            Unpacked::DataPage {
                buf,
                rep_level_encoding: Encoding::RLE,
                ..
            } => (buf.split_first_chunk())
                .and_then(|(len, rest)| rest.get(..u32::from_le_bytes(*len) as usize))
                .and_then(|runs| levels::in_runs(runs, width, count)),
            page => levels::in_bits(page.buffer(), width, count),
        },
    };
    starts.ok_or_else(|| damaged("a page has too few repetition levels"))
}

/// Lets the `parquet` crate read one page, and so tell where that ends.
struct Walker {
    file: Arc<File>,
    /// From the start of the page to the footer.
    range: Range<u64>,
    /// From the start of the page to the end of what was last asked for.
    read: Mutex<Result<Bytes>>,
}

impl Length for Walker {
    fn len(&self) -> u64 {
        self.range.end
    }
}

impl ChunkReader for Walker {
    type T = BufReader<Cursor>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        let cursor = Cursor(self.file.clone(), start..self.range.end);
        Ok(BufReader::with_capacity(512, cursor))
    }

    fn get_bytes(&self, start: u64, len: usize) -> parquet::errors::Result<Bytes> {
        let whole = read(&self.file, self.range.start..start + len as u64);
        let body = (whole.as_ref()).map(|whole| whole.slice(whole.len() - len..));
        let body = body.map_err(|error| io::Error::other(error.to_string()));
        *self.read.lock().expect("nothing panics under it") = whole;
        Ok(body?)
    }
}

/// Reads a range without moving the file's own position, which threads share.
struct Cursor(Arc<File>, Range<u64>);

impl Read for Cursor {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Self(file, range) = self;
        let len = (out.len() as u64).min(range.end.saturating_sub(range.start));
        sys::read_at(file, &mut out[..len as usize], range.start)?;
        range.start += len;
        Ok(len as usize)
    }
}

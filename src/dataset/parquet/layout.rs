//! What an index knows of one Parquet file: the bytes of its detail, as `format-spec.md` has them.

use std::ops::Range;

use byteorder::{LE, ReadBytesExt};

use crate::dataset::detail::PARQUET;
use crate::format::varint::{put, put_bytes, take, take_bytes};

const CONTINUES: u64 = 1;
const NEEDS_DICTIONARY: u64 = 2;

#[derive(Debug, PartialEq)]
pub struct Layout {
    /// From the file's metadata to its end.
    pub footer: Span,
    /// One for each column of the dataset.
    pub columns: Vec<Place>,
    /// The row groups that have rows.
    pub groups: Vec<Group>,
}

/// Where a file has one of the dataset's columns.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// Nowhere: it is null in every row.
    Absent,
    /// In the name of a folder, which gives every row this value.
    Partition(String),
    /// In these of its leaf columns.
    Leaves(Range<usize>),
}

#[derive(Debug, PartialEq)]
pub struct Group {
    /// Counted within the file.
    pub rows: Range<u64>,
    /// One for each leaf column.
    pub chunks: Vec<Chunk>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Chunk {
    /// Parquet's own number for it.
    pub codec: u8,
    pub dictionary: Option<Span>,
    pub pages: Vec<Page>,
}

/// Bytes of the file, and what they must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub offset: u64,
    pub len: u64,
    pub crc: u32,
}

/// A data page, with its header.
#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    pub span: Span,
    /// The rows that start in it, counted within the group.
    pub rows: Range<u64>,
    /// Whether it begins with more of the row before those.
    pub continues: bool,
    pub needs_dictionary: bool,
}

/// The fewest bytes that hold the number of each of so many rows.
pub fn number_width(rows: u64) -> u8 {
    (rows.saturating_sub(1).max(1).ilog2() / 8 + 1) as u8
}

impl Span {
    pub fn of(offset: u64, bytes: &[u8]) -> Self {
        let (len, crc) = (bytes.len() as u64, crc32fast::hash(bytes));
        Self { offset, len, crc }
    }

    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.len
    }

    fn encode(&self, out: &mut Vec<u8>) {
        put(out, self.len);
        out.extend_from_slice(&self.crc.to_le_bytes());
    }

    /// Takes the span that starts at `offset`, and moves that to its end.
    fn decode(input: &mut &[u8], offset: &mut u64, file_len: u64) -> Option<Self> {
        let (len, crc) = (take(input)?, input.read_u32::<LE>().ok()?);
        let end = offset.checked_add(len).filter(|&end| end <= file_len)?;
        let offset = std::mem::replace(offset, end);
        Some(Self { offset, len, crc })
    }
}

impl Chunk {
    /// The pages that hold any part of `rows`, which ascend.
    pub fn pages_of(&self, rows: &[u64]) -> Vec<Page> {
        let (mut wanted, mut next) = (Vec::new(), 0);
        let mut rows = rows;
        while let Some(&row) = rows.first() {
            let first = self.pages.partition_point(|page| page.rows.end <= row);
            let end = self.pages[first].rows.end;
            let (inside, rest) = rows.split_at(rows.partition_point(|&row| row < end));
            let mut after = first + 1;
            if inside.last() == Some(&(end - 1)) {
                let has_more = |page: &&Page| page.continues && page.rows.start == end;
                after += self.pages[after..].iter().take_while(has_more).count();
            }
            wanted.extend_from_slice(&self.pages[first.max(next)..after]);
            (next, rows) = (after, rest);
        }
        wanted
    }

    pub fn spans(&self) -> impl Iterator<Item = Span> {
        (self.dictionary.into_iter()).chain(self.pages.iter().map(|page| page.span))
    }

    fn encode(&self, out: &mut Vec<u8>) {
        out.extend([self.codec, self.dictionary.is_some().into()]);
        put(out, self.spans().next().map_or(0, |span| span.offset));
        self.dictionary.iter().for_each(|span| span.encode(out));
        put(out, self.pages.len() as u64);
        for page in &self.pages {
            page.span.encode(out);
            let flags = u64::from(page.continues) * CONTINUES
                + u64::from(page.needs_dictionary) * NEEDS_DICTIONARY;
            put(out, (page.rows.end - page.rows.start) << 2 | flags);
        }
    }

    fn decode(input: &mut &[u8], rows: u64, file_len: u64) -> Option<Self> {
        let (codec, has_dictionary) = (input.read_u8().ok()?, input.read_u8().ok()?);
        let offset = &mut take(input)?;
        let dictionary = match has_dictionary {
            0 => None,
            1 => Some(Span::decode(input, offset, file_len)?),
            _ => return None,
        };
        let mut row = 0u64;
        let pages = take_list(input, |input| {
            let (span, word) = (Span::decode(input, offset, file_len)?, take(input)?);
            let page = Page {
                span,
                rows: row..row.checked_add(word >> 2)?,
                continues: word & CONTINUES != 0,
                needs_dictionary: word & NEEDS_DICTIONARY != 0,
            };
            row = page.rows.end;
            let has_rows = match page.continues {
                true => page.rows.start > 0,
                false => !page.rows.is_empty(),
            };
            (has_rows && (dictionary.is_some() || !page.needs_dictionary)).then_some(page)
        })?;
        (row == rows).then_some(Self {
            codec,
            dictionary,
            pages,
        })
    }
}

impl Layout {
    pub fn rows(&self) -> u64 {
        self.groups.last().map_or(0, |group| group.rows.end)
    }

    /// The number of rows, which is all that opening a dataset reads of a detail.
    pub fn rows_in(detail: &[u8]) -> Option<u64> {
        take(&mut detail.strip_prefix(&[PARQUET])?)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = vec![PARQUET];
        let out = &mut bytes;
        put(out, self.rows());
        put(out, self.footer.offset);
        self.footer.encode(out);
        put(out, self.columns.len() as u64);
        for place in &self.columns {
            match place {
                Place::Absent => out.push(0),
                Place::Partition(value) => {
                    out.push(1);
                    put_bytes(out, value.as_bytes());
                }
                Place::Leaves(leaves) => {
                    out.push(2);
                    put(out, leaves.start as u64);
                    put(out, leaves.len() as u64);
                }
            }
        }
        put(out, self.groups.len() as u64);
        for group in &self.groups {
            put(out, group.rows.end - group.rows.start);
            put(out, group.chunks.len() as u64);
            group.chunks.iter().for_each(|chunk| chunk.encode(out));
        }
        bytes
    }

    /// Whatever this gives lies within the file, and has a page for each row of each column.
    pub fn decode(detail: &[u8], file_len: u64) -> Option<Self> {
        let input = &mut detail.strip_prefix(&[PARQUET])?;
        let (rows, mut offset) = (take(input)?, take(input)?);
        let footer = Span::decode(input, &mut offset, file_len)?;
        let mut leaves = 0;
        let columns = take_list(input, |input| {
            Some(match input.read_u8().ok()? {
                0 => Place::Absent,
                1 => Place::Partition(str::from_utf8(take_bytes(input)?).ok()?.to_owned()),
                2 => {
                    let first = usize::try_from(take(input)?).ok()?;
                    let end = first.checked_add(take(input)?.try_into().ok()?)?;
                    leaves = leaves.max(end);
                    (first < end).then_some(Place::Leaves(first..end))?
                }
                _ => return None,
            })
        })?;
        let mut row = 0u64;
        let groups = take_list(input, |input| {
            let count = take(input).filter(|&count| count > 0)?;
            let chunks = take_list(input, |input| Chunk::decode(input, count, file_len))?;
            let rows = row..row.checked_add(count)?;
            row = rows.end;
            (chunks.len() >= leaves).then_some(Group { rows, chunks })
        })?;
        (input.is_empty() && row == rows).then_some(Self {
            footer,
            columns,
            groups,
        })
    }
}

/// Each item uses up input, so a lying count allocates nothing.
fn take_list<'a, T>(
    input: &mut &'a [u8],
    mut item: impl FnMut(&mut &'a [u8]) -> Option<T>,
) -> Option<Vec<T>> {
    (0..take(input)?).map(|_| item(input)).collect()
}

/// Panics unless `detail` is refused, or gives a page for the first and last row of each chunk.
#[cfg(any(test, fuzzing))]
pub fn check(detail: &[u8]) {
    const LEN: u64 = 1 << 40;
    let Some(layout) = Layout::decode(detail, LEN) else {
        return;
    };
    for group in &layout.groups {
        let last = group.rows.end - group.rows.start - 1;
        for chunk in &group.chunks {
            assert!(chunk.spans().all(|span| span.range().end <= LEN));
            assert_eq!(chunk.pages_of(&[0])[0], chunk.pages[0]);
            assert_eq!(chunk.pages_of(&[last]).last(), chunk.pages.last());
        }
    }
    assert_eq!(Layout::decode(&layout.encode(), LEN), Some(layout));
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    /// A chunk whose pages hold these rows of a repeated column.
    fn chunk(pages: &[Vec<u64>]) -> Chunk {
        let mut next = 0;
        let pages = pages.iter().zip(1..).map(|(rows, number)| {
            let first = std::mem::replace(&mut next, rows[rows.len() - 1] + 1);
            Page {
                span: Span::of(number * 4, b"page"),
                rows: first..next,
                continues: rows[0] < first,
                needs_dictionary: number % 2 == 0,
            }
        });
        Chunk {
            codec: 1,
            dictionary: Some(Span::of(0, b"dict")),
            pages: pages.collect(),
        }
    }

    fn random_pages(random: &mut impl Rng) -> Vec<Vec<u64>> {
        let mut below = |end: u64| random.next_u64() % end;
        let values: Vec<u64> = (0..20)
            .flat_map(|row| vec![row; 1 + below(6) as usize])
            .collect();
        let pages = values.chunks(1 + below(8) as usize);
        pages.map(<[u64]>::to_vec).collect()
    }

    #[test]
    fn the_pages_of_rows_are_exactly_those_with_their_values() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..500 {
            let pages = random_pages(&mut random);
            let rows: Vec<u64> = (0..20).filter(|_| random.next_u64() % 4 == 0).collect();
            let chunk = chunk(&pages);
            let expected: Vec<_> = (chunk.pages.iter().zip(&pages))
                .filter(|(_, held)| held.iter().any(|row| rows.contains(row)))
                .map(|(page, _)| page.clone())
                .collect();
            assert_eq!(chunk.pages_of(&rows), expected);
        }
    }

    #[test]
    fn a_number_takes_the_bytes_of_the_last_row() {
        let rows = [0, 1, 256, 257, 1 << 32, (1 << 32) + 1, u64::MAX];
        assert_eq!(rows.map(number_width), [1, 1, 1, 2, 4, 5, 8]);
    }

    #[test]
    fn a_detail_comes_back_and_a_damaged_one_is_harmless() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        let layout = Layout {
            footer: Span::of(9000, b"footer"),
            columns: vec![
                Place::Leaves(0..1),
                Place::Absent,
                Place::Partition("é".into()),
            ],
            groups: [0..20, 20..40]
                .map(|rows| Group {
                    rows,
                    chunks: vec![chunk(&random_pages(&mut random))],
                })
                .into(),
        };
        let detail = layout.encode();
        assert_eq!(Layout::rows_in(&detail), Some(40));
        assert_eq!(Layout::decode(&detail, 9005), None);
        assert_eq!(Layout::decode(&detail, 9006), Some(layout));
        for at in 0..detail.len() {
            assert_eq!(Layout::decode(&detail[..at], 9006), None);
            for bit in 0..8 {
                let mut damaged = detail.clone();
                damaged[at] ^= 1 << bit;
                check(&damaged);
            }
        }
    }
}

//! Decodes one column of one row group from some of its pages, with the `parquet` crate.
//!
//! The crate walks a column from its start. It is fed the pages that are wanted, and between them
//! gaps: pages that hold nothing but a count of rows, which it passes over without a look.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use arrow_array::ArrayRef;
use bytes::Bytes;
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowGroups, RowSelection};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels};
use parquet::column::page::{Page as Unpacked, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result as Decoded};
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};
use parquet::schema::types::ColumnDescPtr;

use super::guard::{damaged, guarded};
use super::layout::{Page, Span};
use super::page;
use super::shape::Top;
use crate::{Error, Result};

/// Gives the bytes of a span, checked.
pub type Fetch = Arc<dyn Fn(Span) -> Result<Bytes> + Send + Sync>;

/// What is to be read of one leaf column.
#[derive(Clone)]
pub struct Leaf {
    pub codec: u8,
    pub dictionary: Option<Unpacked>,
    pub pages: Vec<Page>,
}

/// Which rows of a group to decode.
#[derive(Clone, Copy)]
pub enum Rows<'r> {
    All(u64),
    /// These ascend, and each comes once.
    Only(&'r [u64]),
}

/// The values of a column, some rows at a time.
pub struct Column {
    reader: ParquetRecordBatchReader,
    step: u64,
    left: u64,
    /// The crate would keep only the words of an error.
    failure: Arc<Mutex<Option<Error>>>,
}

impl Column {
    /// `leaves` are those of `top` from its number `first` on: all, or those of one field in it.
    /// Each array will have `step` rows, but for the last.
    pub fn new(
        top: &Top,
        (first, leaves): (usize, Vec<Leaf>),
        fetch: Fetch,
        rows: Rows<'_>,
        step: usize,
    ) -> Result<Self> {
        // If rows lie close on average, the crate decodes all that lies between them, gaps too.
        // A long gap before the first row keeps the average far above its threshold.
        let (lead, left) = match rows {
            Rows::All(count) => (0, count),
            Rows::Only(rows) => (1024 * rows.len() as u64, rows.len() as u64),
        };
        let group = Group {
            alone: guarded(|| top.alone())?,
            first,
            leaves,
            lead,
            rows: left,
            fetch,
            failure: Arc::default(),
        };
        let reader = guarded(|| {
            let schema = group.alone.file_metadata().schema_descr();
            let mask = ProjectionMask::leaves(schema, first..first + group.leaves.len());
            let hint = [top.arrow.clone()].into();
            // The crate takes no hint for some of the shapes that old writers gave to lists.
            let levels = parquet_to_arrow_field_levels(schema, mask.clone(), Some(&hint))
                .or_else(|_| parquet_to_arrow_field_levels(schema, mask, None))?;
            let selection = match rows {
                Rows::All(_) => None,
                Rows::Only(rows) => Some(select(rows, lead)),
            };
            let step = step.min(left as usize);
            ParquetRecordBatchReader::try_new_with_row_groups(&levels, &group, step, selection)
        })?;
        Ok(Self {
            reader,
            step: step as u64,
            left,
            failure: group.failure,
        })
    }
}

fn select(rows: &[u64], lead: u64) -> RowSelection {
    let ranges = rows.iter().map(|row| (lead + row) as usize);
    let end = ranges.clone().next_back().map_or(0, |last| last + 1);
    RowSelection::from_consecutive_ranges(ranges.map(|row| row..row + 1), end)
}

impl Iterator for Column {
    type Item = Result<ArrayRef>;

    fn next(&mut self) -> Option<Self::Item> {
        let due = Some(self.left.min(self.step)).filter(|&due| due > 0)?;
        let outcome = match guarded(|| self.reader.next().transpose()) {
            Ok(Some(batch)) if batch.num_rows() as u64 == due && batch.num_columns() == 1 => {
                self.left -= due;
                return Some(Ok(batch.column(0).clone()));
            }
            Ok(_) => damaged("a column ends early"),
            Err(error) => (self.failure.lock().ok())
                .and_then(|mut failure| failure.take())
                .unwrap_or(error),
        };
        self.left = 0;
        Some(Err(outcome))
    }
}

struct Group {
    alone: ParquetMetaData,
    first: usize,
    leaves: Vec<Leaf>,
    lead: u64,
    rows: u64,
    fetch: Fetch,
    failure: Arc<Mutex<Option<Error>>>,
}

impl RowGroups for Group {
    fn num_rows(&self) -> usize {
        self.rows as usize
    }

    fn column_chunks(&self, number: usize) -> Decoded<Box<dyn PageIterator>> {
        let leaf = self.leaves[number - self.first].clone();
        Ok(Box::new(OneChunk(Some(Feed {
            column: self.alone.file_metadata().schema_descr().column(number),
            codec: leaf.codec,
            dictionary: leaf.dictionary,
            pages: leaf.pages.into(),
            lead: self.lead,
            row: 0,
            fetch: self.fetch.clone(),
            failure: self.failure.clone(),
        }))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::empty())
    }

    fn metadata(&self) -> &ParquetMetaData {
        &self.alone
    }
}

struct OneChunk(Option<Feed>);

impl Iterator for OneChunk {
    type Item = Decoded<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(Ok(Box::new(self.0.take()?)))
    }
}

impl PageIterator for OneChunk {}

struct Feed {
    column: ColumnDescPtr,
    codec: u8,
    dictionary: Option<Unpacked>,
    pages: VecDeque<Page>,
    lead: u64,
    /// The first row of which nothing was given or passed over.
    row: u64,
    fetch: Fetch,
    failure: Arc<Mutex<Option<Error>>>,
}

impl Feed {
    /// The rows before the next page. The end of a row, with which a page may begin, is a row to
    /// the crate, and one that it will be told to skip. If the page goes on with the row that was
    /// given last, the range is a backward one.
    fn gap(&self) -> Range<u64> {
        let first = |page: &Page| page.rows.start - u64::from(page.continues);
        self.row..self.pages.front().map_or(self.row, first)
    }

    fn gap_len(&self) -> u64 {
        self.lead + self.gap().end.saturating_sub(self.row)
    }
}

impl PageReader for Feed {
    fn get_next_page(&mut self) -> Decoded<Option<Unpacked>> {
        if let Some(dictionary) = self.dictionary.take() {
            return Ok(Some(dictionary));
        }
        if self.gap_len() > 0 {
            return Err(ParquetError::General("a row is not in its page".into()));
        }
        let Some(next) = self.pages.pop_front() else {
            return Ok(None);
        };
        self.row = next.rows.end;
        match (self.fetch)(next.span) {
            Ok(bytes) => page::unpack(bytes, &self.column, self.codec).map(Some),
            Err(error) => {
                *self.failure.lock().expect("nothing panics under it") = Some(error);
                Err(ParquetError::General("a page cannot be read".into()))
            }
        }
    }

    fn peek_next_page(&mut self) -> Decoded<Option<PageMetadata>> {
        let is_dict = self.dictionary.is_some();
        Ok(self.pages.front().map(|_| PageMetadata {
            num_rows: Some(self.gap_len() as usize).filter(|&rows| rows > 0 && !is_dict),
            num_levels: None,
            is_dict,
        }))
    }

    /// Only a gap tells its rows, so only a gap is skipped.
    fn skip_next_page(&mut self) -> Decoded<()> {
        (self.lead, self.row) = (0, self.row.max(self.gap().end));
        Ok(())
    }

    fn at_record_boundary(&mut self) -> Decoded<bool> {
        Ok(self.gap().end >= self.row)
    }
}

impl Iterator for Feed {
    type Item = Decoded<Unpacked>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

//! One column of one row group in a lookup: the pages that it needs, and their decoding.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::ArrayRef;
use bytes::Bytes;

use super::dictionaries::Dictionaries;
use super::feed::{Column, Fetch, Leaf, Rows};
use super::guard::guarded;
use super::layout::{Group, Span};
use super::page;
use super::shape::Top;
use crate::Result;
use crate::dataset::files::{Files, Reads};

/// The rows in each decoded array. Arrow cannot hold more than 2 GiB of text in one.
pub const STEP: usize = 256;

pub struct Plan<'r> {
    pub file: usize,
    pub leaves: Range<usize>,
    rows: &'r [u64],
    /// Each with the dictionary that it needs and that is not at hand.
    wanted: Vec<(Leaf, Option<Span>)>,
}

/// The bytes that had to be fetched, by their offset.
pub type Fetched = HashMap<u64, Bytes>;

impl<'r> Plan<'r> {
    /// `rows` are counted within `group`, and ascend.
    pub fn new(
        (file, group): (usize, &Group),
        leaves: Range<usize>,
        rows: &'r [u64],
        dictionaries: &Dictionaries,
    ) -> Self {
        let wanted = group.chunks[leaves.clone()].iter().map(|chunk| {
            let pages = chunk.pages_of(rows);
            let is_needed = pages.iter().any(|page| page.needs_dictionary);
            let span = chunk.dictionary.filter(|_| is_needed);
            let dictionary = span.and_then(|span| dictionaries.get((file, span.offset)));
            let missing = span.filter(|_| dictionary.is_none());
            let leaf = Leaf {
                codec: chunk.codec,
                dictionary,
                pages,
            };
            (leaf, missing)
        });
        Self {
            file,
            wanted: wanted.collect(),
            leaves,
            rows,
        }
    }

    /// What must be read.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        self.wanted.iter().flat_map(|(leaf, dictionary)| {
            (dictionary.iter().copied()).chain(leaf.pages.iter().map(|page| page.span))
        })
    }

    /// Takes the bytes of all the [`spans`](Self::spans) from `reads`, even after an error.
    ///
    /// Those that are only lent are at hand, and will be asked for again. The decoders want to own
    /// a page, and a copy that is made just before its turn stays in the processor's cache.
    pub fn take(&self, reads: &mut Reads<'_>) -> Result<Fetched> {
        let mut fetched = Ok(Fetched::new());
        for (span, read) in self.spans().zip(reads) {
            match (read, &mut fetched) {
                (Ok(Cow::Owned(bytes)), Ok(kept)) => drop(kept.insert(span.offset, bytes.into())),
                (Err(error), Ok(_)) => fetched = Err(error),
                _ => {}
            }
        }
        fetched
    }

    /// The values of its rows, [`STEP`] in each array.
    pub fn decode(
        self,
        top: &Top,
        (files, fetched): (&Arc<Files>, Fetched),
        dictionaries: &Dictionaries,
    ) -> Result<Vec<ArrayRef>> {
        let (files, file) = (files.clone(), self.file);
        let fetch: Fetch = Arc::new(move |span| {
            let bytes = match fetched.get(&span.offset) {
                Some(bytes) => bytes.clone(),
                None => files.read(file, span.range())?.into_owned().into(),
            };
            if crc32fast::hash(&bytes) != span.crc {
                let what = format_args!("the page at offset {} has changed", span.offset);
                return Err(files.stale(file, what));
            }
            Ok(bytes)
        });
        let leaves = self.wanted.into_iter().enumerate();
        let leaves = leaves.map(|(number, (mut leaf, missing))| {
            if let Some(span) = missing {
                let bytes = fetch(span)?;
                let dictionary = guarded(|| {
                    let column = top.alone()?.file_metadata().schema_descr().column(number);
                    page::unpack(bytes, &column, leaf.codec)
                })?;
                dictionaries.keep((file, span.offset), &dictionary);
                leaf.dictionary = Some(dictionary);
            }
            Ok(leaf)
        });
        let leaves = (0, leaves.collect::<Result<_>>()?);
        Column::new(top, leaves, fetch, Rows::Only(self.rows), STEP)?.collect()
    }
}

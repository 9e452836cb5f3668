//! Some of the columns of a row, cut from its bytes.

use super::schema::Schema;
use super::wire::Cursor;
use crate::Result;

pub(crate) struct Projection {
    /// That of the rows that it gives.
    pub schema: Schema,
    /// Where each of its columns is in the whole row.
    places: Vec<usize>,
    /// The columns after these are never read.
    needed: usize,
    in_order: bool,
}

impl Projection {
    pub fn new(whole: &Schema, names: &[&str]) -> Result<Self> {
        let (schema, places) = whole.select(names)?;
        Ok(Self {
            schema,
            needed: places.iter().max().map_or(0, |last| last + 1),
            in_order: places.is_sorted(),
            places,
        })
    }

    /// The chosen columns of `row`, whose schema is `whole`.
    pub fn apply(&self, whole: &Schema, row: &[u8]) -> Result<Vec<u8>> {
        let mut cursor = Cursor(row);
        let mut cells = whole.fields()[..self.needed].iter().map(|field| {
            let from = cursor.0;
            (cursor.skip(field)).map(|()| &from[..from.len() - cursor.0.len()])
        });
        let mut out = Vec::with_capacity(row.len().min(256));
        if self.in_order {
            let mut places = self.places.iter().peekable();
            for (at, cell) in cells.by_ref().enumerate() {
                let cell = cell?;
                if places.next_if_eq(&&at).is_some() {
                    out.extend_from_slice(cell);
                }
            }
        } else {
            let cells = cells.collect::<Result<Vec<_>, _>>()?;
            (self.places.iter()).for_each(|&at| out.extend_from_slice(cells[at]));
        }
        Ok(out)
    }
}

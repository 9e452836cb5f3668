//! Cuts from a footer what some writers add to the metadata of a column.
//!
//! They number their own fields from where Parquet's once ended, and Parquet has since given those
//! numbers to others. The `parquet` crate then fails, where other readers pass over the field.

use crate::format::varint::{take, take_bytes};

/// The fields that lead from a file's metadata, through row groups and chunks, to a column's.
const PATH: [u64; 3] = [4, 1, 3];
/// After this field of a column, the offset of its dictionary, none is needed to read it.
const LAST_NEEDED: u64 = 11;
const MAX_DEPTH: usize = 32;

// The types of Thrift's compact protocol that hold others.
const LIST: u8 = 9;
const SET: u8 = 10;
const STRUCT: u8 = 12;

/// A file's metadata with only the needed fields of each column. `None` if it is malformed.
pub fn without_extras(metadata: &[u8]) -> Option<Vec<u8>> {
    let mut walk = Walk {
        rest: metadata,
        uncopied: metadata,
        out: Vec::new(),
    };
    walk.value(STRUCT, Some(&PATH), 0)?;
    walk.out.extend_from_slice(walk.uncopied);
    Some(walk.out)
}

struct Walk<'m> {
    rest: &'m [u8],
    /// What is neither in `out` nor cut. It ends where `rest` does.
    uncopied: &'m [u8],
    out: Vec<u8>,
}

impl Walk<'_> {
    /// Passes a value. `path` is what remains of [`PATH`], if the value is on it.
    fn value(&mut self, of: u8, path: Option<&[u64]>, depth: usize) -> Option<()> {
        match of {
            _ if depth > MAX_DEPTH => None,
            1..=3 => self.rest.split_off(..1).map(drop),
            4..=6 => take(&mut self.rest).map(drop),
            7 => self.rest.split_off(..8).map(drop),
            8 => take_bytes(&mut self.rest).map(drop),
            LIST | SET => {
                let header = *self.rest.split_off_first()?;
                let len = match header >> 4 {
                    15 => take(&mut self.rest)?,
                    len => len.into(),
                };
                (0..len).try_for_each(|_| self.value(header & 15, path, depth + 1))
            }
            STRUCT => self.fields(path, depth),
            _ => None,
        }
    }

    fn fields(&mut self, path: Option<&[u64]>, depth: usize) -> Option<()> {
        let (mut number, mut cut) = (0u64, None);
        loop {
            let here = self.rest;
            let header = *self.rest.split_off_first()?;
            if header == 0 {
                if let Some(left) = cut {
                    let kept = self.uncopied.len().checked_sub(left)?;
                    self.out.extend_from_slice(&self.uncopied[..kept]);
                    self.uncopied = here;
                }
                return Some(());
            }
            number = match header >> 4 {
                0 => take(&mut self.rest)? >> 1,
                step => number.checked_add(step.into())?,
            };
            if path.is_some_and(<[u64]>::is_empty) && number > LAST_NEEDED {
                cut.get_or_insert(here.len());
            }
            // A field that is true or false has that in its header.
            if !matches!(header & 15, 1 | 2) {
                let path = path.and_then(|path| path.strip_prefix(&[number]));
                self.value(header & 15, path, depth + 1)?;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two chunks in one row group, each with a field 1 and `extras`, and then a text.
    fn metadata(extras: &[u8]) -> Vec<u8> {
        let chunk = [b"\x3c\x15\x02", extras, b"\0\0"].concat();
        [b"\x49\x1c\x19\x2c", &*chunk, &chunk, b"\0\xe8\x02me\0"].concat()
    }

    #[test]
    fn only_the_late_fields_of_columns_go() {
        let whole = metadata(b"\xe9\x1c\x11\0\x06\x50\x01");
        assert_eq!(without_extras(&whole), Some(metadata(b"")));
        let needed = metadata(b"\xa6\x08");
        assert_eq!(without_extras(&needed), Some(needed));
        assert_eq!(without_extras(&[0x1c; 100_000]), None);
        for at in 0..whole.len() {
            assert_eq!(without_extras(&whole[..at]), None);
            for byte in 0..=255 {
                let mut damaged = whole.clone();
                damaged[at] = byte;
                assert!(without_extras(&damaged).is_none_or(|cut| cut.len() <= whole.len()));
            }
        }
    }
}

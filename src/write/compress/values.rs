//! The values of a store one by one, whether they are short, long or in lists.

use std::collections::VecDeque;

use crate::format::compressed::MAX_LEN;
use crate::format::varint;
use crate::write::job::Job;
use crate::write::record::{Extent, Payload, Record};
use crate::write::store::Store;
use crate::{Error, Result, sys};

pub(super) enum Value<'v> {
    Bytes(&'v [u8]),
    /// It is not to be compressed, and stays in the temporary file.
    TooLong(&'v [Extent]),
}

/// Visits each value of `bin`, in order. The store has no removals.
pub(super) fn scan(
    job: &Job,
    store: &Store,
    bin: usize,
    mut visit: impl FnMut(&Record, Value) -> Result<()>,
) -> Result<()> {
    // A long list may run on from one record into the next, between a length and its value.
    let (mut unread, mut buffer) = (Unread::default(), Vec::new());
    store.scan(bin..bin + 1, |record, _| {
        if record.kind == Payload::Value {
            let mut list = record.payload;
            return match job.schema.lists {
                false => visit(&record, Value::Bytes(list)),
                true => std::iter::from_fn(|| varint::take_bytes(&mut list))
                    .try_for_each(|value| visit(&record, Value::Bytes(value))),
            };
        }
        unread.0.extend(record.extents());
        while let Some(extents) = unread.next_value(job, &mut buffer)? {
            if Extent::total(&extents) > MAX_LEN as u64 {
                visit(&record, Value::TooLong(&extents))?;
            } else {
                visit(&record, Value::Bytes(read(job, &extents, &mut buffer)?))?;
            }
        }
        Ok(())
    })
}

/// Parts of the temporary file, as one run of bytes.
#[derive(Default)]
struct Unread(VecDeque<Extent>);

impl Unread {
    /// Takes the next value, if all of it is here.
    fn next_value(&mut self, job: &Job, buffer: &mut Vec<u8>) -> Result<Option<Vec<Extent>>> {
        const LONGEST_VARINT: u64 = 10;
        if !job.schema.lists {
            let all = self.0.drain(..).filter(|extent| extent.len.get() > 0);
            return Ok(Some(all.collect::<Vec<_>>()).filter(|all| !all.is_empty()));
        }
        let start = read(job, &self.part(0, LONGEST_VARINT), buffer)?;
        let mut rest = start;
        let Some(len) = varint::take(&mut rest) else {
            return Ok(None);
        };
        let before = (start.len() - rest.len()) as u64;
        let value = self.part(before, len);
        if Extent::total(&value) < len {
            return Ok(None);
        }
        self.skip(before + len);
        Ok(Some(value))
    }

    /// Up to `len` bytes after the first `before`.
    fn part(&self, mut before: u64, mut len: u64) -> Vec<Extent> {
        let mut part = Vec::new();
        for extent in &self.0 {
            let skipped = before.min(extent.len.get());
            let taken = len.min(extent.len.get() - skipped);
            (before, len) = (before - skipped, len - taken);
            if taken > 0 {
                let (offset, len) = (extent.offset + skipped, taken.into());
                part.push(Extent { offset, len });
            }
            if len == 0 {
                break;
            }
        }
        part
    }

    fn skip(&mut self, mut len: u64) {
        while let Some(mut first) = self.0.pop_front() {
            if first.len.get() > len {
                (first.offset, first.len) = (first.offset + len, first.len - len);
                return self.0.push_front(first);
            }
            len -= first.len.get();
        }
    }
}

fn read<'b>(job: &Job, extents: &[Extent], buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
    buffer.clear();
    sys::reserve(buffer, Extent::total(extents) as usize)?;
    for extent in extents {
        let (offset, len) = (extent.offset.get(), extent.len.get());
        job.long_values
            .read(offset, len, buffer, &mut |_| Ok::<_, Error>(()))?;
    }
    Ok(buffer)
}

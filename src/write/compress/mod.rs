//! Copies a store with each value compressed: [`train`] a dictionary, then [`squeeze`] the
//! [`values`] a batch at a time.

mod squeeze;
mod train;
mod values;

use zerocopy::IntoBytes;

use self::squeeze::{Batch, Squeezer};
use self::values::Value;
use super::job::Job;
use super::record::{Encoding, Extent, LONG_VALUE, Payload, Record};
use super::store::Store;
use crate::format::compressed::{AS_IT_IS, Compression, Section};
use crate::format::varint;
use crate::{Result, Stage};

/// The new store, and the dictionary section.
pub(super) fn run(job: &Job, store: Store) -> Result<(Store, Vec<u8>)> {
    let dictionary = train::dictionary(job, &store)?;
    let mut squeezer = Squeezer::new(job, &dictionary)?;
    let mut copy = Copy {
        job,
        store: Store::new(
            Encoding::Framed,
            store.bins(),
            job.budget.compressed(),
            job.temp_dir(),
        )?,
        sizes: Compression::default(),
        list: Vec::new(),
        encoded: Vec::new(),
    };
    let (mut batch, most) = (Batch::default(), squeezer.batch_len());
    let mut flush = |batch: &mut Batch<_>, copy: &mut Copy| {
        squeezer.run(batch, |&(bin, origin), key, value, stored| {
            copy.sizes.original_bytes += value.len() as u64;
            copy.push(bin, key, origin, stored, &[])
        })
    };
    for bin in 0..store.bins() {
        values::scan(job, &store, bin, |record, value| match value {
            Value::Bytes(value) => {
                batch.push((bin, record.origin), record.key, value)?;
                if batch.len() < most {
                    return Ok(());
                }
                job.report(Stage::Compressing, bin as u64, store.bins() as u64)?;
                flush(&mut batch, &mut copy)
            }
            Value::TooLong(extents) => {
                flush(&mut batch, &mut copy)?;
                copy.sizes.original_bytes += Extent::total(extents);
                copy.push(bin, record.key, record.origin, &[AS_IT_IS], extents)
            }
        })?;
    }
    flush(&mut batch, &mut copy)?;
    let Copy {
        store, mut sizes, ..
    } = copy;
    sizes.stored_bytes += dictionary.len() as u64;
    let dictionary = &dictionary;
    Ok((store, Section { sizes, dictionary }.encode()))
}

/// The store of the compressed records.
struct Copy<'j> {
    job: &'j Job<'j>,
    store: Store,
    sizes: Compression,
    list: Vec<u8>,
    encoded: Vec<u8>,
}

impl Copy<'_> {
    /// Adds a record whose stored value is `start`, and then `rest`.
    fn push(
        &mut self,
        bin: usize,
        key: &[u8],
        origin: u64,
        start: &[u8],
        rest: &[Extent],
    ) -> Result<()> {
        let len = start.len() as u64 + Extent::total(rest);
        self.sizes.stored_bytes += len;
        self.list.clear();
        if self.job.schema.lists {
            varint::put(&mut self.list, len);
        }
        let mut extents = Vec::new();
        let (kind, payload) = if len < LONG_VALUE as u64 {
            self.list.extend_from_slice(start);
            (Payload::Value, &self.list[..])
        } else {
            for part in [&self.list, start] {
                extents.push(Extent::stage(part, self.job.long_values)?);
            }
            extents.extend_from_slice(rest);
            (Payload::Extents, extents.as_bytes())
        };
        self.encoded.clear();
        Encoding::Framed.put(
            &mut self.encoded,
            &Record {
                key,
                kind,
                payload,
                origin,
            },
        );
        self.store.push(bin, [&self.encoded])
    }
}

//! Copies a store without its removed keys.
//!
//! A file has buckets for the keys that remain, and a pass must hold a bucket's removed keys too.
//! When those are the most, no draw fits, and they have to go first.

use zerocopy::IntoBytes;

use super::Stop;
use super::group::{Bucket, Gather, Unit};
use super::job::Job;
use super::level1::Draw;
use super::pass::Pass;
use super::record::{Encoding, Extent, LONG_VALUE, Payload, Record};
use super::store::{BINS, Store};
use crate::Stage;

/// The records that remain, one for each key, and how many values they hold in all.
pub(super) fn survivors(job: &Job, store: &Store, seed: u64) -> Result<(Store, u64), Stop> {
    let key_type = job.schema.key_type;
    let first_draw = Draw::packed(key_type, job.options.seed, 0);
    let mut kept = Store::new(Encoding::Framed, BINS, job.budget.heap(), job.temp_dir())?;
    let mut values = 0;
    let pass = Pass {
        job,
        stage: Stage::Writing,
        draw: Draw::packed(key_type, seed, store.records(0..store.bins())),
        new: |_: &Unit, _| Survivors::default(),
        commit: |unit: Survivors| {
            values += unit.values;
            let (mut rest, mut start) = (&unit.records[..], 0);
            while let Some(record) = Encoding::Framed.take(&mut rest) {
                let end = unit.records.len() - rest.len();
                kept.push(first_draw.bin(record.key), [&unit.records[start..end]])?;
                start = end;
            }
            Ok(())
        },
    };
    pass.run(store)?;
    Ok((kept, values))
}

#[derive(Default)]
struct Survivors {
    records: Vec<u8>,
    values: u64,
}

impl Gather for Survivors {
    fn add(&mut self, bucket: &Bucket) -> Result<(), Stop> {
        /// A list of more extents may not fit a store. Its parts join again in the next pass.
        const EXTENTS: usize = LONG_VALUE / size_of::<Extent>();
        self.values += bucket.values;
        for record in bucket.items.iter().map(|item| bucket.record(item)) {
            if record.kind == Payload::Value {
                Encoding::Framed.put(&mut self.records, &record);
            }
            for part in record.extents().chunks(EXTENTS) {
                let payload = part.as_bytes();
                Encoding::Framed.put(&mut self.records, &Record { payload, ..record });
            }
        }
        Ok(())
    }
}

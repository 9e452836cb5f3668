//! Trains the dictionary, on a sample that is picked by hash: the order of the records, the
//! threads and the memory leave no trace in it.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};
use zstd::zstd_safe::zstd_sys;

use super::squeeze::LEVEL;
use super::values::{self, Value};
use crate::write::job::Job;
use crate::write::store::Store;
use crate::{Result, Stage};

const MAX_DICTIONARY: u64 = 110 << 10;
/// A dictionary takes at most this part of what it serves.
const SHARE: u64 = 64;
/// A smaller one would hold little more than its own tables.
const MIN_DICTIONARY: u64 = 512;
const SAMPLE: u64 = 6 << 20;
/// Further on, a value has its own start to refer to.
const SAMPLED_START: usize = 16 << 10;
/// What it takes to keep track of one value of the sample.
const OVERHEAD: u64 = 32;

/// Empty if there is too little to learn from.
pub(super) fn dictionary(job: &Job, store: &Store) -> Result<Vec<u8>> {
    let (mut bytes, mut count) = (0, 0);
    each_start(job, store, |_, start| {
        bytes += start.len() as u64;
        count += 1;
    })?;
    let capacity = (bytes / SHARE).min(MAX_DICTIONARY);
    if capacity < MIN_DICTIONARY {
        return Ok(Vec::new());
    }
    let weight = bytes + count * OVERHEAD;
    let mut sample = Sample {
        threshold: (u128::from(u64::MAX) * u128::from(SAMPLE.min(weight)) / u128::from(weight))
            as u64,
        ..Sample::default()
    };
    each_start(job, store, |key, start| {
        sample.offer(key, start, job.schema.lists)
    })?;
    Ok(sample.train(capacity as usize))
}

/// Visits each key with the start of its value.
fn each_start(job: &Job, store: &Store, mut visit: impl FnMut(&[u8], &[u8])) -> Result<()> {
    let mut ticker = job.ticker(Stage::Compressing, 0, 0);
    (0..store.bins()).try_for_each(|bin| {
        values::scan(job, store, bin, |record, value| match value {
            Value::Bytes(value) => {
                visit(record.key, &value[..value.len().min(SAMPLED_START)]);
                ticker(value.len())
            }
            Value::TooLong(_) => Ok(()),
        })
    })
}

/// The values whose hashes are below `threshold`.
#[derive(Default)]
struct Sample {
    threshold: u64,
    values: Vec<(u64, Box<[u8]>)>,
    weight: u64,
}

impl Sample {
    fn offer(&mut self, key: &[u8], value: &[u8], is_in_list: bool) {
        let weigh = |value: &[u8]| value.len() as u64 + OVERHEAD;
        let hash = match is_in_list {
            true => xxh3_64_with_seed(value, xxh3_64(key)),
            false => xxh3_64(key),
        };
        if hash >= self.threshold {
            return;
        }
        self.values.push((hash, value.into()));
        self.weight += weigh(value);
        // Only records that repeat bring so many under the threshold.
        while self.weight > SAMPLE + SAMPLE / 4 {
            self.threshold /= 2;
            self.values.retain(|(hash, _)| *hash < self.threshold);
            self.weight = self.values.iter().map(|(_, value)| weigh(value)).sum();
        }
    }

    fn train(mut self, capacity: usize) -> Vec<u8> {
        self.values.sort_unstable();
        let lens: Vec<usize> = self.values.iter().map(|(_, value)| value.len()).collect();
        let mut joined = Vec::with_capacity(lens.iter().sum());
        for (_, value) in self.values {
            joined.extend_from_slice(&value);
        }
        // The search for the best parameters takes longer than the rest of the build, and gains a
        // hundredth.
        let parameters = zstd_sys::ZDICT_fastCover_params_t {
            k: capacity.min(1024) as u32 / 2,
            d: 8,
            f: 20,
            steps: 0,
            nbThreads: 0,
            splitPoint: 1.0,
            accel: 2,
            shrinkDict: 0,
            shrinkDictMaxRegression: 0,
            zParams: zstd_sys::ZDICT_params_t {
                compressionLevel: LEVEL,
                notificationLevel: 0,
                dictID: 0,
            },
        };
        let mut dictionary = vec![0; capacity];
        // SAFETY: `dictionary` has the stated capacity, and `joined` is the values that `lens` lists.
        let len = unsafe {
            zstd_sys::ZDICT_trainFromBuffer_fastCover(
                dictionary.as_mut_ptr().cast(),
                capacity,
                joined.as_ptr().cast(),
                lens.as_ptr(),
                lens.len() as u32,
                parameters,
            )
        };
        // An error code is a huge number. Its usual cause is too few values.
        dictionary.truncate(if len <= capacity { len } else { 0 });
        dictionary
    }
}

//! Compresses a batch of values on several threads.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::thread;

use zstd::zstd_safe::{self, CCtx, CParameter, FrameFormat, ParamSwitch};

use crate::format::compressed::AS_IT_IS;
use crate::write::job::Job;
use crate::{Error, Result, sys};

pub(super) const LEVEL: i32 = 6;
/// What a thread takes at a time.
const PART: usize = 64 << 10;
/// About the memory of one thread: its context, and its share of a batch.
const THREAD_MEMORY: u64 = 8 << 20;

/// Records that wait to be compressed, each with a `T` of the caller's.
pub(super) struct Batch<T> {
    bytes: Vec<u8>,
    /// Where each key starts, and where its value is.
    records: Vec<(T, usize, Range<usize>)>,
}

impl<T> Default for Batch<T> {
    fn default() -> Self {
        let (bytes, records) = Default::default();
        Self { bytes, records }
    }
}

impl<T> Batch<T> {
    pub fn push(&mut self, tag: T, key: &[u8], value: &[u8]) -> Result<()> {
        let start = self.bytes.len();
        self.bytes
            .try_reserve(key.len() + value.len())
            .map_err(|_| sys::out_of_memory())?;
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value);
        self.records
            .push((tag, start, start + key.len()..self.bytes.len()));
        Ok(())
    }

    /// The memory that it takes.
    pub fn len(&self) -> usize {
        self.bytes.len() + size_of_val(&self.records[..])
    }
}

/// Some records of a batch, and their stored values.
#[derive(Default)]
struct Part {
    records: Range<usize>,
    stored: Vec<u8>,
    ends: Vec<usize>,
}

/// A context for each thread.
pub(super) struct Squeezer(Vec<CCtx<'static>>);

impl Squeezer {
    pub fn new(job: &Job, dictionary: &[u8]) -> Result<Self> {
        let threads = (job.budget.splits() / THREAD_MEMORY).clamp(1, job.threads as u64);
        let contexts = (0..threads).map(|_| context(dictionary));
        Ok(Self(contexts.collect::<Result<_>>()?))
    }

    /// How long a batch should be.
    pub fn batch_len(&self) -> usize {
        self.0.len() << 20
    }

    /// Empties `batch`, and gives `each` every tag, key, value and stored value, in order.
    pub fn run<T: Sync>(
        &mut self,
        batch: &mut Batch<T>,
        mut each: impl FnMut(&T, &[u8], &[u8], &[u8]) -> Result<()>,
    ) -> Result<()> {
        let Batch { bytes, records } = &*batch;
        let runs = records.chunk_by(|one, next| one.1 / PART == next.1 / PART);
        let mut end = 0;
        let mut parts: Vec<Part> = runs
            .map(|run| {
                end += run.len();
                Part {
                    records: end - run.len()..end,
                    ..Part::default()
                }
            })
            .collect();
        let queue = Mutex::new(parts.iter_mut());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = |context: &mut CCtx| -> Result<()> {
            while let Some(part) = next() {
                for (_, _, value) in &records[part.records.clone()] {
                    squeeze(context, &bytes[value.clone()], &mut part.stored)?;
                    part.ends.push(part.stored.len());
                }
            }
            Ok(())
        };
        let (own, others) = self
            .0
            .split_first_mut()
            .expect("there is at least one thread");
        thread::scope(|scope| {
            // A thread that cannot start leaves its parts to the others.
            let spawn = |context| {
                thread::Builder::new()
                    .spawn_scoped(scope, || work(context))
                    .ok()
            };
            let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
            work(own)?;
            (threads.into_iter()).try_for_each(|thread| {
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })?;
        for part in &parts {
            let mut start = 0;
            for ((tag, key, value), &end) in records[part.records.clone()].iter().zip(&part.ends) {
                let stored = &part.stored[std::mem::replace(&mut start, end)..end];
                each(
                    tag,
                    &bytes[*key..value.start],
                    &bytes[value.clone()],
                    stored,
                )?;
            }
        }
        batch.bytes.clear();
        batch.records.clear();
        Ok(())
    }
}

fn context(dictionary: &[u8]) -> Result<CCtx<'static>> {
    let mut context = CCtx::try_create().ok_or_else(sys::out_of_memory)?;
    for parameter in [
        CParameter::CompressionLevel(LEVEL),
        CParameter::Format(FrameFormat::Magicless),
        CParameter::DictIdFlag(false),
        // Left open, it would depend on the processor's vector instructions, and the bytes with it.
        CParameter::UseRowMatchFinder(ParamSwitch::Enable),
    ] {
        context.set_parameter(parameter).map_err(failed)?;
    }
    context.load_dictionary(dictionary).map_err(failed)?;
    Ok(context)
}

/// Appends the stored form of `value`.
fn squeeze(context: &mut CCtx, value: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let (start, room) = (out.len(), zstd_safe::compress_bound(value.len()));
    out.try_reserve(room).map_err(|_| sys::out_of_memory())?;
    out.resize(start + room, 0);
    let len = context
        .compress2(&mut out[start..], value)
        .map_err(failed)?;
    if len < value.len() {
        out.truncate(start + len);
    } else {
        out.truncate(start);
        out.push(AS_IT_IS);
        out.extend_from_slice(value);
    }
    Ok(())
}

fn failed(code: usize) -> Error {
    let reason = zstd_safe::get_error_name(code);
    std::io::Error::other(format!("cannot compress: {reason}")).into()
}

//! Reads rows by their numbers: one round of requests, each page decoded once.

use std::collections::HashMap;
use std::num::NonZero;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::{io, thread};

use arrow_array::ArrayRef;
use byteorder::{ByteOrder, LE};
use once_cell::race::OnceBox;

use super::dictionaries::Dictionaries;
use super::layout::{Group, Layout, Place};
use super::plan::{Plan, STEP};
use super::shape::{Shape, parse_footer};
use super::spread::spread;
use super::table::{constant, encoder, follow_units};
use crate::dataset::files::{Files, Reads};
use crate::rows::{Field, Schema};
use crate::{Error, ErrorKind, Index, Progress, Raw, Result};

/// A thread is started for each so many bytes of pages. A value counts for `VALUE_BYTES`.
const THREAD_BYTES: u64 = 2 << 20;
const VALUE_BYTES: u64 = 64;

/// The Parquet files of a dataset, and what lookups have learned of them.
pub struct Shelf {
    pub files: Arc<Files>,
    pub schema: Schema,
    /// The number of the first row of each file, and then that of all rows.
    starts: Vec<u64>,
    layouts: Vec<OnceBox<Layout>>,
    /// From the footers, each of which is read and checked once.
    shapes: Vec<OnceBox<Arc<Shape>>>,
    /// Most files have this one too, and share it.
    first_shape: OnceBox<Arc<Shape>>,
    dictionaries: Dictionaries,
}

/// The rows that are wanted of one row group.
struct Job<'s> {
    file: usize,
    layout: &'s Layout,
    group: &'s Group,
    /// Counted within the group. They ascend.
    rows: Vec<u64>,
}

impl Shelf {
    pub fn open(files: Files, schema: Schema) -> Result<Self> {
        let mut starts = vec![0u64];
        for file in &files.section.files {
            let end = Layout::rows_in(&file.detail);
            let end = end.and_then(|rows| starts[starts.len() - 1].checked_add(rows));
            starts.push(end.ok_or_else(|| senseless(&files))?);
        }
        Ok(Self {
            layouts: starts[1..].iter().map(|_| OnceBox::new()).collect(),
            shapes: starts[1..].iter().map(|_| OnceBox::new()).collect(),
            first_shape: OnceBox::new(),
            dictionaries: Dictionaries::default(),
            files: Arc::new(files),
            schema,
            starts,
        })
    }

    /// The mean bytes that a row takes in the files.
    pub fn row_len(&self) -> u64 {
        let bytes: u64 = self.files.section.files.iter().map(|file| file.len).sum();
        bytes / self.starts[self.layouts.len()].max(1)
    }

    /// The number of the row that a stored value stands for.
    pub fn number(&self, stored: &[u8]) -> Result<u64> {
        let number = matches!(stored.len(), 1..=8).then(|| LE::read_uint(stored, stored.len()));
        let number = number.filter(|&number| number < self.starts[self.layouts.len()]);
        number.ok_or_else(|| {
            Error::corrupt("dataset", 0, "a location is outside the dataset")
                .in_file(&self.files.index_path)
        })
    }

    /// Checks every byte of the files, and that `index` points only at their rows.
    pub fn verify(
        &self,
        index: &Index<'_, Raw, Raw>,
        progress: &mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<()> {
        self.files.verify(progress)?;
        (0..self.layouts.len()).try_for_each(|file| self.layout(file).map(drop))?;
        (index.iter()).try_for_each(|pair| self.number(pair?.1).map(drop))
    }

    /// The `columns` of each of the rows `numbers`, which ascend, encoded as `fields`.
    pub fn rows(
        &self,
        numbers: &[u64],
        columns: &[usize],
        fields: &[Field],
    ) -> Vec<Result<Vec<u8>>> {
        let jobs = self.jobs(numbers);
        let good = || jobs.iter().flat_map(|(_, job)| job);
        let plans = good().flat_map(|job| {
            (columns.iter()).filter_map(|&column| match &job.layout.columns[column] {
                Place::Leaves(leaves) => {
                    let (group, leaves) = ((job.file, job.group), leaves.clone());
                    Some(Plan::new(group, leaves, &job.rows, &self.dictionaries))
                }
                _ => None,
            })
        });
        let plans: Vec<_> = plans.collect();
        let unseen = good().filter(|job| self.shapes[job.file].get().is_none());
        let mut unseen: Vec<_> = unseen.collect();
        unseen.dedup_by_key(|job| job.file);

        let footers = unseen.iter().map(|job| (job.file, job.layout.footer));
        let pages = (plans.iter()).flat_map(|plan| plan.spans().map(|span| (plan.file, span)));
        let extents = footers
            .chain(pages)
            .map(|(file, span)| (file, span.range()));
        let extents: Vec<_> = extents.collect();
        let bytes = extents.iter().map(|(_, range)| range.end - range.start);
        let values = (numbers.len() * columns.len()) as u64;
        let threads = threads_for(bytes.fold(values * VALUE_BYTES, u64::saturating_add));
        let mut reads = self.files.read_many(extents);
        let failures: HashMap<_, _> = (unseen.iter())
            .filter_map(|job| Some((job.file, self.learn(job, &mut reads).err()?)))
            .collect();

        let tasks = plans.into_iter().map(|plan| (plan.take(&mut reads), plan));
        let decoded = spread(tasks, threads, |(fetched, plan)| {
            let shape = self.shapes[plan.file].get();
            let top = shape.and_then(|shape| shape.with_leaves(&plan.leaves));
            let top = top.ok_or_else(|| senseless(&self.files))?;
            plan.decode(top, (&self.files, fetched?), &self.dictionaries)
        });

        let mut decoded = decoded.into_iter();
        let tasks = jobs.iter().map(|(count, job)| {
            let job = job.as_ref().map_err(again).and_then(|job| {
                let places = columns.iter().map(|&column| &job.layout.columns[column]);
                let stored = places.filter(|place| matches!(place, Place::Leaves(_)));
                let arrays: Vec<_> = decoded.by_ref().take(stored.count()).collect();
                failures.get(&job.file).map_or(Ok(()), |e| Err(again(e)))?;
                let arrays = arrays.into_iter().collect::<Result<Vec<_>>>();
                Ok((job, arrays.map_err(|error| self.in_file(error, job))?))
            });
            (*count, job)
        });
        let rows = spread(tasks, threads.min(jobs.len()), |(count, job)| {
            let rows = job.and_then(|(job, arrays)| self.encode(job, arrays, columns, fields));
            rows.unwrap_or_else(|error| (0..count).map(|_| Err(again(&error))).collect())
        });
        rows.into_iter().flatten().collect()
    }

    /// Parts `numbers` by their row groups. Each job comes with its count of rows.
    fn jobs(&self, mut numbers: &[u64]) -> Vec<(usize, Result<Job<'_>>)> {
        let mut jobs = Vec::new();
        while let Some(&number) = numbers.first() {
            let file = self.starts.partition_point(|&start| start <= number) - 1;
            let (base, mut count) = (self.starts[file], 1);
            let job = self.layout(file).map(|layout| {
                let groups = &layout.groups;
                let group = &groups[groups.partition_point(|of| base + of.rows.end <= number)];
                count = numbers.partition_point(|&number| number < base + group.rows.end);
                let rows = numbers[..count].iter();
                Job {
                    file,
                    layout,
                    group,
                    rows: rows.map(|row| row - base - group.rows.start).collect(),
                }
            });
            jobs.push((count, job));
            numbers = &numbers[count..];
        }
        jobs
    }

    fn layout(&self, file: usize) -> Result<&Layout> {
        self.layouts[file].get_or_try_init(|| {
            let entry = &self.files.section.files[file];
            let layout = Layout::decode(&entry.detail, entry.len);
            let layout = layout.filter(|layout| layout.columns.len() == self.schema.fields().len());
            layout.map(Box::new).ok_or_else(|| senseless(&self.files))
        })
    }

    /// Takes the footer of a job's file from `reads`.
    fn learn(&self, job: &Job<'_>, reads: &mut Reads<'_>) -> Result<()> {
        let footer = reads.next().expect("a read for each extent")?;
        if crc32fast::hash(&footer) != job.layout.footer.crc {
            return Err(self.files.stale(job.file, "its footer has changed"));
        }
        let shape = parse_footer(&footer).and_then(|metadata| Shape::of(&metadata));
        let mut shape = shape.map_err(|error| self.in_file(error, job))?;
        follow_units(&mut shape, &self.schema);
        let shape = Arc::new(shape);
        let first = self.first_shape.get_or_init(|| Box::new(shape.clone()));
        let shape = if *first == shape {
            first.clone()
        } else {
            shape
        };
        self.shapes[job.file].get_or_init(|| Box::new(shape));
        Ok(())
    }

    /// `decoded` has the arrays of each of the `columns` that the file stores.
    fn encode(
        &self,
        job: &Job<'_>,
        decoded: Vec<Vec<ArrayRef>>,
        columns: &[usize],
        fields: &[Field],
    ) -> Result<Vec<Result<Vec<u8>>>> {
        let mut decoded: Vec<_> = decoded.into_iter().map(Vec::into_iter).collect();
        let (mut rows, mut row) = (Vec::with_capacity(job.rows.len()), Vec::new());
        for len in job.rows.chunks(STEP).map(<[u64]>::len) {
            let mut stored = decoded.iter_mut();
            let arrays = columns.iter().zip(fields).map(|(&column, field)| {
                match &job.layout.columns[column] {
                    Place::Leaves(_) => stored.next()?.next(),
                    Place::Partition(value) => constant(Some(value), &field.kind, len),
                    Place::Absent => constant(None, &field.kind, len),
                }
            });
            let arrays = arrays.collect::<Option<Vec<_>>>();
            let encoder = encoder(fields, &arrays.ok_or_else(|| senseless(&self.files))?);
            let encoder = encoder.map_err(|error| self.in_file(error, job))?;
            rows.extend((0..len).map(|at| {
                row.clear();
                (encoder.encode(at, &mut row)).map_err(|error| self.in_file(error, job))?;
                Ok(row.clone())
            }));
        }
        Ok(rows)
    }

    fn in_file(&self, error: Error, job: &Job<'_>) -> Error {
        error.in_file(&self.files.paths[job.file])
    }
}

fn threads_for(bytes: u64) -> usize {
    match bytes / THREAD_BYTES {
        ..2 => 1,
        most => {
            (thread::available_parallelism().map_or(1, NonZero::get)).min(most.min(16) as usize)
        }
    }
}

#[cold]
fn senseless(files: &Files) -> Error {
    Error::corrupt("dataset", 0, "the pages of a Parquet file make no sense")
        .in_file(&files.index_path)
}

/// The same error, for another row.
#[cold]
pub fn again(error: &Error) -> Error {
    let copy = match error.kind() {
        ErrorKind::Io(cause) => io::Error::new(cause.kind(), cause.to_string()).into(),
        ErrorKind::Stale { reason } => Error::stale(reason),
        ErrorKind::Cancelled => Error::new(ErrorKind::Cancelled),
        &ErrorKind::Corrupt {
            section,
            offset,
            reason,
        } => Error::corrupt(section, offset, reason),
        other => Error::invalid(other.to_string()),
    };
    match error.path() {
        Some(path) => copy.in_file(path),
        None => copy,
    }
}

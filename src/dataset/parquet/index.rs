//! Indexing in place: the key of every row, and the place and checksum of every page.

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::keys::Keys;
use super::layout::{Chunk, Group, Layout, number_width};
use super::scan::Scan;
use super::spread::spread_beside;
use super::start;
use super::table::{Part, Table};
use crate::dataset::load::Loader;
use crate::dataset::place;
use crate::dataset::section::{Entry, Section, sample};
use crate::dataset::survey::Survey;
use crate::text::input::encoding::changed;
use crate::text::input::source::Meter;
use crate::text::{Format, InputOptions, RecordFormat};
use crate::{BuildOptions, Progress, Result, Stage};

/// A thread is started for each so many bytes of a file, and each so much of the memory budget.
const THREAD_BYTES: u64 = 1 << 20;
const THREAD_MEMORY: u64 = 64 << 20;

/// Fills a loader with the number of each key's row, and `section` with the files.
pub fn index(
    survey: &Survey,
    output: &Path,
    options: &InputOptions,
    build: &BuildOptions,
    section: &mut Section,
) -> Result<Loader> {
    let (table, keys) = start::table(survey, options)?;
    let build = build.clone().schema(&table.schema);
    let (memory, threads) = build.means();
    let rows = table.parts.iter().map(|part| part.rows);
    let width = number_width(rows.fold(0, u64::saturating_add));
    let input = options.clone().key_type(keys.key_type);
    let mut indexer = Indexer {
        loader: Loader::of_numbers(output, width, &input, &build)?,
        table: &table,
        keys: &keys,
        meter: survey.meter.clone(),
        threads: (threads as u64).min(memory.div_ceil(THREAD_MEMORY)),
        width,
    };
    survey.tell(&mut indexer.loader.log);
    section.formats.push(RecordFormat::plain(Format::Parquet));
    for (part, item) in table.parts.iter().zip(&survey.items) {
        let entry = place::name_from(output, item).and_then(|name| indexer.read(part, name));
        (section.files).push(entry.map_err(|error| error.in_file(part.path))?);
    }
    Ok(indexer.loader)
}

struct Indexer<'t> {
    loader: Loader,
    table: &'t Table<'t>,
    keys: &'t Keys,
    meter: Meter,
    threads: u64,
    /// That of a row's number.
    width: u8,
}

impl Indexer<'_> {
    fn read(&mut self, part: &Part<'_>, name: Vec<u8>) -> Result<Entry> {
        start::announce(&mut self.loader, part, self.keys);
        let (source, columns) = part.open(&self.table.schema)?;
        let written = source.file.metadata()?.modified().ok();
        let scan = Scan {
            source: &source,
            places: &columns,
            picks: &self.keys.picks.iter().collect::<Vec<_>>(),
        };
        let groups = self.groups(&scan)?;
        let chunks = groups.iter().flat_map(|group| &group.chunks);
        let (crc, len) = (source.crc(chunks.flat_map(Chunk::spans))?, source.len);
        let sample = sample(&source.file, len)?;
        let now = source.file.metadata()?;
        if (now.len(), now.modified().ok()) != (len, written) {
            return Err(changed());
        }
        let layout = Layout {
            footer: source.footer,
            columns,
            groups,
        };
        self.meter.before += len;
        self.report(0)?;
        Ok(Entry {
            name,
            len,
            sample,
            crc,
            format: 0,
            encoding: None,
            detail: layout.encode(),
        })
    }

    /// This thread decodes the keys, while the others walk the pages of the other columns.
    fn groups(&mut self, scan: &Scan<'_>) -> Result<Vec<Group>> {
        let (source, groups) = (scan.source, scan.source.groups()?);
        let rows = groups.last().map_or(0, |(_, rows)| rows.end);
        let (leaves, of_keys) = (0..source.count_leaves(), scan.leaves().collect::<Vec<_>>());
        let tasks = groups.iter().flat_map(|&(group, _)| {
            let others = leaves.clone().filter(|leaf| !of_keys.contains(leaf));
            others.map(move |leaf| (group, leaf))
        });
        let walked = AtomicU64::new(0);
        let walk = |(group, leaf)| {
            let chunk = source.chunk(group, leaf)?;
            walked.fetch_add(chunk.spans().map(|span| span.len).sum(), Relaxed);
            Ok(chunk)
        };
        // Each of the two jobs counts for half of the file.
        let done = |keys| {
            let walked = walked.load(Relaxed).min(source.len);
            (start::share(source.len, keys, rows) + walked) / 2
        };
        let threads = self.threads.min(source.len.div_ceil(THREAD_BYTES)) as usize;
        let (others, own) = spread_beside(tasks, threads, walk, |share| -> Result<Vec<_>> {
            let chunks = (groups.iter())
                .map(|(group, rows)| self.insert(scan, *group, rows.clone(), &done))
                .collect::<Result<_>>()?;
            let mut outcome = Ok(());
            share(&mut || {
                outcome = self.report(done(rows));
                outcome.is_ok()
            });
            outcome.map(|()| chunks)
        });
        let mut others = others.into_iter();
        let groups = groups.iter().zip(own?).map(|((_, rows), mut own)| {
            let chunks = leaves.clone().map(|leaf| match own.remove(&leaf) {
                Some(chunk) => Ok(chunk),
                None => others.next().expect("every other leaf was walked"),
            });
            let (rows, chunks) = (rows.clone(), chunks.collect::<Result<_>>()?);
            Ok(Group { rows, chunks })
        });
        groups.collect()
    }

    fn insert(
        &mut self,
        scan: &Scan<'_>,
        group: usize,
        rows: std::ops::Range<u64>,
        done: &dyn Fn(u64) -> u64,
    ) -> Result<HashMap<usize, Chunk>> {
        let (mut row, mut key) = (rows.start, Vec::new());
        scan.group(group, rows.end - rows.start, |arrays, len| {
            if let Some(keys) = self.keys.as_they_are(arrays) {
                for key in keys {
                    self.loader
                        .insert_number(Ok(&key.to_le_bytes()), self.width)?;
                }
            } else {
                let keys = self.keys.of(arrays)?;
                for at in 0..len {
                    let key = keys.store(at, &mut key).map(|()| &*key);
                    self.loader.insert_number(key, self.width)?;
                }
            }
            row += len as u64;
            self.report(done(row))
        })
    }

    fn report(&self, done: u64) -> Result<()> {
        let total = self.meter.total.unwrap_or(0);
        let done = (self.meter.before + done).min(total);
        (self.meter.report)(Progress::new(Stage::Reading, done, total))
    }
}

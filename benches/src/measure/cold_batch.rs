//! A batch beside a loop, on each kind of index, with nothing of it in the page cache.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use fks_index::dataset::{self, InputOptions};
use fks_index::{Access, BuildOptions, Builder, Found, Reader, ReaderOptions, Verify};

use super::bench::Bench;
use super::timing::{interleave, seconds};
use crate::contestants::fks::{Fks, Paced};
use crate::pages;
use crate::part::Part;
use crate::places;
use crate::report::results::Report;
use crate::store::write_file;
use crate::targets::{COLD_KINDS, COLD_PAGES, COLD_TIMES};
use crate::workload::{Dice, Integers, Records, Words, Workload, review};

const BATCH: u64 = 4000;
const SHARDS: u32 = 16;
/// Past a page, so that every value lies on two or three.
const LONG_BYTES: usize = 6000;

/// One kind of index. Its files have many more pages than a batch has keys.
struct Kind {
    records: u64,
    /// Fills a folder, which may be the index itself, and tells where the index is.
    build: fn(u64, &Path) -> Result<&'static str>,
    /// The stored key and the value of a record.
    record: fn(u64) -> [Vec<u8>; 2],
}

/// In the order of [`COLD_KINDS`].
const KINDS: [Kind; COLD_KINDS.len()] = [
    Kind {
        records: 5_000_000,
        build: |count, folder| {
            words(count, &folder.join("index"), BuildOptions::new()).and(Ok("index"))
        },
        record: plain::<Words>,
    },
    Kind {
        records: 10_000_000,
        build: |count, folder| {
            Fks::<u64, Paced>::build_from(Records::chunks(count), &folder.join("index"))?;
            Ok("index")
        },
        record: plain::<Integers>,
    },
    Kind {
        records: 5_000_000,
        build: |count, folder| {
            fs::remove_dir(folder)?;
            words(count, folder, BuildOptions::new().shards(SHARDS)).and(Ok("."))
        },
        record: plain::<Words>,
    },
    Kind {
        records: 50_000,
        build: |count, folder| {
            let mut builder = Builder::<[u8], [u8]>::new(folder.join("index"))?;
            for [key, value] in (0..count).map(long) {
                builder.insert(&key, &value)?;
            }
            builder.finish()?;
            Ok("index")
        },
        record: long,
    },
    Kind {
        records: 1_000_000,
        build: |count, folder| {
            let path = folder.join("reviews.jsonl");
            write_file(&path, |file| {
                let mut lines = (0..count).map(|id| line(id)[1].clone());
                Ok(lines.try_for_each(|line| file.write_all(&line).and(file.write_all(b"\n")))?)
            })?;
            let (output, input) = (folder.join("index"), InputOptions::new().key("id"));
            dataset::index(&[path], output, &input, &BuildOptions::new())?;
            Ok("index")
        },
        record: line,
    },
];

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    let options = bench.options;
    let batch = options.scaled(BATCH).max(64);
    let table = report.table(Part::ColdBatch.name(), 0);
    let table = &mut table.captioned(format!("{batch} keys, for each key"));
    for (name, kind) in COLD_KINDS.into_iter().zip(KINDS) {
        bench.announce(format_args!("a cold batch: {name}"));
        let (folder, count) = (bench.folder()?, options.scaled(kind.records));
        let folder = folder.path();
        let index = folder.join((kind.build)(count, folder)?);
        let mut dice = Dice::default();
        let mut draw = || -> Vec<_> {
            (0..batch)
                .map(|_| (kind.record)(dice.below(count)))
                .collect()
        };

        // Each sample has keys of its own, since a cache below the system's may remember the last.
        let times = interleave(options.rounds(5), &[false, true], |&is_batch| {
            let (time, _) = look_up(folder, &index, &draw(), is_batch)?;
            Ok(time * 1e6 / batch as f64)
        })?;
        for (row, rounds) in COLD_TIMES.into_iter().zip(times) {
            table.add_rounds(row, name, rounds, "µs");
        }
        let records = draw();
        for (row, is_batch) in COLD_PAGES.into_iter().zip([false, true]) {
            let (_, pages) = look_up(folder, &index, &records, is_batch)?;
            table.add(row, name, pages as f64 / batch as f64, "pages");
        }
        table.add("all files", name, places::size(folder)? as f64 / 1e6, "MB");
    }
    Ok(())
}

/// The seconds that the lookups take, and the pages that they and the opening bring into memory.
/// Each value is compared in full, so all of it must have arrived.
fn look_up(
    folder: &Path,
    index: &Path,
    records: &[[Vec<u8>; 2]],
    is_batch: bool,
) -> Result<(f64, usize)> {
    pages::evict(folder)?;
    let options = ReaderOptions::new()
        .verify(Verify::Lazy)
        .access(Access::Cold);
    // SAFETY: the benchmark never writes to a file once it is built.
    let reader = unsafe { Reader::open_with(index, &options) }?;
    let keys: Vec<&[u8]> = records.iter().map(|[key, _]| &key[..]).collect();
    let (mut values, mut right) = (records.iter().map(|[_, value]| &value[..]), 0);
    let mut check = |found: fks_index::Result<Option<Found>>| {
        right += usize::from(found?.as_ref().map(Found::bytes) == values.next());
        Ok(())
    };
    let time = seconds(|| match is_batch {
        true => reader.get_many(&keys).try_for_each(&mut check),
        false => keys
            .iter()
            .map(|key| reader.get(key))
            .try_for_each(&mut check),
    })?;
    ensure!(
        right == records.len(),
        "wrong answers from {}",
        index.display()
    );
    Ok((time, pages::cached(folder)?))
}

fn words(count: u64, path: &Path, options: BuildOptions) -> Result<()> {
    let mut builder = Builder::<[u8], [u8]>::with_options(path, &options)?;
    for records in Records::<Words>::chunks(count) {
        for (key, value) in records.iter() {
            builder.insert(key, value)?;
        }
    }
    Ok(builder.finish()?)
}

fn plain<W: Workload>(id: u64) -> [Vec<u8>; 2] {
    let Records { keys, values } = Records::<W>::new([id]);
    [keys, values].map(|column| W::to_bytes(&column.at(0)).to_vec())
}

fn long(id: u64) -> [Vec<u8>; 2] {
    let [key, value] = plain::<Words>(id);
    [key, value.repeat(LONG_BYTES / value.len())]
}

fn line(id: u64) -> [Vec<u8>; 2] {
    let [key, value] = plain::<Words>(id);
    let line = review((&key, &value));
    [key, line.into()]
}

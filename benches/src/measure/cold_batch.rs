//! A batch beside a loop, on each kind of index, with nothing of it in the page cache.

use std::fs;
use std::io::{Seek, Write};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use fks_index::dataset::{self, InputOptions};
use fks_index::{Access, BuildOptions, Builder, Found, Reader, ReaderOptions, Verify};
use memmap2::Advice;

use super::bench::Bench;
use super::process;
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
const ROUNDS: usize = 7;
/// The floor reads one page for each key, from a file about as large as the indexes.
const FLOOR_PAGES: u64 = 50_000;
const FLOOR_BURST: usize = 256;
const COMMAND: &str = "`fks get -`";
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
    /// Either, as the command reads and prints it.
    text: fn(&[u8]) -> Vec<u8>,
}

/// In the order of [`COLD_KINDS`].
const KINDS: [Kind; COLD_KINDS.len()] = [
    Kind {
        records: 5_000_000,
        build: |count, folder| {
            words(count, &folder.join("index"), BuildOptions::new()).and(Ok("index"))
        },
        record: plain::<Words>,
        text: <[u8]>::to_vec,
    },
    Kind {
        records: 10_000_000,
        build: |count, folder| {
            Fks::<u64, Paced>::build_from(Records::chunks(count), &folder.join("index"))?;
            Ok("index")
        },
        record: plain::<Integers>,
        text: |bytes| Integers::from_bytes(bytes).to_string().into(),
    },
    Kind {
        records: 5_000_000,
        build: |count, folder| {
            fs::remove_dir(folder)?;
            words(count, folder, BuildOptions::new().shards(SHARDS)).and(Ok("."))
        },
        record: plain::<Words>,
        text: <[u8]>::to_vec,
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
        text: <[u8]>::to_vec,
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
        text: <[u8]>::to_vec,
    },
];

pub fn measure(bench: &Bench, report: &mut Report) -> Result<()> {
    let (options, fks) = (bench.options, process::fks()?);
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
        let ways = [Some(false), Some(true), None];
        let times = interleave(options.rounds(ROUNDS), &ways, |&is_batch| {
            let time = match is_batch {
                Some(is_batch) => look_up(folder, &index, &draw(), is_batch)?.0,
                None => run_command(&fks, folder, &index, &draw(), kind.text)?,
            };
            Ok(time * 1e6 / batch as f64)
        })?;
        for (row, rounds) in COLD_TIMES.into_iter().chain([COMMAND]).zip(times) {
            table.add_rounds(row, name, rounds, "µs");
        }
        let records = draw();
        for (row, is_batch) in COLD_PAGES.into_iter().zip([false, true]) {
            let (_, pages) = look_up(folder, &index, &records, is_batch)?;
            table.add(row, name, pages as f64 / batch as f64, "pages");
        }
        table.add("all files", name, places::size(folder)? as f64 / 1e6, "MB");
    }

    bench.announce(format_args!("a cold batch: bare reads"));
    let (folder, count) = (bench.folder()?, options.scaled(FLOOR_PAGES));
    let path = folder.path().join("pages");
    write_file(&path, |file| {
        let page = |number: u64| number.to_le_bytes().repeat(pages::PAGE / 8);
        Ok((0..count).try_for_each(|number| file.write_all(&page(number)))?)
    })?;
    let mut dice = Dice::default();
    let times = interleave(options.rounds(ROUNDS), &[false, true], |&is_batch| {
        let numbers: Vec<_> = (0..batch).map(|_| dice.below(count) as usize).collect();
        Ok(read_pages(&path, &numbers, is_batch)? * 1e6 / batch as f64)
    })?;
    for (row, rounds) in COLD_TIMES.into_iter().zip(times) {
        table.add_rounds(row, "floor", rounds, "µs");
    }
    Ok(())
}

/// The seconds that bare reads of these pages take. A batch announces each burst one burst ahead.
fn read_pages(path: &Path, numbers: &[usize], is_batch: bool) -> Result<f64> {
    pages::evict(path)?;
    let file = pages::map(path)?;
    file.advise(Advice::Random)?;
    seconds(|| {
        let mut last: &[usize] = &[];
        for burst in numbers.chunks(FLOOR_BURST).chain([last]) {
            for number in burst.iter().filter(|_| is_batch) {
                file.advise_range(Advice::WillNeed, number * pages::PAGE, 1)?;
            }
            for &number in std::mem::replace(&mut last, burst) {
                ensure!(file[number * pages::PAGE] == number as u8, "a wrong page");
            }
        }
        Ok(())
    })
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

/// The seconds that the whole command takes, with the keys in a file on its standard input.
fn run_command(
    fks: &Path,
    folder: &Path,
    index: &Path,
    records: &[[Vec<u8>; 2]],
    text: fn(&[u8]) -> Vec<u8>,
) -> Result<f64> {
    let [keys, values] = [0, 1].map(|side| {
        let lines = records.iter().map(|record| text(&record[side]));
        lines
            .map(|line| [line, vec![b'\n']].concat())
            .collect::<Vec<_>>()
            .concat()
    });
    let [mut input, mut output] = [tempfile::tempfile()?, tempfile::tempfile()?];
    input.write_all(&keys)?;
    input.rewind()?;
    let mut command = Command::new(fks);
    command.arg("get").arg(index).arg("-");
    command.stdin(input).stdout(output.try_clone()?);
    pages::evict(folder)?;
    let time = seconds(|| process::run(&mut command))?;
    output.rewind()?;
    let is_right = std::io::read_to_string(output)?.as_bytes() == values;
    ensure!(is_right, "`fks get -` is wrong about {}", index.display());
    Ok(time)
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

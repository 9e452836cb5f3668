//! The targets of the runner's own parts, and the judging of figures against them.

use anyhow::{Result, bail};

use crate::part::Part;
use crate::report::format::key_count;
use crate::report::results::Bound::{self, AtLeast, AtMost};
use crate::report::results::{Report, Verdict, median};
use crate::row::Row::{self, Batch, Build, Chained, Hit, Miss, Pages, Size, Verify};

// The sizes that the targets are set at.
pub const KEYS: u64 = 10_000_000;
pub const MANY_KEYS: u64 = 100_000_000;
pub const COMMAND_RECORDS: u64 = 5_000_000;
pub const DATASET_RECORDS: u64 = 2_000_000;
pub const MEMORY_RECORDS: [u64; 2] = [20_000_000, 200_000_000];
pub const GROWTH_KEYS: [u64; 2] = [10_000_000, 100_000_000];
/// Records of 40 bytes: the keys and values alone pass 4 GiB.
pub const LARGE_RECORDS: u64 = 110_000_000;

// The names of the rows that targets refer to, beside those of `Row`.
pub const OVERHEAD: &str = "size beyond keys and values";
pub const COMMAND_BUILD: &str = "build from cdbmake text, synced";
pub const COLD_GET: &str = "most read by one cold `fks get`";
pub const DATASET_INDEXING: &str = "indexing JSON Lines";
pub const DATASET_OVERHEAD: &str = "size beyond the keys";
pub const PEAK: &str = "peak memory";
pub const COLD_KINDS: [&str; 5] = ["one file", "paced", "shards", "long records", "dataset"];
pub const COLD_TIMES: [&str; 2] = ["loop of `get`", "`get_many`"];
pub const COLD_PAGES: [&str; 2] = ["read by the loop", "read by `get_many`"];
pub const SHRINKAGE: &str = "values, smaller by";
pub const FILE: &str = "file";
pub const TEXT_BUILD: &str = "whole command, synced";

/// Where a figure stands in the report.
#[derive(Clone, Copy)]
struct Cell<'a> {
    table: &'a str,
    /// 0 in a table that has a caption in place of a size.
    keys: u64,
    row: &'a str,
    contestant: &'a str,
}

/// A bound on one figure, or on its ratio to another.
#[derive(Clone)]
struct Target<'a> {
    name: String,
    figure: Cell<'a>,
    per: Option<Cell<'a>>,
    bound: Bound,
}

fn of(part: &Part) -> Vec<Target<'_>> {
    let cell = |keys, row| ours(part.name(), keys, row);
    match part {
        Part::Bytes => [bytes(), checking("bytes")].concat(),
        Part::Integers => [packed(), checking("u64"), paced(KEYS)].concat(),
        Part::ManyIntegers => paced(MANY_KEYS),
        Part::ColdBatch => cold_batch(part.name()),
        Part::Compressed => compressed(part.name()),
        Part::Commands => vec![
            cell(COMMAND_RECORDS, COMMAND_BUILD).faster_than("tinycdb", 1.0),
            cell(COMMAND_RECORDS, COLD_GET).within(AtMost(512.0)),
        ],
        Part::Dataset => vec![
            cell(DATASET_RECORDS, DATASET_INDEXING).faster_than("python + sqlite", 5.0),
            cell(DATASET_RECORDS, DATASET_OVERHEAD).within(AtMost(20.0)),
        ],
        Part::Memory => Vec::from(MEMORY_RECORDS.map(|keys| {
            let name = format!("{PEAK} with `--memory 128M`, {}", key_count(keys));
            cell(keys, PEAK).within(AtMost(200.0)).named(name)
        })),
        Part::Growth => Vec::from(["bytes", "u64"].map(|workload| {
            let [small, large] = GROWTH_KEYS.map(|keys| cell(keys, workload));
            let name = format!("{workload}, time per key with ten times the keys");
            large.per(small, AtMost(1.5)).named(name)
        })),
        Part::Large => vec![
            cell(LARGE_RECORDS, Size.label()).within(AtLeast(4.0)),
            cell(LARGE_RECORDS, COLD_GET).within(AtMost(512.0)),
        ],
        // A suite judges itself.
        Part::Billion | Part::Suite(_) => Vec::new(),
    }
}

fn bytes() -> Vec<Target<'static>> {
    let cell = |row: Row| ours("bytes", KEYS, row.label());
    vec![
        cell(Hit).faster_than("tinycdb", 2.0),
        cell(Hit).faster_than("lmdb", 5.0),
        cell(Hit).faster_than("fst", 5.0),
        cell(Miss).faster_than("tinycdb", 1.5),
        cell(Chained).faster_than("tinycdb", 1.0),
        batch_faster_than_loop("bytes", "tinycdb", 6.0),
        cell(Build).faster_than("tinycdb", 1.0),
        ours("bytes", KEYS, OVERHEAD).within(AtMost(7.5)),
    ]
}

fn packed() -> Vec<Target<'static>> {
    let cell = |row: Row| ours("u64", KEYS, row.label());
    vec![
        batch_faster_than_loop("u64", "odht", 1.8),
        cell(Build).faster_than("odht", 2.0),
        cell(Size).within(AtMost(18.5)),
    ]
}

fn paced(keys: u64) -> Vec<Target<'static>> {
    let cell = |row: Row| ours("u64", keys, row.label()).of("fks-paced");
    let name = |row: Row| format!("paced, {}, {}", key_count(keys), row.label());
    let floors = [
        (Hit, "fks", 1.5),
        (Hit, "hashbrown", 1.0),
        (Hit, "odht", 0.9),
        (Chained, "odht", 1.4),
        (Chained, "ptr_hash", 1.15),
        (Batch, "ptr_hash", 1.0),
        (Miss, "fks", 0.7),
        (Build, "fks", 0.8),
    ];
    let speeds = floors.into_iter().map(|(row, peer, times)| {
        let against = if peer == "fks" { "packed" } else { peer };
        let target = cell(row).faster_than(peer, times);
        target.named(format!("{}: speed against {against}", name(row)))
    });
    let size = cell(Size).within(AtMost(18.5)).named(name(Size));
    speeds.chain([size]).collect()
}

/// What checksums may cost.
fn checking(workload: &str) -> Vec<Target<'_>> {
    let name = |what| format!("{workload}, {what}");
    let hits = ours(workload, KEYS, Hit.label());
    let lazy = hits.of("fks-lazy").per(hits, AtMost(1.15));
    let verify = ours(Verify.label(), KEYS, workload);
    let verify = verify.per(verify.of("crc32fast"), AtLeast(0.8));
    let pages = ours(Pages.label(), KEYS, workload).of("fks-lazy");
    let pages = pages.within(AtMost(1.1));
    vec![
        lazy.named(name("loop of hits: time of warm lazy against full")),
        verify.named(name("verification: speed against crc32fast")),
        pages.named(name("read by a cold lookup")),
    ]
}

fn cold_batch(table: &str) -> Vec<Target<'_>> {
    let targets = COLD_KINDS.map(|kind| {
        let cells = |rows: [_; 2]| rows.map(|row| ours(table, 0, row).of(kind));
        let name = |what| format!("cold batch, {kind}: {what} against a loop");
        let ([looped, batched], [by_loop, by_batch]) = (cells(COLD_TIMES), cells(COLD_PAGES));
        [
            looped.per(batched, AtLeast(5.0)).named(name("speed")),
            by_batch.per(by_loop, AtMost(1.0)).named(name("pages")),
        ]
    });
    targets.concat()
}

fn compressed(table: &str) -> Vec<Target<'_>> {
    let cell = |row| ours(table, 0, row);
    let size = cell(FILE).per(cell(FILE).of("gzip -6"), AtMost(1.15));
    vec![
        cell(SHRINKAGE).within(AtLeast(3.3)),
        size.named(format!("{table}, file: size against gzip -6")),
        cell(Hit.label()).faster_than("sparkey", 2.0),
        cell(Hit.label()).faster_than("mtbl-zstd", 2.0),
        cell(Hit.label()).faster_than("mtbl-lz4", 2.0),
        cell(TEXT_BUILD).faster_than("gzip -6", 1.0),
    ]
}

/// Whether a target of the part needs this contestant's figure in this row of a race.
pub fn need(part: &Part, row: Row, contestant: &str) -> bool {
    // The overhead comes with the size, and two rows have tables of their own, which ours fills.
    let is_needed = |cell: Cell| match row {
        Verify | Pages => cell.table == row.label(),
        Size => cell.contestant == contestant && [OVERHEAD, Size.label()].contains(&cell.row),
        _ => (cell.contestant, cell.row) == (contestant, row.label()),
    };
    let cells = |target: &Target| target.per.is_some_and(is_needed) || is_needed(target.figure);
    of(part).iter().any(cells)
}

/// Adds a verdict for each target of a part, which ran with its sizes over `divide`. A target
/// without figures is an error, unless the run was filtered or its peer is named as missing.
pub fn judge(part: &Part, divide: u64, is_filtered: bool, report: &mut Report) -> Result<()> {
    let find = |cell: Cell| {
        let place = (
            cell.table,
            cell.keys.div_ceil(divide),
            cell.row,
            cell.contestant,
        );
        let mut figures = report.figures.iter();
        figures.find(|at| (&*at.table, at.keys, &*at.row, &*at.contestant) == place)
    };
    let is_missing = |cell: Cell| {
        // A part's own name stands for its input.
        let mut peers = report.missing.iter().map(|missing| &*missing.peer);
        peers.any(|peer| peer == cell.contestant || peer == part.name())
    };
    let mut verdicts = Vec::new();
    for target in of(part) {
        let (rounds, unit) = match (find(target.figure), target.per.map(find)) {
            (Some(figure), None) => (figure.rounds.clone(), figure.unit.clone()),
            (Some(figure), Some(Some(per))) => (ratios(&figure.rounds, &per.rounds), "×".into()),
            _ if is_filtered || is_missing(target.figure) || target.per.is_some_and(is_missing) => {
                continue;
            }
            _ => bail!("nothing was measured for the target \"{}\"", target.name),
        };
        verdicts.push(Verdict {
            target: target.name,
            measured: median(&rounds),
            unit,
            bound: target.bound,
            rounds,
        });
    }
    report.verdicts.extend(verdicts);
    Ok(())
}

/// The ratio in each round. A side that was measured once stands in every round.
fn ratios(over: &[f64], under: &[f64]) -> Vec<f64> {
    let pairs = over.iter().cycle().zip(under.iter().cycle());
    let rounds = over.len().max(under.len());
    pairs.take(rounds).map(|(a, b)| a / b).collect()
}

fn ours<'a>(table: &'a str, keys: u64, row: &'a str) -> Cell<'a> {
    Cell {
        table,
        keys,
        row,
        contestant: "fks",
    }
}

fn batch_faster_than_loop<'a>(workload: &'a str, peer: &'a str, times: f64) -> Target<'a> {
    let [batch, hits] = [Batch, Hit].map(|row| ours(workload, KEYS, row.label()));
    let target = hits.of(peer).per(batch, AtLeast(times));
    target.named(format!("{workload}, batch: speed against {peer}'s loop"))
}

impl<'a> Cell<'a> {
    fn of(self, contestant: &'a str) -> Self {
        Self { contestant, ..self }
    }

    fn within(self, bound: Bound) -> Target<'a> {
        Target {
            name: format!("{}, {}", self.table, self.row),
            figure: self,
            per: None,
            bound,
        }
    }

    fn per(self, other: Self, bound: Bound) -> Target<'a> {
        Target {
            per: Some(other),
            ..self.within(bound)
        }
    }

    fn faster_than(self, peer: &'a str, times: f64) -> Target<'a> {
        let name = format!("{}, {}: speed against {peer}", self.table, self.row);
        self.of(peer).per(self, AtLeast(times)).named(name)
    }
}

impl Target<'_> {
    fn named(self, name: String) -> Self {
        Self { name, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hits(ours: &[f64], tinycdb: &[f64]) -> Result<Verdict> {
        let mut report = Report::default();
        let mut table = report.table("bytes", KEYS);
        table.add_rounds(Hit.label(), "fks", ours.into(), "ns");
        table.add_rounds(Hit.label(), "tinycdb", tinycdb.into(), "ns");
        judge(&Part::Bytes, 1, true, &mut report)?;
        Ok(report.verdicts.remove(0))
    }

    #[test]
    fn a_target_is_met_only_up_to_its_bound() -> Result<()> {
        assert!(hits(&[200.0], &[400.0])?.is_met());
        assert!(!hits(&[201.0], &[400.0])?.is_met());
        Ok(())
    }

    #[test]
    fn rounds_are_compared_in_pairs() -> Result<()> {
        // The ratio of the medians is 3.
        let verdict = hits(&[100.0, 200.0, 400.0], &[150.0, 800.0, 600.0])?;
        assert_eq!(
            (verdict.measured, verdict.spread()),
            (1.5, Some([1.5, 4.0]))
        );
        Ok(())
    }

    #[test]
    fn a_target_goes_unjudged_only_if_its_peer_is_named_as_missing() -> Result<()> {
        let (part, mut report) = (Part::Commands, Report::default());
        let mut table = report.table(part.name(), COMMAND_RECORDS);
        table.add(COMMAND_BUILD, "fks", 1.0, "s");
        table.add(COLD_GET, "fks", 28.0, "KiB");
        assert!(judge(&part, 1, false, &mut report).is_err());

        let mut table = report.table(part.name(), COMMAND_RECORDS);
        table.add_missing("tinycdb", "not installed".into());
        judge(&part, 1, false, &mut report)?;
        assert_eq!(report.verdicts.len(), 1);
        Ok(())
    }
}

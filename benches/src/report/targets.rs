//! The targets, and the judging of figures against them.

use anyhow::{Result, bail};

use super::Bound::{self, AtLeast, AtMost};
use super::{Report, Verdict, key_count};
use crate::options::Options;
use crate::row::Row::{
    self, Batch, Build, Chained, Commands, Dataset, Hit, Miss, Pages, Size, Verify,
};

// The sizes that the targets are set at.
pub const KEYS: u64 = 10_000_000;
pub const COMMAND_RECORDS: u64 = 5_000_000;
pub const DATASET_RECORDS: u64 = 2_000_000;
pub const MEMORY_RECORDS: [u64; 2] = [20_000_000, 200_000_000];
pub const GROWTH_KEYS: [u64; 2] = [10_000_000, 100_000_000];
/// Records of 40 bytes: the keys and values alone pass 4 GiB.
pub const LARGE_RECORDS: u64 = 110_000_000;

// The tables of the long builds.
pub const MEMORY: &str = "memory";
pub const GROWTH: &str = "growth";
pub const LARGE: &str = "large";

// The names of the rows that targets refer to, beside those of `Row`.
pub const OVERHEAD: &str = "size beyond keys and values";
pub const COMMAND_BUILD: &str = "build from cdbmake text, synced";
pub const COLD_GET: &str = "most read by one cold `fks get`";
pub const DATASET_INDEXING: &str = "indexing JSON Lines";
pub const DATASET_OVERHEAD: &str = "size beyond the keys";
pub const PEAK: &str = "peak memory";

/// Where a figure stands in the report.
#[derive(Clone, Copy)]
struct Cell {
    table: &'static str,
    keys: u64,
    row: &'static str,
    contestant: &'static str,
}

/// A bound on one figure, or on its ratio to another.
#[derive(Clone)]
struct Target {
    name: String,
    figure: Cell,
    per: Option<Cell>,
    bound: Bound,
}

fn race_targets() -> Vec<Target> {
    let cell = |table, row: Row| ours(table, KEYS, row.label());
    let mut targets = vec![
        cell("bytes", Hit).faster_than("tinycdb", 2.0),
        cell("bytes", Hit).faster_than("lmdb", 5.0),
        cell("bytes", Hit).faster_than("fst", 5.0),
        cell("bytes", Miss).faster_than("tinycdb", 1.5),
        cell("bytes", Chained).faster_than("tinycdb", 1.0),
        batch_faster_than_loop("bytes", "tinycdb", 6.0),
        cell("u64", Hit).faster_than("hashbrown", 1.0),
        cell("u64", Chained).faster_than("odht", 1.0),
        batch_faster_than_loop("u64", "odht", 1.8),
        cell("bytes", Build).faster_than("tinycdb", 1.0),
        cell("u64", Build).faster_than("odht", 2.0),
        ours("bytes", KEYS, OVERHEAD).within(AtMost(7.5)),
        cell("u64", Size).within(AtMost(18.5)),
    ];
    for workload in ["bytes", "u64"] {
        let name = |what| format!("{workload}, {what}");
        let hits = cell(workload, Hit);
        let lazy = hits.of("fks-lazy").per(hits, AtMost(1.15));
        let verify = ours(Verify.label(), KEYS, workload);
        let verify = verify.per(verify.of("crc32fast"), AtLeast(0.8));
        let pages = ours(Pages.label(), KEYS, workload).of("fks-lazy");
        targets.extend([
            lazy.named(name("loop of hits: time of warm lazy against full")),
            verify.named(name("verification: speed against crc32fast")),
            pages
                .within(AtMost(1.1))
                .named(name("read by a cold lookup")),
        ]);
    }
    targets
}

fn command_targets() -> Vec<Target> {
    let [commands, dataset] = [Commands.label(), Dataset.label()];
    vec![
        ours(commands, COMMAND_RECORDS, COMMAND_BUILD).faster_than("tinycdb", 1.0),
        ours(commands, COMMAND_RECORDS, COLD_GET).within(AtMost(512.0)),
        ours(dataset, DATASET_RECORDS, DATASET_INDEXING).faster_than("python + sqlite", 5.0),
        ours(dataset, DATASET_RECORDS, DATASET_OVERHEAD).within(AtMost(20.0)),
    ]
}

fn scale_targets() -> Vec<Target> {
    let memory = MEMORY_RECORDS.map(|keys| {
        let name = format!("{PEAK} with `--memory 128M`, {}", key_count(keys));
        ours(MEMORY, keys, PEAK).within(AtMost(200.0)).named(name)
    });
    let growth = ["bytes", "u64"].map(|workload| {
        let [small, large] = GROWTH_KEYS.map(|keys| ours(GROWTH, keys, workload));
        let name = format!("{workload}, time per key with ten times the keys");
        large.per(small, AtMost(1.5)).named(name)
    });
    let [size, get] = [Size.label(), COLD_GET].map(|row| ours(LARGE, LARGE_RECORDS, row));
    let large = [size.within(AtLeast(4.0)), get.within(AtMost(512.0))];
    [memory, growth, large].concat()
}

/// Whether a target needs this contestant's figure in this row of a race.
pub fn need(table: &str, row: &str, contestant: &str) -> bool {
    // The overhead comes with the size.
    let is_row = |cell: Cell| cell.row == row || (cell.row, row) == (OVERHEAD, Size.label());
    let mut cells = race_targets()
        .into_iter()
        .flat_map(|target| target.per.into_iter().chain([target.figure]));
    cells.any(|cell| (cell.table, cell.contestant) == (table, contestant) && is_row(cell))
}

/// Puts a verdict for each target that was measured ahead of the verdicts that the report has.
pub fn judge(options: &Options, report: &mut Report) -> Result<()> {
    let targets = match options.scale {
        Some(_) => scale_targets(),
        None => [race_targets(), command_targets()].concat(),
    };
    let find = |cell: Cell| {
        let place = (options.scaled(cell.keys), cell.row, cell.contestant);
        report
            .figures_of(cell.table)
            .find(|at| (at.keys, &*at.row, &*at.contestant) == place)
    };
    let mut verdicts = Vec::new();
    for target in targets {
        let (measured, unit) = match (find(target.figure), target.per.map(find)) {
            (Some(figure), None) => (figure.value, figure.unit.clone()),
            (Some(figure), Some(Some(per))) => (figure.value / per.value, "×".into()),
            _ if options.may_leave_out_targets() => continue,
            _ => bail!("nothing was measured for the target \"{}\"", target.name),
        };
        verdicts.push(Verdict {
            target: target.name,
            measured,
            unit,
            bound: target.bound,
        });
    }
    report.verdicts.splice(..0, verdicts);
    Ok(())
}

fn ours(table: &'static str, keys: u64, row: &'static str) -> Cell {
    Cell {
        table,
        keys,
        row,
        contestant: "fks",
    }
}

fn batch_faster_than_loop(workload: &'static str, peer: &'static str, times: f64) -> Target {
    let [batch, hits] = [Batch, Hit].map(|row| ours(workload, KEYS, row.label()));
    let target = hits.of(peer).per(batch, AtLeast(times));
    target.named(format!("{workload}, batch: speed against {peer}'s loop"))
}

impl Cell {
    fn of(self, contestant: &'static str) -> Self {
        Self { contestant, ..self }
    }

    fn within(self, bound: Bound) -> Target {
        Target {
            name: format!("{}, {}", self.table, self.row),
            figure: self,
            per: None,
            bound,
        }
    }

    fn per(self, other: Self, bound: Bound) -> Target {
        Target {
            per: Some(other),
            ..self.within(bound)
        }
    }

    fn faster_than(self, peer: &'static str, times: f64) -> Target {
        let name = format!("{}, {}: speed against {peer}", self.table, self.row);
        self.of(peer).per(self, AtLeast(times)).named(name)
    }
}

impl Target {
    fn named(self, name: String) -> Self {
        Self { name, ..self }
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    fn judged(arguments: &[&str], ours: f64) -> Result<Vec<bool>> {
        let mut report = Report::default();
        let mut table = report.table("bytes", KEYS);
        table.add(Hit.label(), "fks", ours, "ns");
        table.add(Hit.label(), "tinycdb", 400.0, "ns");
        judge(&Options::parse_from(arguments), &mut report)?;
        Ok(report.verdicts.iter().map(Verdict::is_met).collect())
    }

    #[test]
    fn a_target_is_met_only_up_to_its_bound() -> Result<()> {
        assert_eq!(judged(&["run", "--rows", "hit"], 200.0)?, [true]);
        assert_eq!(judged(&["run", "--rows", "hit"], 201.0)?, [false]);
        Ok(())
    }

    #[test]
    fn a_check_fails_if_a_target_was_not_measured() {
        assert!(judged(&["run", "--check"], 100.0).is_err());
    }
}

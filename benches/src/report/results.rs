//! Figures and verdicts, and their JSON lines.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::format::distinct;

#[derive(Default)]
pub struct Report {
    pub figures: Vec<Figure>,
    pub verdicts: Vec<Verdict>,
    pub missing: Vec<Missing>,
    pub machines: Vec<Machine>,
}

/// One cell of a table.
#[derive(Clone, Serialize, Deserialize)]
pub struct Figure {
    pub table: String,
    #[serde(default)]
    pub keys: u64,
    /// What stands in the table's corner, if it is not the number of keys.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub caption: Option<String>,
    pub row: String,
    pub contestant: String,
    pub value: f64,
    pub unit: String,
    /// What `value` is the median of, in the order of the rounds.
    #[serde(skip)]
    pub rounds: Vec<f64>,
}

/// A target, with what was measured against it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Verdict {
    pub target: String,
    pub measured: f64,
    pub unit: String,
    #[serde(flatten)]
    pub bound: Bound,
    /// What `measured` is the median of.
    #[serde(default)]
    pub rounds: Vec<f64>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

/// A peer that could not race.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Missing {
    #[serde(rename = "missing")]
    pub peer: String,
    pub table: String,
    pub why: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Machine {
    #[serde(rename = "machine")]
    pub description: String,
}

impl Bound {
    pub fn allows(self, value: f64) -> bool {
        match self {
            Self::AtLeast(bound) => value >= bound,
            Self::AtMost(bound) => value <= bound,
        }
    }
}

impl Verdict {
    pub fn is_met(&self) -> bool {
        self.bound.allows(self.measured)
    }

    /// The range of the rounds without the lowest and the highest quarter.
    pub fn spread(&self) -> Option<[f64; 2]> {
        let rounds = ascending(&self.rounds);
        let last = rounds.len().checked_sub(1).filter(|&last| last > 0)?;
        let quarter = (last - 1) / 4;
        Some([rounds[quarter], rounds[last - quarter]])
    }
}

pub fn median(values: &[f64]) -> f64 {
    let values = ascending(values);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

fn ascending(values: &[f64]) -> Vec<f64> {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values
}

/// Adds figures to one table, at one size.
pub struct Table<'a> {
    report: &'a mut Report,
    name: &'a str,
    keys: u64,
    caption: Option<String>,
}

impl Table<'_> {
    pub fn captioned(self, caption: String) -> Self {
        let caption = Some(caption);
        Self { caption, ..self }
    }

    pub fn add(&mut self, row: &str, contestant: &str, value: f64, unit: &str) {
        self.add_rounds(row, contestant, vec![value], unit);
    }

    pub fn add_rounds(&mut self, row: &str, contestant: &str, rounds: Vec<f64>, unit: &str) {
        self.report.figures.push(Figure {
            table: self.name.into(),
            keys: self.keys,
            caption: self.caption.clone(),
            row: row.into(),
            contestant: contestant.into(),
            value: median(&rounds),
            unit: unit.into(),
            rounds,
        });
    }

    pub fn add_missing(&mut self, peer: &str, why: String) {
        let (peer, table) = (peer.into(), self.name.into());
        let missing = Missing { peer, table, why };
        if !self.report.missing.contains(&missing) {
            self.report.missing.push(missing);
        }
    }

    pub fn extend(&mut self, other: Report) {
        self.report.extend(other);
    }
}

impl Report {
    pub fn table<'a>(&'a mut self, name: &'a str, keys: u64) -> Table<'a> {
        Table {
            report: self,
            name,
            keys,
            caption: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.figures.is_empty() && self.verdicts.is_empty() && self.missing.is_empty()
    }

    pub fn extend(&mut self, other: Self) {
        self.figures.extend(other.figures);
        self.verdicts.extend(other.verdicts);
        self.missing.extend(other.missing);
        self.machines.extend(other.machines);
    }

    /// The figures of one table, at all its sizes.
    pub fn figures_of<'a>(&'a self, table: &'a str) -> impl Iterator<Item = &'a Figure> {
        self.figures
            .iter()
            .filter(move |figure| figure.table == table)
    }

    pub fn table_names(&self) -> Vec<&str> {
        distinct(self.figures.iter().map(|figure| figure.table.as_str()))
    }

    pub fn read_json(&mut self, input: &[u8]) -> Result<()> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "not a figure, a verdict or a missing peer")]
        enum Line {
            Figure(Figure),
            Verdict(Verdict),
            Missing(Missing),
            Machine(Machine),
        }
        for line in str::from_utf8(input)?.lines() {
            match serde_json::from_str(line).with_context(|| line.to_owned())? {
                Line::Figure(figure) => self.figures.push(figure),
                Line::Verdict(verdict) => self.verdicts.push(verdict),
                Line::Missing(missing) => self.missing.push(missing),
                Line::Machine(machine) => self.machines.push(machine),
            }
        }
        Ok(())
    }

    pub fn to_json(&self) -> Result<String> {
        let machines = self.machines.iter().map(serde_json::to_string);
        let figures = self.figures.iter().map(serde_json::to_string);
        let verdicts = self.verdicts.iter().map(serde_json::to_string);
        let missing = self.missing.iter().map(serde_json::to_string);
        let lines = machines.chain(figures).chain(verdicts).chain(missing);
        lines.map(|line| Ok(line? + "\n")).collect()
    }
}

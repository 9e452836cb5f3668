//! What was measured, and its forms: JSON lines, tables, and a chart.

mod chart;
pub mod docs;
mod tables;
pub mod targets;

use std::fmt;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

#[derive(Default)]
pub struct Report {
    pub figures: Vec<Figure>,
    pub verdicts: Vec<Verdict>,
}

/// One cell of a table.
#[derive(Clone, Serialize, Deserialize)]
pub struct Figure {
    pub table: String,
    pub keys: u64,
    pub row: String,
    pub contestant: String,
    pub value: f64,
    pub unit: String,
}

/// A target, with what was measured against it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Verdict {
    pub target: String,
    pub measured: f64,
    pub unit: String,
    #[serde(flatten)]
    pub bound: Bound,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl Verdict {
    pub fn is_met(&self) -> bool {
        match self.bound {
            Bound::AtLeast(bound) => self.measured >= bound,
            Bound::AtMost(bound) => self.measured <= bound,
        }
    }
}

/// Adds figures to one table, at one size.
pub struct Table<'a> {
    report: &'a mut Report,
    name: &'static str,
    keys: u64,
}

impl Table<'_> {
    pub fn add(&mut self, row: &str, contestant: &str, value: f64, unit: &str) {
        self.report.figures.push(Figure {
            table: self.name.into(),
            keys: self.keys,
            row: row.into(),
            contestant: contestant.into(),
            value,
            unit: unit.into(),
        });
    }

    pub fn extend(&mut self, other: Report) {
        self.report.figures.extend(other.figures);
    }
}

impl Report {
    pub fn table(&mut self, name: &'static str, keys: u64) -> Table<'_> {
        Table {
            report: self,
            name,
            keys,
        }
    }

    /// The figures of one table, at all its sizes.
    fn figures_of<'a>(&'a self, table: &'a str) -> impl Iterator<Item = &'a Figure> {
        self.figures
            .iter()
            .filter(move |figure| figure.table == table)
    }

    fn has(&self, tables: &[&str]) -> bool {
        tables
            .iter()
            .all(|table| self.figures_of(table).next().is_some())
    }

    fn table_names(&self) -> Vec<&str> {
        distinct(self.figures.iter().map(|figure| figure.table.as_str()))
    }

    pub fn read_json(&mut self, input: &[u8]) -> Result<()> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "neither a figure nor a verdict")]
        enum Line {
            Figure(Figure),
            Verdict(Verdict),
        }
        for line in str::from_utf8(input)?.lines() {
            match serde_json::from_str(line).with_context(|| line.to_owned())? {
                Line::Figure(figure) => self.figures.push(figure),
                Line::Verdict(verdict) => self.verdicts.push(verdict),
            }
        }
        Ok(())
    }

    pub fn to_json(&self) -> Result<String> {
        let figures = self.figures.iter().map(serde_json::to_string);
        let verdicts = self.verdicts.iter().map(serde_json::to_string);
        figures
            .chain(verdicts)
            .map(|line| Ok(line? + "\n"))
            .collect()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for name in self.table_names() {
            writeln!(out, "## {name}\n\n{}", tables::figures(self, name))?;
        }
        if !self.verdicts.is_empty() {
            write!(out, "## targets\n\n{}", tables::verdicts(&self.verdicts))?;
        }
        Ok(())
    }
}

/// Each item once, in the order of first appearance.
fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

/// A figure to three significant digits, or to the unit if it is larger.
fn number(value: f64) -> String {
    let decimals = match value.abs() {
        0.0 | 99.95.. => 0,
        9.995.. => 1,
        0.9995.. => 2,
        _ => 3,
    };
    format!("{value:.decimals$}")
}

/// A count of keys in words, such as "10 million keys".
fn key_count(keys: u64) -> String {
    let units = [
        (1_000_000_000, "billion"),
        (1_000_000, "million"),
        (1_000, "thousand"),
    ];
    match units.iter().find(|unit| keys.is_multiple_of(unit.0)) {
        Some((unit, name)) => format!("{} {name} keys", keys / unit),
        None => format!("{keys} keys"),
    }
}

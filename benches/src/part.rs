//! The parts of the benchmark. Each runs alone, and has a file of results of its own.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::places;

#[derive(Clone, PartialEq, Eq)]
pub enum Part {
    Bytes,
    Integers,
    ManyIntegers,
    ColdBatch,
    Compressed,
    Commands,
    Dataset,
    /// A script in `benches/suites`.
    Suite(String),
    Memory,
    Growth,
    Large,
    Billion,
}

impl Part {
    /// What the runner measures itself, the long builds apart.
    const RUST: [Self; 7] = [
        Self::Bytes,
        Self::Integers,
        Self::ManyIntegers,
        Self::ColdBatch,
        Self::Compressed,
        Self::Commands,
        Self::Dataset,
    ];
    /// The long builds, which run only if they are asked for.
    pub const SCALE: [Self; 4] = [Self::Memory, Self::Growth, Self::Large, Self::Billion];

    /// The parts of a run with no options.
    pub fn usual() -> Result<Vec<Self>> {
        Ok([&Self::RUST[..], &Self::suites()?].concat())
    }

    pub fn all() -> Result<Vec<Self>> {
        Ok([&Self::usual()?[..], &Self::SCALE].concat())
    }

    fn suites() -> Result<Vec<Self>> {
        let files = places::files(&places::root().join("benches/suites"))?;
        let name = |file: &PathBuf| Some(file.file_name()?.to_str()?.strip_suffix(".py")?.into());
        let names = files.iter().filter_map(name);
        let is_suite = |name: &String| name != "harness" && !name.starts_with('_');
        Ok(names.filter(is_suite).map(Self::Suite).collect())
    }

    /// The part or the group of parts that has this name.
    pub fn named(name: &str) -> Result<Vec<Self>> {
        let all = Self::all()?;
        match (name, all.iter().find(|part| part.name() == name)) {
            (_, Some(part)) => Ok(vec![part.clone()]),
            ("rust", _) => Ok(Self::RUST.into()),
            ("suites", _) => Self::suites(),
            _ => {
                let names: Vec<_> = all.iter().map(Self::name).collect();
                let names = names.join(", ");
                bail!("no part is named {name:?}; choose from rust, suites, {names}")
            }
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Bytes => "bytes",
            Self::Integers => "u64",
            Self::ManyIntegers => "u64-100m",
            Self::ColdBatch => "cold-batch",
            Self::Compressed => "compressed",
            Self::Commands => "commands",
            Self::Dataset => "dataset",
            Self::Suite(name) => name,
            Self::Memory => "memory",
            Self::Growth => "growth",
            Self::Large => "large",
            Self::Billion => "billion",
        }
    }
}

impl fmt::Display for Part {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_is_found_by_its_name_alone() -> Result<()> {
        for part in Part::all()? {
            assert!(Part::named(part.name())? == [part.clone()], "{part}");
        }
        assert!(Part::named("python").is_ok());
        assert!(Part::named("harness").is_err());
        Ok(())
    }
}

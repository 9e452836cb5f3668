//! Brings in blocks of index files, each with its checksum, and lets none through unchecked.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use once_cell::race::OnceBox;

use super::cache::{Cache, Name};
use super::client::Client;
use super::fault::Fault;
use super::part::{Part, Trouble, Unit};
use super::process::PerProcess;
use super::ranges;
use crate::format::section::Kind;
use crate::{Result, sys};

/// The files of one index, and the blocks of them that are in memory.
pub(super) struct Blocks {
    pub client: Arc<Client>,
    /// Each is set once its header has come.
    pub parts: Box<[OnceBox<Part>]>,
    bound: u64,
    cache: PerProcess<Mutex<Cache>>,
}

impl Blocks {
    pub fn new(client: Arc<Client>, files: usize, bound: u64) -> Self {
        Self {
            client,
            parts: (0..files).map(|_| OnceBox::new()).collect(),
            bound,
            cache: PerProcess::default(),
        }
    }

    pub fn part(&self, file: usize) -> &Part {
        self.parts[file].get().expect("only open files are read")
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        let cache = self.cache.get_or_init(|| Cache::new(self.bound).into());
        cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remembered(&self, name @ (file, unit): Name) -> Option<Bytes> {
        let kept = self.part(file).kept.get().and_then(|kept| kept.get(&unit));
        kept.cloned().or_else(|| self.cache().get(name))
    }

    /// The raw bytes of `names`: from the server if `afresh`, and else from wherever they are.
    fn gather(&self, names: HashSet<Name>, afresh: bool) -> HashMap<Name, Result<Bytes, Fault>> {
        let (mut found, mut wanted, mut reads) = (HashMap::new(), Vec::new(), Vec::new());
        for name @ (file, unit) in names {
            let part = self.part(file);
            let range = part.range(unit);
            let in_start = || {
                let is_there = range.end <= part.start.len() as u64;
                is_there.then(|| part.start.slice(range.start as usize..range.end as usize))
            };
            match (!afresh).then(|| self.remembered(name).or_else(in_start)) {
                Some(Some(bytes)) => drop(found.insert(name, Ok(bytes))),
                _ => {
                    wanted.push(name);
                    reads.push((&part.object, range));
                }
            }
        }
        found.extend(wanted.into_iter().zip(ranges::fetch(&self.client, &reads)));
        found
    }
}

/// The blocks that one piece of work has asked for. They stay, whatever the cache drops meanwhile.
pub(super) struct Held<'b> {
    pub blocks: &'b Blocks,
    units: HashMap<Name, Result<Bytes, Trouble>>,
    asked: HashSet<Name>,
    /// What has made further requests pointless.
    pub failure: Option<Fault>,
}

impl<'b> Held<'b> {
    pub fn new(blocks: &'b Blocks) -> Self {
        Self {
            blocks,
            units: HashMap::new(),
            asked: HashSet::new(),
            failure: None,
        }
    }

    pub fn ask(&mut self, file: usize, units: impl Iterator<Item = Unit>) {
        for name in units.map(|unit| (file, unit)) {
            if self.units.contains_key(&name) {
                continue;
            }
            match self.blocks.remembered(name) {
                Some(bytes) => drop(self.units.insert(name, Ok(bytes))),
                None => drop(self.asked.insert(name)),
            }
        }
    }

    /// Fetches what has been asked for, in one round if all is well.
    ///
    /// A block that fails its check may be of a newer file, or may have suffered on the way, or its
    /// checksum may have. So it gets a second round, with the header, and nothing from memory.
    pub fn fetch(&mut self) {
        for afresh in [false, true] {
            let asked = std::mem::take(&mut self.asked);
            if let Some(fault) = &self.failure {
                let failed = |name| (name, Err(Trouble::Fault(fault.clone())));
                self.units.extend(asked.into_iter().map(failed));
            } else if !asked.is_empty() {
                self.round(asked, afresh);
            }
        }
    }

    fn round(&mut self, asked: HashSet<Name>, afresh: bool) {
        let mut names = asked.clone();
        for &(file, unit) in &asked {
            if let Unit::Block(block) = unit {
                names.insert((file, Unit::sums_of(block)));
                names.extend(afresh.then_some((file, Unit::Header)));
            }
        }
        let found = self.blocks.gather(names, afresh);
        let mut faults = found.values().filter_map(|found| found.as_ref().err());
        self.failure = faults.find(|fault| fault.is_general()).cloned();
        let get = |name| found[&name].clone().map_err(Trouble::Fault);
        for name @ (file, unit) in asked {
            let check = |bytes: Bytes| {
                let Unit::Block(block) = unit else {
                    return Ok(bytes);
                };
                let (part, run) = (self.blocks.part(file), (file, Unit::sums_of(block)));
                let sums = get(run)?;
                if part.holds(block, &bytes, &sums) {
                    let mut cache = self.blocks.cache();
                    cache.put(run, sums);
                    cache.put(name, bytes.clone());
                    Ok(bytes)
                } else if afresh && !part.has_header(&get((file, Unit::Header))?) {
                    Err(Trouble::Replaced)
                } else {
                    Err(Trouble::Damaged(block))
                }
            };
            match get(name).and_then(check) {
                Err(Trouble::Damaged(_)) if !afresh => drop(self.asked.insert(name)),
                outcome => drop(self.units.insert(name, outcome)),
            }
        }
    }

    pub fn unit(&self, file: usize, unit: Unit) -> Result<&Bytes> {
        let found = self.units[&(file, unit)].as_ref();
        found.map_err(|trouble| self.blocks.part(file).error(trouble))
    }

    /// A whole section, which then stays in memory.
    pub fn section(&mut self, file: usize, kind: Kind) -> Result<&'b [u8]> {
        let Some((range, cell)) = self.blocks.part(file).section(kind) else {
            return Ok(&[]);
        };
        let bytes = cell.get_or_try_init(|| {
            self.ask(file, Unit::blocks(range.clone()));
            self.fetch();
            self.read(file, range)
                .map(|bytes| bytes.into_owned().into())
        });
        Ok(bytes?)
    }

    /// Bytes whose blocks have been fetched.
    pub fn read(&self, file: usize, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        let (part, len) = (self.blocks.part(file), (range.end - range.start) as usize);
        let mut joined = Vec::new();
        for unit in Unit::blocks(range.clone()) {
            let (block, bytes) = (part.range(unit), self.unit(file, unit)?);
            let offset =
                |offset: u64| (offset.clamp(block.start, block.end) - block.start) as usize;
            let piece = &bytes[offset(range.start)..offset(range.end)];
            if piece.len() == len {
                return Ok(piece.into());
            } else if joined.is_empty() {
                sys::reserve(&mut joined, len)?;
            }
            joined.extend_from_slice(piece);
        }
        Ok(joined.into())
    }
}

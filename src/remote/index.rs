//! An index on a server, as one file or as shards.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use once_cell::race::OnceBox;

use super::blocks::{Blocks, Held};
use super::client::{Client, Object};
use super::download::download;
use super::fault::Fault;
use super::part::{Part, Trouble, Unit, shard_error};
use super::place::Place;
use super::probe::{self, Probed, Role};
use super::ranges;
use super::rounds::{Rounds, Stored};
use crate::format::header::Schema;
use crate::format::manifest::{Manifest, Shard};
use crate::format::section::Kind;
use crate::read::copy::Copied;
use crate::read::rounds::Walk;
use crate::{Error, Explanation, Index, Raw, Result, Stats, Type, hash};

/// The longest header fits in this.
const HEADER_READ: u64 = 2 << 10;
/// The headers of up to so many shards are fetched on opening, in one round.
const EAGER_SHARDS: usize = 64;
/// Partitions up to this size, which are those of 1.9 billion keys, are fetched on opening.
const EAGER_PARTITIONS: u64 = 64 << 10;
/// The keys of a batch whose blocks are in memory together; fewer, if their records are long.
const WINDOW: usize = 2048;
const WINDOW_BYTES: u64 = 32 << 20;

/// What to fetch and keep.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub cache: u64,
    pub preload: bool,
    /// Whether the sections that describe the values will be needed.
    pub wants_values: bool,
}

pub(crate) struct RemoteIndex {
    /// What the user named.
    pub(super) given: Place,
    role: Role,
    pub(super) blocks: Blocks,
    shown: PathBuf,
    manifest: Option<(Manifest, Bytes)>,
    plan: Plan,
    pub(super) copy: Arc<OnceBox<Index<'static, Raw, Raw>>>,
}

impl RemoteIndex {
    pub fn open(client: Arc<Client>, given: Place, plan: Plan) -> Result<Self> {
        let (found, was_slow) = probe::find(&client, &given)?;
        let index = Self::new(client, given, found, plan)?;
        index.prepare(!was_slow)?;
        Ok(index)
    }

    fn new(client: Arc<Client>, given: Place, found: Probed, plan: Plan) -> Result<Self> {
        let (role, mut shown, mut manifest) = (found.role, found.object.shown.clone(), None);
        if role == Role::Manifest {
            let bytes = found.whole(&client)?;
            let decoded = Manifest::decode(&bytes).map_err(|error| error.in_file(&shown))?;
            (shown, manifest) = (given.shown(), Some((decoded, bytes)));
        }
        let files = manifest.as_ref().map_or(1, |(found, _)| found.shards.len());
        let blocks = Blocks::new(client, files, plan.cache);
        if manifest.is_none() {
            let part = Part::new(found.object, found.start, None)?;
            blocks.parts[0].get_or_init(|| part.into());
        }
        Ok(Self {
            given,
            role,
            blocks,
            shown,
            manifest,
            plan,
            copy: Arc::default(),
        })
    }

    /// The second round of opening: all that would cost a later lookup a trip of its own.
    fn prepare(&self, has_time: bool) -> Result<()> {
        let (files, preload) = (0..self.blocks.parts.len(), self.plan.preload);
        if preload {
            self.open_all()?;
        } else if self.manifest.is_some() {
            let eager = files
                .clone()
                .filter(|_| has_time && files.len() <= EAGER_SHARDS);
            // A shard that is amiss concerns only the lookups in it.
            let mut faults = self.open_shards(eager).into_values();
            let cancelled = faults.find(|fault| matches!(fault, Fault::Cancelled));
            return cancelled.map_or(Ok(()), |fault| Err(fault.about(&self.shown)));
        }
        let described = |part: &Part| {
            let after_heap = part.header.sections.iter().filter_map(|row| row.kind());
            let kinds = after_heap.skip_while(|&kind| kind != Kind::Metadata);
            let is_wanted = |kind: &Kind| match kind {
                Kind::Metadata => part.shard.is_none(),
                kind => *kind != Kind::Checksums && self.plan.wants_values,
            };
            kinds.filter(is_wanted).collect::<Vec<_>>()
        };
        let kept = |part: &Part| {
            let partitions = part.header.section(Kind::Partitions);
            let mut units = Vec::new();
            if preload || partitions.end - partitions.start <= EAGER_PARTITIONS {
                units.extend(Unit::blocks(partitions));
            }
            if preload {
                units.extend(Unit::blocks(part.header.section(Kind::Array)));
                units.extend(part.all_sums());
            }
            units
        };
        let mut held = Held::new(&self.blocks);
        for (file, part) in files.clone().map(|file| (file, self.blocks.part(file))) {
            held.ask(file, kept(part).into_iter());
            for kind in described(part) {
                held.ask(file, Unit::blocks(part.header.section(kind)));
            }
        }
        held.fetch();
        for (file, part) in files.map(|file| (file, self.blocks.part(file))) {
            let keep = |unit| Ok((unit, held.unit(file, unit)?.clone()));
            let kept = kept(part).into_iter().map(keep).collect::<Result<_>>()?;
            part.kept.get_or_init(|| Box::new(kept));
            for kind in described(part) {
                held.section(file, kind)?;
            }
        }
        Ok(())
    }

    /// What is published under the same name now, unless that is still this index.
    pub fn next(&self) -> Result<Option<Self>> {
        let client = &self.blocks.client;
        let found = probe::find_again(client, &self.given, self.role)?;
        let next = Self::new(client.clone(), self.given.clone(), found, self.plan)?;
        if next.stats().fingerprint == self.stats().fingerprint {
            return Ok(None);
        }
        // A manifest that has arrived before its shards must not take over from one that serves.
        let (old, files) = (&self.blocks.parts, 0..next.blocks.parts.len());
        let needed = files.clone().filter(|&file| {
            old.len() != files.len() || old.len() > EAGER_SHARDS || old[file].get().is_some()
        });
        next.insist(next.open_shards(needed))?;
        next.prepare(false)?;
        Ok(Some(next))
    }

    fn shard_object(&self, manifest: &Manifest, file: usize) -> Object {
        let row = &manifest.shards[file];
        Object::new(self.given.child(&row.file_name(file)), row.file_len.get())
    }

    /// Fetches the headers that `files` lack, in one round, and says which could not be had. That is
    /// not remembered: a shard may yet arrive.
    fn open_shards(&self, files: impl Iterator<Item = usize>) -> HashMap<usize, Fault> {
        let (Some((manifest, _)), parts) = (&self.manifest, &self.blocks.parts) else {
            return HashMap::new();
        };
        let files: Vec<_> = files.filter(|&file| parts[file].get().is_none()).collect();
        let objects: Vec<_> = files
            .iter()
            .map(|&file| self.shard_object(manifest, file))
            .collect();
        let reads: Vec<_> = objects
            .iter()
            .map(|o| (o, 0..o.len.min(HEADER_READ)))
            .collect();
        let starts = ranges::fetch(&self.blocks.client, &reads);
        let mut faults = HashMap::new();
        for ((file, object), start) in files.into_iter().zip(objects).zip(starts) {
            let is_named = |part: &Part| {
                Shard::of(&part.header) == manifest.shards[file]
                    && part.header.schema == manifest.schema
            };
            let part = start.and_then(|start| {
                let part = Part::new(object, start, Some(file)).ok();
                part.filter(is_named).ok_or(Fault::Resized(None))
            });
            match part {
                Ok(part) => drop(parts[file].set(part.into())),
                Err(fault) => drop(faults.insert(file, fault)),
            }
        }
        faults
    }

    fn shard_error(&self, file: usize, fault: &Fault) -> Error {
        let (manifest, _) = self.manifest.as_ref().expect("only shards open late");
        shard_error(&self.shard_object(manifest, file), file, fault)
    }

    fn insist(&self, faults: HashMap<usize, Fault>) -> Result<()> {
        let first = faults.into_iter().min_by_key(|(file, _)| *file);
        first.map_or(Ok(()), |(file, fault)| Err(self.shard_error(file, &fault)))
    }

    fn open_all(&self) -> Result<()> {
        self.insist(self.open_shards(0..self.blocks.parts.len()))
    }

    pub fn path(&self) -> &Path {
        &self.shown
    }

    /// Whether the URL was that of a dataset. It may also be that of any index, less its `.fks`.
    pub fn was_named_by_dataset(&self) -> bool {
        self.role == Role::Beside && self.schema().value_type == Type::Location
    }

    pub fn schema(&self) -> Schema {
        match &self.manifest {
            Some((manifest, _)) => manifest.schema,
            None => self.blocks.part(0).header.schema,
        }
    }

    pub fn stats(&self) -> Stats {
        match &self.manifest {
            Some((manifest, bytes)) => {
                Stats::of_shards(manifest, xxhash_rust::xxh3::xxh3_64(bytes))
            }
            None => Stats::of_file(&self.blocks.part(0).header),
        }
    }

    /// The encoded metadata of the index as a whole.
    pub fn metadata(&self) -> Result<&[u8]> {
        match &self.manifest {
            Some((manifest, _)) => Ok(&manifest.metadata),
            None => self.section(0, Kind::Metadata),
        }
    }

    /// A whole section, which then stays in memory.
    pub fn section(&self, file: usize, kind: Kind) -> Result<&[u8]> {
        let (parts, mut held) = (&self.blocks.parts, Held::new(&self.blocks));
        if (parts[file].get()).is_some_and(|part| part.lacks(kind).is_none()) {
            return held.section(file, kind);
        }
        // A lookup brings what it needs, so this caller is going through all shards in turn.
        let files = file..parts.len().min(file + EAGER_SHARDS);
        let mut faults = self.open_shards(files.clone());
        faults.retain(|other, fault| *other == file || fault.is_general());
        self.insist(faults)?;
        let lacking = files.filter_map(|file| Some((file, parts[file].get()?.lacks(kind)?)));
        let lacking: Vec<_> = lacking.collect();
        for (file, range) in &lacking {
            held.ask(*file, Unit::blocks(range.clone()));
        }
        held.fetch();
        if let Some(fault) = &held.failure {
            return Err(fault.about(&self.shown));
        }
        // Other trouble is reported to the caller who needs that section.
        (lacking.iter()).for_each(|(file, _)| drop(held.section(*file, kind)));
        held.section(file, kind)
    }

    /// How many keys to look up together.
    fn window(&self, wants_values: bool) -> usize {
        match wants_values {
            true => self.values_to_hold().min(WINDOW),
            false => WINDOW,
        }
    }

    /// How many values of the usual length a batch may hold at once.
    pub fn values_to_hold(&self) -> usize {
        let (bytes, keys) = match &self.manifest {
            Some((manifest, _)) => (
                manifest.shards[0].file_len.get(),
                manifest.shards[0].keys.get(),
            ),
            None => (
                self.blocks.part(0).object.len,
                self.blocks.part(0).header.counts.keys,
            ),
        };
        let record = bytes / keys.max(1);
        (WINDOW_BYTES / record.max(1)).max(16) as usize
    }

    fn file_of(&self, key: &[u8]) -> Result<usize> {
        let key_type = self.schema().key_type;
        if key_type != Type::Str {
            key_type.check(key)?;
        }
        Ok(match &self.manifest {
            Some((manifest, _)) => hash::shard_of(key, manifest.shards.len()),
            None => 0,
        })
    }

    /// Takes each of `keys` to the end of its lookup.
    fn walk(&self, rounds: &mut Rounds, keys: &[&[u8]]) -> Vec<Walk> {
        let files: Vec<_> = keys.iter().map(|key| self.file_of(key)).collect();
        let used: BTreeSet<_> = files.iter().flatten().copied().collect();
        let faults = self.open_shards(used.iter().copied());
        let general = faults.values().find(|fault| fault.is_general());
        rounds.held.failure = rounds.held.failure.take().or(general.cloned());
        let start = |(file, key): (Result<usize>, &&[u8])| match file {
            Ok(file) => match faults.get(&file) {
                Some(fault) => Walk::ended(Err(self.shard_error(file, fault))),
                None => rounds.start(file, key),
            },
            Err(error) => Walk::ended(Err(error)),
        };
        let mut walks: Vec<_> = files.into_iter().zip(keys).map(start).collect();
        // The dictionary of a compressed shard comes with the first entry that is read there.
        let has_values = rounds.wants_values && self.plan.wants_values;
        let lacking = used
            .into_iter()
            .filter(|file| has_values && !faults.contains_key(file));
        let lacking: Vec<_> = lacking
            .filter_map(|file| Some((file, self.blocks.part(file).lacks(Kind::Dictionary)?)))
            .collect();
        for (file, range) in &lacking {
            rounds.held.ask(*file, Unit::blocks(range.clone()));
        }
        rounds.run(&mut walks, keys);
        for (file, _) in lacking {
            // Whoever needs it tries again, and reports the failure.
            let _ = rounds.held.section(file, Kind::Dictionary);
        }
        // The wait may have been for blocks that no walk needed. The user is still to be heard.
        if let Some(fault @ Fault::Cancelled) = &rounds.held.failure {
            walks.fill_with(|| Walk::ended(Err(fault.about(&self.shown))));
        }
        walks
    }

    fn rounds(&self, wants_values: bool) -> Rounds<'_> {
        let held = Held::new(&self.blocks);
        Rounds { held, wants_values }
    }

    fn look_up<T>(
        &self,
        keys: &[&[u8]],
        wants_values: bool,
        take: impl Fn(Stored) -> Result<T>,
    ) -> Vec<Result<Option<T>>> {
        let (mut answers, mut failure) = (Vec::with_capacity(keys.len()), None::<Fault>);
        for keys in keys.chunks(self.window(wants_values)) {
            if let Some(fault) = &failure {
                answers.extend(keys.iter().map(|_| Err(fault.about(&self.shown))));
                continue;
            }
            let mut rounds = self.rounds(wants_values);
            let walks = self.walk(&mut rounds, keys).into_iter();
            answers.extend(walks.map(|walk| rounds.value(walk)?.map(&take).transpose()));
            failure = rounds.held.failure;
        }
        answers
    }

    /// Up to `most` stored values of each key.
    pub fn find(&self, keys: &[&[u8]], most: usize) -> Vec<Result<Option<Vec<Vec<u8>>>>> {
        self.look_up(keys, true, |stored| stored.values(most))
    }

    /// Whether each key is there. This fetches no long value.
    pub fn contains(&self, keys: &[&[u8]]) -> Vec<Result<bool>> {
        let found = self.look_up(keys, false, |_| Ok(())).into_iter();
        found.map(|found| Ok(found?.is_some())).collect()
    }

    pub fn explain(&self, key: &[u8]) -> Result<Explanation> {
        let (file, mut rounds) = (self.file_of(key)?, self.rounds(false));
        let walk = self.walk(&mut rounds, &[key]).remove(0);
        let route = walk.route;
        let found = rounds.value(walk)?.is_some();
        let (part, size) = (self.blocks.part(file), rounds.size(file, &route)?);
        let shard = part.shard.map(|shard| shard as u32);
        Ok(Explanation::new(
            &part.header,
            shard,
            key,
            (&route, size),
            found,
        ))
    }

    /// What [`whole`](Self::whole) has downloaded, if it has.
    pub fn downloaded(&self) -> Option<&Index<'static, Raw, Raw>> {
        self.copy.get()
    }

    /// A checked copy of the whole index on this machine, which the first call downloads.
    pub fn whole(&self) -> Result<&Index<'static, Raw, Raw>> {
        self.copy.get_or_try_init(|| {
            self.open_all()?;
            let copies =
                (0..self.blocks.parts.len()).map(|file| self.copy_of(self.blocks.part(file)));
            let mut copies = copies.collect::<Result<Vec<_>>>()?;
            Ok(Box::new(match &self.manifest {
                Some((_, bytes)) => Copied::together(bytes, copies)?,
                None => copies.remove(0).alone()?,
            }))
        })
    }

    fn copy_of(&self, part: &Part) -> Result<Copied> {
        let (client, object) = (&*self.blocks.client, &part.object);
        let failed = |fault| part.error(&Trouble::Fault(fault));
        let storage = download(client, object).map_err(failed)?;
        let header = 0..part.header.len();
        if !part.has_header(&storage.bytes()[..header.end as usize]) {
            return Err(part.error(&Trouble::Replaced));
        }
        Copied::new(storage, &object.shown).or_else(|error| {
            let now = client.run(client.get_exactly(object, header)).flatten();
            match part.has_header(&now.map_err(failed)?) {
                true => Err(error),
                false => Err(part.error(&Trouble::Replaced)),
            }
        })
    }
}

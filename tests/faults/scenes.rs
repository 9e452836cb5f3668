//! Builds that between them take every way to the disk. Each writes `out` in a folder.

use std::path::Path;

use fks_index::{BuildOptions, Duplicates, Merge, Result, Scheme, Type, shard};

use crate::intercept::{Answer, Call, Drafts, watch};
use crate::support::*;
use crate::tree::{self, Change, Tree};

type Work = Box<dyn Fn(&Path) -> Result<()> + Sync>;

pub struct Scene {
    pub name: String,
    pub work: Work,
    pub change: Change,
}

impl Scene {
    fn new(name: &str, prepare: impl Fn(&Path), work: Work) -> Self {
        let root = tree::folder();
        unhurried(root.path(), || prepare(root.path()));
        let old = Tree::of(root.path());
        unhurried(root.path(), || work(root.path())).unwrap();
        let new = Tree::of(root.path());
        let index = RawIndex::load(root.path().join("out")).unwrap();
        index.verify().unwrap();
        assert_ne!(old, new);
        let (name, change) = (name.into(), Change { old, new });
        Self { name, work, change }
    }

    /// Runs the build in a copy of the old folder. Gives its result, its calls and what it left.
    pub fn run(
        &self,
        drafts: Drafts,
        mut hook: impl FnMut(&Path, usize, &Call) -> Answer + Send,
    ) -> (Result<()>, Vec<Call>, Tree) {
        let copy = self.change.old.copy();
        let root = copy.path();
        let hook = |number, call: &Call| hook(root, number, call);
        let (result, calls) = watch(root, drafts, hook, || (self.work)(root));
        (result, calls, Tree::of(root))
    }

    pub fn calls(&self, drafts: Drafts) -> Vec<Call> {
        let (result, calls, left) = self.run(drafts, |_, _, _| Answer::Go);
        result.unwrap();
        assert_eq!(left, self.change.new, "{}", self.name);
        calls
    }
}

/// Runs `work` without waiting for the disk.
pub fn unhurried<T>(root: &Path, work: impl FnOnce() -> T) -> T {
    watch(root, Drafts::Anonymous, |_, _| Answer::Go, work).0
}

fn building(types: (Type, Type), records: Records, options: BuildOptions) -> Work {
    Box::new(move |root| build(&root.join("out"), types, &records, &options))
}

fn old_file(root: &Path) {
    build(&root.join("out"), BYTES, &words(7), &BuildOptions::new()).unwrap();
}

fn old_shards(root: &Path) {
    let options = BuildOptions::new().shards(2);
    build(&root.join("out"), BYTES, &words(7), &options).unwrap();
}

fn parts(root: &Path) {
    old_shards(root);
    for part in 0..2 {
        let mut records = words(30);
        records.retain(|(key, _)| shard::route(key, 2) == part);
        let path = root.join(part.to_string());
        build(&path, BYTES, &records, &BuildOptions::new()).unwrap();
    }
}

pub fn publish_parts(root: &Path) -> Result<()> {
    // SAFETY: nothing writes to the parts.
    unsafe { shard::publish(root.join("out"), &[root.join("0"), root.join("1")]) }
}

fn merge_parts(root: &Path) -> Result<()> {
    let mut merge = Merge::new(root.join("out"), &BuildOptions::new().shards(2));
    // SAFETY: nothing writes to the parts.
    unsafe { merge.add(root.join("0")).and(merge.add(root.join("1")))? };
    words(25)
        .iter()
        .try_for_each(|(key, _)| merge.remove(key))?;
    merge.finish()
}

/// More than a budget of 1 MiB holds, with values for the tables, the heap and a file of their own.
pub fn bulky() -> Records {
    let mut random = Random::new(4);
    let lens = [vec![900; 900], vec![5000; 30], vec![40_000; 3]].concat();
    let record = |len| (random.bytes(9), random.bytes(len));
    lens.into_iter().map(record).collect()
}

pub fn tight() -> BuildOptions {
    BuildOptions::new().memory(1 << 20).threads(2)
}

/// Builds that fit in memory.
pub fn small() -> Vec<Scene> {
    let file = || building(BYTES, words(50), BuildOptions::new());
    let shards = |records| building(BYTES, words(records), BuildOptions::new().shards(2));
    vec![
        Scene::new("a new file", |_| {}, file()),
        Scene::new("over a file", old_file, file()),
        Scene::new("new shards", |_| {}, shards(50)),
        Scene::new("over shards", old_shards, shards(50)),
        Scene::new("over shards, of which one stays", old_shards, shards(8)),
        Scene::new("parts", parts, Box::new(publish_parts)),
        Scene::new("a merge", parts, Box::new(merge_parts)),
    ]
}

/// Builds that spill.
pub fn large() -> Vec<Scene> {
    let mut repeated = bulky();
    repeated.extend_from_within(925..);
    let lists = building(BYTES, repeated, tight().duplicates(Duplicates::All));
    let wide = bulky().into_iter().zip(0u64..).take(700);
    let wide = wide.map(|((_, value), key)| (key.to_le_bytes().into(), value[..800].into()));
    let types = (Type::U64, Type::Fixed(800));
    let textbook = building(types, wide.collect(), tight().scheme(Scheme::Classic));
    let shards = building(BYTES, bulky(), tight().shards(2));
    vec![
        Scene::new("spilled lists", old_file, lists),
        Scene::new("spilled textbook", old_file, textbook),
        Scene::new("spilled shards", old_shards, shards),
    ]
}

/// So many shards that the first get their names while the last are not yet built.
pub fn many_shards() -> Scene {
    let work = building(BYTES, words(300), BuildOptions::new().shards(130));
    Scene::new("many shards", old_shards, work)
}

//! A shard that is missing, swapped or damaged is an error for its keys, and never "absent".

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use fks_index::{BuildOptions, ErrorKind, OpenOptions, Result, Verify, shard};
use tempfile::TempDir;

use crate::allocator::frugally;
use crate::answers::{Answers, Case};
use crate::forge::{MODES, exercise_index, is_damage, seal};
use crate::support::*;

const SHARDS: u32 = 3;

struct Sharded {
    _folder: TempDir,
    path: PathBuf,
    /// The shards, and then the manifest.
    files: Vec<PathBuf>,
    records: Records,
    keys: Vec<Vec<u8>>,
}

impl Sharded {
    fn new(records: Records) -> Self {
        let (_folder, path) = place();
        let options = BuildOptions::new().shards(SHARDS).metadata("a", "b");
        build(&path, BYTES, &records, &options).unwrap();
        Self {
            files: names_in(&path).iter().map(|name| path.join(name)).collect(),
            keys: words(40).into_iter().map(|(key, _)| key).collect(),
            _folder,
            path,
            records,
        }
    }

    fn open(&self, mode: Verify) -> Result<RawIndex> {
        RawIndex::load_with(&self.path, &OpenOptions::new().verify(mode))
    }

    /// An index that has read all its shards, and so outlasts damage to them.
    fn sound(&self) -> RawIndex {
        let index = self.open(Verify::Full).unwrap();
        index.verify().unwrap();
        index
    }

    /// In every mode, the keys of `broken` must fail in these words, and the others must answer.
    fn expect(&self, answers: &Answers, broken: &[u32], words: &str) {
        let is_lost = |key: &&Vec<u8>| broken.contains(&shard::route(key, SHARDS));
        let lost: Vec<_> = self.keys.iter().filter(is_lost).collect();
        for index in MODES.map(|mode| self.open(mode).unwrap()) {
            assert_eq!(answers.check_keys(&index, &answers.all_keys()), lost.len());
            answers.check_scans(&index);
            for error in [index.get(lost[0]).unwrap_err(), index.verify().unwrap_err()] {
                assert!(error.to_string().contains(words), "{error}");
                assert!(
                    broken
                        .iter()
                        .any(|&n| error.path() == Some(&self.files[n as usize]))
                );
            }
        }
    }
}

/// Overwrites a file that nothing maps. Unlike `fs::write`, it makes no file system flush.
fn overwrite(path: &Path, bytes: &[u8]) {
    let mut file = fs::File::options().write(true).open(path).unwrap();
    file.write_all(bytes).unwrap();
    file.set_len(bytes.len() as u64).unwrap();
}

#[test]
fn a_missing_shard_is_an_error_until_it_arrives() {
    let index = Sharded::new(words(24));
    let sound = index.sound();
    let answers = Answers::new(&sound, &index.records, &index.keys);
    for (number, file) in (0..SHARDS).zip(&index.files) {
        let aside = file.with_extension("aside");
        fs::rename(file, &aside).unwrap();
        index.expect(&answers, &[number], &format!("shard {number} is missing"));

        let waiting = index.open(Verify::Full).unwrap();
        let error = waiting.verify().unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Stale { .. }));
        fs::rename(aside, file).unwrap();
        assert_eq!(answers.check_keys(&waiting, &answers.all_keys()), 0);
    }
}

#[test]
fn swapped_shards_and_those_of_another_build() {
    const WORDS: &str = "is not the one that the manifest names";
    let index = Sharded::new(words(24));
    let sound = index.sound();
    let answers = Answers::new(&sound, &index.records, &index.keys);

    // The same keys and lengths, so that only the fingerprint differs.
    let mut records = words(24);
    records.iter_mut().for_each(|record| record.1[0] = b'V');
    let other = Sharded::new(records);
    let [first, second] = [0, 1].map(|shard| fs::read(&index.files[shard]).unwrap());
    fs::copy(&other.files[1], &index.files[1]).unwrap();
    index.expect(&answers, &[1], WORDS);

    overwrite(&index.files[0], &second);
    overwrite(&index.files[1], &first);
    index.expect(&answers, &[0, 1], WORDS);
}

#[test]
fn a_shard_cut_at_every_length_or_extended() {
    let index = Sharded::new(words(24));
    let sound = index.sound();
    let answers = Answers::new(&sound, &index.records, &index.keys);
    let whole = fs::read(&index.files[1]).unwrap();
    overwrite(&index.files[1], &[&whole[..], b"\n"].concat());
    index.expect(&answers, &[1], "bytes follow the end");
    overwrite(&index.files[1], &whole[..whole.len() / 2]);
    index.expect(&answers, &[1], "truncated");

    let mut keys = index.keys.iter();
    let key = keys.find(|key| shard::route(key, SHARDS) == 1).unwrap();
    let handles = MODES.map(|mode| index.open(mode).unwrap());
    for len in 0..whole.len() {
        overwrite(&index.files[1], &whole[..len]);
        for handle in &handles {
            assert!(is_damage(&handle.get(key).unwrap_err()), "{len}");
        }
    }
}

#[test]
fn a_bit_in_every_byte_of_a_shard() {
    let index = Sharded::new(words(24));
    let sound = index.sound();
    let answers = Answers::new(&sound, &index.records, &index.keys);
    let mut file = fs::read(&index.files[1]).unwrap();
    let mut keys = answers.all_keys();
    keys.retain(|&key| shard::route(&index.keys[key], SHARDS) == 1);
    keys.truncate(4);
    for at in 0..file.len() {
        let _case = Case(at);
        file[at] ^= 1 << (at % 8);
        overwrite(&index.files[1], &file);
        let [full, lazy, unchecked] = MODES.map(|mode| index.open(mode).unwrap());
        assert_eq!(answers.check_keys(&full, &keys), keys.len());
        answers.check_keys(&lazy, &keys);
        answers.check_scans(&lazy);
        answers.call_all(&unchecked, &keys);
        for handle in [full, lazy, unchecked] {
            assert!(is_damage(&handle.verify().unwrap_err()));
        }
        file[at] ^= 1 << (at % 8);
    }
}

#[test]
fn any_damage_to_the_manifest_is_refused_on_opening() {
    let index = Sharded::new(words(24));
    let path = index.files.last().unwrap();
    let whole = fs::read(path).unwrap();
    let flipped = (0..8 * whole.len()).map(|bit| {
        let mut bytes = whole.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        bytes
    });
    let cut = (0..whole.len()).map(|len| whole[..len].to_vec());
    let longer = [&[0][..], &whole].map(|extra| [&whole, extra].concat());
    for bytes in flipped.chain(cut).chain(longer) {
        overwrite(path, &bytes);
        for error in MODES.map(|mode| index.open(mode).unwrap_err()) {
            assert!(is_damage(&error) && error.path() == Some(path), "{error}");
        }
    }
}

#[test]
fn a_lie_in_any_byte_of_the_manifest_gives_no_wrong_answer() {
    let index = Sharded::new(words(24));
    let sound = index.sound();
    let answers = Answers::new(&sound, &index.records, &index.keys);
    let path = index.files.last().unwrap();
    let whole = fs::read(path).unwrap();
    let mut opened = 0;
    for (at, &byte) in whole.iter().enumerate() {
        for lie in [byte.wrapping_add(1), byte.wrapping_sub(1), !byte] {
            let _case = Case((at, lie));
            let mut bytes = whole.clone();
            bytes[at] = lie;
            seal(&mut bytes);
            overwrite(path, &bytes);
            let Ok(lying) = frugally(|| index.open(Verify::Full)) else {
                continue;
            };
            opened += 1;
            frugally(|| exercise_index(&lying));
            if lying.key_type() == sound.key_type() {
                answers.check_keys(&lying, &answers.all_keys());
            }
        }
    }
    assert!(opened > whole.len());
}

//! One `Live` handle, and all that can come to be at its path.

use std::fs::{self, File};
use std::path::Path;

use fks_index::{BuildOptions, Builder, ErrorKind, Index, Live, OpenOptions, Verify};

use crate::intercept::{Answer, Call, Drafts, Kind, watch};
use crate::scenes::unhurried;
use crate::support::*;
use crate::tree;

pub const KEYS: u64 = 600;

/// Every value names its generation, and each generation has one key that no other has.
pub fn publish(path: &Path, generation: u64, options: &BuildOptions) {
    let mut builder = Builder::<u64, u64>::with_options(path, options).unwrap();
    for key in (0..KEYS).chain([KEYS + generation]) {
        builder.insert(&key, &(generation << 32 | key)).unwrap();
    }
    builder.finish().unwrap();
}

/// The generation to which all answers of `index` belong.
#[track_caller]
pub fn generation(index: &Index<u64, u64>) -> u64 {
    let generation = index.get(&0).unwrap().unwrap() >> 32;
    for key in 0..KEYS + generation + 3 {
        let is_present = key < KEYS || key == KEYS + generation;
        let expected = is_present.then_some(generation << 32 | key);
        assert_eq!(index.get(&key).unwrap(), expected);
    }
    generation
}

pub fn follow(path: &Path) -> Live<u64, u64> {
    // SAFETY: the tests only ever replace a file that is mapped.
    unsafe { Live::map(path) }.unwrap()
}

/// How many mappings and descriptors this process has within `root`.
pub fn held(root: &Path) -> (usize, usize) {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let files = fs::read_dir("/proc/self/fd").unwrap().flatten();
    let files = files.filter_map(|entry| fs::read_link(entry.path()).ok());
    (
        maps.matches(root.to_str().unwrap()).count(),
        files.filter(|path| path.starts_with(root)).count(),
    )
}

/// Puts `bytes` at `path` as a new file.
pub fn replace(path: &Path, bytes: &[u8]) {
    let draft = path.with_extension("draft");
    fs::write(&draft, bytes).unwrap();
    fs::rename(draft, path).unwrap();
}

#[test]
fn lookups_in_flight_finish_on_the_old_mapping_which_is_then_released() {
    for (options, files) in [(BuildOptions::new(), 1), (BuildOptions::new().shards(3), 3)] {
        let folder = tree::folder();
        let (root, path) = (folder.path(), &folder.path().join("out"));
        publish(path, 0, &options);
        let live = follow(path);
        let in_flight = live.current();
        assert!(!live.refresh().unwrap());
        // By the third, the first generation has no name left.
        for next in 1..=3 {
            publish(path, next, &options);
            assert_eq!(generation(&live.current()), next - 1);
            assert!(live.refresh().unwrap() && !live.refresh().unwrap());
            assert_eq!(generation(&live.current()), next);
        }
        assert_eq!(generation(&in_flight), 0);
        assert_eq!(held(root).0, 2 * files);
        drop(in_flight);
        assert_eq!(held(root).0, files);
        drop(live);
        assert_eq!(held(root), (0, 0));
    }
}

#[test]
fn a_bad_replacement_is_reported_while_the_old_file_serves() {
    let folder = tree::folder();
    let path = &folder.path().join("out");
    publish(path, 1, &BuildOptions::new());
    let next = fs::read(path).unwrap();
    publish(path, 0, &BuildOptions::new());
    let live = follow(path);
    let expect = |words: &str| {
        for _ in 0..2 {
            let error = live.refresh().unwrap_err();
            assert!(error.to_string().contains(words), "{error}");
            assert_eq!(error.path(), Some(&**path));
            assert_eq!(generation(&live.current()), 0);
            assert_eq!(held(folder.path()), (1, 0));
        }
    };
    let mut flipped = next.clone();
    flipped[next.len() / 2] ^= 1;
    let other_types = file_of(BYTES, &words(3), &BuildOptions::new());
    let cases: [(&[u8], _); 5] = [
        (&flipped, "corrupt tables"),
        (&next[..next.len() - 1], "truncated"),
        (b"", "empty"),
        (b"id,name\n", "not an fks index"),
        (&other_types, "key type"),
    ];
    for (bytes, words) in cases {
        replace(path, bytes);
        expect(words);
    }
    fs::remove_file(path).unwrap();
    expect("No such file");
    replace(path, &next);
    assert!(live.refresh().unwrap());
    assert_eq!(generation(&live.current()), 1);
}

#[test]
fn a_replacement_with_a_bad_shard_is_reported_until_it_is_mended() {
    let folder = tree::folder();
    let (path, options) = (&folder.path().join("out"), BuildOptions::new().shards(3));
    publish(path, 0, &options);
    let (live, old_names) = (follow(path), names_in(path));
    publish(path, 1, &options);
    let mut names = names_in(path).into_iter();
    let shard = &path.join(names.rfind(|name| !old_names.contains(name)).unwrap());
    let whole = fs::read(shard).unwrap();

    fs::remove_file(shard).unwrap();
    assert!(matches!(
        live.refresh().unwrap_err().kind(),
        ErrorKind::Stale { .. }
    ));
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    replace(shard, &flipped);
    assert!(matches!(
        live.refresh().unwrap_err().kind(),
        ErrorKind::Corrupt { .. }
    ));
    assert_eq!(
        (generation(&live.current()), held(folder.path())),
        (0, (3, 0))
    );

    replace(shard, &whole);
    assert!(live.refresh().unwrap());
    assert_eq!(generation(&live.current()), 1);
}

#[test]
fn a_lazy_handle_finds_damage_in_a_lookup() {
    let (_folder, path) = place();
    publish(&path, 0, &BuildOptions::new());
    let options = OpenOptions::new().verify(Verify::Lazy);
    // SAFETY: the file is only ever replaced.
    let live = unsafe { Live::<u64, u64>::map_with(&path, &options) }.unwrap();
    let mut file = fs::read(&path).unwrap();
    file[5000] ^= 1;
    replace(&path, &file);
    assert!(live.refresh().unwrap());
    let index = live.current();
    let answers: Vec<_> = (0..KEYS).map(|key| (key, index.get(&key).ok())).collect();
    assert!(answers.iter().any(|(_, answer)| answer.is_none()));
    assert!(
        answers
            .iter()
            .all(|&(key, answer)| answer.is_none_or(|value| value == Some(key)))
    );
}

#[test]
fn a_replacement_of_the_same_size_and_time_is_noticed() {
    let (_folder, path) = place();
    let publish = |value: u64| {
        let record = (vec![0; 8], value.to_le_bytes().into());
        build(&path, NUMBERS, &vec![record], &BuildOptions::new()).unwrap();
        File::open(&path)
            .unwrap()
            .set_modified(std::time::UNIX_EPOCH)
            .unwrap();
    };
    publish(0);
    let live = follow(&path);
    // Two at a time, so that the number of an inode has a chance to come back.
    for value in 1..10 {
        publish(0);
        publish(value);
        assert!(live.refresh().unwrap());
        assert_eq!(live.current().get(&0).unwrap(), Some(value));
    }
}

#[test]
fn publications_that_overtake_a_refresh_are_picked_up_by_the_next() {
    for options in [BuildOptions::new(), BuildOptions::new().shards(3)] {
        for n in 0.. {
            let folder = tree::folder();
            let (root, path) = (folder.path(), &folder.path().join("out"));
            unhurried(root, || publish(path, 0, &options));
            let live = follow(path);
            unhurried(root, || publish(path, 1, &options));
            let hook = |number, _: &Call| {
                if number == n {
                    (2..=3).for_each(|next| publish(path, next, &options));
                }
                Answer::Go
            };
            let (refreshed, calls) = watch(root, Drafts::Anonymous, hook, || live.refresh());
            assert_eq!(generation(&live.current()) > 0, refreshed.is_ok());
            if n == calls.len() {
                assert!(n > 0);
                break;
            }
            live.refresh().unwrap();
            assert_eq!(generation(&live.current()), 3);
        }
    }
}

#[test]
fn a_reader_opens_only_to_read_and_takes_no_lock() {
    for options in [BuildOptions::new(), BuildOptions::new().shards(3)] {
        let folder = tree::folder();
        let path = &folder.path().join("out");
        publish(path, 5, &options);
        let read = || {
            let live = follow(path);
            assert!(!live.refresh().unwrap());
            assert_eq!(generation(&live.current()), 5);
            assert_eq!(generation(&Index::load(path).unwrap()), 5);
        };
        let ((), calls) = watch(folder.path(), Drafts::Anonymous, |_, _| Answer::Go, read);
        let only_reads = Kind::Open(libc::O_RDONLY | libc::O_CLOEXEC);
        assert!(
            !calls.is_empty() && calls.iter().all(|call| call.kind == only_reads),
            "{calls:?}"
        );
    }
}

/// The way round the one thing that no mapping survives.
#[test]
fn a_loaded_index_outlives_a_file_that_is_overwritten_in_place() {
    let (_folder, path) = place();
    publish(&path, 7, &BuildOptions::new());
    let lazily = OpenOptions::new().verify(Verify::Lazy);
    let index = Index::load_with(&path, &lazily).unwrap();
    fs::write(&path, "shorter").unwrap();
    assert_eq!(generation(&index), 7);
}

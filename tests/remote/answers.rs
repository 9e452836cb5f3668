//! A URL gives what the path gives.

use std::fs;
use std::path::{Path, PathBuf};

use fks_index::dataset::{self, InputOptions};
use fks_index::{BuildOptions, Builder, Duplicates, ErrorKind, Reader, Scheme, Type};

use crate::server::Server;
use crate::{assert_says, build, get, get_many, key, open, options, value};

#[track_caller]
fn assert_same(local: &Reader, remote: &Reader) {
    let name = local.path().display();
    assert_eq!(local.stats(), remote.stats(), "{name}");
    assert_eq!(local.metadata().unwrap(), remote.metadata().unwrap());
    let mut keys: Vec<_> = local
        .keys()
        .unwrap()
        .map(|key| key.unwrap().to_vec())
        .collect();
    // Most of these are absent.
    for mut other in keys.clone().into_iter().take(30) {
        other.last_mut().into_iter().for_each(|byte| *byte ^= 0x15);
        // Not all bytes are a date or a tuple.
        if !matches!(local.key_type(), Type::Date | Type::Tuple) {
            keys.insert(0, other);
        }
    }
    let plain = |reader| -> Vec<_> {
        get_many(reader, &keys)
            .into_iter()
            .map(Result::ok)
            .collect()
    };
    assert_eq!(plain(local), plain(remote), "{name}");
    let has = |reader: &Reader| -> Vec<_> { reader.contains_many(&keys).map(Result::ok).collect() };
    assert_eq!(has(local), has(remote), "{name}");
    for key in keys.iter().take(40) {
        let all = |reader: &Reader| -> Option<Vec<_>> {
            let found = reader.get_all(key).ok()?.into_iter();
            Some(found.map(|found| found.into_bytes().into_owned()).collect())
        };
        assert_eq!(all(local), all(remote), "{name}");
        assert_eq!(local.explain(key).ok(), remote.explain(key).ok(), "{name}");
    }
    let records = |reader: &Reader| -> Vec<_> {
        let records = reader.iter().unwrap().map(Result::unwrap);
        records
            .map(|(key, found)| (key.to_vec(), found.into_bytes().into_owned()))
            .collect()
    };
    assert_eq!(records(local), records(remote), "{name}");
    remote.verify().unwrap();
}

fn indexes_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let found = paths.flat_map(
        |path| match path.is_dir() && !path.join("manifest").exists() {
            true => indexes_in(&path),
            false if path.is_dir() || path.extension() == Some("fks".as_ref()) => vec![path],
            false => Vec::new(),
        },
    );
    found.collect()
}

#[test]
fn every_golden_file_reads_alike() {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden");
    let (server, mut compared) = (Server::of(Some(&golden)), 0);
    for (path, preload) in indexes_in(&golden).iter().zip([false, true].iter().cycle()) {
        let name = path.strip_prefix(&golden).unwrap().to_str().unwrap();
        let remote = open(
            server.url(&name.replace('\\', "/")),
            &options().preload(*preload),
        );
        match open(path, &options()) {
            Ok(local) => assert_same(&local, &remote.unwrap()),
            Err(_) => assert!(remote.is_err(), "{name}"),
        }
        compared += 1;
    }
    assert!(compared > 20);
}

#[test]
fn so_do_files_of_many_blocks() {
    let (server, plain) = (Server::new(), BuildOptions::new().metadata("of", "tests"));
    build(&server.path("plain.fks"), 5000, 'a', &plain);
    build(&server.path("empty.fks"), 0, 'a', &plain);
    build(&server.path("few"), 5000, 'a', &plain.clone().shards(3));
    build(
        &server.path("many.fks"),
        1000,
        'a',
        &plain.clone().shards(70),
    );
    for scheme in [Scheme::Paced, Scheme::Classic] {
        let (path, options) = (
            server.path(&scheme.to_string()),
            plain.clone().scheme(scheme),
        );
        let mut builder = Builder::<u64, u32>::with_options(path, &options).unwrap();
        (0..5000).for_each(|n| builder.insert(&(u64::from(n) * 7), &n).unwrap());
        builder.finish().unwrap();
    }
    let lists = plain.duplicates(Duplicates::All);
    let mut builder = Builder::<[u8], [u8]>::with_options(server.path("long"), &lists).unwrap();
    for n in 0..90 {
        let len = if n == 0 { 5 << 20 } else { n * n };
        let key = key(n % 40).repeat(1 + n as usize % 40 * 3);
        builder.insert(&key, &vec![n as u8; len as usize]).unwrap();
    }
    builder.finish().unwrap();

    let names = [
        "plain.fks",
        "plain",
        "empty.fks",
        "few",
        "few/",
        "many.fks",
        "paced",
        "classic",
        "long",
    ];
    for name in names {
        let local = open(server.path(name), &options()).unwrap();
        for options in [options().cache(0), options().preload(true)] {
            assert_same(&local, &open(server.url(name), &options).unwrap());
        }
    }
}

#[test]
fn a_dataset_is_found_from_its_index_and_the_other_way_round() {
    let server = Server::new();
    fs::create_dir_all(server.path("pub/parts")).unwrap();
    let files =
        ["pub/one.csv", "pub/parts/a b%2F#é.csv", "pub/parts/c.csv"].map(|name| server.path(name));
    for (number, file) in files.iter().enumerate() {
        let rows: String = (0..900)
            .map(|row| format!("{number}-{row},x{row}\n"))
            .collect();
        fs::write(file, format!("id,name\n{rows}")).unwrap();
    }
    let index = |inputs: &[PathBuf], name| {
        let input = InputOptions::new().key("id");
        dataset::index(inputs, server.path(name), &input, &BuildOptions::new()).unwrap();
    };
    index(&files[..1], "pub/one.csv.fks");
    index(&files, "pub/all.fks");
    index(&[server.path("pub/parts")], "pub/parts.fks");
    for name in [
        "one.csv",
        "one.csv.fks",
        "all.fks",
        "parts",
        "parts/",
        "parts.fks",
    ] {
        let name = format!("pub/{name}");
        let local = open(server.path(&name), &options()).unwrap();
        assert_same(&local, &open(server.url(&name), &options()).unwrap());
    }

    // Either half may be on this machine.
    let local = open(&files[0], &options()).unwrap();
    fs::rename(server.path("pub/one.csv.fks"), server.path("moved.fks")).unwrap();
    for index in [server.path("moved.fks"), server.url("moved.fks").into()] {
        for place in [
            files[0].clone(),
            server.url("pub/one.csv").into(),
            server.url("pub/").into(),
        ] {
            assert_same(&local, &open(&index, &options().dataset(place)).unwrap());
        }
    }

    let orphan = open(server.url("moved.fks"), &options()).unwrap();
    assert_says(orphan.get(b"0-1"), &["one.csv", "is missing"]);
    let all = open(server.url("pub/all.fks"), &options()).unwrap();
    let text = fs::read_to_string(&files[2]).unwrap();
    for (edited, words) in [
        (text.replace("x7", "y7"), "has changed"),
        (text + "z,z\n", "bytes"),
    ] {
        fs::write(&files[2], edited).unwrap();
        let error = assert_says(all.get(b"2-7"), &["c.csv", "stale", words]);
        assert!(matches!(error.kind(), ErrorKind::Stale { .. }));
    }
}

#[test]
fn a_reader_follows_a_new_publication() {
    let server = Server::new();
    for (name, layout) in [
        ("a.fks", BuildOptions::new()),
        ("b", BuildOptions::new().shards(4)),
    ] {
        build(&server.path(name), 2000, 'a', &layout);
        let old = open(server.url(name), &options()).unwrap();
        assert!(old.refreshed().unwrap().is_none());
        build(&server.path(name), 2000, 'b', &layout);
        let new = old.refreshed().unwrap().unwrap();
        assert_eq!(get(&new, &key(7)).unwrap(), Some(value(7, 'b')));
        assert!(new.refreshed().unwrap().is_none());
    }
}

#[test]
fn a_manifest_without_its_shards_does_not_take_over() {
    let (server, layout) = (Server::new(), BuildOptions::new().shards(4));
    build(&server.path("now"), 100, 'a', &layout);
    build(&server.path("next"), 100, 'b', &layout);
    let old = open(server.url("now"), &options()).unwrap();
    fs::copy(server.path("next/manifest"), server.path("now/manifest")).unwrap();
    assert_says(old.refreshed(), &["shard 0 is missing"]);
    let torn = open(server.url("now"), &options()).unwrap();
    assert_says(torn.get(&key(1)), &["stale", "is missing"]);
}

#[test]
fn threads_share_a_reader_even_inside_a_runtime() {
    let server = Server::new();
    build(&server.path("a.fks"), 4000, 'a', &BuildOptions::new());
    let reader = open(server.url("a.fks"), &options().cache(40_000)).unwrap();
    let check = |numbers: std::ops::Range<u32>| {
        numbers.for_each(|n| assert_eq!(get(&reader, &key(n)).unwrap(), Some(value(n, 'a'))));
    };
    std::thread::scope(|scope| {
        for thread in 0..4 {
            scope.spawn(move || check(thread * 50..thread * 50 + 50));
        }
    });
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    runtime.block_on(async { check(500..520) });
    runtime.block_on(async move { drop(reader) });
}

//! Where requests and secrets may go.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use fks_index::dataset::{self, InputOptions};
use fks_index::{BuildOptions, Builder, Duplicates, Merge, Reader, ReaderOptions};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::server::{Reply, Server};
use crate::{assert_says, build, get, get_many, key, open, options, value};

fn with_secrets() -> ReaderOptions {
    let options = options().cache(0).storage_option("bearer_token", "hush");
    options.storage_option("header.X-Api-Key", "hush")
}

#[test]
fn a_url_of_another_kind_and_a_failed_merge_show_no_secret() {
    let error = open("ftp://ada:hush@host/a.fks?hush", &options()).unwrap_err();
    let said = error.to_string();
    assert!(
        said.contains("ftp://") && said.contains("s3://") && !said.contains("hush"),
        "{said}"
    );

    let server = Server::new();
    build(&server.path("a.fks"), 10, 'a', &BuildOptions::new());
    let mut merge = Merge::new(server.path("merged.fks"), &BuildOptions::new());
    // SAFETY: nothing writes to the file.
    (0..2).for_each(|_| unsafe { merge.add(server.url("a.fks?sig=hush")) }.unwrap());
    let said = merge.finish().unwrap_err().to_string();
    assert!(said.contains("a.fks") && !said.contains("hush"), "{said}");
}

#[test]
fn a_redirect_is_remembered_and_renewed_and_takes_no_secret_along() {
    let (hub, store) = (Server::new(), Server::new());
    build(&store.path("blob"), 8000, 'a', &BuildOptions::new());
    let epoch = Arc::new(AtomicUsize::new(0));
    let (now, blob) = (epoch.clone(), store.url("blob"));
    hub.meddle(move |request, _| {
        let has = |name, value| {
            request
                .headers
                .get(name)
                .is_some_and(|found| found == value)
        };
        match request.target.as_str() {
            _ if !has("authorization", "Bearer hush") || !has("x-api-key", "hush") => {
                Reply::new(401, "")
            }
            "/a.fks?sig=hush%2B" => Reply::new(307, "").with("Location", "/resolve"),
            _ => Reply::new(302, "").with("Location", format!("{blob}?e={}", now.load(SeqCst))),
        }
    });
    let now = epoch.clone();
    store.meddle(move |request, reply| {
        match request.target == format!("/blob?e={}", now.load(SeqCst)) {
            true => reply,
            false => Reply::new(403, ""),
        }
    });

    let reader = open(hub.url("a.fks?sig=hush%2B"), &with_secrets()).unwrap();
    assert_eq!(get(&reader, &key(1)).unwrap(), Some(value(1, 'a')));
    assert_eq!(hub.requests().len(), 2);
    epoch.store(1, SeqCst);
    assert_eq!(get(&reader, &key(2)).unwrap(), Some(value(2, 'a')));
    assert!(!hub.requests().is_empty());
    let seen = format!("{:?}", store.requests());
    assert!(seen.contains("blob") && !seen.contains("hush"), "{seen}");

    hub.meddle(|_, _| Reply::new(302, "").with("Location", "file:///a.fks"));
    assert_says(open(hub.url("a.fks"), &options()), &["not HTTP"]);
}

#[test]
fn a_signed_query_and_a_login_reach_every_shard() {
    let server = Server::new();
    build(
        &server.path("ids"),
        100,
        'a',
        &BuildOptions::new().shards(3),
    );
    let url = server
        .url("ids/?sig=a%2Fb&x=1")
        .replace("//", "//ada:p%40ss@");
    let reader = open(url, &options()).unwrap();
    assert_eq!(get(&reader, &key(1)).unwrap(), Some(value(1, 'a')));
    assert_eq!(reader.path().to_str().unwrap(), server.url("ids/"));
    for request in server.requests() {
        assert!(request.target.ends_with("?sig=a%2Fb&x=1"));
        assert_eq!(request.headers["authorization"], "Basic YWRhOnBAc3M=");
    }
}

#[test]
fn no_message_shows_a_secret() {
    let server = Server::new();
    build(&server.path("a.fks"), 8000, 'a', &BuildOptions::new());
    let url = server
        .url("a.fks?sig=hush#hush")
        .replace("//", "//hush:hush@");
    let reader = open(&url, &with_secrets()).unwrap();
    let mut shown = format!("{reader:?} {:?}", with_secrets().dataset(&url));
    shown += &format!("{:?}", BuildOptions::new().storage_option("secret", "hush"));

    server.meddle(|request, _| Reply::new(403, format!("{request:?}")));
    let s3 = options()
        .storage_option("endpoint", &server.root)
        .storage_option("access_key_id", "hush")
        .storage_option("secret_access_key", "hush")
        .storage_option("session_token", "hush");
    let with =
        |name, value| open("s3://bucket/a.fks", &s3.clone().storage_option(name, value)).map(drop);
    for (outcome, words) in [
        (reader.get(&key(1)).map(drop), "403"),
        (open(&url, &with_secrets()).map(drop), "403"),
        (
            with("region", "here"),
            "s3://bucket/a.fks: the server answered 403",
        ),
        (with("secret_access_key", "hush\nhush"), "one line"),
        (with("session_token", "“hush”"), "must be ASCII"),
        (with("anon", "hush"), "true or false"),
        (with("timeout", "0"), "more than 0"),
        (
            open(url.replace("//", "///"), &options()).map(drop),
            "right after the two slashes",
        ),
        (
            open(format!("s3://bucket/{}.fks", "a".repeat(70_000)), &s3).map(drop),
            "too long",
        ),
        (with("endpoint", "hush"), "must be an http"),
        (with("region", "hush/"), "name of a region"),
        (with("timeout", "hush"), "takes a time"),
        (with("header.X", "hush\r\nX: 1"), "line break"),
        (with("header.Range", "hush"), "no header"),
        (with("regoin", "hush"), "\"regoin\" is unknown"),
        (with("Authorization: hush", ""), "unknown"),
        (
            open("s3://hush:hush/x@bucket/a", &s3).map(drop),
            "not in the URL",
        ),
        (open("s3://bucket/a?hush", &s3).map(drop), "no query"),
        (open("s3://bucket/../a", &s3).map(drop), ".."),
        (Builder::<str, str>::new(&url).map(drop), "web server"),
    ] {
        shown += &assert_says(outcome, &[words]).to_string();
    }
    assert!(!shown.contains("hush"), "{shown}");
}

/// Makes the checksums of a file with the usual seven sections match its blocks.
fn reseal(file: &mut [u8]) {
    let end = u64::from_le_bytes(file[280..288].try_into().unwrap()) as usize;
    let binding = u32::from_le_bytes(file[16..20].try_into().unwrap());
    for (block, start) in (0..end).step_by(4096).enumerate() {
        let word = crc32fast::hash(&file[start.max(300)..end.min(start + 4096)]) ^ binding;
        file[end + 4 * block..][..4].copy_from_slice(&word.to_le_bytes());
    }
}

#[test]
fn a_forged_file_gives_no_panic_and_no_other_value_than_here() {
    let server = Server::new();
    let lists = BuildOptions::new().duplicates(Duplicates::All);
    let mut builder = Builder::<[u8], [u8]>::with_options(server.path("sound"), &lists).unwrap();
    for n in 0..60 {
        let len = if n % 20 == 0 { 3000 } else { 3 };
        builder.insert(&key(n % 40), &vec![7; len]).unwrap();
    }
    builder.finish().unwrap();
    let (sound, keys) = (
        fs::read(server.path("sound")).unwrap(),
        (0..50).map(key).collect::<Vec<_>>(),
    );
    let (mut random, mut refused) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for _ in 0..150 {
        let mut forged = sound.clone();
        // The array, the tables and the partitions lie here.
        (0..4)
            .for_each(|_| forged[320 + random.next_u32() as usize % 900] = random.next_u32() as u8);
        reseal(&mut forged);
        fs::write(server.path("a.fks"), &forged).unwrap();
        let local = Reader::from_owner(forged, &options()).unwrap();
        let remote = open(server.url("a.fks"), &options()).unwrap();
        for (here, there) in get_many(&local, &keys)
            .into_iter()
            .zip(get_many(&remote, &keys))
        {
            refused += usize::from(there.is_err());
            if let (Ok(here), Ok(there)) = (here, there) {
                assert_eq!(here, there);
            }
        }
        keys.iter()
            .take(8)
            .for_each(|key| drop(remote.explain(key)));
    }
    assert!(refused > 50);
}

/// An index of `data.csv` that calls it `name`, as one from a stranger might.
fn index_naming(server: &Server, name: &str) {
    let stand_in = "x".repeat(name.len());
    let (data, path) = (
        server.path(&format!("pub/{stand_in}")),
        server.path("pub/a.fks"),
    );
    fs::write(&data, "id,name\n1,ada\n").unwrap();
    let input = InputOptions::new().key("id").format(dataset::Format::Csv);
    dataset::index(&[data], &path, &input, &BuildOptions::new()).unwrap();
    let mut bytes = fs::read(&path).unwrap();
    let at = bytes
        .windows(name.len())
        .position(|found| found == stand_in.as_bytes());
    bytes[at.unwrap()..][..name.len()].copy_from_slice(name.as_bytes());
    reseal(&mut bytes);
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_name_in_an_index_stays_below_its_folder() {
    let (server, other) = (Server::new(), Server::new());
    fs::create_dir(server.path("pub")).unwrap();
    for file in [server.path("data.csv"), other.path("data.csv")] {
        fs::write(file, "id,name\n1,ada\n").unwrap();
    }
    let (local, elsewhere) = (
        server.path("data.csv").display().to_string(),
        other.url("data.csv"),
    );
    for name in [
        "../data.csv",
        "a/../../data.csv",
        "..\\data.csv",
        "%2e%2e/data.csv",
        ".\t./data.csv",
        "/data.csv",
        &local,
        &format!("file://{local}"),
        &elsewhere,
        &elsewhere["http:".len()..],
    ] {
        index_naming(&server, name);
        let outcome =
            open(server.url("pub/a.fks"), &options()).and_then(|reader| get(&reader, b"1"));
        assert_says(outcome, &["--dataset"]);
        let is_below = |target: &str| target.starts_with("/pub/") && !target.contains("..");
        assert!(
            server
                .requests()
                .iter()
                .all(|request| is_below(&request.target)),
            "{name}"
        );
    }
    assert!(other.requests().is_empty());

    // The user may name another server, and the index's token stays behind.
    let reader = open(server.url("pub/a.fks"), &with_secrets().dataset(elsewhere)).unwrap();
    assert_eq!(get(&reader, b"1").unwrap().unwrap(), b"1,ada");
    assert!(!format!("{:?}", other.requests()).contains("hush"));
}

#[test]
fn a_bucket_is_followed_to_its_region() {
    let server = Server::new();
    fs::create_dir(server.path("bucket")).unwrap();
    build(
        &server.path("bucket/a.fks"),
        8000,
        'a',
        &BuildOptions::new(),
    );
    server.meddle(
        |request, reply| match request.headers["authorization"].contains("/far-1/s3/") {
            true => reply,
            false => Reply::new(301, "").with("x-amz-bucket-region", "far-1"),
        },
    );
    let s3 = [
        ("endpoint", &*server.root),
        ("key", "id"),
        ("secret", "hush"),
    ];
    let s3 = s3.iter().fold(options(), |all, (name, value)| {
        all.storage_option(*name, *value)
    });
    let reader = open("s3://bucket/a.fks", &s3).unwrap();
    assert_eq!(get(&reader, &key(1)).unwrap(), Some(value(1, 'a')));
}

//! What opening and lookups ask of the server.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier};
use std::time::Duration;

use fks_index::dataset::{self, InputOptions};
use fks_index::{BuildOptions, Builder};

use crate::server::Server;
use crate::{build, get, get_many, key, open, options, value};

fn served() -> Server {
    let server = Server::new();
    build(&server.path("a.fks"), 30_000, 'a', &BuildOptions::new());
    server
}

/// The number of requests since the last call, and their bytes.
fn cost(server: &Server) -> (usize, usize) {
    let requests = server.requests();
    (
        requests.len(),
        requests.iter().map(|request| request.bytes).sum(),
    )
}

#[test]
fn a_lookup_takes_two_round_trips() {
    let server = served();
    let reader = open(server.url("a.fks"), &options().cache(0)).unwrap();
    let (requests, bytes) = cost(&server);
    assert!(requests <= 3 && bytes <= 20 << 10, "{requests}, {bytes}");

    // No request is answered until a second has come: a block and its checksum travel together.
    let pair = Barrier::new(2);
    server.meddle(move |_, reply| {
        pair.wait();
        reply
    });
    let mut whole = 0;
    for number in 0..10 {
        let bucket = open(server.path("a.fks"), &options())
            .unwrap()
            .explain(&key(number))
            .unwrap()
            .bucket;
        // The first entries come with the header, and the last tables lie next to the checksums.
        if (1100..8000).contains(&bucket) {
            assert_eq!(
                get(&reader, &key(number)).unwrap(),
                Some(value(number, 'a'))
            );
            let (requests, bytes) = cost(&server);
            assert!(requests == 4 && bytes <= 20 << 10, "{requests}, {bytes}");
            whole += 1;
        }
    }
    assert!(whole > 3);
}

#[test]
fn after_preloading_it_takes_one_and_an_absent_key_mostly_none() {
    let server = served();
    let reader = open(server.url("a.fks"), &options().cache(0).preload(true)).unwrap();
    server.requests();
    for number in 0..50 {
        assert_eq!(
            get(&reader, &key(number)).unwrap(),
            Some(value(number, 'a'))
        );
        assert!(cost(&server).0 <= 1);
    }
    (50_000..50_200).for_each(|n| assert_eq!(get(&reader, &key(n)).unwrap(), None));
    assert!(cost(&server).0 < 50);
}

#[test]
fn the_cache_saves_requests_within_its_bound() {
    let (server, keys) = (served(), (0..300).map(key).collect::<Vec<_>>());
    for (bound, is_enough) in [(4 << 20, true), (100 << 10, false)] {
        let reader = open(server.url("a.fks"), &options().cache(bound)).unwrap();
        get_many(&reader, &keys);
        server.requests();
        get_many(&reader, &keys);
        assert_eq!(cost(&server).0 == 0, is_enough);
    }
}

#[test]
fn a_batch_joins_its_ranges_and_bounds_its_requests() {
    let server = served();
    let few = options().cache(0).storage_option("max_requests", "3");
    let reader = open(server.url("a.fks"), &few).unwrap();
    server.requests();
    let found = get_many(&reader, &(0..3000).map(key).collect::<Vec<_>>());
    assert!(
        (0..)
            .zip(found)
            .all(|(n, found)| found.unwrap() == Some(value(n, 'a')))
    );
    assert!(cost(&server).0 < 20);

    let (now, most) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
    let seen = most.clone();
    server.meddle(move |_, reply| {
        seen.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(5));
        now.fetch_sub(1, SeqCst);
        reply
    });
    let keys: Vec<_> = (0..20).map(key).collect();
    std::thread::scope(|scope| [(); 2].map(|()| drop(scope.spawn(|| get_many(&reader, &keys)))));
    assert!(cost(&server).0 > 20 && most.load(SeqCst) <= 3);
}

#[test]
fn asking_whether_a_key_is_there_fetches_no_long_value() {
    let server = Server::new();
    let mut builder = Builder::<str, [u8]>::new(server.path("a.fks")).unwrap();
    builder.insert("long", &vec![7; 1 << 20]).unwrap();
    builder.finish().unwrap();
    let reader = open(server.url("a.fks"), &options()).unwrap();
    assert!(reader.contains(b"long").unwrap() && reader.explain(b"long").unwrap().found);
    assert!(cost(&server).1 < 40 << 10);
}

#[test]
fn a_scan_reads_a_dataset_about_once() {
    let server = Server::new();
    let rows: String = (0..20_000)
        .map(|row| format!("{row},{row:>60}\n"))
        .collect();
    let (data, input) = (server.path("a.csv"), InputOptions::new().key("id"));
    std::fs::write(&data, format!("id,name\n{rows}")).unwrap();
    dataset::index(
        &[data],
        server.path("a.csv.fks"),
        &input,
        &BuildOptions::new(),
    )
    .unwrap();
    let reader = open(server.url("a.csv.fks"), &options()).unwrap();
    assert!(
        server
            .requests()
            .iter()
            .all(|request| request.target == "/a.csv.fks")
    );
    assert_eq!(reader.iter().unwrap().map(Result::unwrap).count(), 20_000);
    let (requests, bytes) = cost(&server);
    assert!(
        requests < 30 && bytes < 2 * rows.len(),
        "{requests}, {bytes}"
    );
}

#[test]
fn after_a_download_lookups_need_no_server() {
    let server = served();
    let reader = open(server.url("a.fks"), &options().cache(0)).unwrap();
    assert_eq!(reader.keys().unwrap().count(), 30_000);
    server.requests();
    assert_eq!(get(&reader, &key(7)).unwrap(), Some(value(7, 'a')));
    assert_eq!(reader.get_all(&key(7)).unwrap().len(), 1);
    assert!(reader.contains(&key(8)).unwrap() && !reader.contains(b"absent").unwrap());
    assert_eq!(cost(&server).0, 0);
}

#[cfg(feature = "compress")]
#[test]
fn the_dictionaries_of_many_shards_are_fetched_together() {
    let server = Server::new();
    let layout = BuildOptions::new().compress(true).shards(66);
    build(&server.path("ids"), 500, 'a', &layout);
    let reader = open(server.url("ids/"), &options()).unwrap();
    // The first shard gets no answer until the second has been asked for.
    let (asked, heard) = std::sync::mpsc::sync_channel(1);
    let heard = std::sync::Mutex::new(heard);
    server.meddle(move |request, reply| {
        if request.target.contains("/00000-") {
            heard.lock().unwrap().recv().unwrap();
        } else if request.target.contains("/00001-") {
            asked.send(()).unwrap();
        }
        reply
    });
    let local = open(server.path("ids"), &options()).unwrap();
    assert_eq!(reader.compression().unwrap(), local.compression().unwrap());
}

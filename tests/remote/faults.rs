//! Whatever the server does, an answer is right or is an error.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;
use std::{fs, io};

use fks_index::{BuildOptions, ErrorKind, Reader};

use crate::server::{Ending, Reply, Server};
use crate::{assert_says, build, get, get_many, key, open, options, value};

const KEYS: u32 = 8000;

fn served() -> (Server, Reader) {
    let server = Server::new();
    build(&server.path("a.fks"), KEYS, 'a', &BuildOptions::new());
    let reader = open(server.url("a.fks"), &options().cache(0)).unwrap();
    (server, reader)
}

fn io_kind(error: &fks_index::Error) -> Option<io::ErrorKind> {
    match error.kind() {
        ErrorKind::Io(cause) => Some(cause.kind()),
        _ => None,
    }
}

#[test]
fn a_replaced_file_is_stale_between_any_two_requests() {
    let server = Server::new();
    for (name, keys, edition) in [("old", KEYS, 'a'), ("twin", KEYS, 'b'), ("short", 50, 'b')] {
        build(&server.path(name), keys, edition, &BuildOptions::new());
    }
    let (path, mut stale) = (server.path("a.fks"), 0);
    for (new, after) in ["twin", "short"]
        .iter()
        .flat_map(|new| (0..12).map(move |n| (new, n)))
    {
        let server = Server::of(Some(&server.path("")));
        let publish = {
            let (folder, path) = (server.path(""), path.clone());
            move |name: &str| {
                let draft = tempfile::NamedTempFile::new_in(&folder)
                    .unwrap()
                    .into_temp_path();
                fs::copy(folder.join(name), &draft).unwrap();
                fs::rename(&draft, &path).unwrap();
            }
        };
        publish("old");
        let count = AtomicUsize::new(0);
        server.meddle(move |_, reply| {
            if count.fetch_add(1, SeqCst) == after {
                publish(new);
            }
            reply
        });
        let outcome =
            open(server.url("a.fks"), &options().preload(after % 3 == 2)).and_then(|reader| {
                for number in 100..110 {
                    assert_eq!(get(&reader, &key(number))?, Some(value(number, 'a')));
                }
                reader.verify()
            });
        if let Err(error) = outcome {
            assert!(matches!(error.kind(), ErrorKind::Stale { .. }), "{error}");
            stale += 1;
        }
    }
    assert!(stale >= 20);
}

#[test]
fn damage_on_the_way_is_mended_and_damage_at_rest_is_corrupt() {
    let (server, reader) = served();
    for victim in 0..4 {
        let count = AtomicUsize::new(0);
        server.meddle(move |_, mut reply| {
            if count.fetch_add(1, SeqCst) == victim {
                reply.body.iter_mut().for_each(|byte| *byte ^= 1);
            }
            reply
        });
        assert_eq!(get(&reader, &key(5)).unwrap(), Some(value(5, 'a')));
    }
    server.behave();

    let mut bytes = fs::read(server.path("a.fks")).unwrap();
    let at = bytes.windows(41).position(|found| found == value(5, 'a'));
    bytes[at.unwrap()] = b'b';
    fs::write(server.path("a.fks"), &bytes).unwrap();
    assert_says(reader.get(&key(5)), &["a.fks", "corrupt tables"]);
    assert_says(reader.verify(), &["a.fks", "corrupt tables"]);
    let found = get_many(&reader, &(0..KEYS).map(key).collect::<Vec<_>>());
    let right = (0..)
        .zip(found)
        .filter_map(|(n, found)| Some(found.ok()? == Some(value(n, 'a'))));
    assert!(right.inspect(|is_right| assert!(is_right)).count() > 7800);

    fs::write(server.path("a.fks"), &bytes[..20_000]).unwrap();
    assert_says(
        open(server.url("a.fks"), &options()),
        &["truncated: 20000 of"],
    );
}

type Fault = fn(Reply) -> Reply;

const PASSING: [(Fault, &str); 8] = [
    (|_| Reply::new(429, "").with("Retry-After", "0"), "429"),
    (|_| Reply::new(500, ""), "500"),
    (|_| Reply::new(503, "<Code>SlowDown</Code>"), "SlowDown"),
    (|_| Reply::new(502, "").ending(Ending::Endless), "502"),
    (|reply| reply.ending(Ending::Reset), "broke off"),
    (|reply| reply.ending(Ending::Cut), "broke off"),
    (
        |reply| Reply {
            body: reply.body[1..].to_vec(),
            ..reply
        },
        "not as long",
    ),
    (
        |reply| Reply::new(206, reply.body).with("Content-Range", "bytes 1-2/3"),
        "another Range",
    ),
];

#[test]
fn passing_faults_are_retried_up_to_a_bound() {
    let (server, reader) = served();
    for (fault, words) in PASSING {
        let count = AtomicUsize::new(0);
        server.meddle(move |_, reply| match count.fetch_add(1, SeqCst) {
            0..3 => fault(reply),
            _ => reply,
        });
        assert_eq!(get(&reader, &key(5)).unwrap(), Some(value(5, 'a')));

        server.meddle(move |_, reply| fault(reply));
        let error = assert_says(reader.contains(&key(5)), &["a.fks", words, "gave up"]);
        assert!(io_kind(&error).is_some());
        let once = Server::of(Some(&server.path("")));
        once.meddle(move |_, reply| fault(reply));
        assert_says(open(once.url("a.fks"), &options()), &[words]);
        assert_eq!(once.requests().len(), 4);
    }
}

#[test]
fn a_batch_gives_up_as_a_whole_and_calls_no_key_absent() {
    let (server, reader) = served();
    server.meddle(|_, _| Reply::new(503, ""));
    server.requests();
    let found = get_many(&reader, &(0..4000).map(key).collect::<Vec<_>>());
    // A few keys have their blocks in what opening has fetched.
    assert!(found.iter().all(|found| !matches!(found, Ok(None))));
    assert!(found.iter().filter(|found| found.is_err()).count() > 3800);
    assert!(server.requests().len() <= 12);
}

#[test]
fn silence_ends_in_a_timeout_or_at_the_user_s_wish() {
    let (server, _) = served();
    server.meddle(|_, reply| reply.ending(Ending::Silent));
    let hasty = options().storage_option("timeout", "30ms");
    let error = assert_says(open(server.url("a.fks"), &hasty), &["timed out"]);
    assert_eq!(io_kind(&error), Some(io::ErrorKind::TimedOut));

    server.behave();
    let is_waiting = Arc::new(AtomicBool::new(false));
    let flag = is_waiting.clone();
    let options = options().while_waiting(move || match flag.load(SeqCst) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    });
    let reader = open(server.url("a.fks"), &options).unwrap();
    let flag = is_waiting.clone();
    server.meddle(move |_, reply| {
        flag.store(true, SeqCst);
        reply.ending(Ending::Silent)
    });
    assert!(matches!(
        reader.get(&key(5)).unwrap_err().kind(),
        ErrorKind::Cancelled
    ));
    server.behave();
    // A request of the cancelled lookup may still be on its way to the meddler.
    let again = (0..5).find_map(|_| {
        is_waiting.store(false, SeqCst);
        get(&reader, &key(5)).ok()
    });
    assert_eq!(again, Some(Some(value(5, 'a'))));
}

#[test]
fn an_unfit_server_is_named_as_such_and_not_read_to_its_end() {
    const PAGE: &str = "<!DOCTYPE html><title>Sign in</title>";
    let unfit: [(Fault, &str); 7] = [
        (
            |reply| Reply::new(200, reply.body).ending(Ending::Endless),
            "ignores Range",
        ),
        (|_| Reply::new(200, vec![0; 1 << 20]), "ignores Range"),
        (|reply| reply.with("Content-Encoding", "gzip"), "compresses"),
        (|_| Reply::new(200, PAGE), "login page"),
        (
            |_| Reply::new(200, "Hello").with("Content-Type", "text/html"),
            "login page",
        ),
        (|reply| Reply::new(206, reply.body), "no Content-Range"),
        (
            |_| Reply::new(302, "").with("Location", "/a.fks"),
            "redirects more than",
        ),
    ];
    let (server, reader) = served();
    for (fault, words) in unfit {
        server.meddle(move |_, reply| fault(reply));
        assert_says(reader.get(&key(5)), &["a.fks", words]);
        for name in ["a.fks", "a", "a/"] {
            assert_says(open(server.url(name), &options()), &[words]);
        }
    }
}

#[test]
fn refusals_and_foreign_files_name_the_object() {
    let (server, reader) = served();
    for (name, shown) in [
        ("none.fks", "none.fks"),
        ("none", "none"),
        ("none/", "none/manifest"),
    ] {
        let words = [&*format!("{}: ", server.url(shown)), "404"];
        let error = assert_says(open(server.url(name), &options()), &words);
        assert_eq!(io_kind(&error), Some(io::ErrorKind::NotFound));
    }
    for (content, words) in [
        ("", "empty"),
        ("a,b\n", "this is text"),
        ("version https://git-lfs", "LFS"),
    ] {
        fs::write(server.path("other"), content).unwrap();
        assert_says(
            open(server.url("other"), &options()),
            &["/other: not an fks index", words],
        );
    }
    server.meddle(|_, _| Reply::new(403, ""));
    let error = assert_says(reader.get(&key(5)), &[&server.url("a.fks"), "403"]);
    assert_eq!(io_kind(&error), Some(io::ErrorKind::PermissionDenied));
}

#[test]
fn a_failure_to_see_an_index_does_not_open_its_neighbour() {
    let (server, _) = served();
    build(&server.path("a"), 10, 'b', &BuildOptions::new());
    server.meddle(|request, reply| match &*request.target {
        "/a" => Reply::new(503, ""),
        _ => reply,
    });
    assert_says(open(server.url("a"), &options()), &["503"]);
}

#[test]
fn a_folder_is_judged_by_its_manifest() {
    let (server, layout) = (Server::new(), BuildOptions::new().shards(2));
    build(&server.path("ids"), 10, 'a', &layout);
    let once = options().storage_option("max_retries", "0");
    server.meddle(|request, reply| match &*request.target {
        "/ids" => Reply::new(500, ""),
        _ => {
            // The outcome must be the same in either order, and this is the harder one.
            std::thread::sleep(Duration::from_millis(50));
            reply
        }
    });
    assert_eq!(open(server.url("ids"), &once).unwrap().len(), 10);

    server.meddle(|request, _| match &*request.target {
        "/ids.fks/manifest" => Reply::new(503, ""),
        _ => Reply::new(404, ""),
    });
    assert_says(open(server.url("ids.fks"), &once), &["manifest", "503"]);
}

#[cfg(feature = "compress")]
#[test]
fn a_wish_to_stop_is_heard_while_only_a_dictionary_is_awaited() {
    let (server, layout) = (Server::new(), BuildOptions::new().compress(true).shards(2));
    build(&server.path("ids"), KEYS, 'a', &layout);
    let stops = Arc::new(AtomicBool::new(false));
    let flag = stops.clone();
    let options = options().while_waiting(move || match flag.load(SeqCst) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    });
    let reader = open(server.url("ids/"), &options).unwrap();
    assert!(!reader.contains(b"absent").unwrap());
    stops.store(true, SeqCst);
    let error = reader.get(b"absent").unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Cancelled));
}

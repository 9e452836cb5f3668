//! BGZF, WebDataset and whole files on a server.

use std::fs;
use std::path::Path;

use fks_index::dataset::{self, Format, InputOptions};
use fks_index::{BuildOptions, ErrorKind};

use crate::server::{Reply, Server};
use crate::{assert_says, get, get_many, open, options};

fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        fs::copy(from, to).unwrap();
        return;
    }
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        copy(&entry.path(), &to.join(entry.file_name()));
    }
}

#[test]
fn each_kind_gives_its_local_records_and_a_changed_file_is_stale() {
    let server = Server::new();
    copy(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v1.1"),
        &server.path("g"),
    );
    for name in ["bgzf", "webdataset", "files"].map(|kind| format!("g/dataset-{kind}.fks")) {
        let local = open(server.path(&name), &options()).unwrap();
        let remote = open(server.url(&name), &options()).unwrap();
        let keys: Vec<_> = local
            .keys()
            .unwrap()
            .map(|key| key.unwrap().to_vec())
            .collect();
        for (key, batched) in keys.iter().zip(get_many(&remote, &keys)) {
            let expected = get(&local, key).unwrap();
            assert_eq!(
                (&get(&remote, key).unwrap(), &batched.unwrap()),
                (&expected, &expected)
            );
        }
        remote.verify().unwrap();
    }

    let remote = open(server.url("g/dataset-files.fks"), &options()).unwrap();
    let path = server.path("g/data/files/dog.bin");
    for content in [Some("ab"), Some("longer"), None] {
        content
            .map_or_else(|| fs::remove_file(&path), |text| fs::write(&path, text))
            .unwrap();
        let error = assert_says(
            remote.get(b"dog.bin"),
            &["dog.bin", "has changed or is missing"],
        );
        assert!(matches!(error.kind(), ErrorKind::Stale { .. }));
    }
}

#[test]
fn a_page_in_a_dataset_is_not_taken_for_a_login() {
    const PAGE: &str = "<!DOCTYPE html><title>Ours</title>";
    let server = Server::new();
    fs::create_dir(server.path("site")).unwrap();
    fs::write(server.path("site/a.html"), PAGE).unwrap();
    let input = InputOptions::new().format(Format::Files);
    let (site, path) = (server.path("site"), server.path("site.fks"));
    dataset::index(&[site], path, &input, &BuildOptions::new()).unwrap();
    let reader = open(server.url("site.fks"), &options()).unwrap();
    // A server may answer 200 to a range that covers the whole file.
    server.meddle(|_, reply| Reply::new(200, reply.body).with("Content-Type", "text/html"));
    assert_eq!(get(&reader, b"a.html").unwrap().unwrap(), PAGE.as_bytes());
    server.meddle(|_, _| Reply::new(200, "<html>Sign in"));
    assert_says(reader.get(b"a.html"), &["login page"]);
}

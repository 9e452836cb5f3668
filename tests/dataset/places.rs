//! How an index finds its dataset, and where it will not look.

use std::fs;
#[cfg(unix)]
use std::os::unix::fs::symlink;
use std::path::Path;

use fks_index::dataset::{Dataset, find_index, index_path};
use fks_index::{ErrorKind, OpenOptions, Result};

use crate::support::*;

const TABLE: &str = "k,v\na,1\n";

fn map_at(index: &Path, place: &Path) -> Result<Dataset> {
    // SAFETY: the test's own files do not change while they are mapped.
    unsafe { Dataset::map_with(index, Some(place), &OpenOptions::new()) }
}

#[track_caller]
fn works(dataset: Result<Dataset>) {
    assert_eq!(dataset.unwrap().get(b"a").unwrap().unwrap().bytes(), b"a,1");
}

#[track_caller]
fn asks_for_a_place(dataset: Result<Dataset>) {
    let error = dataset.unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Stale { .. }), "{error}");
    says(&error, "--dataset");
}

fn set_read_only(path: &Path, is_read_only: bool) {
    let mut permissions = fs::metadata(path).unwrap().permissions();
    permissions.set_readonly(is_read_only);
    fs::set_permissions(path, permissions).unwrap();
}

#[test]
fn either_path_opens_the_pair() {
    let folder = Folder::new();
    let path = folder.index("p.csv", TABLE, &defaults());
    assert_eq!(find_index(&path), folder.path("p.csv.fks"));
    assert_eq!(find_index(index_path(&path)), index_path(&path));
    works(map(&path));
    works(map(index_path(&path)));
}

#[test]
fn the_pair_can_be_moved_renamed_and_made_read_only() {
    let folder = Folder::new();
    folder.index("old/p.csv", TABLE, &defaults());
    fs::rename(folder.path("old"), folder.path("new")).unwrap();
    works(map(folder.path("new/p.csv.fks")));

    for (from, to) in [
        ("new/p.csv.fks", "new/q.csv.fks"),
        ("new/p.csv", "new/q.csv"),
    ] {
        fs::rename(folder.path(from), folder.path(to)).unwrap();
        set_read_only(&folder.path(to), true);
    }
    set_read_only(&folder.path("new"), true);
    works(map(folder.path("new/q.csv.fks")));
    works(map(folder.path("new/q.csv")));
    set_read_only(&folder.path("new"), false);
}

#[test]
fn an_index_that_arrives_first_waits_for_its_dataset() {
    let folder = Folder::new();
    let path = folder.index("here/p.csv", TABLE, &defaults());
    let copy = folder.write("there/p.csv.fks", fs::read(index_path(&path)).unwrap());
    asks_for_a_place(map(&copy));
    works(map_at(&copy, &path));
    works(map_at(&copy, &folder.path("here")));
    says(
        &map_at(&copy, &folder.write("other.csv", "k,v\na,2\n")).unwrap_err(),
        "stale",
    );
    folder.write("there/p.csv", TABLE);
    works(map(&copy));
}

#[test]
fn a_path_that_leaves_the_folder_is_followed_only_on_request() {
    let folder = Folder::new();
    let files = [
        folder.write("data/x/0.csv", TABLE),
        folder.write("data/y/0.csv", "k,v\nb,2\n"),
    ];
    fs::create_dir(folder.path("indexes")).unwrap();
    let index = folder.path("indexes/all.fks");
    for (files, place) in [(&files[..1], "data/x/0.csv"), (&files[..], "data")] {
        says(
            &index_at(&index, files, &defaults()).unwrap().notes[0],
            "--dataset",
        );
        asks_for_a_place(map(&index));
        works(map_at(&index, &folder.path(place)));
    }
    says(
        &map_at(&index, &files[0]).unwrap_err(),
        "the folder that holds them",
    );
}

#[test]
fn a_roundabout_path_that_ends_inside_is_inside() {
    let folder = Folder::new();
    folder.write("a/p.csv", TABLE);
    #[cfg(unix)]
    symlink("a", folder.path("link")).unwrap();
    // On Windows a link takes a privilege.
    let link = cfg!(unix).then_some("link/p.csv");
    for path in ["a/../a/p.csv", "a/./p.csv"].into_iter().chain(link) {
        let report = index_at(&folder.path("a/p.fks"), &[folder.path(path)], &defaults()).unwrap();
        assert!(report.notes.is_empty());
        works(map(folder.path("a/p.fks")));
    }
}

#[test]
#[cfg(unix)]
fn links_are_followed_as_download_caches_need() {
    let folder = Folder::new();
    let path = folder.index("pair/p.csv", TABLE, &defaults());
    symlink(index_path(&path), folder.path("current.fks")).unwrap();
    works(map(folder.path("current.fks")));

    for (name, blob) in [("pair/p.csv", "blob-1"), ("pair/p.csv.fks", "blob-2")] {
        fs::rename(folder.path(name), folder.path(blob)).unwrap();
        symlink(folder.path(blob), folder.path(name)).unwrap();
    }
    works(map(index_path(&path)));
}

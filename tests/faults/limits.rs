//! File systems that lack a call, and processes that fork or run out of mappings.

use std::cell::Cell;
use std::sync::mpsc;

use fks_index::{BuildOptions, Live, Raw};
use libc::{c_int, c_void, off64_t};

use crate::intercept::{Answer, Call, Drafts, Kind, watch};
use crate::support::*;
use crate::{scenes, tree};

thread_local! {
    /// The flag for which this thread's mappings of files fail, and how.
    static REFUSED: Cell<(c_int, c_int)> = const { Cell::new((0, 0)) };
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mmap64(
    at: *mut c_void,
    len: usize,
    access: c_int,
    flags: c_int,
    file: c_int,
    offset: off64_t,
) -> *mut c_void {
    let (flag, errno) = REFUSED.get();
    // SAFETY: the location is this thread's own, and the call has the caller's contract.
    unsafe {
        if file >= 0 && flags & flag != 0 {
            *libc::__errno_location() = errno;
            return libc::MAP_FAILED;
        }
        libc::mmap(at, len, access, flags, file, offset as _)
    }
}

#[test]
fn a_file_system_without_shared_mappings() {
    let (_folder, path) = place();
    build(&path, BYTES, &words(100), &BuildOptions::new()).unwrap();
    REFUSED.set((libc::MAP_SHARED, libc::ENODEV));
    // SAFETY: nothing writes to the file.
    let index = unsafe { RawIndex::map(&path) }.unwrap();
    expect_records(&index, &words(100));
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let mapping = maps
        .lines()
        .find(|line| line.ends_with(path.to_str().unwrap()));
    assert!(mapping.unwrap().contains(" r--p "));
}

#[test]
fn the_limit_on_mappings_is_named() {
    let (_folder, path) = place();
    build(&path, BYTES, &words(100), &BuildOptions::new().shards(2)).unwrap();
    // SAFETY: nothing writes to the files.
    let index = unsafe { RawIndex::map(&path) }.unwrap();
    REFUSED.set((libc::MAP_SHARED, libc::ENOMEM));
    let error = index.get(b"key-1").unwrap_err().to_string();
    assert!(error.contains("vm.max_map_count"), "{error}");
}

#[test]
fn a_finished_build_outlives_a_lack_of_links_or_of_syncs() {
    for scene in scenes::small() {
        for (kind, errno) in [
            (Kind::Link, libc::EPERM),
            (Kind::Link, libc::EOPNOTSUPP),
            (Kind::Sync, libc::EINVAL),
            (Kind::Sync, libc::EOPNOTSUPP),
        ] {
            let (result, _, left) = scene.run(Drafts::Anonymous, |_, _, call| match call.kind {
                found if found == kind => Answer::Fail(errno),
                _ => Answer::Go,
            });
            result.unwrap();
            assert_eq!(left, scene.change.new, "{}, {kind:?}", scene.name);
        }
    }
}

/// Forks while another thread is inside `work`, about to open a shard. The child runs it too.
fn fork_during(folder: &std::path::Path, work: impl Fn() -> bool + Sync) {
    let ((entered, has_entered), (go, may_go)) = (mpsc::channel(), mpsc::channel::<()>());
    let parent = std::process::id();
    let hook = move |_, call: &Call| {
        if call.path.extension().is_some_and(|end| end == "fks") && std::process::id() == parent {
            let _ = entered.send(());
            let _ = may_go.recv();
        }
        Answer::Go
    };
    let (status, _) = watch(folder, Drafts::Anonymous, hook, || {
        std::thread::scope(|scope| {
            scope.spawn(|| assert!(work()));
            has_entered.recv().unwrap();
            // SAFETY: the child only opens and reads files, and ends without unwinding.
            unsafe {
                let (child, mut status) = (libc::fork(), 0);
                if child == 0 {
                    libc::alarm(20);
                    crate::intercept::stop_watching();
                    libc::_exit(if work() { 0 } else { 1 });
                }
                libc::waitpid(child, &mut status, 0);
                drop(go);
                status
            }
        })
    });
    assert_eq!(status, 0);
}

#[test]
fn the_child_of_a_fork_inherits_no_lock() {
    let root = tree::folder();
    let (path, options) = (root.path().join("out"), BuildOptions::new().shards(1));
    build(&path, BYTES, &words(10), &options).unwrap();
    let index = RawIndex::load(&path).unwrap();
    fork_during(root.path(), || index.contains(b"key-1").unwrap());

    // SAFETY: the files are only ever replaced.
    let live = unsafe { Live::<Raw, Raw>::map(&path) }.unwrap();
    build(&path, BYTES, &words(20), &options).unwrap();
    fork_during(root.path(), || {
        live.refresh().unwrap() && live.current().len() == 20
    });
}

#[cfg(feature = "dataset")]
#[test]
fn a_dataset_of_more_files_than_are_mapped_opens_each_once() {
    use fks_index::dataset::{self, Dataset, InputOptions};

    const FILES: usize = 4200;
    let root = tree::folder();
    let paths: Vec<_> = (0..FILES)
        .map(|n| root.path().join(format!("{n}.csv")))
        .collect();
    for (n, path) in paths.iter().enumerate() {
        std::fs::write(path, format!("id,name\nk{n},v{n}\n")).unwrap();
    }
    let path = root.path().join("all.fks");
    dataset::index(&paths, &path, &InputOptions::new(), &BuildOptions::new()).unwrap();

    // SAFETY: the file that changes below is not among the mapped ones.
    let open = || unsafe { Dataset::map(&path) }.unwrap();
    let (dataset, calls) = watch(root.path(), Drafts::Anonymous, |_, _| Answer::Go, open);
    let opens = calls
        .iter()
        .filter(|call| matches!(call.kind, Kind::Open(_)));
    assert_eq!(opens.filter(|call| call.path != path).count(), FILES);
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    assert!(maps.matches(root.path().to_str().unwrap()).count() < FILES);
    for n in 0..FILES {
        let record = dataset.get(format!("k{n}").as_bytes()).unwrap().unwrap();
        assert_eq!(record.bytes(), format!("k{n},v{n}").as_bytes());
    }
    dataset.verify().unwrap();
    std::fs::write(&paths[FILES - 1], "id,name\nk4199,w4199\n").unwrap();
    let error = dataset.get(b"k4199").unwrap_err();
    assert!(matches!(error.kind(), fks_index::ErrorKind::Stale { .. }));
}

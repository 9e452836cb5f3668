//! How much of a file that is not in the page cache a lookup reads.
#![cfg(target_os = "linux")]

use std::fs::File;
use std::os::fd::AsRawFd;
use std::ptr::null_mut;

use crate::shell::Shell;

/// The bytes of `file` that are in the page cache.
fn cached(file: &File) -> usize {
    let len = file.metadata().unwrap().len() as usize;
    // SAFETY: the mapping is never read, and `pages` has a byte for each of its pages.
    unsafe {
        let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
        let mut pages = vec![0; len.div_ceil(page)];
        let map = libc::mmap(
            null_mut(),
            len,
            libc::PROT_READ,
            libc::MAP_SHARED,
            file.as_raw_fd(),
            0,
        );
        assert_eq!(libc::mincore(map, len, pages.as_mut_ptr()), 0);
        libc::munmap(map, len);
        page * pages.iter().filter(|&&state| state & 1 == 1).count()
    }
}

fn evict(file: &File) -> bool {
    file.sync_all().unwrap();
    // SAFETY: advice about an open file.
    unsafe { libc::posix_fadvise(file.as_raw_fd(), 0, 0, libc::POSIX_FADV_DONTNEED) };
    cached(file) == 0
}

#[test]
fn one_key_reads_at_most_512_kib() {
    const LIMIT: usize = 512 << 10;
    let shell = Shell::new();
    shell.numbered("a.fks", 300_000);
    shell.run("fks index numbered.csv --no-header");
    let files = ["a.fks", "numbered.csv", "numbered.csv.fks"]
        .map(|name| File::open(shell.path(name)).unwrap());
    let cases = [
        ("fks get a.fks key123456", true),
        ("fks get a.fks key123456 --json", true),
        ("echo key123456 | fks get a.fks -", true),
        ("fks get numbered.csv key123456", true),
        ("fks get numbered.csv.fks key123456", true),
        ("fks get a.fks key123456 --verify full", false),
    ];
    for (script, is_within) in cases {
        if !files.iter().all(evict) {
            return eprintln!("skipped: this file system keeps its files in memory");
        }
        assert!(shell.run(script).contains("value123456"));
        let read: usize = files.iter().map(cached).sum();
        assert_eq!(read <= LIMIT, is_within, "{script} read {read} bytes");
    }
}

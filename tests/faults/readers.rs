//! Eight reader processes through a hundred publications.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Lines};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, ChildStderr, Stdio};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use fks_index::{BuildOptions, ErrorKind, Live};

use crate::live::{follow, generation, held, publish, replace};
use crate::{child, tree};

const READERS: usize = 8;
const PUBLICATIONS: u64 = 100;
const PAUSE: Duration = Duration::from_millis(2);

/// One thread looks keys up, and one refreshes and tells of each change, until the input ends.
fn read(path: &Path, files: usize) {
    // Root may write anywhere, so it becomes a user who may not. For others this fails.
    // SAFETY: it takes no pointers.
    unsafe { libc::setuid(65534) };
    let descriptors = || fs::read_dir("/proc/self/fd").unwrap().count();
    let (before, done) = (descriptors(), &AtomicBool::new(false));
    let live = &follow(path);
    std::thread::scope(|scope| {
        scope.spawn(|| refresh(live, done));
        scope.spawn(|| {
            let mut last = 0;
            while !done.load(Relaxed) {
                let index = live.current();
                let now = generation(&index);
                std::thread::sleep(PAUSE);
                assert!(last <= now && generation(&index) == now);
                // The one in hand, the current one, and one that is being opened or closed.
                assert!(held(path).0 <= 4 * files);
                last = now;
            }
        });
        std::io::stdin().lines().for_each(drop);
        done.store(true, Relaxed);
    });
    assert_eq!((held(path), descriptors()), ((files, 0), before));
}

fn refresh(live: &Live<u64, u64>, done: &AtomicBool) {
    let mut last = String::new();
    while !done.load(Relaxed) {
        let state = match live.refresh().as_ref().map_err(|error| error.kind()) {
            Ok(_) => "serving",
            Err(ErrorKind::Corrupt { .. }) => "corrupt, and serving",
            Err(error) => panic!("{error}"),
        };
        let news = format!("{state} {}", generation(&live.current()));
        if news != last {
            eprintln!("{news}");
            last = news;
        }
        std::thread::sleep(PAUSE);
    }
}

struct Reader(Child, Lines<BufReader<ChildStderr>>);

impl Reader {
    fn start(test: &str, path: &Path, files: usize) -> Self {
        let mut command = child::command(test, &[path.to_str().unwrap(), &files.to_string()]);
        let command = command.stdin(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let news = BufReader::new(child.stderr.take().unwrap()).lines();
        Self(child, news)
    }

    /// Ends the process, which must have nothing more to say.
    fn finish(&mut self) -> (bool, Vec<String>) {
        drop(self.0.stdin.take());
        let rest = self.1.by_ref().map(Result::unwrap).collect();
        (self.0.wait().unwrap().success(), rest)
    }

    fn expect(&mut self, expected: &str) {
        let news = self.1.next().map(Result::unwrap);
        assert_eq!(news.as_deref(), Some(expected), "{:?}", self.finish());
    }
}

fn republish(test: &str, shards: Option<u32>) {
    if let Some(words) = child::part() {
        return read(Path::new(&words[0]), words[1].parse().unwrap());
    }
    // Whatever the umask and the temporary folder are, another user must be able to read here.
    let folder = tempfile::tempdir_in(Path::new("/tmp").canonicalize().unwrap()).unwrap();
    let path = &folder.path().join("out");
    let options = shards
        .into_iter()
        .fold(BuildOptions::new(), BuildOptions::shards);
    let files = shards.unwrap_or(1) as usize;
    // SAFETY: it takes no pointers. No other test of this process depends on the umask.
    unsafe { libc::umask(0o022) };
    fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();

    publish(path, 0, &options);
    let mut readers: Vec<_> = (0..READERS)
        .map(|_| Reader::start(test, path, files))
        .collect();
    let mut all_say = |news: String| readers.iter_mut().for_each(|reader| reader.expect(&news));
    all_say("serving 0".into());
    for next in 1..=PUBLICATIONS {
        if next % 10 == 0 {
            let target = shards.map_or(path.clone(), |_| path.join("manifest"));
            let mut bytes = fs::read(&target).unwrap();
            let middle = bytes.len() / 2;
            bytes[middle] ^= 1;
            replace(&target, &bytes);
            all_say(format!("corrupt, and serving {}", next - 1));
        }
        publish(path, next, &options);
        all_say(format!("serving {next}"));
    }
    for mut reader in readers {
        assert_eq!(reader.finish(), (true, Vec::new()));
    }
    assert!(tree::Tree::of(folder.path()).0.len() <= 2 + 2 * files);
}

#[test]
fn of_a_file() {
    republish("readers::of_a_file", None);
}

#[test]
fn of_shards() {
    republish("readers::of_shards", Some(3));
}

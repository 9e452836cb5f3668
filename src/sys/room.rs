//! How much memory the process may still take.

use std::io;

/// The bytes that are left under each kind of limit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Room {
    /// Past this, an allocation fails: `ulimit -v` and `ulimit -d`.
    pub addresses: Option<u64>,
    /// Past this, the process is killed: the limit of its control group.
    pub resident: Option<u64>,
}

impl Room {
    #[cfg(all(target_os = "linux", not(miri)))]
    pub fn now() -> Self {
        let read = |path: &str| std::fs::read_to_string(path).ok();
        Self {
            addresses: linux::addresses(),
            resident: linux::group_limit(read),
        }
    }

    #[cfg(not(all(target_os = "linux", not(miri))))]
    pub fn now() -> Self {
        Self::default()
    }
}

#[cold]
pub(crate) fn out_of_memory() -> io::Error {
    io::Error::new(io::ErrorKind::OutOfMemory, super::OUT_OF_MEMORY)
}

/// Makes room for `more` items, or fails where growing would abort the process.
#[inline]
pub(crate) fn reserve<T>(items: &mut Vec<T>, more: usize) -> io::Result<()> {
    items.try_reserve_exact(more).map_err(|_| out_of_memory())
}

#[cfg(all(target_os = "linux", not(miri)))]
mod linux {
    pub fn addresses() -> Option<u64> {
        let limits = [(libc::RLIMIT_AS, "VmSize:"), (libc::RLIMIT_DATA, "VmData:")];
        let left = limits.into_iter().filter_map(|(resource, field)| {
            let mut limit = libc::rlimit64 {
                rlim_cur: libc::RLIM64_INFINITY,
                rlim_max: 0,
            };
            // SAFETY: the pointer is to a live value of the right type.
            unsafe { libc::getrlimit64(resource, &mut limit) };
            (limit.rlim_cur != libc::RLIM64_INFINITY)
                .then(|| limit.rlim_cur.saturating_sub(used(field).unwrap_or(0)))
        });
        left.min()
    }

    fn used(field: &str) -> Option<u64> {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix(field))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
    }

    /// The lowest limit of the process's control groups and of those above them, in either version.
    pub fn group_limit(read: impl Fn(&str) -> Option<String>) -> Option<u64> {
        let groups = read("/proc/self/cgroup")?;
        let limit_of = |line: &str| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let (root, file) = match controllers {
                "" => ("/sys/fs/cgroup", "memory.max"),
                _ if controllers.split(',').any(|name| name == "memory") => {
                    ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
                }
                _ => return None,
            };
            // A container sees its own group as the root, whatever the path says.
            let ends = group.match_indices('/').map(|(at, _)| at);
            let paths = ends
                .chain([group.len()])
                .map(|end| format!("{root}{}/{file}", &group[..end]));
            paths
                .filter_map(|path| read(&path)?.trim().parse().ok())
                .min()
        };
        groups.lines().filter_map(limit_of).min()
    }

    #[test]
    fn the_lowest_limit_above_the_process_counts() {
        let limit = |files: &[(&str, &str)]| {
            group_limit(|path| Some(files.iter().find(|file| file.0 == path)?.1.to_owned()))
        };
        let nested = [
            ("/proc/self/cgroup", "0::/jobs/one\n"),
            ("/sys/fs/cgroup/jobs/one/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "1000\n"),
            ("/sys/fs/cgroup/memory.max", "2000\n"),
        ];
        assert_eq!(limit(&nested), Some(1000));
        assert_eq!(limit(&nested[..2]), None);
        let container = [
            ("/proc/self/cgroup", "5:cpu:/\n4:blkio,memory:/docker/1\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "512\n"),
        ];
        assert_eq!(limit(&container), Some(512));
    }
}

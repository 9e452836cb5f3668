//! Clocks and rounds.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::places;

/// Each entrant's samples, round by round. All take turns within a round, and each round starts
/// one entrant later, so that neither a noisy spell nor a place in the order favours anyone.
pub fn interleave<T>(
    rounds: usize,
    entrants: &[T],
    mut sample: impl FnMut(&T) -> Result<f64>,
) -> Result<Vec<Vec<f64>>> {
    let mut samples = vec![Vec::new(); entrants.len()];
    for round in 0..rounds {
        for turn in (round..round + entrants.len()).map(|turn| turn % entrants.len()) {
            samples[turn].push(sample(&entrants[turn])?);
        }
    }
    Ok(samples)
}

/// How long this thread has run. It leaves out the spells when another process had the core, so
/// it suits only work that never waits for a disk or for another thread.
pub fn thread_time() -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the pointer is to a live `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// How long `work` takes, not counting the drop of its result.
pub fn seconds<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    let _result = std::hint::black_box(work()?);
    Ok(start.elapsed().as_secs_f64())
}

/// How long `work` takes to make `output`, not counting the removal of the last one.
pub fn seconds_to_make<T>(output: &Path, work: impl FnOnce() -> Result<T>) -> Result<f64> {
    places::remove(output)?;
    // SAFETY: the call takes no arguments and touches no memory of this process.
    unsafe { libc::sync() };
    seconds(work)
}

//! Shares work among threads that end with it, so that none is missed after a `fork`.

use std::sync::Mutex;
use std::thread;

/// `work` of each of `tasks`, in their order, on this thread and at most `threads - 1` others.
pub fn spread<T, R: Send>(
    tasks: impl Iterator<Item = T> + Send,
    threads: usize,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    spread_beside(tasks, threads, work, |share| share(&mut || true)).0
}

/// Takes tasks until none is left, or until its argument, which is called before each, says no.
pub type Share<'s> = &'s mut dyn FnMut(&mut dyn FnMut() -> bool);

/// Like [`spread`], but this thread runs `own`, which may do other work before it takes a share.
/// Tasks that nobody has started when `own` returns are dropped.
pub fn spread_beside<T, R: Send, O>(
    tasks: impl Iterator<Item = T> + Send,
    threads: usize,
    work: impl Fn(T) -> R + Sync,
    own: impl FnOnce(Share<'_>) -> O,
) -> (Vec<R>, O) {
    let (tasks, done) = (Mutex::new(Some(tasks.enumerate())), Mutex::new(Vec::new()));
    let next = || tasks.lock().ok()?.as_mut()?.next();
    let share = |goes_on: &mut dyn FnMut() -> bool| {
        while let Some((number, task)) = goes_on().then(next).flatten() {
            let outcome = (number, work(task));
            done.lock().expect("nothing panics under it").push(outcome);
        }
    };
    let outcome = thread::scope(|scope| {
        for _ in 1..threads {
            // Without the thread, the work only takes longer.
            let helper = thread::Builder::new().spawn_scoped(scope, || share(&mut || true));
            drop(helper);
        }
        let outcome = own(&mut |goes_on| share(goes_on));
        drop(tasks.lock().map(|mut tasks| tasks.take()));
        outcome
    });
    let mut done = done.into_inner().expect("nothing panics under it");
    done.sort_unstable_by_key(|&(number, _)| number);
    (done.into_iter().map(|(_, done)| done).collect(), outcome)
}

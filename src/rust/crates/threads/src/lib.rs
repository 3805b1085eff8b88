//! Shares tasks among threads.

use std::sync::Mutex;

/// Does each task with one of the workers, a thread for each, and returns the results in order.
/// The threads end with the call, so none is left behind by a fork.
pub fn share_among<W: Send, T: Send, R: Send>(
    workers: &mut [W],
    tasks: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut W, T) -> R + Sync,
) -> Vec<R> {
    let queue = Mutex::new(tasks.enumerate());
    let drain = |worker: &mut W| -> Vec<(usize, R)> {
        let next = || queue.lock().expect("taking a task cannot panic").next();
        std::iter::from_fn(next).map(|(place, task)| (place, work(worker, task))).collect()
    };
    let (first, others) = workers.split_first_mut().expect("there is a worker");
    let mut results = std::thread::scope(|scope| {
        let threads: Vec<_> =
            others.iter_mut().map(|worker| scope.spawn(|| drain(worker))).collect();
        let mut results = drain(first);
        for thread in threads {
            results.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|&(place, _)| place);
    results.into_iter().map(|(_, result)| result).collect()
}

/// The same on up to this many threads, for tasks that need no worker of their own.
pub fn share_out<T: Send, R: Send>(
    threads: usize,
    tasks: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    share_among(&mut vec![(); threads.min(tasks.len()).max(1)], tasks, |(), task| work(task))
}

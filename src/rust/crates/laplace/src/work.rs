//! Threads, progress and stopping.

use crate::Error;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Lets another thread watch a computation and stop it.
#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    steps: AtomicUsize,
}

impl Monitor {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn steps(&self) -> usize {
        self.steps.load(Relaxed)
    }

    /// Counts a step, and fails if the computation should stop.
    pub fn step(&self) -> Result<(), Error> {
        self.steps.fetch_add(1, Relaxed);
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// Does each task with one of the workers, a thread for each, and returns the results in order.
/// The threads end with the call, so none is left behind by a fork.
pub(crate) fn share_out<W: Send, T: Send, R: Send>(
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

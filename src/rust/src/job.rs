//! Work on another thread, so that R stays free to show progress and to be interrupted.

use crate::Outcome;
use extendr_api::prelude::*;
use laplace::Monitor;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

/// R regains control this often.
const WAIT: Duration = Duration::from_millis(100);

/// Makes the R value, which only R's own thread may do.
type Delivery = Box<dyn FnOnce() -> Robj + Send>;

struct Job {
    monitor: Arc<Monitor>,
    outcome: Receiver<std::result::Result<Delivery, String>>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.monitor.cancel();
    }
}

/// Empty once released.
type Handle = ExternalPtr<Option<Job>>;

pub fn start<T: Send + 'static>(
    work: impl FnOnce(&Monitor) -> std::result::Result<T, laplace::Error> + Send + 'static,
    deliver: fn(T) -> List,
) -> Outcome<Robj> {
    let (monitor, (sender, outcome)) = (Arc::new(Monitor::default()), channel());
    let watched = Arc::clone(&monitor);
    std::thread::Builder::new().spawn(move || {
        let result = match catch_unwind(AssertUnwindSafe(|| work(&watched))) {
            Ok(Ok(found)) => Ok(Box::new(move || deliver(found).into()) as Delivery),
            Ok(Err(error)) => Err(error.to_string()),
            Err(panic) => Err(match panic.downcast::<String>() {
                Ok(message) => *message,
                Err(other) => {
                    other.downcast_ref::<&str>().unwrap_or(&"The core failed.").to_string()
                }
            }),
        };
        // No one is listening if R was interrupted.
        sender.send(result).ok();
    })?;
    Ok(Handle::new(Some(Job { monitor, outcome })).into())
}

/// The `result`, or the `steps` taken so far.
#[extendr]
fn job_wait_(handle: Handle) -> Outcome<List> {
    let job = Option::as_ref(&handle).ok_or("The job has been released.")?;
    match job.outcome.recv_timeout(WAIT) {
        Ok(outcome) => Ok(list!(result = outcome?())),
        Err(RecvTimeoutError::Timeout) => Ok(list!(steps = job.monitor.steps())),
        Err(RecvTimeoutError::Disconnected) => Err("The job has ended.".into()),
    }
}

/// Stops the work, which frees its memory.
#[extendr]
fn job_release_(mut handle: Handle) {
    *handle = None;
}

extendr_module! {
    mod job;
    fn job_wait_;
    fn job_release_;
}

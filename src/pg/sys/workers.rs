//! Runs a computation on worker threads while the backend stays free to answer interrupts.

use super::signals;
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use pgrx::pg_sys;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::channel;
use std::thread::{self, JoinHandle};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(10);

/// Threads that borrow from the backend's stack and from the transaction's memory.
struct Workers<'a> {
    job: &'a Job,
    pool: RefCell<Option<ThreadPool>>,
    threads: RefCell<Vec<JoinHandle<()>>>,
    has_finished: Cell<bool>,
}

impl<'a> Workers<'a> {
    /// Boxed, since PostgreSQL keeps its address until it is dropped.
    fn new(job: &'a Job) -> Box<Self> {
        let workers = Box::new(Self {
            job,
            pool: RefCell::default(),
            threads: RefCell::default(),
            has_finished: Cell::new(false),
        });
        // A FATAL error, whatever its cause, exits without unwinding. Exit callbacks run latest
        // first, so this one comes before any that frees the transaction's memory.
        // SAFETY: `drop` takes the callback back.
        unsafe { pg_sys::before_shmem_exit(Some(stop_at_exit), workers.address()) };
        workers
    }

    fn address(&self) -> pg_sys::Datum {
        std::ptr::from_ref(self).into()
    }

    fn start(&self, count: usize, task: Box<dyn FnOnce() + Send + 'a>) -> Result<()> {
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|worker| {
            let thread = thread::Builder::new().spawn(|| worker.run())?;
            self.threads.borrow_mut().push(thread);
            Ok(())
        });
        // Threads inherit the mask, so PostgreSQL's signal handlers only ever run on the backend's own.
        let pool = signals::blocked(|| builder.build()).map_err(|cause| {
            Kind::OutOfMemory.error(format!("could not start a worker thread: {cause}"), "Lower mapi.threads.")
        })?;
        // SAFETY: what the task borrows outlives `self`, and the threads are joined before `self`
        // is dropped or the backend exits.
        pool.spawn(unsafe { std::mem::transmute::<Box<dyn FnOnce() + Send + 'a>, Box<dyn FnOnce() + Send>>(task) });
        self.pool.replace(Some(pool));
        Ok(())
    }

    /// The threads of a dropped pool end once its task has.
    fn join(&self) {
        self.pool.take();
        for thread in self.threads.take() {
            let _task_caught_its_panic = thread.join();
        }
    }
}

impl Drop for Workers<'_> {
    fn drop(&mut self) {
        if !self.has_finished.get() {
            self.job.cancel();
        }
        self.join();
        // SAFETY: nothing that runs while the backend waits for workers adds a later callback.
        unsafe { pg_sys::cancel_before_shmem_exit(Some(stop_at_exit), self.address()) };
    }
}

unsafe extern "C-unwind" fn stop_at_exit(_exit_code: c_int, workers: pg_sys::Datum) {
    // SAFETY: exiting leaves in place the stack frame that owns the workers.
    let workers = unsafe { &*workers.cast_mut_ptr::<Workers>() };
    workers.job.cancel();
    workers.join();
}

/// Runs `work`, which must not call PostgreSQL, on a pool of `threads`. The backend calls
/// `meanwhile` every few milliseconds, and stops the work if that fails. Every thread has ended
/// when this returns or unwinds, and before the backend exits.
pub fn run<T: Send>(
    job: &Job,
    threads: usize,
    work: impl FnOnce() -> Result<T> + Send,
    mut meanwhile: impl FnMut() -> Result<()>,
) -> Result<T> {
    let (finished, waiting) = channel();
    let workers = Workers::new(job);
    workers.start(threads, Box::new(move || drop(finished.send(catch_unwind(AssertUnwindSafe(work))))))?;
    loop {
        let outcome = waiting.recv_timeout(POLL);
        pgrx::check_for_interrupts!();
        if let Ok(outcome) = outcome {
            workers.has_finished.set(true);
            return outcome.unwrap_or_else(|panic| resume_unwind(panic));
        }
        meanwhile()?;
    }
}

/// Ends the call if it was cancelled.
pub fn check_for_interrupts() {
    pgrx::check_for_interrupts!();
}

//! Runs a computation on worker threads while the backend stays free to answer interrupts.

use super::{report, settings};
use crate::error::{Kind, Result};
use crate::job::Job;
use pgrx::pg_sys;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::mem::MaybeUninit;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(10);
const FIRST_REPORT: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

/// Paces a call's progress notices: soon at first, then ever more rarely.
pub struct Pace {
    started: Instant,
    next: std::cell::Cell<Duration>,
}

impl Pace {
    pub fn new() -> Self {
        Self { started: Instant::now(), next: FIRST_REPORT.into() }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn report_if_due(&self, message: impl FnOnce() -> String) {
        let elapsed = self.elapsed();
        if elapsed >= self.next.get() {
            self.next.set(elapsed + elapsed.min(LONGEST_SILENCE));
            report::notice(&message());
        }
    }
}

/// A pool whose threads have really ended once it is dropped.
#[derive(Default)]
struct Workers {
    pool: Option<ThreadPool>,
    threads: Vec<JoinHandle<()>>,
}

impl Workers {
    fn start(&mut self, count: usize) -> Result<&ThreadPool> {
        let builder = ThreadPoolBuilder::new().num_threads(count).spawn_handler(|worker| {
            thread::Builder::new().spawn(|| worker.run()).map(|thread| self.threads.push(thread))
        });
        let pool = with_signals_blocked(|| builder.build()).map_err(|cause| {
            Kind::OutOfMemory.error(format!("could not start a worker thread: {cause}"), "Lower mapi.threads.")
        })?;
        Ok(self.pool.insert(pool))
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.pool = None;
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// Stops the work when the backend unwinds, so that waiting for it is quick.
struct CancelOnUnwind<'a>(&'a Job);

impl Drop for CancelOnUnwind<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.cancel();
        }
    }
}

/// `work` must not call PostgreSQL. Every thread has ended when this returns or unwinds.
pub fn compute<T: Send>(job: &Job, pace: &Pace, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let (finished, waiting) = channel();
    let outcome = Workers::default().start(settings::threads())?.in_place_scope(|scope| {
        let _cancel = CancelOnUnwind(job);
        scope.spawn(move |_| drop(finished.send(work())));
        loop {
            match waiting.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) => {}
                // A worker that panics hangs up, and the scope passes its panic on.
                received => return received.ok(),
            }
            // Termination exits without unwinding, so the workers have to stop first.
            // SAFETY: a flag that this thread's signal handler sets.
            if unsafe { (&raw const pg_sys::ProcDiePending).read_volatile() } != 0 {
                job.cancel();
                continue;
            }
            pgrx::check_for_interrupts!();
            report::send_messages(job);
            pace.report_if_due(|| describe_progress(job));
        }
    });
    pgrx::check_for_interrupts!();
    report::send_messages(job);
    outcome.expect("work that did not panic has an outcome")
}

fn describe_progress(job: &Job) -> String {
    let progress = job.progress();
    let Some(left) = progress.time_left.map(|left| left.as_secs_f64()) else { return format!("{}...", progress.phase) };
    let left = match left {
        ..120.0 => format!("{} s", left.ceil()),
        ..7200.0 => format!("{:.0} min", left / 60.0),
        _ => format!("{:.0} h", left / 3600.0),
    };
    format!("{}: {:.0}% done, about {left} left", progress.phase, 100.0 * progress.share_done)
}

/// Threads inherit the mask, so PostgreSQL's signal handlers only ever run on the backend's own.
fn with_signals_blocked<T>(spawn: impl FnOnce() -> T) -> T {
    let (mut all, mut before) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: each set is filled before it is read.
    unsafe {
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), before.as_mut_ptr());
        let spawned = spawn();
        libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut());
        spawned
    }
}

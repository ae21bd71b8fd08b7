//! What a running computation shares with its caller: cancellation, memory, progress, messages.

use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::huge_pages::with_huge_pages;
use crate::runtime::messages::{Message, Messages, Passage, Wording};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const ASK_FOR_LESS: &str =
    "Ask for less (fewer samples, larger cells, fewer permutations kept), or have a superuser raise mapi.max_memory.";
/// The system is asked for memory only each time that the claims have grown by this many bytes.
const PROBE_STEP: u64 = 16 << 20;
/// It is asked for this much more, to cover the claims until it is asked again.
const PROBE_MARGIN: usize = 4 * PROBE_STEP as usize;

#[derive(Clone, Copy)]
struct Phase {
    name: &'static str,
    steps: u64,
    started: Instant,
    parts_done: Option<u64>,
}

pub struct Progress {
    pub phase: &'static str,
    pub share_done: f64,
    pub time_left: Option<Duration>,
}

pub struct Job {
    cancelled: AtomicBool,
    memory_limit: u64,
    memory_claimed: AtomicU64,
    phase: Mutex<Phase>,
    steps_done: AtomicU64,
    messages: Mutex<Messages>,
    wording: Wording,
}

impl Default for Job {
    fn default() -> Self {
        Self::new(4 << 30)
    }
}

impl Job {
    pub fn new(memory_limit: u64) -> Self {
        Self {
            cancelled: AtomicBool::new(false),
            memory_limit,
            memory_claimed: AtomicU64::new(0),
            phase: Mutex::new(Phase { name: "preparing", steps: 0, started: Instant::now(), parts_done: None }),
            steps_done: AtomicU64::new(0),
            messages: Mutex::default(),
            wording: Box::new(|text, _| text.into()),
        }
    }

    pub fn with_wording(self, wording: Wording) -> Self {
        Self { wording, ..self }
    }

    /// Notices and warnings are reworded as they are said, and an error as it leaves the call.
    pub fn reworded(&self, error: Error) -> Error {
        let message = (self.wording)(&error.message, Passage::Finding);
        Error { message, hint: (self.wording)(&error.hint, Passage::Hint), ..error }
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Lets other work go on after a computation that was stopped for its memory, or failed in the middle of a phase.
    pub fn recover(&self) {
        self.cancelled.store(false, Relaxed);
        self.end_parts();
    }

    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }

    /// Long loops call this at least every few milliseconds.
    pub fn check(&self) -> Result<()> {
        if self.is_cancelled() {
            return Kind::Cancelled.fail("the call was cancelled", "Run it again to start over.");
        }
        Ok(())
    }

    pub fn begin(&self, name: &'static str, steps: usize) {
        let mut phase = lock(&self.phase);
        if phase.parts_done.is_none() {
            *phase = Phase { name, steps: steps as u64, started: Instant::now(), parts_done: None };
            self.steps_done.store(0, Relaxed);
        }
    }

    /// Reports progress in whole parts from now on, hiding the short phases inside each.
    pub fn start_part(&self, name: &'static str, part: usize, parts: usize) {
        self.begin(name, parts);
        lock(&self.phase).parts_done = Some(part as u64);
    }

    /// Lets later phases be seen again.
    pub fn end_parts(&self) {
        lock(&self.phase).parts_done = None;
    }

    /// Records progress and checks for cancellation.
    pub fn advance(&self, steps: usize) -> Result<()> {
        self.steps_done.fetch_add(steps as u64, Relaxed);
        self.check()
    }

    pub fn progress(&self) -> Progress {
        let phase = *lock(&self.phase);
        let steps_done = phase.parts_done.unwrap_or(self.steps_done.load(Relaxed));
        let share_done = if phase.steps == 0 { 0.0 } else { (steps_done as f64 / phase.steps as f64).min(1.0) };
        let seconds_left = phase.started.elapsed().as_secs_f64() * (1.0 - share_done) / share_done;
        Progress { phase: phase.name, share_done, time_left: Duration::try_from_secs_f64(seconds_left).ok() }
    }

    pub fn notice(&self, text: impl Into<String>) {
        lock(&self.messages).push(Message::Notice((self.wording)(&text.into(), Passage::Finding)));
    }

    pub fn warn(&self, text: impl Into<String>, hint: impl Into<String>) {
        let text = (self.wording)(&text.into(), Passage::Finding);
        lock(&self.messages).push(Message::Warning { text, hint: (self.wording)(&hint.into(), Passage::Hint) });
    }

    /// Notes, in a sentence for the methods, what was done to the data.
    pub fn adjusted(&self, sentence: impl Into<String>) {
        lock(&self.messages).push(Message::Adjustment(sentence.into()));
    }

    pub fn messages(&self) -> MutexGuard<'_, Messages> {
        lock(&self.messages)
    }

    pub fn memory_left(&self) -> f64 {
        self.memory_limit.saturating_sub(self.memory_claimed.load(Relaxed)) as f64
    }

    /// Fails if `bytes` more would pass the limit. Sizes are floats so that absurd ones cannot overflow.
    pub fn afford(&self, bytes: f64, purpose: &str) -> Result<()> {
        if bytes <= self.memory_left() {
            return Ok(());
        }
        Kind::Limit.fail(
            format!(
                "the call needs {} of memory for {purpose}, but mapi.max_memory is {}",
                format_bytes(bytes + self.memory_claimed.load(Relaxed) as f64),
                format_bytes(self.memory_limit as f64)
            ),
            ASK_FOR_LESS,
        )
    }

    /// Fails if the memory that the job was measured to use is beyond the limit.
    pub fn check_use(&self, bytes: u64) -> Result<()> {
        if bytes <= self.memory_limit {
            return Ok(());
        }
        let phase = lock(&self.phase).name;
        let limit = format_bytes(self.memory_limit as f64);
        Kind::Limit
            .fail(format!("the call needs more memory while {phase}, but mapi.max_memory is {limit}"), ASK_FOR_LESS)
    }

    /// Counts `bytes` against the limit until they are released or the job ends.
    pub fn claim(&self, bytes: f64, purpose: &str) -> Result<()> {
        self.afford(bytes, purpose)?;
        let before = self.memory_claimed.fetch_add(bytes as u64, Relaxed);
        // A failed allocation aborts the process, so ask the system ahead while failure is harmless.
        let crosses_step = (before + bytes as u64) / PROBE_STEP > before / PROBE_STEP;
        if crosses_step && !system_grants(bytes as usize + PROBE_MARGIN) {
            return Kind::OutOfMemory.fail(
                format!("the system refused {} of memory for {purpose}", format_bytes(bytes + before as f64)),
                "Ask for less, and set mapi.max_memory to what the server can spare.",
            );
        }
        Ok(())
    }

    pub fn release(&self, bytes: f64) {
        let less = |claimed: u64| Some(claimed.saturating_sub(bytes as u64));
        let _always_ok = self.memory_claimed.fetch_update(Relaxed, Relaxed, less);
    }

    /// Runs `work`, which keeps nothing that it claims, and releases its claims.
    pub fn with_memory_returned<T>(&self, work: impl FnOnce() -> T) -> T {
        let before = self.memory_claimed.load(Relaxed);
        let outcome = work();
        self.memory_claimed.store(before, Relaxed);
        outcome
    }

    /// A vector of `len` copies of `value`, counted against the limit.
    pub fn filled<T: Clone>(&self, value: T, len: usize, purpose: &str) -> Result<Vec<T>> {
        self.claim(len as f64 * size_of::<T>() as f64, purpose)?;
        let mut items = with_huge_pages(len);
        self.lengthen(&mut items, len, value)?;
        Ok(items)
    }

    /// As `Vec::resize`, in steps between which it can be cancelled.
    pub fn lengthen<T: Clone>(&self, items: &mut Vec<T>, len: usize, value: T) -> Result<()> {
        const BYTES_AT_ONCE: usize = 8 << 20;
        while items.len() < len {
            self.check()?;
            items.resize(len.min(items.len() + BYTES_AT_ONCE.div_ceil(size_of::<T>())), value.clone());
        }
        Ok(())
    }
}

fn system_grants(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(&probe);
    granted
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn format_bytes(bytes: f64) -> String {
    let mut amount = bytes / 1024.0;
    let mut unit = "kB";
    for larger_unit in ["MB", "GB", "TB"] {
        if amount >= 1024.0 {
            amount /= 1024.0;
            unit = larger_unit;
        }
    }
    if amount >= 1e6 {
        return format!("{amount:.1e} {unit}");
    }
    let rounded_up = (amount * 10.0).ceil() / 10.0;
    format!("{rounded_up} {unit}")
}

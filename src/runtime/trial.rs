//! A reading that may not be kept. Until it is, it has said nothing.

use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use crate::runtime::messages::Message;

pub struct Trial<T> {
    pub outcome: Result<T>,
    messages: Vec<Message>,
    claimed_bytes: f64,
}

impl<T> Trial<T> {
    /// Fails only for what would stop any other reading too.
    pub fn of(job: &Job, read: impl FnOnce() -> Result<T>) -> Result<Self> {
        let left_before = job.memory_left();
        let hold = job.messages().hold();
        let outcome = read();
        let messages = job.messages().withdraw(hold);
        let claimed_bytes = left_before - job.memory_left();
        match outcome {
            Ok(_) => Ok(Self { outcome, messages, claimed_bytes }),
            Err(error) if matches!(error.kind, Kind::Cancelled | Kind::Limit | Kind::OutOfMemory) => Err(error),
            Err(_) => {
                job.release(claimed_bytes);
                Ok(Self { outcome, messages, claimed_bytes: 0.0 })
            }
        }
    }

    pub fn error_kind(&self) -> Option<Kind> {
        self.outcome.as_ref().err().map(|error| error.kind)
    }

    /// Whether it was read, or would be with one more argument.
    pub fn fits(&self) -> bool {
        matches!(self.error_kind(), None | Some(Kind::AmbiguousFile | Kind::AmbiguousData | Kind::MissingIds))
    }

    pub fn accept(self, job: &Job) -> Result<T> {
        self.messages.into_iter().for_each(|message| job.messages().push(message));
        self.outcome
    }

    pub fn discard(self, job: &Job) {
        job.release(self.claimed_bytes);
    }
}

//! The notices and warnings of a call: sent as they come, and kept for its summary.

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Notice(String),
    Warning {
        text: String,
        hint: String,
    },
    /// This sentence for the methods says what was averaged or left out. It is recorded, and not sent.
    Adjustment(String),
}

/// The part of a message that a text is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passage {
    Finding,
    Hint,
}

/// It puts a passage into the terms of whoever called.
pub type Wording = Box<dyn Fn(&str, Passage) -> String + Send + Sync>;

#[derive(Default)]
pub struct Messages {
    said: Vec<Message>,
    sent: usize,
    open_holds: usize,
    part: Part,
}

/// This is a stretch of a call that has a summary of its own, such as one analysis of a study.
#[derive(Clone, Default)]
pub struct Part {
    /// Its messages begin at this position.
    start: usize,
    /// This stands before each of its notices and warnings, such as "year 2019".
    place: Option<String>,
}

pub struct Hold {
    /// The messages that are being held back begin at this position.
    start: usize,
}

impl Messages {
    /// A step that reads an input again finds the same faults, which are told once.
    pub fn push(&mut self, message: Message) {
        let message = match (&self.part.place, message) {
            (Some(place), Message::Notice(text)) => Message::Notice(format!("{place}: {text}")),
            (Some(place), Message::Warning { text, hint }) => {
                Message::Warning { text: format!("{place}: {text}"), hint }
            }
            (_, message) => message,
        };
        if !self.said[self.part.start..].contains(&message) {
            self.said.push(message);
        }
    }

    /// Returns the part that it lies in, for `close_part`.
    pub fn open_part(&mut self, place: Option<String>) -> Part {
        let place = place.or_else(|| self.part.place.clone());
        std::mem::replace(&mut self.part, Part { start: self.said.len(), place })
    }

    pub fn close_part(&mut self, outer: Part) {
        self.part = outer;
        // A part that failed may have left a hold open.
        self.open_holds = 0;
    }

    /// Several parts may have said the same, which is told once.
    fn since(&self, start: usize, repeats_from: usize) -> impl Iterator<Item = &Message> {
        let is_first = move |&at: &usize| !self.said[repeats_from..at].contains(&self.said[at]);
        (start..self.said.len()).filter(is_first).map(|at| &self.said[at])
    }

    fn of_part(&self) -> impl Iterator<Item = &Message> {
        self.since(self.part.start, self.part.start)
    }

    pub fn take_unsent(&mut self) -> Vec<Message> {
        if self.open_holds > 0 {
            return Vec::new();
        }
        let unsent = self.since(self.sent, 0).cloned().collect();
        self.sent = self.said.len();
        unsent
    }

    pub fn hold(&mut self) -> Hold {
        self.open_holds += 1;
        Hold { start: self.said.len() }
    }

    /// Takes back what was said during the hold.
    pub fn withdraw(&mut self, hold: Hold) -> Vec<Message> {
        self.open_holds -= 1;
        self.said.split_off(hold.start)
    }

    /// Some clients hide what the server says during a call, so a summary repeats it.
    pub fn record(&self, summary: &mut serde_json::Value) {
        summary["warnings"] = self.warnings().into();
        summary["notices"] = self.notices().into();
        summary["adjustments"] = self.adjustments().into();
    }

    /// Each has its remedy after it.
    pub fn warnings(&self) -> Vec<String> {
        let as_warning = |message: &Message| match message {
            Message::Warning { text, hint } => Some(format!("{text}. {hint}")),
            _ => None,
        };
        self.of_part().filter_map(as_warning).collect()
    }

    pub fn notices(&self) -> Vec<String> {
        let as_notice = |message: &Message| match message {
            Message::Notice(text) => Some(text.clone()),
            _ => None,
        };
        self.of_part().filter_map(as_notice).collect()
    }

    pub fn adjustments(&self) -> Vec<String> {
        let as_sentence = |message: &Message| match message {
            Message::Adjustment(text) => Some(text.clone()),
            _ => None,
        };
        self.of_part().filter_map(as_sentence).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_is_sent_once_unless_it_is_withdrawn() {
        let mut messages = Messages::default();
        messages.push(Message::Notice("kept".into()));
        let hold = messages.hold();
        messages.push(Message::Notice("withdrawn".into()));
        assert!(messages.take_unsent().is_empty());
        assert_eq!(messages.withdraw(hold).len(), 1);
        assert_eq!([messages.take_unsent().len(), messages.take_unsent().len()], [1, 0]);
        assert_eq!(messages.notices(), ["kept"]);
    }

    #[test]
    fn each_part_has_its_own_messages_and_the_whole_has_each_once() {
        let mut messages = Messages::default();
        for place in [None, None, Some("a".into())] {
            let outer = messages.open_part(place);
            messages.push(Message::Notice("said".into()));
            assert_eq!(messages.notices().len(), 1);
            messages.close_part(outer);
        }
        assert_eq!(messages.notices(), ["said", "a: said"]);
        assert_eq!(messages.take_unsent().len(), 2);
    }
}

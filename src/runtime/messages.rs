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
}

pub struct Hold {
    /// The messages that are being held back begin at this position.
    start: usize,
}

impl Messages {
    /// A step that reads an input again finds the same faults, which are told once.
    pub fn push(&mut self, message: Message) {
        if !self.said.contains(&message) {
            self.said.push(message);
        }
    }

    pub fn take_unsent(&mut self) -> Vec<Message> {
        if self.open_holds > 0 {
            return Vec::new();
        }
        let unsent = self.said[self.sent..].to_vec();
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
        self.said.iter().filter_map(as_warning).collect()
    }

    pub fn notices(&self) -> Vec<String> {
        let as_notice = |message: &Message| match message {
            Message::Notice(text) => Some(text.clone()),
            _ => None,
        };
        self.said.iter().filter_map(as_notice).collect()
    }

    pub fn adjustments(&self) -> Vec<String> {
        let as_sentence = |message: &Message| match message {
            Message::Adjustment(text) => Some(text.clone()),
            _ => None,
        };
        self.said.iter().filter_map(as_sentence).collect()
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
}

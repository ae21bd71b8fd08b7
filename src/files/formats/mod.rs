//! Users' files, as they are really saved.
//!
//! `document` turns bytes into text. `roles` says what a table's columns are for, and
//! `genotypes::recognise` which format a text has. The readers take it from there.

mod allele_counts;
mod angle;
pub mod bcf;
pub mod counts;
pub mod data;
pub mod decode;
mod delimiter;
pub mod document;
mod encoding;
mod foreign;
pub mod frequencies;
pub mod genotypes;
pub mod known_names;
mod matrix;
pub mod metric;
pub mod metric_file;
pub mod missing;
pub mod number;
mod phylip;
pub mod roles;
pub mod samples;
pub mod share;
pub mod stream;
mod table;
mod workbook;

use crate::runtime::error::{Error, Kind, excerpt};
use std::fmt::Display;

pub use table::are_positions;

/// A message lists at most five ids.
pub const EXAMPLES: usize = 5;

/// A column of a table of genotypes that the reader has no use for itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub name: String,
    /// One for each row.
    pub values: Vec<String>,
}

/// A fault of the file at a line, numbered from 1.
fn malformed(line: usize, fault: impl Display, hint: impl Into<String>) -> Error {
    Kind::BadFile.error(format!("line {line}: {fault}"), hint)
}

/// Two readings fit at this line; the hint names the argument that settles it.
fn ambiguous(line: usize, doubt: impl Display, hint: impl Into<String>) -> Error {
    Kind::AmbiguousFile.error(format!("line {line}: {doubt}"), hint)
}

/// The lines that are not blank, trimmed, with their numbers.
fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// The first `most` names, for a message.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>, most: usize) -> String {
    let mut names = names.into_iter();
    let mut shown: Vec<String> = names.by_ref().take(most).map(excerpt).collect();
    if names.next().is_some() {
        shown.push("...".into());
    }
    shown.join(", ")
}

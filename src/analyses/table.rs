//! A table of a result, before it is written.

use super::about::Part;
use crate::output::rows::value::Value;
use crate::output::rows::{ColumnType, ResultRow, ToValue};
use crate::runtime::error::Result;

/// It takes the values of one row after another.
pub type Sink<'a> = dyn FnMut(&[Value]) -> Result<()> + 'a;
type Fill = Box<dyn FnOnce(&mut Sink) -> Result<()>>;

/// Its rows are made only as they are written, so that no large table is held twice.
pub struct Table {
    pub part: &'static Part,
    /// If the table has a shape, its first column is the key.
    pub columns: Vec<ColumnType<'static>>,
    pub srid: i32,
    /// Whether its geometries are all of a type that can have several parts.
    pub is_multipart: bool,
    pub fill: Fill,
}

pub fn push(sink: &mut Sink, row: &impl ResultRow) -> Result<()> {
    sink(row.values().as_ref())
}

impl Table {
    pub fn new(
        part: &'static Part,
        columns: &[ColumnType<'static>],
        fill: impl FnOnce(&mut Sink) -> Result<()> + 'static,
    ) -> Self {
        Self { part, columns: columns.to_vec(), srid: 0, is_multipart: false, fill: Box::new(fill) }
    }

    pub fn of_rows<R: ResultRow>(part: &'static Part, rows: impl IntoIterator<Item = R> + 'static) -> Self {
        Self::new(part, R::COLUMNS, |sink| rows.into_iter().try_for_each(|row| push(sink, &row)))
    }

    pub fn located(self, srid: i32, is_multipart: bool) -> Self {
        Self { srid, is_multipart, ..self }
    }

    /// Inserts a column that only some runs have, with a number for each row.
    pub fn with_numbers<N: ToValue + 'static>(mut self, position: usize, name: &'static str, numbers: Vec<N>) -> Self {
        self.columns.insert(position, ColumnType::new(name, N::SQL));
        let fill = self.fill;
        let mut numbers = numbers.into_iter();
        self.fill = Box::new(move |sink| {
            fill(&mut |values| {
                let number = numbers.next().expect("there is a number for each row");
                sink(&[&values[..position], &[number.to_value()], &values[position..]].concat())
            })
        });
        self
    }

    /// Adds such a column after all others.
    pub fn with_further_numbers<N: ToValue + 'static>(
        self,
        name: &'static str,
        numbers: impl Iterator<Item = N>,
    ) -> Self {
        let position = self.columns.len();
        self.with_numbers(position, name, numbers.collect())
    }

    /// Removes the columns from the one of this name on, where a run has no use for them.
    pub fn ending_before(mut self, name: &str) -> Self {
        let count = self.columns.iter().take_while(|column| column.name != name).count();
        self.columns.truncate(count);
        let fill = self.fill;
        self.fill = Box::new(move |sink| fill(&mut |values| sink(&values[..count])));
        self
    }

    /// Inserts it before the geometry, which stays the last column.
    pub fn with_last_numbers<N: ToValue + 'static>(self, name: &'static str, numbers: Vec<N>) -> Self {
        let position = self.columns.len() - 1;
        self.with_numbers(position, name, numbers)
    }
}

/// A destination receives the tables of a run.
pub trait Destination {
    /// The name that the table will have, with its schema.
    fn name_of(&self, part: &Part) -> String;

    /// Tells whether the part can be written. One that a release lacked leaves its name to the user's own table.
    fn takes(&self, part: &Part) -> bool;

    /// Writes the tables, each with the summary as its comment, and drops those of an earlier run that this one lacks.
    fn replace(&self, tables: Vec<Table>, summary: &serde_json::Value) -> Result<()>;
}

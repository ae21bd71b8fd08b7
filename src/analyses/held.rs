//! A run within another, as of one group or of one analysis of a study. Its rows are held until all runs have ended,
//! and it may fail without ending the others.

use super::about::Part;
use super::host::Host;
use super::options::Given;
use super::record::{Record, Words};
use super::run::{Finished, as_keys};
use super::table::Table;
use crate::output::rows::ColumnType;
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::value::Value;
use crate::runtime::error::Result;

const PURPOSE: &str = "the rows of the results";
const ROWS_BETWEEN_CHECKS: usize = 4096;
/// The allocator takes about so many bytes beside each text or array.
const BYTES_PER_ALLOCATION: usize = 24;
/// Of the import's receipt, the words of an analysis need only these keys.
const KEPT_OF_RECEIPT: [&str; 4] = ["generator", "kind", "individuals", "loci"];

/// This is a `Value` that owns its content.
pub enum Cell {
    Null,
    Integer(i32),
    BigInteger(i64),
    Float(f64),
    Floats(Vec<f64>),
    Text(String),
    Texts(Vec<String>),
    Geometry(Ewkb),
}

impl Cell {
    /// Returns it with the bytes that it takes.
    fn of(value: Value) -> (Self, usize) {
        let (cell, content) = match value {
            Value::Null => (Self::Null, None),
            Value::Integer(whole) => (Self::Integer(whole), None),
            Value::BigInteger(whole) => (Self::BigInteger(whole), None),
            Value::Float(number) => (Self::Float(number), None),
            Value::Floats(numbers) => (Self::Floats(numbers.to_vec()), Some(size_of_val(numbers))),
            Value::Text(text) => (Self::Text(text.into()), Some(text.len())),
            Value::Texts(texts) => (Self::Texts(texts.to_vec()), Some(3 * size_of_val(texts))),
            Value::Binary(bytes) => (Self::Geometry(Ewkb(bytes.to_vec())), Some(bytes.len())),
            _ => unreachable!("no table of a result has another type"),
        };
        (cell, size_of::<Self>() + content.map_or(0, |bytes| bytes + BYTES_PER_ALLOCATION))
    }

    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Integer(whole) => Value::Integer(*whole),
            Self::BigInteger(whole) => Value::BigInteger(*whole),
            Self::Float(number) => Value::Float(*number),
            Self::Floats(numbers) => Value::Floats(numbers),
            Self::Text(text) => Value::Text(text),
            Self::Texts(texts) => Value::Texts(texts),
            Self::Geometry(Ewkb(bytes)) => Value::Binary(bytes),
        }
    }
}

pub struct HeldTable {
    pub part: &'static Part,
    pub columns: Vec<ColumnType<'static>>,
    pub srid: i32,
    pub is_multipart: bool,
    pub rows: Vec<Box<[Cell]>>,
}

impl HeldTable {
    /// Adds what it takes to `bytes`.
    fn new(host: &dyn Host, table: Table, bytes: &mut usize) -> Result<Self> {
        let Table { part, columns, srid, is_multipart, fill } = table;
        let mut rows: Vec<Box<[Cell]>> = Vec::new();
        fill(&mut |values| {
            *bytes += 2 * size_of::<Box<[Cell]>>() + BYTES_PER_ALLOCATION;
            let counted = |(cell, size): (Cell, usize)| {
                *bytes += size;
                cell
            };
            rows.push(values.iter().copied().map(Cell::of).map(counted).collect());
            if rows.len().is_multiple_of(ROWS_BETWEEN_CHECKS) {
                host.check_for_interrupts();
                host.job().afford(*bytes as f64, PURPOSE)?;
            }
            Ok(())
        })?;
        Ok(Self { part, columns, srid, is_multipart, rows })
    }

    /// The column has to be one of the table's.
    pub fn cells(&self, column: &str) -> impl Iterator<Item = &Cell> {
        let at = self.columns.iter().position(|own| own.name == column).expect("the table has the column");
        self.rows.iter().map(move |row| &row[at])
    }

    /// A missing number is NaN.
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.cells(column).map(|cell| if let Cell::Float(number) = cell { *number } else { f64::NAN }).collect()
    }

    /// `part` is the one that it is written as.
    pub fn into_table(self, part: &'static Part) -> Table {
        let Self { columns, srid, is_multipart, rows, .. } = self;
        let table = Table::new(part, &columns, move |sink| {
            rows.into_iter().try_for_each(|row| sink(&Vec::from_iter(row.iter().map(Cell::value))))
        });
        table.located(srid, is_multipart)
    }
}

pub struct Held {
    pub record: Record,
    pub own: Given,
    pub words: Words,
    pub headline: String,
    pub tables: Vec<HeldTable>,
}

impl Held {
    /// `place` stands before its notices and warnings. All memory but that of its rows is returned.
    pub fn run(host: &dyn Host, place: Option<String>, run: &dyn Fn() -> Result<Finished>) -> Result<Self> {
        let job = host.job();
        let outer = job.messages().open_part(place);
        let (mut held, mut bytes) = (None, 0);
        let outcome = job.with_memory_returned(|| {
            host.isolate(&mut || {
                let Finished { mut record, own, words, headline, tables, .. } = run()?;
                let tables = tables.into_iter().map(|table| HeldTable::new(host, table, &mut bytes));
                let tables = tables.collect::<Result<_>>()?;
                let messages = job.messages();
                (record.warnings, record.notices) = (messages.warnings(), messages.notices());
                held = Some(Self { record, own, words, headline, tables });
                Ok(())
            })
        });
        job.messages().close_part(outer);
        job.recover();
        outcome?;
        job.claim(bytes as f64, PURPOSE)?;
        Ok(held.expect("the run has succeeded"))
    }

    pub fn table(&self, part: &str) -> Option<&HeldTable> {
        self.tables.iter().find(|table| table.part.name == part)
    }

    /// Returns its summary, for the one that it lies in. That has the whole receipt, and the names of the tables.
    pub fn summary(&self) -> serde_json::Value {
        let mut keys = as_keys(&self.record);
        keys.remove("tables");
        if let Some(receipt) = keys["input"].as_object_mut() {
            receipt.retain(|key, _| KEPT_OF_RECEIPT.contains(&key.as_str()));
        }
        keys.extend(self.own.clone());
        keys.into()
    }
}

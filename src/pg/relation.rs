//! A user's table or view: its columns by name, and its rows as a stream.

use super::call::Call;
use super::field::Field;
use super::settings;
pub use super::sys::catalog::Column;
use super::sys::catalog::{self, Lock, RelationInfo, RelationKind};
use super::sys::scope::{self, Changes, with_settings};
pub use super::sys::stream::Row;
use super::sys::stream::{self, Snapshot};
use super::sys::text::quote_identifier;
use crate::analyses::host::RowFilter;
use crate::runtime::error::{Error, Kind, Result, excerpt};
use pgrx::pg_sys::{self, Oid};
use std::ffi::CStr;

/// A large value is held unpacked and in a copy before its reader can count it.
const COPIES_OF_A_ROW: f64 = 2.0;
const COLUMNS_LISTED: usize = 12;

impl Column {
    pub fn is_geometry(&self) -> bool {
        self.base_type_name.as_deref() == Some("geometry")
    }

    pub fn is_spatial(&self) -> bool {
        self.is_geometry() || self.base_type_name.as_deref() == Some("geography")
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.base_type, pg_sys::INT2OID | pg_sys::INT4OID | pg_sys::INT8OID)
    }

    pub fn is_numeric(&self) -> bool {
        self.is_integer() || can_hold_fractions(self.base_type)
    }

    pub fn is_boolean(&self) -> bool {
        self.base_type == pg_sys::BOOLOID
    }

    pub fn is_array_of_fractions(&self) -> bool {
        self.element_type.is_some_and(can_hold_fractions)
    }

    pub fn quoted(&self) -> String {
        quoted(&self.name)
    }
}

fn can_hold_fractions(base_type: Oid) -> bool {
    matches!(base_type, pg_sys::FLOAT4OID | pg_sys::FLOAT8OID | pg_sys::NUMERICOID)
}

/// In double quotes even where SQL needs none, which sets a name apart in a message.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A slot is the position of a column in the rows of a `Selection`; an absent column reads as NULL.
#[derive(Clone, Copy)]
pub struct Slot(Option<usize>);

impl Slot {
    #[inline]
    pub fn of<'a>(self, row: &Row<'a>) -> Field<'a> {
        self.0.map_or(Field::NULL, |column| row.get(column))
    }
}

/// The columns to read. The query runs on the caller's search path, which a view's functions may
/// need, so it holds nothing but columns and casts to built-in types.
#[derive(Default)]
pub struct Selection {
    expressions: Vec<String>,
    takes_any_order: bool,
    is_sorted_by_first: bool,
}

impl Selection {
    /// For a reader whose result does not depend on the order of rows; it allows a parallel scan,
    /// during which the reader cannot run mapi's small queries.
    pub fn in_any_order() -> Self {
        Self { takes_any_order: true, ..Self::default() }
    }

    pub fn sorted_by_first() -> Self {
        Self { is_sorted_by_first: true, ..Self::default() }
    }

    pub fn add<'a>(&mut self, column: impl Into<Option<&'a Column>>) -> Slot {
        column.into().map_or(Slot(None), |column| self.push(column.quoted()))
    }

    pub fn add_as(&mut self, column: &Column, built_in_type: &str) -> Slot {
        self.push(format!("{}::pg_catalog.{built_in_type}", column.quoted()))
    }

    fn push(&mut self, expression: String) -> Slot {
        self.expressions.push(expression);
        Slot(Some(self.expressions.len() - 1))
    }

    /// A scan otherwise deals rows out to parallel workers, or starts where another scan has got to.
    fn settings(&self) -> &'static [(&'static CStr, &'static CStr)] {
        if self.takes_any_order {
            &[]
        } else {
            &[(c"max_parallel_workers_per_gather", c"0"), (c"synchronize_seqscans", c"off")]
        }
    }
}

/// Locked by its OID until the transaction ends, so its name stays its own.
pub struct Relation {
    /// The argument that named it, for messages.
    pub role: &'static str,
    pub oid: Oid,
    pub schema: String,
    pub name: String,
    pub info: RelationInfo,
    snapshot: Snapshot,
    /// A scan passes over the rows that any of these refuses.
    filters: Vec<RowFilter>,
}

impl Relation {
    pub fn open(role: &'static str, oid: Oid) -> Result<Self> {
        Self::lock(role, oid, Lock::Read, Snapshot::Statement)
    }

    /// Opens a table that an option names. `oid` is given if the name has been looked up already.
    pub fn open_named(role: &'static str, name: &str, oid: Option<u32>) -> Result<Self> {
        let found = match oid {
            Some(oid) => Some(oid.into()),
            None => Self::look_up(name)?,
        };
        let Some(oid) = found else {
            return Kind::BadArgument.fail(
                format!("{role} names no table or view: \"{}\"", excerpt(name)),
                "Check its spelling. A name with capitals or spaces needs double quotes.",
            );
        };
        Self::open(role, oid)
    }

    /// PostgreSQL refuses a text that is no name at all, which is no table either.
    pub fn look_up(name: &str) -> Result<Option<Oid>> {
        Ok(scope::attempt(Changes::Keep, |_| true, || Ok(catalog::relation_called(name)))?.ok().flatten())
    }

    /// For a call that has to see the latest changes to the relation, such as its own.
    pub fn open_to_change(role: &'static str, oid: Oid, lock: Lock) -> Result<Self> {
        Self::lock(role, oid, lock, Snapshot::Latest)
    }

    fn lock(role: &'static str, oid: Oid, lock: Lock, snapshot: Snapshot) -> Result<Self> {
        let Some(info) = catalog::open(oid, lock).filter(|info| info.kind != RelationKind::Unreadable) else {
            return Kind::WrongType
                .fail(format!("{role} is not a table or view"), "Pass the name of a table or view, in single quotes.");
        };
        let schema = catalog::schema_name(catalog::relation_schema(oid));
        Ok(Self { role, oid, schema, name: catalog::relation_name(oid), info, snapshot, filters: Vec::new() })
    }

    /// Returns the same relation, with the rows that these filters keep in place of its own.
    pub fn with_filters(&self, filters: &[RowFilter]) -> Result<Self> {
        Ok(Self { filters: filters.to_vec(), ..Self::lock(self.role, self.oid, Lock::Read, self.snapshot)? })
    }

    /// The name with its schema, quoted where SQL needs it.
    pub fn qualified(&self) -> String {
        format!("{}.{}", quote_identifier(&self.schema), quote_identifier(&self.name))
    }

    /// The lock does not keep the schema from being renamed, after which SQL could name another table.
    pub fn require_same_name(&self) -> Result<()> {
        catalog::refresh();
        if catalog::schema_name(catalog::relation_schema(self.oid)) == self.schema {
            return Ok(());
        }
        Kind::ChangedMeanwhile
            .fail(format!("the schema of {} was renamed during the call", self.label()), "Run the call again.")
    }

    pub fn columns(&self) -> &[Column] {
        &self.info.columns
    }

    pub fn headers(&self) -> Vec<&str> {
        self.columns().iter().map(|column| column.name.as_str()).collect()
    }

    /// The column with the first of these names that occurs, in any letter case.
    pub fn find(&self, names: &[&str]) -> Result<Option<&Column>> {
        for name in names {
            let folded = name.to_lowercase();
            let alike: Vec<&Column> =
                self.columns().iter().filter(|column| column.name.trim().to_lowercase() == folded).collect();
            if let Some(exact) = alike.iter().find(|column| column.name == *name) {
                return Ok(Some(exact));
            }
            match alike[..] {
                [] => {}
                [only] => return Ok(Some(only)),
                [first, second, ..] => {
                    return Kind::AmbiguousColumn.fail(
                        format!("{} has both {} and {}", self.label(), first.quoted(), second.quoted()),
                        "Rename one of them<sql>, or pass a view without it</sql>.",
                    );
                }
            }
        }
        Ok(None)
    }

    pub fn require(&self, names: &[&str]) -> Result<&Column> {
        self.find(names)?.ok_or_else(|| {
            let listed: Vec<String> = names.iter().map(|name| excerpt(name)).collect();
            self.lacks(&format!("column {}", listed.join(" or ")))
        })
    }

    pub fn lacks(&self, what: &str) -> Error {
        let headers = self.headers();
        let listed = headers[..headers.len().min(COLUMNS_LISTED)].join(", ");
        let more = if headers.len() > COLUMNS_LISTED { ", ..." } else { "" };
        Kind::MissingColumn.error(
            format!("{} has no {what}", self.label()),
            format!("Its columns are {listed}{more}. <sql>Rename one, or pass a view that does<else>Name one of those, or rename one</sql>."),
        )
    }

    /// The geometry or geography column; of several, the one called geom or geometry.
    pub fn spatial_column(&self) -> Result<Option<&Column>> {
        let spatial: Vec<&Column> = self.columns().iter().filter(|column| column.is_spatial()).collect();
        let [first, second, ..] = spatial[..] else { return Ok(spatial.first().copied()) };
        match self.find(&["geom", "geometry"])? {
            Some(usual) if usual.is_spatial() => Ok(Some(usual)),
            _ => Kind::AmbiguousColumn.fail(
                format!("{} has several geometry columns: {} and {}", self.label(), first.quoted(), second.quoted()),
                "Call the right one geom<sql>, or pass a view with that one alone</sql>.",
            ),
        }
    }

    pub fn require_spatial(&self) -> Result<&Column> {
        self.spatial_column()?.ok_or_else(|| self.lacks("geometry column"))
    }

    /// The name of a client's temporary table would mean nothing to its user, so the file in its comment stands for it.
    pub fn label(&self) -> String {
        if self.info.is_temporary && settings::client().is_some() {
            let comment: serde_json::Value =
                serde_json::from_str(&catalog::relation_comment(self.oid)).unwrap_or_default();
            let key = if ["samples", "sites"].contains(&self.role) { "samples" } else { "data" };
            return match comment["source"].as_str().or(comment[key].as_str()) {
                Some(file) => format!("{} {file}", self.role),
                None => format!("the {} table", self.role),
            };
        }
        format!("{} relation {}", self.role, quoted(&self.name))
    }

    /// How many rows have a value in the column; `None` where counting could cost as much as reading.
    pub fn count_stored(&self, column: &Column) -> Result<Option<i64>> {
        let mut count = None;
        if self.info.kind != RelationKind::View {
            let query =
                format!("SELECT pg_catalog.count(*) FROM {} WHERE {} IS NOT NULL", self.qualified(), column.quoted());
            stream::for_each(&query, self.snapshot, |row| {
                count = row.get(0).integer();
                Ok(())
            })?;
        }
        Ok(count)
    }

    pub fn scan(&self, call: &Call, selection: &Selection, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let mut rows = 0;
        self.scan_quietly(call, selection, |row| {
            rows += 1;
            call.pace.report_row(rows, || format!("reading {}: {rows} rows so far", self.role));
            visit(row)
        })
    }

    /// Scans without reporting progress, for a caller that reports its own.
    pub fn scan_quietly(
        &self,
        call: &Call,
        selection: &Selection,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let order = if selection.is_sorted_by_first { " ORDER BY 1" } else { "" };
        let mut expressions = selection.expressions.clone();
        for filter in &self.filters {
            expressions.push(self.require(&[&filter.column])?.quoted());
        }
        let filters = || self.filters.iter().zip(selection.expressions.len()..);
        let query = format!("SELECT {} FROM {}{order}", expressions.join(", "), self.qualified());
        let purpose = format!("one row of the {}", self.role);
        self.require_same_name()?;
        with_settings(selection.settings(), || {
            stream::for_each(&query, self.snapshot, |row| {
                let bytes = row.unpacked_size();
                if bytes > 0 {
                    call.job.afford(COPIES_OF_A_ROW * bytes as f64, &purpose)?;
                }
                let is_kept = filters().all(|(filter, column)| filter.kept.contains(&row.get(column).id()));
                if is_kept { visit(row) } else { Ok(()) }
            })
        })?;
        self.require_same_name()
    }
}

//! A user's table or view: its columns by name, and its rows as a stream.

use super::call::Call;
use super::field::Field;
use super::spi::{self, Row};
use super::text::{self, quote_identifier};
use crate::error::{Kind, Result, excerpt};
use pgrx::pg_sys::{self, Oid};

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    /// The name of its type, with domains resolved.
    pub type_name: String,
    pub is_numeric: bool,
}

impl Column {
    pub fn is_spatial(&self) -> bool {
        matches!(self.type_name.as_str(), "geometry" | "geography")
    }

    pub fn quoted(&self) -> String {
        quote_identifier(&self.name)
    }
}

pub struct Relation {
    /// The argument that named it, for messages.
    pub role: &'static str,
    pub oid: Oid,
    pub schema: String,
    pub name: String,
    pub columns: Vec<Column>,
}

/// Where a column is in the rows of a `Selection`; an absent column reads as NULL.
#[derive(Clone, Copy)]
pub struct Slot(Option<usize>);

impl Slot {
    #[inline]
    pub fn of<'a>(self, row: &Row<'a>) -> Field<'a> {
        self.0.map_or(Field::NULL, |column| row.get(column))
    }
}

#[derive(Default)]
pub struct Selection(Vec<String>);

impl Selection {
    /// Geometries arrive as EWKB.
    pub fn add<'a>(&mut self, column: impl Into<Option<&'a Column>>) -> Slot {
        match column.into() {
            Some(column) if column.is_spatial() => self.add_as(column, "pg_catalog.bytea"),
            Some(column) => self.push(column.quoted()),
            None => Slot(None),
        }
    }

    pub fn add_as(&mut self, column: &Column, type_name: &str) -> Slot {
        self.push(format!("{}::{type_name}", column.quoted()))
    }

    fn push(&mut self, expression: String) -> Slot {
        self.0.push(expression);
        Slot(Some(self.0.len() - 1))
    }
}

impl Relation {
    pub fn open(role: &'static str, oid: u32) -> Result<Self> {
        let sql = "SELECT n.nspname, c.relname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
                   WHERE c.oid = $1::pg_catalog.oid AND c.relkind IN ('r', 'v', 'm', 'p', 'f')";
        let names = spi::collect(sql, &[oid.into()], |row| Ok((row.get(0).string(), row.get(1).string())))?;
        let Some((schema, name)) = names.into_iter().next() else {
            return Kind::WrongType
                .fail(format!("{role} is not a table or view"), "Pass the name of a table or view, in single quotes.");
        };
        let sql = "SELECT attname, atttypid FROM pg_catalog.pg_attribute
                   WHERE attrelid = $1::pg_catalog.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum";
        let columns = spi::collect(sql, &[oid.into()], |row| {
            Ok(describe(row.get(0).string(), (row.get(1).integer().unwrap_or(0) as u32).into()))
        })?;
        Ok(Self { role, oid: oid.into(), schema, name, columns })
    }

    pub fn qualified(&self) -> String {
        format!("{}.{}", quote_identifier(&self.schema), quote_identifier(&self.name))
    }

    /// The column with the first of these names that occurs, in any letter case.
    pub fn find(&self, names: &[&str]) -> Result<Option<&Column>> {
        for name in names {
            let folded = name.to_lowercase();
            let alike: Vec<&Column> =
                self.columns.iter().filter(|column| column.name.trim().to_lowercase() == folded).collect();
            match (alike.iter().find(|column| column.name == *name), &alike[..]) {
                (Some(only), _) | (None, [only]) => return Ok(Some(only)),
                (None, [first, second, ..]) => {
                    return Kind::AmbiguousColumn.fail(
                        format!("{} has both {} and {}", self.label(), first.quoted(), second.quoted()),
                        "Rename one of them, or pass a view without it.",
                    );
                }
                (None, []) => {}
            }
        }
        Ok(None)
    }

    pub fn require(&self, names: &[&str]) -> Result<&Column> {
        let listed: Vec<String> = names.iter().map(|name| excerpt(name)).collect();
        self.find(names)?.ok_or_else(|| self.lacks(&format!("column {}", listed.join(" or "))))
    }

    pub fn lacks(&self, what: &str) -> crate::error::Error {
        let names: Vec<&str> = self.columns.iter().take(12).map(|column| column.name.as_str()).collect();
        let more = if self.columns.len() > names.len() { ", ..." } else { "" };
        Kind::MissingColumn.error(
            format!("{} has no {what}", self.label()),
            format!("Its columns are {}{more}. Rename one, or pass a view that does.", names.join(", ")),
        )
    }

    /// The geometry or geography column; of several, the one called geom or geometry.
    pub fn spatial_column(&self) -> Result<Option<&Column>> {
        let spatial: Vec<&Column> = self.columns.iter().filter(|column| column.is_spatial()).collect();
        if spatial.len() <= 1 {
            return Ok(spatial.first().copied());
        }
        let usual = self.find(&["geom", "geometry"])?.filter(|column| column.is_spatial());
        usual.map(Some).ok_or_else(|| {
            Kind::AmbiguousColumn.error(
                format!(
                    "{} has several geometry columns: {} and {}",
                    self.label(),
                    spatial[0].quoted(),
                    spatial[1].quoted()
                ),
                "Call the right one geom, or pass a view with that one alone.",
            )
        })
    }

    pub fn require_spatial(&self) -> Result<&Column> {
        self.spatial_column()?.ok_or_else(|| self.lacks("geometry column"))
    }

    pub fn label(&self) -> String {
        format!("{} relation {}", self.role, quote_identifier(&self.name))
    }

    pub fn scan(&self, call: &Call, selection: &Selection, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        let mut rows = 0_u64;
        spi::for_each(&format!("SELECT {} FROM {}", selection.0.join(", "), self.qualified()), &[], |row| {
            rows += 1;
            if rows.is_multiple_of(256) {
                call.pace.report_if_due(|| format!("reading {}: {rows} rows so far", self.role));
            }
            visit(row)
        })
    }
}

fn describe(name: String, declared_type: Oid) -> Column {
    // SAFETY: catalog look-ups of an existing type; the cache entry is released.
    unsafe {
        let base_type = pg_sys::getBaseType(declared_type);
        let entry = pg_sys::typeidType(base_type);
        let type_name = text::from_c(pg_sys::typeTypeName(entry));
        pg_sys::ReleaseSysCache(entry);
        let is_numeric = matches!(type_name.as_str(), "int2" | "int4" | "int8" | "float4" | "float8" | "numeric");
        Column { name, type_name, is_numeric }
    }
}

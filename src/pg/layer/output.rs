//! The tables that an analysis or an import writes, and the rule that they replace no others.

use super::grants::Access;
use super::make::{comment_on_columns, make_layer};
use super::names::{SplitName, split_name};
use super::summaries::{find_result_in, summary_of};
use crate::analyses::ANALYSES;
use crate::analyses::about::{About, Part, Shape};
use crate::analyses::decay::scatter::DOTS;
use crate::analyses::table::{Destination, Table};
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::{ColumnType, ToValue};
use crate::pg::call::Call;
use crate::pg::relation::Relation;
use crate::pg::sql;
use crate::pg::sys::catalog::{self, Lock, RelationKind};
use crate::pg::sys::scope::{self, Changes};
use crate::pg::sys::store::{self, RowStore};
use crate::pg::sys::text::{self, quote_identifier, quote_literal};
use crate::runtime::error::{Kind, Result, excerpt, require};
use pgrx::PgSqlErrorCode::{ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST, ERRCODE_INSUFFICIENT_PRIVILEGE};
use pgrx::pg_sys::{NAMEDATALEN, Oid};
use std::ffi::CStr;

/// The generators in each group write the same tables, and so may replace each other's.
const ALIKE: [[&str; 2]; 2] = [["mapi_analyse", "mapi_barriers"], ["mapi_import", "mapi_example"]];

/// A function that writes tables.
pub struct Writer {
    function: &'static CStr,
    generator: &'static str,
    parts: Vec<&'static Part>,
    /// Whether it is `mapi_run`, whose name has to tell its result from any other.
    is_general: bool,
}

impl Writer {
    pub fn of_analysis(about: &'static About) -> Self {
        let parts = about.tables.iter().collect();
        Self { function: c"mapi_run", generator: about.generator, parts, is_general: true }
    }

    /// A released function writes all but the dots of a figure.
    pub fn of_released(function: &'static CStr, about: &'static About) -> Self {
        let parts = about.tables.iter().filter(|part| part.name != DOTS.name).collect();
        Self { function, generator: about.generator, parts, is_general: false }
    }

    pub fn of_import(function: &'static CStr, generator: &'static str, parts: &[&'static Part]) -> Self {
        Self { function, generator, parts: parts.to_vec(), is_general: false }
    }

    fn name(&self) -> &'static str {
        self.function.to_str().expect("the functions' names are ASCII")
    }

    fn may_replace(&self, generator: &str) -> bool {
        generator == self.generator
            || ALIKE.iter().any(|group| group.contains(&generator) && group.contains(&self.generator))
    }

    /// An earlier run under the same name may have written these parts, even if this function never does.
    fn replaceable_parts(&self) -> impl Iterator<Item = &'static Part> {
        let alike = ANALYSES.iter().filter(|entry| self.may_replace(entry.about.generator));
        self.parts.iter().copied().chain(alike.flat_map(|entry| entry.about.tables))
    }
}

pub struct NewTable<'a> {
    pub part: &'a Part,
    /// If the part has a shape, the first column is the key.
    pub columns: &'a [ColumnType<'a>],
    pub srid: i32,
    pub is_multipart: bool,
    pub comment: &'a str,
    /// These columns hold long values that would take longer to compress than to write.
    pub uncompressed: &'a [&'a str],
}

impl<'a> NewTable<'a> {
    pub fn new(part: &'a Part, columns: &'a [ColumnType<'a>], comment: &'a str) -> Self {
        Self { part, columns, srid: 0, is_multipart: false, comment, uncompressed: &[] }
    }

    /// Returns a name such as MultiPolygon.
    fn geometry_type(&self) -> Option<String> {
        let single = match self.part.shape? {
            Shape::Point => "Point",
            Shape::Line => "LineString",
            Shape::Polygon => "Polygon",
        };
        Some(format!("{}{single}", if self.is_multipart { "Multi" } else { "" }))
    }
}

pub struct OutputTables<'a> {
    call: &'a Call<'a>,
    writer: Writer,
    schema: Oid,
    /// It is as the user wrote it, so that `pg_temp` stays that.
    schema_name: String,
    stem: String,
    overwrite: bool,
}

impl Destination for OutputTables<'_> {
    fn name_of(&self, part: &Part) -> String {
        format!("{}.{}", quote_identifier(&self.schema_name), quote_identifier(&self.table_name(part)))
    }

    fn takes(&self, part: &Part) -> bool {
        self.parts().any(|own| own.name == part.name)
    }

    fn replace(&self, tables: Vec<Table>, summary: &serde_json::Value) -> Result<()> {
        let comment = text::with_plain_signs(&summary.to_string());
        let written: Vec<&str> = tables.iter().map(|table| table.part.name).collect();
        for Table { part, columns, srid, is_multipart, fill } in tables {
            let table = NewTable { srid, is_multipart, ..NewTable::new(part, &columns, &comment) };
            self.write(table, |store| fill(&mut |values| store.push(values)))?;
        }
        for part in self.writer.replaceable_parts() {
            if !written.contains(&part.name) && self.find(part).is_some_and(|old| self.is_ours(part, old)) {
                self.remove(part)?;
            }
        }
        Ok(())
    }
}

impl<'a> OutputTables<'a> {
    /// Fails before any work is done if the tables could not be written.
    pub fn new(call: &'a Call<'a>, writer: Writer, name: &str, overwrite: bool) -> Result<Self> {
        let SplitName { schema: schema_name, table: stem } = split_name(name.trim());
        let longest_suffix = writer.parts.iter().map(|part| 1 + part.name.len()).max().unwrap_or(0);
        let longest_stem = NAMEDATALEN as usize - 1 - longest_suffix;
        let fits = (1..=longest_stem).contains(&text::to_server(&stem).len());
        require(fits, "name", format_args!("\"{}\"", excerpt(&stem)), &format!("1 to {longest_stem} bytes long"))?;
        scope::require_read_write(writer.function);
        let schema = find_schema(schema_name.as_deref())?;
        let schema_name = schema_name.unwrap_or_else(|| catalog::schema_name(schema));
        let mut tables = Self { call, writer, schema, schema_name, stem, overwrite };
        tables.writer.parts = tables.parts().filter(|part| !tables.is_left_to_user(part)).collect();
        tables.require_no_other_result()?;
        tables.rehearse()?;
        Ok(tables)
    }

    pub fn generator(&self) -> &'static str {
        self.writer.generator
    }

    pub fn parts(&self) -> impl Iterator<Item = &'static Part> {
        self.writer.parts.iter().copied()
    }

    fn table_name(&self, part: &Part) -> String {
        format!("{}_{}", self.stem, part.name)
    }

    fn is_left_to_user(&self, part: &Part) -> bool {
        part.yields_to_users.is_some() && self.find(part).is_some_and(|table| !self.is_ours(part, table))
    }

    fn require_no_other_result(&self) -> Result<()> {
        match self.writer.is_general.then(|| find_result_in(self.schema, &self.stem)).flatten() {
            Some(other) if !self.writer.may_replace(other.entry.about.generator) => Kind::TableExists.fail(
                format!("\"{}\" is the name of a result of {}", excerpt(&self.stem), other.entry.about.name),
                "Choose another name: overwrite replaces only an earlier run of the same analysis.",
            ),
            _ => Ok(()),
        }
    }

    fn find(&self, part: &Part) -> Option<Oid> {
        catalog::refresh();
        catalog::find_relation(self.schema, &self.table_name(part))
    }

    /// Drops and creates the tables, and undoes that: whatever would refuse it later does so now.
    fn rehearse(&self) -> Result<()> {
        let replace_all = || {
            for part in self.parts() {
                if let Some(old) = self.find(part) {
                    self.require_replaceable(part, old)?;
                    sql::define(&format!("DROP TABLE {}", self.name_of(part)));
                }
                sql::define(&format!("CREATE TABLE {} ()", self.name_of(part)));
            }
            // Filling them takes the right to use their schema, and that of PostGIS.
            let first = self.name_of(self.writer.parts[0]);
            sql::latest_rows(&format!("SELECT NULL::{}.geometry FROM {first}", self.call.postgis.schema()), |_| ())
                .map(drop)
        };
        let has_remedy = |code| matches!(code, ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST | ERRCODE_INSUFFICIENT_PRIVILEGE);
        match scope::attempt(Changes::Undo, has_remedy, replace_all)? {
            Ok(()) => Ok(()),
            Err(refusal) if refusal.code == ERRCODE_INSUFFICIENT_PRIVILEGE => Kind::Forbidden.fail(
                format!("{} cannot write its tables: {}", self.writer.name(), refusal.message),
                "Choose a name in a schema where you may create tables, as in 'my_schema.study' or 'pg_temp.study'.",
            ),
            Err(refusal) => Kind::TableNeeded.fail(
                format!("the tables cannot be replaced: {}", refusal.detail.replace('\n', "; ")),
                "Choose another name, or drop what depends on them and create it again afterwards.",
            ),
        }
    }

    /// Whether a generator wrote it under this name. A table that the user renamed, to keep it, is no longer ours.
    fn is_ours(&self, part: &Part, table: Oid) -> bool {
        if catalog::relation_kind(table) != RelationKind::PlainTable {
            return false;
        }
        let summary = summary_of(table);
        let Some(generator) = summary["generator"].as_str() else { return false };
        let Some(written_as) = summary["tables"][part.name].as_str() else { return false };
        self.writer.may_replace(generator) && split_name(written_as).table == self.table_name(part)
    }

    fn require_replaceable(&self, part: &Part, table: Oid) -> Result<()> {
        let name = self.name_of(part);
        if !self.is_ours(part, table) {
            let generator = self.writer.generator;
            let writers = if ALIKE[0].contains(&generator) { ALIKE[0].join(" or ") } else { generator.into() };
            return Kind::TableExists.fail(
                format!("{name} already exists and was not written by {writers}"),
                "Choose another name: overwrite replaces no other tables.",
            );
        }
        if !self.overwrite {
            return Kind::TableExists.fail(
                format!("table {name} already exists"),
                "Pass overwrite => true<sql> (--overwrite)</sql> to replace it, or choose another name.",
            );
        }
        Ok(())
    }

    /// Drops the earlier table, if there is one, and returns who could use it.
    fn drop_old(&self, part: &Part) -> Result<Option<Access>> {
        while let Some(old) = self.find(part) {
            // Another connection may replace or rename it while this one waits for the lock.
            if let Some(info) = catalog::open(old, Lock::Drop)
                && self.find(part) == Some(old)
            {
                self.require_replaceable(part, old)?;
                let access = Access::of(old, &info)?;
                sql::define(&format!("DROP TABLE {}", self.name_of(part)));
                return Ok(Some(access));
            }
        }
        Ok(None)
    }

    /// The schema may have been renamed during the computation, and another given its name.
    fn require_same_schema(&self) -> Result<()> {
        catalog::refresh();
        if find_schema(Some(&self.schema_name)).is_ok_and(|schema| schema == self.schema) {
            return Ok(());
        }
        let message = format!("schema \"{}\" was renamed or dropped during the call", self.schema_name);
        Kind::ChangedMeanwhile.fail(message, "Run the call again.")
    }

    /// Drops an earlier run's table for a part that this run does not have.
    pub fn remove(&self, part: &Part) -> Result<()> {
        self.require_same_schema()?;
        if self.is_left_to_user(part) {
            return Ok(());
        }
        self.drop_old(part).map(drop)
    }

    pub fn write(&self, new: NewTable, fill: impl FnOnce(&mut RowStore) -> Result<()>) -> Result<()> {
        self.require_same_schema()?;
        let name = self.name_of(new.part);
        let access = self.drop_old(new.part)?;

        let postgis = self.call.postgis.schema();
        let define = |column: &ColumnType| {
            let sql = match new.geometry_type() {
                Some(subtype) if column.sql == Ewkb::SQL => format!("{postgis}.geometry('{subtype}', {})", new.srid),
                _ => column.sql.into(),
            };
            format!("{} {sql}", quote_identifier(column.name))
        };
        let mut elements: Vec<String> = new.columns.iter().map(define).collect();
        if new.part.shape.is_some() {
            elements.push(format!("PRIMARY KEY ({})", new.columns[0].name));
        }
        sql::define(&format!("CREATE TABLE {name} ({})", elements.join(", ")));
        for column in new.uncompressed {
            // A row that fits a page stays in it, which spares an index of its pieces.
            sql::define(&format!(
                "ALTER TABLE {name} SET (toast_tuple_target = 8160), ALTER {column} SET STORAGE EXTERNAL"
            ));
        }
        sql::define(&format!("COMMENT ON TABLE {name} IS {}", quote_literal(new.comment)));
        self.require_same_schema()?;
        let table = self.find(new.part).expect("the table has just been created");

        store::insert(table, &name, fill)?;
        let written = Relation::open_to_change("result", table, Lock::Maintain)?;
        // No GIS can open a temporary table, and the clients only copy theirs, so an index would be time lost.
        if new.part.is_layer && !(self.writer.is_general && written.info.is_temporary) {
            make_layer(self.call, "result", table, None)?;
        } else {
            comment_on_columns(&written, new.part.kind)?;
        }
        if let Some(access) = access {
            access.restore(&self.call.job, table, &name, new.columns)?;
        }
        Ok(())
    }
}

fn find_schema(name: Option<&str>) -> Result<Oid> {
    match name {
        Some("pg_temp") => Ok(catalog::temporary_schema()),
        Some(name) => catalog::find_schema(name).ok_or_else(|| {
            Kind::BadArgument.error(
                format!("schema \"{}\" does not exist", excerpt(name)),
                "Create it, or put a name that has a dot in double quotes.",
            )
        }),
        None => catalog::default_schema().ok_or_else(|| {
            Kind::BadArgument.error(
                "the search_path has no schema to create the tables in",
                "Give the name a schema, as in 'public.study'.",
            )
        }),
    }
}

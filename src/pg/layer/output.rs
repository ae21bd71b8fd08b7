//! The tables that `mapi_analyse` writes, and the rule that it replaces no others.

use crate::error::{Kind, Result, excerpt, require};
use crate::pg::relation::Relation;
use crate::pg::rows::Rows;
use crate::pg::text::{self, quote_identifier, quote_literal};
use crate::pg::{postgis, spi};
use pgrx::pg_sys;

/// The mark in a table's comment by which it may be overwritten.
pub const GENERATOR: &str = "mapi_analyse";
const PARTS: [&str; 3] = ["cells", "tails", "points"];
const LONGEST_STEM: usize = pg_sys::NAMEDATALEN as usize - 1 - "_points".len();

pub struct OutputTables {
    schema: String,
    stem: String,
    overwrite: bool,
}

/// A qualified name with quotes only where it needs them.
pub fn display_name(schema: &str, table: &str) -> Result<String> {
    Ok(spi::one_text("SELECT pg_catalog.format('%I.%I', $1, $2)", &[schema.into(), table.into()])?.unwrap_or_default())
}

impl OutputTables {
    /// Fails before any work is done if the tables could not be written.
    pub fn new(name: &str, overwrite: bool) -> Result<Self> {
        let (schema, stem) = split_name(name.trim());
        let length = text::to_server(&stem).len();
        require(
            (1..=LONGEST_STEM).contains(&length),
            "name",
            format!("\"{stem}\""),
            &format!("1 to {LONGEST_STEM} bytes long"),
        )?;
        let Some(schema) = schema
            .map_or_else(|| spi::one_text("SELECT pg_catalog.current_schema()", &[]), |schema| Ok(Some(schema)))?
        else {
            return Kind::BadArgument.fail(
                "the search_path has no schema to create the tables in",
                "Give the name a schema, as in 'public.study'.",
            );
        };
        if schema != "pg_temp"
            && !spi::is_true("SELECT true FROM pg_catalog.pg_namespace WHERE nspname = $1", &[schema.as_str().into()])?
        {
            return Kind::BadArgument.fail(
                format!("schema \"{}\" does not exist", excerpt(&schema)),
                "Create it, or put a name that has a dot in double quotes.",
            );
        }
        // SAFETY: raises an error in a read-only transaction, and does nothing else.
        unsafe { pg_sys::PreventCommandIfReadOnly(c"mapi_analyse".as_ptr()) };
        let tables = Self { schema, stem, overwrite };
        PARTS.iter().try_for_each(|part| tables.must_replace(part).map(drop))?;
        Ok(tables)
    }

    fn qualified(&self, part: &str) -> String {
        format!("{}.{}", quote_identifier(&self.schema), quote_identifier(&format!("{}_{part}", self.stem)))
    }

    pub fn display_name(&self, part: &str) -> Result<String> {
        display_name(&self.schema, &format!("{}_{part}", self.stem))
    }

    /// Whether the table exists; an error if it does and may not be replaced.
    fn must_replace(&self, part: &str) -> Result<bool> {
        let sql = "SELECT CASE WHEN relkind = 'r' THEN pg_catalog.obj_description(oid, 'pg_class') END
                   FROM pg_catalog.pg_class WHERE oid = pg_catalog.to_regclass($1)";
        let Some(comment) =
            spi::collect(sql, &[self.qualified(part).as_str().into()], |row| Ok(row.get(0).string()))?.pop()
        else {
            return Ok(false);
        };
        let name = self.display_name(part)?;
        // A table that the user renamed, to keep it, is no longer ours to replace.
        let is_ours = serde_json::from_str::<serde_json::Value>(&comment).is_ok_and(|summary| {
            let own_name = format!("{}_{part}", self.stem);
            summary["generator"] == GENERATOR
                && summary["tables"][part].as_str().is_some_and(|written| split_name(written).1 == own_name)
        });
        match (is_ours, self.overwrite) {
            (true, true) => Ok(true),
            (true, false) => Kind::TableExists.fail(
                format!("table {name} already exists"),
                "Pass overwrite => true (--overwrite) to replace it, or choose another name.",
            ),
            (false, _) => Kind::TableExists.fail(
                format!("{name} already exists and was not written by mapi_analyse"),
                "Choose another name: overwrite replaces only mapi_analyse's own tables.",
            ),
        }
    }

    /// `columns` has `{geometry}` for the type of its geometry column.
    pub fn write(
        &self,
        part: &str,
        columns: &str,
        (kind, srid): (&str, i32),
        comment: &str,
        fill: impl FnOnce(&mut Rows) -> Result<()>,
    ) -> Result<()> {
        let table = self.qualified(part);
        if self.must_replace(part)? {
            spi::execute(&format!("DROP TABLE {table}"), &[])?;
        }
        let columns = columns.replace("{geometry}", &format!("{}.geometry({kind}, {srid})", postgis::schema()?));
        spi::execute(&format!("CREATE TABLE {table} ({columns})"), &[])?;
        spi::execute(&format!("COMMENT ON TABLE {table} IS {}", quote_literal(comment)), &[])?;
        let oid = spi::collect("SELECT $1::pg_catalog.regclass", &[table.as_str().into()], |row| {
            Ok(row.get(0).integer().unwrap_or(0) as u32)
        })?[0];
        spi::insert(oid.into(), &table, fill)?;
        super::make_layer(&Relation::open("result", oid)?, None)
    }
}

/// The schema and the name, read as SQL reads them; text that is no SQL name is taken as it is.
fn split_name(name: &str) -> (Option<String>, String) {
    match first_identifier(name) {
        Some((only, "")) => (None, only),
        Some((schema, rest)) if rest.starts_with('.') => {
            let table = first_identifier(&rest[1..]).filter(|(_, rest)| rest.is_empty());
            (Some(schema), table.map_or(rest[1..].to_owned(), |(table, _)| table))
        }
        _ => (None, name.to_owned()),
    }
}

/// The identifier at the start of the text, and what follows it.
fn first_identifier(text: &str) -> Option<(String, &str)> {
    let Some(mut rest) = text.strip_prefix('"') else {
        let end = text.find(|c: char| !(c.is_alphanumeric() || "_$-".contains(c))).unwrap_or(text.len());
        return (end > 0).then(|| (text[..end].to_ascii_lowercase(), &text[end..]));
    };
    let mut name = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        name.push_str(part);
        let Some(more) = after.strip_prefix('"') else { return Some((name, after)) };
        name.push('"');
        rest = more;
    }
}

//! Default styles in `layer_styles`, the table where QGIS looks for them.

use crate::error::Result;
use crate::pg::relation::{Column, Relation};
use crate::pg::{report, spi};
use crate::plot::qml::{Style, Symbol};

const CREATE: &str = "CREATE TABLE IF NOT EXISTS public.layer_styles (
    id serial PRIMARY KEY, f_table_catalog varchar, f_table_schema varchar, f_table_name varchar,
    f_geometry_column varchar, stylename text, styleqml xml, stylesld xml, useasdefault boolean, description text,
    owner varchar(63) DEFAULT CURRENT_USER, ui xml, update_time timestamp DEFAULT CURRENT_TIMESTAMP, type varchar)";
const LAYER: &str = "f_table_catalog = pg_catalog.current_database() AND f_table_schema = $1 AND f_table_name = $2 AND f_geometry_column = $3";
/// "mapi" in ASCII.
const CREATION_LOCK: i64 = 0x6d61_7069;

pub fn store(relation: &Relation, geometry: &Column, symbol: Symbol, style: &Style) -> Result<()> {
    // No other session can open a temporary table.
    if relation.schema.starts_with("pg_temp") {
        return Ok(());
    }
    let refusal = if spi::is_true("SELECT pg_catalog.to_regnamespace('public') IS NULL", &[])? {
        Some("there is no schema public to hold layer_styles".to_owned())
    } else {
        spi::unless_forbidden(|| replace(relation, geometry, symbol, style))?
    };
    if let Some(reason) = refusal {
        report::notice(&format!("{} has no default style in layer_styles: {reason}", relation.name));
    }
    Ok(())
}

fn replace(relation: &Relation, geometry: &Column, symbol: Symbol, style: &Style) -> Result<()> {
    let exists = || spi::is_true("SELECT pg_catalog.to_regclass('public.layer_styles') IS NOT NULL", &[]);
    if !exists()? {
        spi::execute("SELECT pg_catalog.pg_advisory_xact_lock($1)", &[CREATION_LOCK.into()])?;
        spi::execute(CREATE, &[])?;
    }
    let qml = style.to_qml(symbol);
    let parameters = [&relation.schema, &relation.name, &geometry.name, &qml].map(|text| text.as_str().into());
    spi::execute(&format!("DELETE FROM public.layer_styles WHERE {LAYER} AND stylename = 'mapi'"), &parameters)?;
    spi::execute(&format!("UPDATE public.layer_styles SET useasdefault = false WHERE {LAYER}"), &parameters)?;
    // `type` stays NULL: QGIS then takes the style even when a layer's source does not name its geometry type.
    let insert = "INSERT INTO public.layer_styles
            (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, stylename, styleqml, useasdefault, description)
        VALUES (pg_catalog.current_database(), $1, $2, $3, 'mapi', XMLPARSE(DOCUMENT $4), true, 'Written by mapi')";
    spi::execute(insert, &parameters)
}

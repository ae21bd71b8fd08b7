//! The style that suits a result.

use super::summaries::{kind_of, method_of, scheme_of};
use crate::output::figures::map::tails::TailNames;
use crate::output::figures::ramp::Ramp;
use crate::output::figures::scheme::{Scheme, VALUE_COLUMNS};
use crate::output::results::ResultKind;
use crate::output::results::columns::describe;
use crate::output::results::legend_title;
use crate::output::styles::{Alias, Renderer, Style, Symbol};
use crate::pg::call::Call;
use crate::pg::read::geometries::Geometries;
use crate::pg::read::marks::Values;
use crate::pg::relation::{Column, Relation, Selection};
use crate::runtime::error::Result;
use geo::dimensions::{Dimensions, HasDimensions};

pub fn suggested_style(call: &Call, relation: &Relation, value_column: Option<&str>) -> Result<Style> {
    let kind = kind_of(relation);
    let column = match value_column {
        Some(name) => Some(relation.require(&[name])?),
        None => relation.find(&VALUE_COLUMNS)?,
    };
    let renderer = if let Some(column) = column {
        by_values(call, relation, column)?
    } else if let Some(tail) = relation.find(&["tail"])? {
        Renderer::Tails { column: tail.name.clone(), names: TailNames::of(kind) }
    } else if kind == ResultKind::Lines {
        Renderer::BarrierLines
    } else {
        Renderer::Plain
    };
    let method = method_of(relation);
    let described = relation.columns().iter().filter(|column| describe(kind, &column.name).is_some());
    let alias =
        |column: &Column| Alias { column: column.name.clone(), label: legend_title(kind, &column.name, method) };
    Ok(Style { renderer, aliases: described.filter(|column| !column.is_spatial()).map(alias).collect() })
}

fn by_values(call: &Call, relation: &Relation, column: &Column) -> Result<Renderer> {
    let mut selection = Selection::in_any_order();
    let mut values = Values::select(relation, column, &mut selection)?;
    relation.scan(call, &selection, |row| values.add(call, row).map(drop))?;
    let spread = values.spread(call)?;
    let name = column.name.clone();
    Ok(match scheme_of(relation, &name) {
        Scheme::Cluster => Renderer::Clusters { column: name, spread },
        scheme => Renderer::Graduated { column: name, ramp: Ramp::with_round_breaks(scheme, spread) },
    })
}

/// That of the first geometry that is not empty.
pub fn symbol_of_first_row(call: &Call, relation: &Relation) -> Result<Symbol> {
    let mut selection = Selection::default();
    let mut geometries = Geometries::select(relation, &mut selection)?;
    let mut dimensions = Dimensions::Empty;
    relation.scan(call, &selection, |row| {
        if dimensions == Dimensions::Empty
            && let Some(geometry) = geometries.read_in_passing(call, row)?.geometry
        {
            dimensions = geometry.dimensions();
        }
        Ok(())
    })?;
    Ok(match dimensions {
        Dimensions::ZeroDimensional => Symbol::Marker,
        Dimensions::OneDimensional => Symbol::Line,
        Dimensions::Empty | Dimensions::TwoDimensional => Symbol::Fill,
    })
}

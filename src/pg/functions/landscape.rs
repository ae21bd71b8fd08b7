//! `mapi_landscape_model`.

use crate::error::{Kind, Result, excerpt};
use crate::landscape::design::{Covariate, Design};
use crate::landscape::{self, neighbours::Graph};
use crate::pg::call::{Call, Reply};
use crate::pg::field::Field;
use crate::pg::read::grid::{geometry, valid_polygons};
use crate::pg::read::location::ColumnSrid;
use crate::pg::relation::{Column, Selection};
use crate::pg::rows::push;
use crate::pg::{export, postgis};

export!(mapi_landscape_model);

fn finite_number(field: Field, column: &Column) -> Result<f64> {
    let number = field.number_in(&column.name)?;
    if number.is_infinite() {
        return Kind::OutOfRange.fail(
            format!("column {} holds an infinite number", excerpt(&column.name)),
            "Replace it with a finite one, or with NULL.",
        );
    }
    Ok(number)
}

fn is_missing(field: Field, column: &Column) -> bool {
    if column.is_numeric { field.number().is_none_or(f64::is_nan) } else { matches!(field.id().as_str(), "" | "NA") }
}

fn level(field: Field, column: &Column) -> String {
    if column.type_name == "bool" { field.is_true().to_string() } else { field.id() }
}

fn mapi_landscape_model(call: &Call) -> Result<Reply> {
    let (relation, rings, mut selection) = (call.relation("cells")?, call.count("rings", 1)?, Selection::default());
    call.required("covariates")?;
    let response = relation.require(&[&call.text("response")?])?;
    let names = call.optional_texts("covariates")?.unwrap_or_default();
    let columns: Vec<&Column> = names.iter().map(|name| relation.require(&[name])).collect::<Result<_>>()?;
    let (outline, response_slot) = (selection.add(relation.require_spatial()?), selection.add(response));
    let slots: Vec<_> = columns.iter().map(|&column| selection.add(column)).collect();

    let empty = |column: &&Column| {
        (
            column.name.clone(),
            if column.is_numeric { Covariate::Numbers(Vec::new()) } else { Covariate::Levels(Vec::new()) },
        )
    };
    let mut covariates: Vec<(String, Covariate)> = columns.iter().map(empty).collect();
    let (schema, mut srid, mut cells, mut values, mut incomplete) =
        (postgis::schema()?, ColumnSrid::default(), Vec::new(), Vec::new(), 0);
    relation.scan(call, &selection, |row| {
        let value = finite_number(response_slot.of(row), response)?;
        let fields = || slots.iter().map(|slot| slot.of(row)).zip(&columns);
        if value.is_nan() || fields().any(|(field, column)| is_missing(field, column)) {
            incomplete += 1;
            return Ok(());
        }
        cells.push(valid_polygons(geometry(call, &relation, outline.of(row), &mut srid)?, &schema)?.map_err(
            |fault| {
                Kind::BadData.error(
                    format!("the cell in row {} is invalid: {fault}", cells.len() + incomplete + 1),
                    "Repair it with ST_MakeValid, or leave it out.",
                )
            },
        )?);
        values.push(value);
        for ((field, column), (_, covariate)) in fields().zip(&mut covariates) {
            call.job.claim(64.0 + field.bytes().map_or(0, <[u8]>::len) as f64, "the covariates")?;
            match covariate {
                Covariate::Numbers(numbers) => numbers.push(finite_number(field, column)?),
                Covariate::Levels(levels) => levels.push(level(field, column)),
            }
        }
        Ok(())
    })?;
    if incomplete > 0 {
        call.job.warn(
            format!("cells with a missing response or covariate, left out ({incomplete})"),
            "Give them values, with coalesce if need be, to include them.",
        );
    }
    let space = postgis::crs(srid.0)?.space;
    let effects = call.compute(|job| {
        let design = Design::new(job, (&response.name, values), covariates)?;
        let graph = Graph::new(job, &cells, space, rings)?;
        if graph.neighbours.iter().all(Vec::is_empty) {
            job.warn(
                "no two cells share an edge, so the model has no spatial effect",
                "Pass cells that tile the area, as the grids of mapi do.",
            );
        }
        landscape::fit(job, &design, &graph)
    })?;
    call.rows(|rows| {
        effects.iter().try_for_each(|one| {
            push!(
                rows,
                one.term.as_str(),
                one.mean,
                one.deviation,
                one.interval[0],
                one.interval[1],
                one.chance_positive
            )
        })
    })
}

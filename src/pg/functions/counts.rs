//! MAPCOMP and SADIE.

use crate::counts::mesh::Mesh;
use crate::counts::sadie::{self, Sadie};
use crate::counts::{Site, mapcomp};
use crate::error::{Kind, Result, require, require_positive};
use crate::geometry::point;
use crate::permutation::Permutations;
use crate::pg::call::{Call, Reply};
use crate::pg::read::grid::valid_polygons;
use crate::pg::read::location::SridContext;
use crate::pg::read::sites;
use crate::pg::rows::push;
use crate::pg::value::Value;
use crate::pg::{export, postgis};
use geo::{CoordsIter, MultiPolygon};

export!(mapi_mapcomp, mapi_mapcomp_map, mapi_sadie, mapi_sadie_sites);

fn domain(call: &Call) -> Result<Option<(i32, MultiPolygon)>> {
    let Some(field) = call.optional("domain") else { return Ok(None) };
    let (srid, geometry) = postgis::from_ewkb(field.sent());
    let invalid = |fault: String| {
        Kind::BadArgument.error(
            format!("the domain is invalid: {fault}"),
            "Pass a valid polygon or multipolygon; ST_MakeValid repairs one.",
        )
    };
    Ok(Some((srid, valid_polygons(geometry, &postgis::schema()?)?.map_err(invalid)?)))
}

/// The sites, their mesh and their SRID.
fn mesh(call: &Call, bandwidths: &[f64]) -> Result<(Vec<Site>, Mesh, i32)> {
    require(!bandwidths.is_empty(), "bandwidths", "an empty array", "one or more numbers")?;
    bandwidths.iter().try_for_each(|&bandwidth| require_positive("bandwidth", bandwidth).map(drop))?;
    let (domain, step) = (domain(call)?, call.optional_number("mesh"));
    let srids = SridContext { argument: call.srid()?, partner: domain.as_ref().map(|(srid, _)| ("the domain", *srid)) };
    let (sites, crs) = sites::read(call, srids, call.optional_text("against").as_deref())?;
    let outline = domain.as_ref().map(|(_, outline)| outline);
    if let Some(remedy) =
        outline.and_then(|outline| outline.coords_iter().find_map(|corner| crs.impossibility(point(corner))))
    {
        return Kind::OutOfRange.fail(format!("the domain is out of range for SRID {}", crs.srid), remedy);
    }
    let mesh = call.compute(|job| Mesh::new(job, &sites, crs.space, step, outline, bandwidths))?;
    Ok((sites, mesh, crs.srid))
}

fn mapi_mapcomp(call: &Call) -> Result<Reply> {
    let (bandwidths, edge_correction, count) =
        (call.numbers("bandwidths")?, call.flag("edge_correction")?, call.count("n_permutations", 0)?);
    let (sites, mesh, _) = mesh(call, &bandwidths)?;
    let permutations = mapcomp::permutations(&sites, count, call.seed()?);
    let outcomes =
        call.compute(|job| mapcomp::test(job, &sites, &mesh, &bandwidths, edge_correction, &permutations))?;
    call.rows(|rows| {
        bandwidths.iter().zip(outcomes).try_for_each(|(&bandwidth, one)| {
            push!(rows, bandwidth, one.statistic, one.p_value, one.p_adjusted, one.p_closer)
        })
    })
}

fn mapi_mapcomp_map(call: &Call) -> Result<Reply> {
    let (bandwidth, edge_correction) = (call.number("bandwidth")?, call.flag("edge_correction")?);
    let (sites, mesh, srid) = mesh(call, &[bandwidth])?;
    let [density, reference] =
        call.compute(|job| mapcomp::densities(job, &sites, &mesh, bandwidth, edge_correction))?;
    call.rows(|rows| {
        for ((column, row), (p, q)) in mesh.nodes().zip(density.into_iter().zip(reference)) {
            let cell = mesh.cell(column, row);
            push!(rows, cell.gid, cell.centre.x, cell.centre.y, p, q, p - q, Value::cell(&cell, srid))?;
        }
        Ok(())
    })
}

fn run_sadie(call: &Call, least_permutations: i32) -> Result<(Vec<Site>, Sadie, i32)> {
    let count = call.count("n_permutations", least_permutations)?;
    let (sites, crs) = sites::read(call, SridContext::of(call)?, None)?;
    if sites.iter().any(|site| site.effort != sites[0].effort) {
        call.job.warn(
            "the effort differs between sites, but SADIE uses the counts alone",
            "Pass count / effort as the count, or use mapi_mapcomp.",
        );
    }
    let permutations = Permutations::new(sites.len(), count, call.seed()?);
    let outcome = call.compute(|job| sadie::analyse(job, &sites, crs.space, &permutations))?;
    Ok((sites, outcome, crs.srid))
}

fn mapi_sadie(call: &Call) -> Result<Reply> {
    let (_, Sadie { regularity, crowding, patches, gaps, .. }, _) = run_sadie(call, 0)?;
    let ratio = |a: f64, b: f64| if b > 0.0 { a / b } else { f64::NAN };
    let (ia, ja) =
        (ratio(regularity.observed, regularity.permuted_mean), ratio(crowding.permuted_mean, crowding.observed));
    call.rows(|rows| {
        push!(
            rows,
            regularity.observed,
            ia,
            regularity.p_value,
            crowding.observed,
            ja,
            crowding.p_value,
            patches.observed,
            patches.p_value,
            gaps.observed,
            gaps.p_value
        )
    })
}

fn mapi_sadie_sites(call: &Call) -> Result<Reply> {
    let (sites, outcome, srid) = run_sadie(call, 1)?;
    let mut indexed: Vec<(Site, f64)> = sites.into_iter().zip(outcome.site_indices).collect();
    indexed.sort_by_key(|(site, _)| site.gid);
    call.rows(|rows| {
        indexed.into_iter().try_for_each(|(site, index)| {
            push!(rows, site.gid, site.point.x, site.point.y, site.count, index, Value::point(site.point, srid))
        })
    })
}

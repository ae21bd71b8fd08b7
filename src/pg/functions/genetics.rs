//! Distances and clones, from a genotypes relation.

use crate::error::Result;
use crate::genetics::{self, Method, clones};
use crate::pg::call::{Call, Reply};
use crate::pg::export;
use crate::pg::read::genotypes;
use crate::pg::rows::push;
use crate::study::findings::{Finding, Findings};
use crate::study::ids::pair_name;

export!(mapi_genetic_distance, mapi_genotype_groups);

fn mapi_genetic_distance(call: &Call) -> Result<Reply> {
    let method = Method::parse(&call.text("method")?)?;
    let genotypes = genotypes::read(call, &call.relation("genotypes")?)?;
    if !method.is_between_populations() {
        genotypes.require_distinct_ids()?;
    }
    let (names, values) = call.compute(move |job| genetics::distances(job, &genotypes, method))?;
    let mut findings = Findings::default();
    let reply = call.rows(|rows| {
        for (b, later) in names.iter().enumerate() {
            for (earlier, &value) in names.iter().zip(values.row(b)) {
                if value.is_nan() {
                    findings.add(Finding::UndefinedDistances, || pair_name(earlier, later));
                } else {
                    push!(rows, earlier.as_str(), later.as_str(), value)?;
                }
            }
        }
        Ok(())
    });
    findings.raise(&call.job).and(reply)
}

fn mapi_genotype_groups(call: &Call) -> Result<Reply> {
    let genotypes = genotypes::read(call, &call.relation("genotypes")?)?;
    genotypes.require_distinct_ids()?;
    let groups = call.compute(|job| clones::group(job, &genotypes))?;
    call.rows(|rows| {
        genotypes
            .individuals
            .iter()
            .zip(groups)
            .try_for_each(|(one, group)| push!(rows, one.id.as_str(), group.genotype, group.copies))
    })
}

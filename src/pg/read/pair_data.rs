//! A variogram's `data`: genotypes or a metric, joined to the samples.

use super::location::SridContext;
use super::samples::{self, SampleOptions};
use super::{genotypes, metric};
use crate::error::{Kind, Result, excerpt};
use crate::genetics::genotypes::Genotypes;
use crate::genetics::semivariance;
use crate::geometry::ruler::Ruler;
use crate::pg::call::Call;
use crate::pg::relation::Relation;
use crate::study::findings::{Finding, Findings};
use crate::study::ids::match_headers;
use crate::study::pair_values::PairValues;
use crate::study::samples::Samples;

/// All three number the individuals alike, in order of id.
pub struct PairData {
    pub ruler: Ruler,
    pub values: PairValues,
    pub genotypes: Option<Genotypes>,
}

/// `needs_genotypes` names an argument that a metric cannot serve.
pub fn read(call: &Call, needs_genotypes: Option<&str>) -> Result<PairData> {
    let (relation, data, mut findings) = (call.relation("samples")?, call.relation("data")?, Findings::default());
    let options = SampleOptions { srids: SridContext::of(call)?, ..Default::default() };
    let samples = samples::read(call, &relation, options, &mut findings)?;
    let space = samples.crs.space;
    if is_metric(&data, &samples)? {
        if let Some(argument) = needs_genotypes {
            return Kind::BadArgument.fail(
                format!("{argument} needs genotypes, but {} is a metric", data.label()),
                "Pass the genotypes as data, or leave it out.",
            );
        }
        let study = metric::read_study(call, &data, samples, &mut findings)?;
        findings.raise(&call.job)?;
        return Ok(PairData { ruler: Ruler::new(space, study.points()), values: study.values, genotypes: None });
    }

    let mut genotypes = genotypes::read(call, &data)?;
    genotypes.require_distinct_ids()?;
    let mut points = Vec::new();
    for sample in samples
        .located
        .iter()
        .filter(|sample| genotypes.individuals.binary_search_by(|one| one.id.cmp(&sample.id)).is_err())
    {
        findings.add(Finding::SamplesWithoutGenotypes, || excerpt(&sample.id));
    }
    genotypes.individuals.retain(|one| {
        let located = samples.located.binary_search_by(|sample| sample.id.cmp(&one.id));
        points.extend(located.map(|at| samples.located[at].point));
        if located.is_err() && samples.left_out.binary_search(&one.id).is_err() {
            findings.add(Finding::GenotypesWithoutSamples, || excerpt(&one.id));
        }
        located.is_ok()
    });
    let values = call.compute(|job| semivariance(job, &genotypes))?;
    if values.count_present() == 0 {
        findings.add_unnamed(Finding::NoUsablePair);
    }
    findings.raise(&call.job)?;
    Ok(PairData { ruler: Ruler::new(space, points), values, genotypes: Some(genotypes) })
}

/// A square metric has a column for most samples, or most of its columns are samples.
fn is_metric(data: &Relation, samples: &Samples) -> Result<bool> {
    let headers: Vec<&str> = data.columns.iter().map(|column| column.name.as_str()).collect();
    let named =
        match_headers(&headers, samples.located.iter().map(|sample| sample.id.as_str())).iter().flatten().count();
    Ok(metric::is_long(data)?
        || (data.find(&["alleles"])?.is_none() && named >= 2 && 2 * named >= headers.len().min(samples.located.len())))
}

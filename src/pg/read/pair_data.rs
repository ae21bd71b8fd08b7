//! A variogram's `data`: genotypes or a metric, joined to the samples.

use super::location::SridContext;
use super::{genotypes, metric, samples};
use crate::error::{Kind, Result, excerpt};
use crate::genetics::genotypes::Genotypes;
use crate::genetics::semivariance;
use crate::geometry::Point;
use crate::geometry::ruler::Ruler;
use crate::interrupt::interruptible;
use crate::job::Job;
use crate::pg::call::Call;
use crate::pg::relation::Relation;
use crate::study::findings::{Finding, Findings};
use crate::study::ids::{SAME_TO_THE_EYE, match_under};
use crate::study::pair_values::PairValues;
use crate::study::samples::Samples;

/// All three number the individuals alike, in order of id.
pub struct PairData {
    pub ruler: Ruler,
    pub values: PairValues,
    pub genotypes: Option<Genotypes>,
}

/// `needs_genotypes` names an argument that a metric cannot serve.
pub fn read(
    call: &Call,
    samples: &Relation,
    data: &Relation,
    srid: Option<i32>,
    needs_genotypes: Option<&str>,
) -> Result<PairData> {
    let mut findings = Findings::default();
    let samples = samples::read(call, samples, SridContext::given(srid)?, None, &mut findings)?;
    let space = samples.crs.space;
    if is_metric(call, data, &samples)? {
        if let Some(argument) = needs_genotypes {
            return Kind::BadArgument.fail(
                format!("{argument} needs genotypes, but {} is a metric", data.label()),
                "Pass the genotypes as data, or leave it out.",
            );
        }
        let study = metric::read_study(call, data, samples, &mut findings)?;
        findings.raise(&call.job)?;
        return Ok(PairData { ruler: Ruler::new(space, study.points()), values: study.values, genotypes: None });
    }

    let genotypes = genotypes::read(call, data)?;
    call.compute(|job| {
        let mut genotypes = respelled(job, genotypes, &samples)?;
        genotypes.require_distinct_ids()?;
        let points = keep_located(job, &mut genotypes, &samples, &mut findings)?;
        let values = semivariance(job, &genotypes)?;
        if values.count_present() == 0 {
            findings.add_unnamed(Finding::NoUsablePair);
        }
        findings.raise(job)?;
        Ok(PairData { ruler: Ruler::new(space, points), values, genotypes: Some(genotypes) })
    })
}

/// Gives each individual the id of the sample whose id looks the same.
fn respelled(job: &Job, genotypes: Genotypes, samples: &Samples) -> Result<Genotypes> {
    let mut individuals = genotypes.individuals;
    let own: Vec<&str> = individuals.iter().map(|individual| individual.id.as_str()).collect();
    let known = samples.located.iter().map(|sample| sample.id.as_str());
    let matches = interruptible(job, |watch| match_under(&SAME_TO_THE_EYE, &own, known.inspect(|_| watch.poll())))?;
    for (individual, found) in individuals.iter_mut().zip(matches) {
        if let Some(sample) = found {
            individual.id.clone_from(&samples.located[sample].id);
        }
    }
    Genotypes::new(job, individuals)
}

/// Leaves out the individuals without a location, and returns the locations of the others.
fn keep_located(
    job: &Job,
    genotypes: &mut Genotypes,
    samples: &Samples,
    findings: &mut Findings,
) -> Result<Vec<Point>> {
    for sample in &samples.located {
        job.check()?;
        if genotypes.individuals.binary_search_by(|individual| individual.id.cmp(&sample.id)).is_err() {
            findings.add(Finding::SamplesWithoutGenotypes, || excerpt(&sample.id));
        }
    }
    let mut points = Vec::new();
    for individual in std::mem::take(&mut genotypes.individuals) {
        job.check()?;
        if let Ok(at) = samples.located.binary_search_by(|sample| sample.id.cmp(&individual.id)) {
            points.push(samples.located[at].point);
            genotypes.individuals.push(individual);
        } else if samples.left_out.binary_search(&individual.id).is_err() {
            findings.add(Finding::GenotypesWithoutSamples, || excerpt(&individual.id));
        }
    }
    Ok(points)
}

/// A square metric has a column for most samples, or most of its columns are samples.
pub fn is_metric(call: &Call, data: &Relation, samples: &Samples) -> Result<bool> {
    if metric::is_long(data)? {
        return Ok(true);
    }
    if data.find(&["alleles", "dosages"])?.is_some() {
        return Ok(false);
    }
    let headers = data.headers();
    let ids = samples.located.iter().map(|sample| sample.id.as_str());
    let named = metric::samples_of_columns(call, &headers, ids)?.iter().flatten().count();
    Ok(named >= 2 && 2 * named >= headers.len().min(samples.located.len()))
}

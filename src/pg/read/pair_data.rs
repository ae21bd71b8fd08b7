//! A variogram's `data`: a metric, or genotypes with their semivariance.

use super::location::SridContext;
use super::sample_data::{self, Genotyped, is_metric};
use super::{metric, samples};
use crate::error::Result;
use crate::genetics::genotypes::Genotypes;
use crate::genetics::semivariance;
use crate::geometry::ruler::Ruler;
use crate::pg::call::Call;
use crate::pg::relation::Relation;
use crate::study::findings::{Finding, Findings};
use crate::study::pair_values::PairValues;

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
            return Err(sample_data::needs_genotypes(argument, data));
        }
        let study = metric::read_study(call, data, samples, &mut findings)?;
        findings.raise(&call.job)?;
        return Ok(PairData { ruler: Ruler::new(space, study.points()), values: study.values, genotypes: None });
    }

    let Genotyped { samples, genotypes } = Genotyped::read(call, data, &samples, &mut findings)?;
    call.compute(|job| {
        let values = semivariance(job, &genotypes)?;
        if values.count_present() == 0 {
            findings.add_unnamed(Finding::NoUsablePair);
        }
        findings.raise(job)?;
        let points = samples.iter().map(|sample| sample.point).collect();
        Ok(PairData { ruler: Ruler::new(space, points), values, genotypes: Some(genotypes) })
    })
}

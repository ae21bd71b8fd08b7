//! Samples with a value for each pair: a metric as it is given, or a distance computed from genotypes.

use super::{Inputs, Provenance};
use crate::analyses::host::{Host, Input};
use crate::analyses::options::options;
use crate::analyses::receipt::Receipt;
use crate::analyses::record::GenotypeCounts;
use crate::data::genetics::genotypes::Genotypes;
use crate::data::genetics::{self, Method};
use crate::data::study::Study;
use crate::data::study::findings::{Finding, Findings};
use crate::data::study::ids::pair_name;
use crate::data::study::metric::{Member, MetricBuilder};
use crate::data::study::samples::{Sample, Samples};
use crate::data::study::srids::SridContext;
use crate::geometry::Point;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;
use std::collections::BTreeMap;

options! {
    pub struct Distance for "the data" {
        /// The distance to compute from genotypes: rousset_a (the default for diploids), shared_alleles (for others),
        /// euclidean, semivariance, loiselle, or between populations fst or nei.
        method: Option<String>,
    }
}

impl Distance {
    pub fn method(&self) -> Result<Option<Method>> {
        self.method.as_deref().map(Method::parse).transpose()
    }
}

pub struct Measured {
    pub study: Study,
    pub provenance: Provenance,
}

impl Provenance {
    /// Kinship is high where samples are alike.
    pub fn is_similarity(&self) -> bool {
        self.method.is_some_and(Method::is_similarity)
    }

    /// An import says in its receipt what it computed.
    fn of_metric(metric: &dyn Input) -> Self {
        let Some(receipt) = Receipt::of(metric) else { return Self::default() };
        let genotypes = receipt.loci.map(|loci| GenotypeCounts { individuals: receipt.individuals, loci });
        Self { method: receipt.method(), genotypes }
    }
}

/// `strata` names a column of the samples to read with them.
pub fn read(
    host: &dyn Host,
    inputs: &Inputs,
    distance: &Distance,
    srids: SridContext,
    strata: Option<&str>,
) -> Result<Measured> {
    let method = distance.method()?;
    let mut findings = Findings::default();
    let samples = inputs.samples().samples(srids, strata, &mut findings)?;
    let is_metric = inputs.is_surely_metric || inputs.data().is_metric(&samples)?;
    let measured = join(host, inputs.data(), is_metric, samples, method, &mut findings)?;
    findings.raise(host.job())?;
    Ok(measured)
}

/// Gives the samples the values of their pairs. The caller raises the findings.
pub fn join(
    host: &dyn Host,
    data: &dyn Input,
    is_metric: bool,
    samples: Samples,
    method: Option<Method>,
    findings: &mut Findings,
) -> Result<Measured> {
    if !is_metric {
        let genotypes = data.genotypes()?;
        return host.compute(|job| measure(job, samples, genotypes, method, findings));
    }
    let provenance = Provenance::of_metric(data);
    if method.is_some() && method != provenance.method {
        return Kind::BadArgument.fail(
            format!("method is for genotypes, but {} is a metric", data.label()),
            "Pass the genotypes as data, or leave out method.",
        );
    }
    let values = data.pair_values(&["value"], &samples, findings)?;
    Ok(Measured { study: host.compute(|job| Study::new(job, samples, values, findings))?, provenance })
}

/// The values are those of an import of the same genotypes, so individuals without a place still count towards the
/// allele frequencies.
fn measure(
    job: &Job,
    mut samples: Samples,
    mut genotypes: Genotypes,
    method: Option<Method>,
    findings: &mut Findings,
) -> Result<Measured> {
    let method = method.map_or_else(|| Method::usual_for(job, &genotypes.individuals), Ok)?;
    let counts = GenotypeCounts { individuals: genotypes.individuals.len(), loci: genotypes.loci };
    if method.is_between_populations() {
        samples = as_populations(samples, &genotypes);
    } else {
        genotypes.require_distinct_ids()?;
    }

    let mut builder = MetricBuilder::new(job, &samples)?;
    let mut located = |id: &str| match builder.member(id.as_bytes()) {
        Member::Located(sample) => Some(sample),
        Member::LeftOut => None,
        Member::Unknown => {
            findings.add(Finding::GenotypesWithoutSamples, || excerpt(id));
            None
        }
    };
    let mut bystanders = Vec::new();
    if !method.is_between_populations() {
        bystanders.extend(genotypes.individuals.extract_if(.., |individual| located(&individual.id).is_none()));
    }
    if method.compares_only_the_pair() || genotypes.packed_snps() > 0 {
        bystanders.clear();
    }
    let (names, distances) = genetics::distances_beside(job, &genotypes, &bystanders, method)?;
    let members: Vec<Option<u32>> = names.iter().map(|name| located(name)).collect();
    for (later, member) in members.iter().enumerate() {
        job.check()?;
        for (earlier, &value) in distances.row(later).iter().enumerate() {
            let Some((a, b)) = members[earlier].zip(*member) else { continue };
            if value.is_nan() {
                findings.add(Finding::UndefinedDistances, || pair_name(&names[earlier], &names[later]));
            } else {
                builder.add_located(a, b, value, findings)?;
            }
        }
    }
    distances.release(job);
    let values = builder.finish(findings)?;
    let provenance = Provenance { method: Some(method), genotypes: Some(counts) };
    Ok(Measured { study: Study::new(job, samples, values, findings)?, provenance })
}

/// Each population stands at the middle of its located members. Samples that are the populations already stay.
fn as_populations(samples: Samples, genotypes: &Genotypes) -> Samples {
    let find = |id: &str| {
        let at = samples.located.binary_search_by(|sample| sample.id.as_str().cmp(id)).ok()?;
        Some(&samples.located[at])
    };
    let mut members = BTreeMap::<&str, Vec<&Sample>>::new();
    let mut are_populations = true;
    for individual in &genotypes.individuals {
        let Some(population) = &individual.population else { continue };
        if let Some(sample) = find(&individual.id) {
            are_populations &= find(population).is_some();
            members.entry(population).or_default().push(sample);
        }
    }
    if are_populations {
        return samples;
    }
    let population = |(id, members): (&str, Vec<&Sample>)| {
        let first = members[0];
        let points: Vec<Point> = members.iter().map(|member| member.point).collect();
        Sample {
            id: id.into(),
            point: samples.crs.space.middle(&points),
            error_radius: first
                .error_radius
                .filter(|_| members.iter().all(|each| each.error_radius == first.error_radius)),
            stratum: first.stratum.clone().filter(|_| members.iter().all(|each| each.stratum == first.stratum)),
        }
    };
    Samples { located: members.into_iter().map(population).collect(), left_out: Vec::new(), crs: samples.crs.clone() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::genetics::genotypes::Individual;
    use crate::geometry::coordinates::Crs;

    /// The individuals a to f have two haploid loci, and the populations p, p, q, q, r and r.
    fn measured(places: &[(&str, f64)], method: Option<Method>) -> Measured {
        let job = Job::default();
        let calls = [[1, 1], [1, 2], [2, 2], [2, 3], [3, 3], [1, 3]];
        let individual = |(at, id): (usize, &str)| Individual {
            alleles: calls[at].to_vec(),
            ..Individual::new(id, Some(["p", "q", "r"][at / 2].into()))
        };
        let genotypes =
            Genotypes::new(&job, ["a", "b", "c", "d", "e", "f"].into_iter().enumerate().map(individual).collect());
        let sample = |&(id, x): &(&str, f64)| Sample {
            id: id.into(),
            point: Point::new(x, 0.0),
            error_radius: None,
            stratum: None,
        };
        let samples =
            Samples { crs: Crs::CARTESIAN, located: places.iter().map(sample).collect(), left_out: Vec::new() };
        measure(&job, samples, genotypes.unwrap(), method, &mut Findings::default()).unwrap()
    }

    #[test]
    fn haploids_are_compared_by_their_shared_alleles() {
        let Measured { study, provenance } = measured(&[("a", 0.0), ("b", 1.0), ("e", 2.0)], None);
        assert_eq!(provenance.method, Some(Method::SharedAlleles));
        assert_eq!(study.values.as_slice(), [0.5, 1.0, 1.0]);
    }

    #[test]
    fn individuals_without_a_place_count_towards_the_frequencies_of_kinship() {
        let all =
            measured(&[("a", 0.0), ("b", 1.0), ("c", 2.0), ("d", 3.0), ("e", 4.0), ("f", 5.0)], Some(Method::Loiselle));
        let two = measured(&[("a", 0.0), ("b", 1.0)], Some(Method::Loiselle));
        assert!(two.provenance.is_similarity());
        assert_eq!(two.study.values.get(0, 1), all.study.values.get(0, 1));
    }

    #[test]
    fn populations_stand_at_the_middle_of_their_members_unless_they_have_places() {
        let places =
            |study: Study| study.samples.into_iter().map(|sample| (sample.id, sample.point.x)).collect::<Vec<_>>();
        let of_members = measured(&[("a", 0.0), ("b", 2.0), ("c", 7.0)], Some(Method::Nei)).study;
        assert_eq!(places(of_members), [("p".into(), 1.0), ("q".into(), 7.0)]);
        let given = measured(&[("p", 3.0), ("q", 4.0)], Some(Method::Nei)).study;
        assert_eq!(places(given), [("p".into(), 3.0), ("q".into(), 4.0)]);
    }
}

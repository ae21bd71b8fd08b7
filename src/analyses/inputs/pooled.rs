//! Samples with a value for each pair, which are pooled into sites if that is asked for or they are too many.

use super::genotypes::Genotyped;
use super::metric::{self, Distance, Measured};
use super::{Inputs, Provenance};
use crate::analyses::host::Host;
use crate::analyses::pooling::Pooling;
use crate::analyses::receipt::Receipt;
use crate::data::genetics::{Method, groups};
use crate::data::study::Study;
use crate::data::study::findings::Findings;
use crate::data::study::pooling::{Pools, SiteMeans};
use crate::data::study::samples::Samples;
use crate::data::study::srids::SridContext;
use crate::geometry::coordinates::Crs;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

pub struct MaybePooled {
    pub measured: Measured,
    /// It is there if the samples are sites.
    pub sites: Option<Sites>,
}

pub struct Sites {
    /// Each has the mean value of its own members' pairs.
    pub within: Vec<f64>,
    pub sizes: Vec<usize>,
}

/// Returns the method that was named, here or to an import that left the distances to the analysis.
pub fn named_method(inputs: &Inputs, distance: &Distance) -> Result<Option<Method>> {
    Ok(distance.method()?.or_else(|| Receipt::of(inputs.data())?.method_left_to_analysis()))
}

pub fn read(host: &dyn Host, inputs: &Inputs, distance: &Distance, srids: SridContext) -> Result<MaybePooled> {
    let method = named_method(inputs, distance)?;
    let mut findings = Findings::default();
    let samples = inputs.samples().samples(srids, None, &mut findings)?;
    let is_metric = inputs.is_surely_metric || inputs.data().is_metric(&samples)?;
    join(host, inputs, is_metric, samples, method, findings)
}

/// Raises the findings.
pub fn join(
    host: &dyn Host,
    inputs: &Inputs,
    is_metric: bool,
    samples: Samples,
    method: Option<Method>,
    mut findings: Findings,
) -> Result<MaybePooled> {
    let job = host.job();
    let has_sums = !is_metric && method.is_none_or(Method::follows_from_sums);
    if has_sums && inputs.pooling_of(samples.located.len(), true).is_some() {
        // Only the sites are kept, which take next to no memory.
        let pooled = job.with_memory_returned(|| {
            let typed = Genotyped::read_typed(host, inputs.data(), &samples, findings.clone())?;
            let pooling = inputs.pooling_of(typed.samples.len(), true);
            pooling
                .map(|(pooling, sites)| host.compute(|job| from_sums(job, typed, method, pooling, sites)))
                .transpose()
        })?;
        if let Some(pooled) = pooled {
            return Ok(pooled);
        }
    }
    let left_before = job.memory_left();
    let measured = metric::join(host, inputs.data(), is_metric, samples, method, &mut findings)?;
    findings.raise(job)?;
    let Measured { study, provenance } = measured;
    let Some((pooling, sites)) = inputs.pooling_of(study.samples.len(), false) else {
        return Ok(MaybePooled { measured: Measured { study, provenance }, sites: None });
    };
    let of_all_pairs = left_before - job.memory_left();
    let pooled = host.compute(move |job| {
        let pools = pooling.pool(job, study.crs.space, &study.samples, sites)?;
        let pooled = SiteMeans::of_pairs(job, &study.values, &pools.members)?;
        job.adjusted("The value of two sites was the mean of that of the pairs of samples between them, which the sites' sizes do not bias.");
        of_sites(job, study.crs, pools, pooled, provenance)
    })?;
    job.release(of_all_pairs);
    Ok(pooled)
}

/// Pools the genotypes, without ever comparing two samples.
pub fn from_sums(
    job: &Job,
    typed: Genotyped,
    method: Option<Method>,
    pooling: &Pooling,
    sites: usize,
) -> Result<MaybePooled> {
    // For haploids and inbred lines, the semivariance is the usual share of alleles that differ.
    let usual = || {
        Method::usual_for(job, &typed.genotypes.individuals)
            .map(|usual| if usual.follows_from_sums() { usual } else { Method::Semivariance })
    };
    let method = method.map_or_else(usual, Ok)?;
    let pools = pooling.pool(job, typed.crs.space, &typed.samples, sites)?;
    let pooled = groups::mean_distances(job, &typed.genotypes, &pools.members, method)?;
    job.adjusted("At each locus, two sites differed by the mean of the pairs of typed samples between them, which the sites' sizes do not bias.");
    let provenance = Provenance { method: Some(method), ..typed.provenance() };
    of_sites(job, typed.crs, pools, pooled, provenance)
}

fn of_sites(job: &Job, crs: Crs, pools: &Pools, pooled: SiteMeans, provenance: Provenance) -> Result<MaybePooled> {
    let mut findings = Findings::default();
    let sites = Samples { crs, located: pools.sites.clone(), left_out: Vec::new() };
    let study = Study::new(job, sites, pooled.between, &mut findings)?;
    findings.raise(job)?;
    let is_kept = |id: &String| study.samples.binary_search_by(|kept| kept.id.cmp(id)).is_ok();
    let kept = (0..pools.sites.len()).filter(|&site| is_kept(&pools.sites[site].id));
    let (within, sizes) = kept.map(|site| (pooled.within[site], pools.members[site].len())).unzip();
    Ok(MaybePooled { measured: Measured { study, provenance }, sites: Some(Sites { within, sizes }) })
}

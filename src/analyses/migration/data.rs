//! The data that migration is fitted to: genotypes, or squared distances.

use super::Options;
use crate::analyses::host::Host;
use crate::analyses::inputs::genotypes::{Genotyped, needs_genotypes};
use crate::analyses::inputs::metric::{self, Measured};
use crate::analyses::inputs::squared::make_squared_distances;
use crate::analyses::inputs::{Inputs, Provenance};
use crate::data::study::findings::Findings;
use crate::data::study::pooling::Pools;
use crate::data::study::samples::Sample;
use crate::data::study::srids::Partner;
use crate::geometry::coordinates::Crs;
use crate::methods::migration::Data;
use crate::runtime::error::{Kind, Result};

pub struct Input {
    pub crs: Crs,
    pub samples: Vec<Sample>,
    pub data: Data,
    pub provenance: Provenance,
}

/// `graph` is the input whose SRID the samples have to share.
pub fn read(host: &dyn Host, inputs: &Inputs, graph: Option<Partner>, options: &Options) -> Result<Input> {
    let method = options.distance.method()?;
    let mut findings = Findings::default();
    let samples = inputs.samples().samples(inputs.srids()?.beside(graph), None, &mut findings)?;
    let table = inputs.data();
    let is_metric = table.is_metric(&samples)?;
    if !is_metric && method.is_none() {
        let typed = Genotyped::read_typed(host, table, &samples, findings)?;
        let provenance = typed.provenance();
        return Ok(Input {
            crs: typed.crs,
            samples: typed.samples,
            data: Data::Genotypes(typed.genotypes),
            provenance,
        });
    }
    match (options.n_bootstraps, is_metric) {
        (0, _) => {}
        (_, true) => return Err(needs_genotypes("n_bootstraps", table)),
        (_, false) => {
            return Kind::BadArgument
                .fail("n_bootstraps resamples the loci, which a distance lacks", "Leave out method.");
        }
    }
    let Measured { mut study, provenance } = metric::join(host, table, is_metric, samples, method, &mut findings)?;
    findings.raise(host.job())?;
    host.compute(|job| make_squared_distances(job, &mut study, provenance.method))?;
    let loci = provenance.genotypes.map(|counts| counts.loci as f64).filter(|&loci| loci >= 1.0);
    let data = Data::SquaredDistances { values: study.values, loci };
    Ok(Input { crs: study.crs, samples: study.samples, data, provenance })
}

/// The fit adds up the samples of each node anyway, so pooling only moves each to its site.
pub fn pool<'a>(
    host: &dyn Host,
    inputs: &Inputs<'a>,
    crs: &Crs,
    samples: &[Sample],
    data: &Data,
) -> Result<Option<&'a Pools>> {
    let is_genome = matches!(data, Data::Genotypes(genotypes) if genotypes.packed_snps() > 0);
    inputs.pool(host, crs.space, samples, is_genome)
}

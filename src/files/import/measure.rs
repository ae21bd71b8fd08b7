//! From genotypes that are held whole to their distances.

use super::Options;
use super::filters::Tally;
use super::wanted::{MOST_GENOTYPES_STORED, is_panel};
use crate::data::genetics::genome::Genome;
use crate::data::genetics::genotypes::{Genotypes, Individual};
use crate::data::genetics::{self, Method};
use crate::data::study::pair_values::PairValues;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

/// Both have the individuals in the file's order.
pub enum Stored {
    /// These are all that passed the filters, since their frequencies enter the distances.
    Genotypes(Vec<Individual>),
    /// It has only those that are compared.
    Genome(Genome),
}

pub struct Measured {
    pub method: Method,
    /// These name the individuals or populations, in the order of `values`.
    pub names: Vec<String>,
    /// They are not computed for an analysis that reads the genotypes themselves.
    pub values: Option<PairValues>,
    /// These are the ploidies of the individuals that have any genotype.
    pub ploidies: Vec<usize>,
    /// How many passed the filters.
    pub individuals: usize,
    pub tally: Tally,
    pub stored: Option<Stored>,
}

/// `placed` has the ids of the individuals that are among the samples.
pub fn measure(
    job: &Job,
    mut individuals: Vec<Individual>,
    locus_names: &mut Vec<String>,
    placed: &HashSet<&str>,
    options: &Options,
) -> Result<Measured> {
    let Options { method, filters, wanted, .. } = *options;
    let is_placed = |individual: &Individual| placed.contains(individual.id.as_str());
    if is_panel(individuals.len(), method) {
        individuals.retain(is_placed);
    }
    let mut tally = Tally::default();
    if filters.min_sample_call_rate.is_some() {
        let typed = individuals.par_iter().map(|individual| job.check().map(|()| individual.typed_loci()));
        let typed: Vec<usize> = typed.collect::<Result<_>>()?;
        let mut stays =
            filters.choose_individuals(job, &individuals, &typed, individuals[0].loci(), &mut tally)?.into_iter();
        individuals.retain(|_| stays.next() == Some(true));
    }
    filters.keep_loci(job, &mut individuals, locus_names, &mut tally)?;
    tally.report_loci(job)?;
    let ploidies: Vec<usize> =
        individuals.iter().filter(|individual| individual.is_typed()).map(|individual| individual.ploidy).collect();
    let method = match method {
        Some(given) => given,
        None => Method::usual_for(job, &individuals)?,
    };
    job.afford(individuals.iter().map(|individual| 64.0 + individual.id.len() as f64).sum(), "the genotypes")?;
    let position: HashMap<String, usize> =
        individuals.iter().map(|individual| individual.id.clone()).zip(0..).collect();
    let count = individuals.len();
    let is_genome = count * tally.loci_kept > MOST_GENOTYPES_STORED;

    let mut compared = Genotypes::new(job, individuals)?;
    let is_bystander = |individual: &mut Individual| !method.is_between_populations() && !is_placed(individual);
    let bystanders: Vec<Individual> = compared.individuals.extract_if(.., is_bystander).collect();
    let bytes_per_pair = size_of::<f64>() * if method.compares_only_the_pair() { 1 } else { 2 };
    let (names, values) = if wanted.needs_distances(job, compared.individuals.len(), is_genome, bytes_per_pair) {
        genetics::distances_beside(job, &compared, &bystanders, method).map(|(names, values)| (names, Some(values)))?
    } else {
        (compared.individuals.iter().map(|individual| individual.id.clone()).collect(), None)
    };

    let mut in_order = compared.individuals;
    in_order.extend(bystanders.into_iter().filter(|_| !is_genome));
    in_order.sort_by_cached_key(|individual| position[&individual.id]);
    let stored = match is_genome {
        true => (wanted.keeps_genome || values.is_none()).then(|| Stored::Genome(Genome::new(in_order))),
        false => Some(Stored::Genotypes(in_order)),
    };
    Ok(Measured { method, names, values, ploidies, individuals: count, tally, stored })
}

//! All that the model needs of the genotypes or distances.

use super::axes::Axes;
use super::demes::Demes;
use super::distances::axes_of_demes;
use super::frequencies::{Frequencies, Products, RARE, Scaling};
use super::{Options, Smoothing, unstable};
use crate::data::genetics::allele_counts::AlleleCounts;
use crate::data::genetics::genotypes::Genotypes;
use crate::data::study::pair_values::PairValues;
use crate::data::study::samples::Sample;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;

/// Only the ratio of lambda to the loci shapes a map, so cross-validation makes up for a wrong guess.
const GUESSED_LOCI: f64 = 1000.0;
/// A sample that lacks more of its loci is drawn well towards the mean.
const MUCH_MISSING: f64 = 0.2;
/// From this share of the loci on, rare alleles shape the map.
const MANY_RARE: f64 = 0.25;

pub enum Data {
    Genotypes(Genotypes),
    /// `loci` is how many they were computed from, if that is known.
    SquaredDistances {
        values: PairValues,
        loci: Option<f64>,
    },
}

#[derive(Clone, Copy)]
pub struct Loci {
    /// How many independent SNPs the data count for.
    pub effective: f64,
    /// For genotypes, this counts the loci with fewer than two alleles, which are left out.
    pub invariant: Option<usize>,
}

pub struct Observations<'a> {
    pub axes: Axes,
    /// These are the axes of frequencies that are not standardised.
    plain: Option<Axes>,
    counts: Option<AlleleCounts<'a>>,
    pub loci: Loci,
    pub added_constant: f64,
}

impl<'a> Observations<'a> {
    pub fn new(job: &Job, demes: &Demes, samples: &[Sample], data: &'a Data, options: &Options) -> Result<Self> {
        job.claim(2.0 * Axes::bytes(demes.count()), &format!("the distances of {} nodes", demes.count()))?;
        let observations = match data {
            Data::Genotypes(genotypes) => Self::of_genotypes(job, demes, genotypes, options)?,
            Data::SquaredDistances { values, loci } => {
                job.begin("comparing the nodes", 0);
                job.afford(2.0 * Axes::bytes(demes.count()), &format!("the distances of {} nodes", demes.count()))?;
                let (axes, added_constant) = axes_of_demes(job, values, demes, samples)?;
                let effective = options.loci.or(*loci).unwrap_or_else(|| {
                    job.notice(format!(
                        "the metric is taken to be of {GUESSED_LOCI} loci; lambda goes with that number"
                    ));
                    GUESSED_LOCI
                });
                Self { axes, plain: None, counts: None, loci: Loci { effective, invariant: None }, added_constant }
            }
        };
        if observations.axes.blocks.is_empty() {
            return Kind::BadData
                .fail("the samples of all nodes are alike", "Pass loci that vary, or distances that differ.");
        }
        Ok(observations)
    }

    fn of_genotypes(job: &Job, demes: &Demes, genotypes: &'a Genotypes, options: &Options) -> Result<Self> {
        if let Some(plan) = &options.bootstrap {
            // Too few blocks are refused now, and not after the fit.
            plan.block_size(genotypes.loci)?;
        }
        warn_of_missing_genotypes(job, genotypes)?;
        let counts = AlleleCounts::new(job, genotypes)?;
        let frequencies = Frequencies { counts: &counts, demes };
        let needs_plain = matches!(options.smoothing, Smoothing::CrossValidated(_));
        let passes = if needs_plain { 2 } else { 1 };
        job.afford(passes as f64 * frequencies.bytes_of_products(), "the allele frequencies")?;
        job.begin("comparing the nodes", passes * counts.loci());
        let products_of = |scaling| frequencies.products(job, scaling, |_| 1.0);
        let (products, plain) =
            rayon::join(|| products_of(Scaling::Standardised), || needs_plain.then(|| products_of(Scaling::Plain)));
        let products = products?;
        let invariant = counts.loci() - products.variable;
        if invariant > 0 {
            job.notice(format!("loci that do not vary ({invariant} of {}) are left out", counts.loci()));
        }
        warn_of_rare_alleles(job, products.nearly_fixed, products.variable);
        let loci = Loci { effective: options.loci.unwrap_or(products.effective_loci), invariant: Some(invariant) };
        let axes_of = |products: Products| {
            job.check()?;
            Axes::of_products(products.between_demes).ok_or_else(unstable)
        };
        let plain = match plain {
            Some(products) => Some(axes_of(products?)?),
            None => None,
        };
        Ok(Self { axes: axes_of(products)?, plain, counts: Some(counts), loci, added_constant: 0.0 })
    }

    /// Those on which predictions are judged.
    pub fn plain_axes(&self) -> &Axes {
        self.plain.as_ref().unwrap_or(&self.axes)
    }

    pub fn frequencies<'b>(&'b self, demes: &'b Demes) -> Option<Frequencies<'b>> {
        self.counts.as_ref().map(|counts| Frequencies { counts, demes })
    }
}

fn warn_of_missing_genotypes(job: &Job, genotypes: &Genotypes) -> Result<()> {
    let mut patchy = Vec::new();
    for individual in &genotypes.individuals {
        job.check()?;
        if (individual.typed_loci() as f64) < (1.0 - MUCH_MISSING) * genotypes.loci as f64 {
            patchy.push(&individual.id);
        }
    }
    if let Some(first) = patchy.first() {
        let percent = 100.0 * MUCH_MISSING;
        let count = patchy.len();
        let id = excerpt(first);
        job.warn(
            format!("samples that lack over {percent}% of the loci ({count}), such as {id}, may look like migrants"),
            "A missing genotype counts as the mean of all. Leave them out, as by min_sample_call_rate, or use node_variances.",
        );
    }
    Ok(())
}

fn warn_of_rare_alleles(job: &Job, nearly_fixed: usize, variable: usize) {
    if nearly_fixed as f64 > MANY_RARE * variable as f64 {
        let percent = 100.0 * RARE;
        job.warn(
            format!(
                "at {nearly_fixed} of the {variable} loci the minor allele is rarer than {percent}%, \
                 which makes spots of low migration at its carriers"
            ),
            format!("Leave those loci out, as by min_maf => {RARE}, or use node_variances."),
        );
    }
}

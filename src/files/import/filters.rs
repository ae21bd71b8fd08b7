//! Leaving out individuals and loci with too little information: first individuals, as PLINK does.

use crate::data::genetics::genotypes::Individual;
use crate::files::formats::{EXAMPLES, listed};
use crate::runtime::error::{Kind, Result, require};
use crate::runtime::job::Job;
use rayon::prelude::*;

/// This slack lets 9 of 10 pass a limit of 0.9, however either was rounded.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, Default)]
pub struct Filters {
    pub min_call_rate: Option<f64>,
    pub min_sample_call_rate: Option<f64>,
    pub min_maf: Option<f64>,
}

/// What the filters did.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally {
    pub individuals_left_out: Vec<String>,
    pub loci_by_call_rate: usize,
    pub loci_by_maf: usize,
    pub loci_kept: usize,
    /// This counts the genotypes of the individuals and loci that were kept.
    pub genotypes_typed: u64,
}

fn passes(share: f64, least: Option<f64>) -> bool {
    least.is_none_or(|least| share + ROUNDING >= least)
}

impl Filters {
    pub fn checked(self) -> Result<Self> {
        let limits = [
            ("min_call_rate", self.min_call_rate, 1.0),
            ("min_sample_call_rate", self.min_sample_call_rate, 1.0),
            ("min_maf", self.min_maf, 0.5),
        ];
        for (name, given, most) in limits {
            if let Some(share) = given {
                require((0.0..=most).contains(&share), name, share, &format!("from 0 to {most}"))?;
            }
        }
        Ok(self)
    }

    pub fn are_given(self) -> bool {
        self.min_call_rate.or(self.min_sample_call_rate).or(self.min_maf).is_some()
    }

    pub fn keep_all_loci(self) -> bool {
        self.min_call_rate.or(self.min_maf).is_none()
    }

    /// Whether each individual stays, given how many of the file's `loci` it has.
    pub fn choose_individuals(
        self,
        job: &Job,
        individuals: &[Individual],
        typed: &[usize],
        loci: usize,
        tally: &mut Tally,
    ) -> Result<Vec<bool>> {
        let stays: Vec<bool> =
            typed.iter().map(|&typed| passes(typed as f64 / loci as f64, self.min_sample_call_rate)).collect();
        let left_out = individuals.iter().zip(&stays).filter(|(_, stays)| !**stays);
        tally.individuals_left_out = left_out.map(|(individual, _)| individual.id.clone()).collect();
        let count = tally.individuals_left_out.len();
        if count > 0 && individuals.len() - count < 2 {
            let best = typed.iter().max().map_or(0.0, |&most| most as f64 / loci as f64);
            return Kind::BadData.fail(
                format!("min_sample_call_rate leaves no pair of individuals; the best has {best:.3}"),
                "Lower it.",
            );
        }
        if count > 0 {
            let examples = listed(tally.individuals_left_out.iter().map(String::as_str), EXAMPLES);
            job.notice(format!("individuals below min_sample_call_rate, left out ({count}): {examples}"));
        }
        Ok(stays)
    }

    /// Counts the locus as kept or left out. `typed` of the `individuals` have it.
    pub fn keeps_locus(self, typed: usize, individuals: usize, minor_frequency: f64, tally: &mut Tally) -> bool {
        if !passes(typed as f64 / individuals as f64, self.min_call_rate) {
            tally.loci_by_call_rate += 1;
            return false;
        }
        if !passes(minor_frequency, self.min_maf) {
            tally.loci_by_maf += 1;
            return false;
        }
        tally.loci_kept += 1;
        tally.genotypes_typed += typed as u64;
        true
    }

    /// Removes the loci that do not pass, from the `names` of the first ones too, and returns how many are left.
    pub fn keep_loci(
        self,
        job: &Job,
        individuals: &mut [Individual],
        names: &mut Vec<String>,
        tally: &mut Tally,
    ) -> Result<usize> {
        let loci = individuals[0].loci();
        if self.keep_all_loci() {
            let typed = individuals.par_iter().map(|individual| job.check().map(|()| individual.typed_loci() as u64));
            tally.genotypes_typed += typed.sum::<Result<u64>>()?;
            tally.loci_kept += loci;
            return Ok(loci);
        }
        job.afford(20.0 * loci as f64, "the allele frequencies")?;
        let described = (0..loci).into_par_iter().map(|locus| job.check().map(|()| describe(individuals, locus)));
        let mut stays = Vec::with_capacity(loci);
        for locus in described.collect::<Result<Vec<Locus>>>()? {
            stays.push(self.keeps_locus(locus.typed, individuals.len(), locus.minor_frequency, tally));
        }
        let mut of_name = stays.iter();
        names.retain(|_| of_name.next() == Some(&true));
        individuals.par_iter_mut().try_for_each(|individual| {
            let mut of_allele = stays.iter().flat_map(|&stays| std::iter::repeat_n(stays, individual.ploidy));
            individual.alleles.retain(|_| of_allele.next() == Some(true));
            job.check()
        })?;
        Ok(individuals[0].loci())
    }
}

struct Locus {
    /// How many individuals have it.
    typed: usize,
    /// This is the summed frequency of all alleles but the commonest. Every individual weighs the same.
    minor_frequency: f64,
}

fn describe(individuals: &[Individual], locus: usize) -> Locus {
    let mut shares: Vec<(i16, f64)> = Vec::new();
    let mut typed = 0;
    for call in individuals.iter().filter_map(|individual| individual.call(locus)) {
        typed += 1;
        for &allele in call {
            match shares.iter_mut().find(|(known, _)| *known == allele) {
                Some((_, share)) => *share += 1.0 / call.len() as f64,
                None => shares.push((allele, 1.0 / call.len() as f64)),
            }
        }
    }
    let commonest = shares.iter().map(|&(_, share)| share).fold(0.0, f64::max);
    Locus { typed, minor_frequency: (typed as f64 - commonest) / typed.max(1) as f64 }
}

impl Tally {
    pub fn report_loci(&self, job: &Job) -> Result<()> {
        let counts = format!("{} below min_call_rate and {} below min_maf", self.loci_by_call_rate, self.loci_by_maf);
        if self.loci_kept == 0 {
            return Kind::BadData.fail(format!("no locus is left: {counts}"), "Lower them.");
        }
        if self.loci_by_call_rate + self.loci_by_maf > 0 {
            job.notice(format!("loci left out: {counts}; {} remain", self.loci_kept));
        }
        Ok(())
    }
}

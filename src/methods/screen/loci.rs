//! What the whole sample shows of each locus.

use crate::data::genetics::frequencies::{LocusCounts, describe_all};
use crate::data::genetics::genotypes::{Genotypes, MISSING};
use crate::runtime::error::Result;
use crate::runtime::job::Job;

#[derive(Clone, Default)]
pub struct Locus {
    pub call_rate: f64,
    pub alleles: u32,
    pub commonest: i16,
    /// This is the frequency of all alleles but the commonest; NaN if nobody is typed.
    pub minor_frequency: f64,
    /// These are the sums of the frequencies' second, third and fourth powers.
    powers: [f64; 3],
}

impl Locus {
    fn of(counts: &LocusCounts, individuals: usize) -> Self {
        let commonest = counts.frequencies().max_by(|(_, a), (_, b)| a.total_cmp(b));
        Self {
            call_rate: counts.individuals / individuals as f64,
            alleles: counts.allele_count() as u32,
            commonest: commonest.map_or(MISSING, |(allele, _)| allele),
            minor_frequency: commonest.map_or(f64::NAN, |(_, frequency)| 1.0 - frequency),
            powers: [2, 3, 4].map(|power| counts.frequencies().map(|(_, frequency)| frequency.powi(power)).sum()),
        }
    }

    /// Returns the chance that two gene copies differ.
    pub fn diversity(&self) -> f64 {
        1.0 - self.powers[0]
    }

    /// Returns the variance of whether two gene copies are alike, less what each copy explains by itself.
    pub fn variance_of_identity(&self) -> f64 {
        let [second, third, _] = self.powers;
        second - 2.0 * third + second * second
    }

    /// Returns the chance that two unrelated diploids have one genotype. For haploids, `inbreeding` is 1.
    pub fn chance_of_match(&self, inbreeding: f64) -> f64 {
        let [second, _, fourth] = self.powers;
        inbreeding * second + (1.0 - inbreeding) * (2.0 * second * second - fourth)
    }

    /// Returns the chance that two unrelated diploids have no allele in common.
    pub fn chance_of_no_shared_allele(&self) -> f64 {
        let [second, third, fourth] = self.powers;
        1.0 - 4.0 * second + 4.0 * third + 2.0 * second * second - 3.0 * fourth
    }
}

pub fn summarise(job: &Job, genotypes: &Genotypes) -> Result<Vec<Locus>> {
    describe_all(job, genotypes, |counts| Locus::of(counts, genotypes.individuals.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chances_are_those_of_all_draws_of_four_copies() {
        let frequencies = [0.5, 0.3, 0.2];
        let powers = [2, 3, 4].map(|power| frequencies.iter().map(|frequency| f64::powi(*frequency, power)).sum());
        let locus = Locus { call_rate: 1.0, alleles: 3, commonest: 0, minor_frequency: 0.5, powers };
        let mean = |value: &dyn Fn([usize; 4]) -> f64| -> f64 {
            let draws = (0..81).map(|draw| [1, 3, 9, 27].map(|step| draw / step % 3));
            draws.map(|copies| value(copies) * copies.iter().map(|&allele| frequencies[allele]).product::<f64>()).sum()
        };
        let unshared = mean(&|[a, b, c, d]| f64::from(![c, d].contains(&a) && ![c, d].contains(&b)));
        let matching = mean(&|[a, b, c, d]| f64::from([a, b] == [c, d] || [a, b] == [d, c]));
        let variance = mean(&|[a, b, ..]| (f64::from(a == b) - frequencies[a] - frequencies[b] + powers[0]).powi(2));
        assert!((locus.chance_of_no_shared_allele() - unshared).abs() < 1e-12);
        assert!((locus.chance_of_match(0.0) - matching).abs() < 1e-12);
        assert!((locus.variance_of_identity() - variance).abs() < 1e-12);
    }
}

//! The principal components of the genotypes, found as the principal coordinates of their distances (Gower 1966,
//! Biometrika 53:325). Each pair is compared at the loci that both have, so gaps draw nobody towards the middle.

use super::randomised;
use super::squares::Squares;
use crate::data::genetics::genotypes::Genotypes;
use crate::data::study::pair_values::PairValues;
use crate::maths::algebra::{Spectrum, centre};
use crate::maths::statistics::Moments;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::Mat;

pub const COMPONENTS: usize = 10;
/// The components of more individuals are found from their genotypes, by a randomised method.
pub const MOST_FROM_PAIRS: usize = 2000;
/// A component with a smaller share of the variance is rounding.
const NEGLIGIBLE_SHARE: f64 = 1e-10;
/// A whole decomposition holds about so many copies of the matrix.
const COPIES: usize = 4;

pub struct Components {
    /// Each individual has its scores. They are NaN on the components that the data do not have.
    pub scores: Vec<[f64; COMPONENTS]>,
    /// Each component that there is has its share of the variance.
    pub shares: Vec<f64>,
}

/// For diploids at SNPs, the scores are those of their centred dosages.
pub fn find(job: &Job, genotypes: &Genotypes, squares: &Squares) -> Result<Components> {
    let (spectrum, total) = match squares {
        Squares::All(squares) if squares.samples() <= MOST_FROM_PAIRS => of_pairs(job, squares, genotypes.loci)?,
        _ => randomised::leading(job, genotypes, COMPONENTS)?,
    };
    Ok(Components::new(spectrum, total))
}

/// Also returns the total variance.
fn of_pairs(job: &Job, squares: &PairValues, loci: usize) -> Result<(Spectrum, f64)> {
    let count = squares.samples();
    job.claim((COPIES * size_of::<f64>() * count * count) as f64, "the principal components")?;
    job.begin("finding principal components", 0);
    let mean = Moments::of(squares.as_slice().iter().copied().filter(|value| !value.is_nan())).mean;
    let product = |a: usize, b: usize| match a == b {
        true => 0.0,
        false => -(loci as f64) * Some(squares.get(a, b)).filter(|value| !value.is_nan()).unwrap_or(mean),
    };
    let mut products = Mat::from_fn(count, count, product);
    job.check()?;
    centre(&mut products);
    let total = products.diagonal().column_vector().sum();
    Ok((Spectrum::leading(job, &products, COMPONENTS)?, total))
}

impl Components {
    fn new(Spectrum { values, axes }: Spectrum, total: f64) -> Self {
        let is_real = |value: &&f64| **value > NEGLIGIBLE_SHARE * total;
        let shares: Vec<f64> = values.iter().take(COMPONENTS).take_while(is_real).map(|value| value / total).collect();
        let mut scores = vec![[f64::NAN; COMPONENTS]; axes.nrows()];
        for (component, axis) in axes.col_iter().enumerate().take(shares.len()) {
            // An axis has no direction of its own, so the individual farthest out is put on the positive side.
            let farthest = axis.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0);
            let scale = values[component].sqrt().copysign(farthest);
            scores.iter_mut().zip(axis.iter()).for_each(|(own, entry)| own[component] = scale * entry);
        }
        Self { scores, shares }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::clines;
    use super::*;
    use crate::data::genetics::packed::tests::packed;

    #[test]
    fn the_randomised_components_are_the_exact_ones_where_there_is_structure() {
        let job = Job::default();
        let listed = Genotypes::new(&job, clines(100).0).unwrap();
        let exact = find(&job, &listed, &Squares::new(&job, &listed, 100).unwrap()).unwrap();
        for genotypes in [&listed, &packed(&listed, 700)] {
            let found = find(&job, genotypes, &Squares::new(&job, genotypes, 0).unwrap()).unwrap();
            for component in 0..2 {
                assert!((found.shares[component] / exact.shares[component] - 1.0).abs() < 1e-4);
                assert!(
                    found.scores.iter().zip(&exact.scores).all(|(a, b)| (a[component] - b[component]).abs() < 0.01)
                );
            }
        }
    }

    #[test]
    fn one_snp_has_one_component_which_is_its_dosage() {
        let job = Job::default();
        let dosages = [0.0, 0.0, 0.0, 2.0_f64];
        let mut squares = PairValues::missing(&job, 4).unwrap();
        squares.update(&job, |a, b, _| (dosages[a] - dosages[b]).powi(2) / 2.0).unwrap();
        let (spectrum, total) = of_pairs(&job, &squares, 1).unwrap();
        let Components { scores, shares } = Components::new(spectrum, total);
        assert!(shares.len() == 1 && (shares[0] - 1.0).abs() < 1e-12);
        assert!(
            scores.iter().zip(dosages).all(|(own, dosage)| (own[0] - dosage + 0.5).abs() < 1e-12 && own[1].is_nan())
        );
    }
}

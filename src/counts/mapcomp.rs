//! MAPCOMP: the Hellinger distance between the density of counts and a reference density.

use super::Site;
use super::mesh::Mesh;
use super::smoother::Smoother;
use crate::error::Result;
use crate::job::Job;
use crate::permutation::{Permutations, Tally, smallest_p_adjusted};
use crate::simd::{apply, vectorised};

const LANES: usize = 32;
/// The statistic lies between 0 and about 1, so ties are judged on that scale.
const TIE: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    pub statistic: f64,
    /// NaN without permutations, like the other two.
    pub p_value: f64,
    pub p_adjusted: f64,
    pub p_closer: f64,
}

fn column(sites: &[Site], of: fn(&Site) -> f64) -> Vec<f64> {
    sites.iter().map(of).collect()
}

/// The density of the counts and the reference density, at each node of the mesh.
pub fn densities(
    job: &Job,
    sites: &[Site],
    mesh: &Mesh,
    bandwidth: f64,
    edge_correction: bool,
) -> Result<[Vec<f64>; 2]> {
    let smoother = Smoother::new(job, mesh, bandwidth, edge_correction)?;
    Ok([
        smoother.density(job, &column(sites, |site| site.count))?,
        smoother.density(job, &column(sites, |site| site.reference))?,
    ])
}

/// Sites without effort have no rate, and so stay where they are.
pub fn permutations(sites: &[Site], count: usize, seed: i64) -> Permutations {
    Permutations::stratified(sites.iter().map(|site| site.effort > 0.0), count, seed)
}

pub fn test(
    job: &Job,
    sites: &[Site],
    mesh: &Mesh,
    bandwidths: &[f64],
    edge_correction: bool,
    permutations: &Permutations,
) -> Result<Vec<Outcome>> {
    let count = permutations.count;
    job.claim(8.0 * (bandwidths.len() + 3) as f64 * count as f64, &format!("the statistics of {count} permutations"))?;
    job.claim((rayon::current_num_threads() * sites.len() * LANES * 24) as f64, "the permuted counts")?;
    let prepare = |&bandwidth: &f64| {
        let smoother = Smoother::new(job, mesh, bandwidth, edge_correction)?;
        job.claim(8.0 * mesh.nodes().count() as f64, "the reference densities")?;
        let roots: Vec<f64> =
            smoother.density(job, &column(sites, |site| site.reference))?.into_iter().map(f64::sqrt).collect();
        Ok((smoother, roots))
    };
    let kernels: Vec<(Smoother, Vec<f64>)> = bandwidths.iter().map(prepare).collect::<Result<_>>()?;
    let statistics = |batch: &[Vec<u32>]| -> Result<Vec<Vec<f64>>> {
        let weights = dealt_weights(sites, batch);
        let distance = |(smoother, roots): &(Smoother, Vec<f64>)| {
            let squares = squared_gaps(job, smoother, roots, &weights)?;
            Ok(squares[..batch.len()].iter().map(|squares| mesh.step * (squares / 2.0).sqrt()).collect())
        };
        kernels.iter().map(distance).collect()
    };

    // Each bandwidth's statistics, the observed one first.
    let mut all = statistics(&[(0..sites.len() as u32).collect()])?;
    all.iter_mut().for_each(|own| own.reserve_exact(count));
    permutations.for_each_batch(job, LANES, statistics, |batch| {
        all.iter_mut().zip(batch).for_each(|(own, more)| own.extend(more))
    })?;
    let adjusted = smallest_p_adjusted(job, &all, TIE)?;
    let outcome = |(own, p_adjusted): (&Vec<f64>, f64)| {
        let mut tally = Tally::default();
        own[1..].iter().for_each(|&permuted| tally.add(permuted, own[0], TIE));
        let [p_value, p_adjusted, p_closer] =
            if count > 0 { [tally.p_upper(), p_adjusted, tally.p_lower()] } else { [f64::NAN; 3] };
        Outcome { statistic: own[0], p_value, p_adjusted, p_closer }
    };
    Ok(all.iter().zip(adjusted).map(outcome).collect())
}

/// Each site's share of the counts in each permutation: another site's rate at its own effort.
fn dealt_weights(sites: &[Site], batch: &[Vec<u32>]) -> Vec<[f64; LANES]> {
    let mut weights = vec![[0.0; LANES]; sites.len()];
    for (lane, permutation) in batch.iter().enumerate() {
        let dealt = |(site, &from): (&Site, &u32)| {
            if site.effort > 0.0 {
                sites[from as usize].count * (site.effort / sites[from as usize].effort)
            } else {
                0.0
            }
        };
        let counts = sites.iter().zip(permutation).map(dealt);
        let total: f64 = counts.clone().sum();
        weights.iter_mut().zip(counts).for_each(|(weights, count)| weights[lane] = count / total);
    }
    weights
}

#[apply(vectorised!)]
fn squared_gaps(
    job: &Job,
    smoother: &Smoother,
    reference_roots: &[f64],
    weights: &[[f64; LANES]],
) -> Result<[f64; LANES]> {
    let (mut squares, mut node) = ([0.0; LANES], 0);
    smoother.sweep(
        job,
        weights,
        #[inline(always)]
        |density| {
            if let Some(density) = density {
                for (squares, density) in squares.iter_mut().zip(density) {
                    let gap = density.sqrt() - reference_roots[node];
                    *squares += gap * gap;
                }
            }
            node += 1;
        },
    )?;
    Ok(squares)
}

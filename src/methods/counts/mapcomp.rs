//! MAPCOMP: the Hellinger distance between the density of counts and a reference density
//! (Lavigne, Ricci, Franck and Senoussi 2010, Basic Appl. Ecol. 11:734).

use super::Site;
use super::mesh::Mesh;
use super::smoother::Smoother;
use crate::maths::permutation::{Permutations, Tally, smallest_p_adjusted};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{apply, vectorised};

/// The counts of 32 permutations are smoothed side by side.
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

/// What the statistic needs at one bandwidth.
struct Comparer<'a> {
    smoother: Smoother<'a>,
    /// The square root of the reference density at each node.
    reference_roots: Vec<f64>,
}

/// An outcome for each bandwidth.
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
    let mut comparers = Vec::new();
    for &bandwidth in bandwidths {
        let smoother = Smoother::new(job, mesh, bandwidth, edge_correction)?;
        job.claim(8.0 * mesh.nodes().count() as f64, "the reference densities")?;
        let reference = smoother.density(job, &column(sites, |site| site.reference))?;
        comparers.push(Comparer { smoother, reference_roots: reference.into_iter().map(f64::sqrt).collect() });
    }
    let statistics = |batch: &[Vec<u32>]| -> Result<Vec<Vec<f64>>> {
        let weights = dealt_weights(sites, batch);
        let distances = |comparer: &Comparer| {
            let squares = squared_gaps(job, &comparer.smoother, &comparer.reference_roots, &weights)?;
            Ok(squares[..batch.len()].iter().map(|squares| mesh.step * (squares / 2.0).sqrt()).collect())
        };
        comparers.iter().map(distances).collect()
    };

    // Each bandwidth's statistics, the observed one first.
    let mut by_bandwidth = statistics(&[(0..sites.len() as u32).collect()])?;
    for own in &mut by_bandwidth {
        own.reserve_exact(count);
    }
    permutations.for_each_batch(job, LANES, statistics, |batch| {
        for (own, more) in by_bandwidth.iter_mut().zip(batch) {
            own.extend(more);
        }
    })?;
    let adjusted = smallest_p_adjusted(job, &by_bandwidth, TIE)?;
    Ok(by_bandwidth.iter().zip(adjusted).map(|(own, p_adjusted)| outcome(own[0], &own[1..], p_adjusted)).collect())
}

fn outcome(observed: f64, permuted: &[f64], p_adjusted: f64) -> Outcome {
    if permuted.is_empty() {
        return Outcome { statistic: observed, p_value: f64::NAN, p_adjusted: f64::NAN, p_closer: f64::NAN };
    }
    let mut tally = Tally::default();
    for &statistic in permuted {
        tally.add(statistic, observed, TIE);
    }
    Outcome { statistic: observed, p_value: tally.p_upper(), p_adjusted, p_closer: tally.p_lower() }
}

/// Each site's share of the counts in each permutation: another site's rate at its own effort.
fn dealt_weights(sites: &[Site], batch: &[Vec<u32>]) -> Vec<[f64; LANES]> {
    let mut weights = vec![[0.0; LANES]; sites.len()];
    for (lane, permutation) in batch.iter().enumerate() {
        let permuted = |(site, &from): (&Site, &u32)| {
            if site.effort > 0.0 {
                sites[from as usize].count * (site.effort / sites[from as usize].effort)
            } else {
                0.0
            }
        };
        let counts = sites.iter().zip(permutation).map(permuted);
        let total: f64 = counts.clone().sum();
        for (of_site, count) in weights.iter_mut().zip(counts) {
            of_site[lane] = count / total;
        }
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
    let mut squares = [0.0; LANES];
    let mut node = 0;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Space;
    use crate::methods::counts::on_lattice;

    const BANDWIDTH: f64 = 2.0;

    fn mesh_over(sites: &[Site]) -> Mesh {
        Mesh::new(&Job::default(), sites, None, Space::Plane, Some(0.25), None, &[BANDWIDTH]).unwrap()
    }

    fn outcome_of(sites: &[Site]) -> Outcome {
        test(&Job::default(), sites, &mesh_over(sites), &[BANDWIDTH], true, &permutations(sites, 99, 1)).unwrap()[0]
    }

    #[test]
    fn only_the_edge_correction_keeps_all_of_a_density_on_the_mesh() {
        let sites = on_lattice(6, (0..36).map(f64::from));
        let mesh = mesh_over(&sites);
        let mass = |is_corrected: bool| {
            let [density, _] = densities(&Job::default(), &sites, &mesh, BANDWIDTH, is_corrected).unwrap();
            density.iter().sum::<f64>() * mesh.step * mesh.step
        };
        assert!((mass(true) - 1.0).abs() < 1e-12 && mass(false) < 0.9);
    }

    #[test]
    fn a_patch_is_significant_unless_the_effort_explains_it() {
        let mut sites = on_lattice(6, (0..36).map(|at| if at < 12 { 5.0 } else { 1.0 }));
        assert_eq!(outcome_of(&sites).p_value, 0.01);
        for site in &mut sites {
            site.effort = site.count;
            site.reference = site.count;
        }
        let explained = outcome_of(&sites);
        assert!(explained.statistic < 1e-12 && explained.p_value == 1.0);
    }
}

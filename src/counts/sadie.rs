//! SADIE: how far counts would have to move to become level, or to crowd on one site.

use super::Site;
use super::transport::{Route, Transport};
use crate::error::Result;
use crate::geometry::Space;
use crate::geometry::ruler::Ruler;
use crate::job::Job;
use crate::permutation::{Permutations, Tally};
use crate::simd::{apply, vectorised};
use crate::statistics::{extremes, power_of_two_below};

const BATCH: usize = 8;

/// NaN stands for a number that is not defined.
#[derive(Clone, Debug)]
pub struct Sadie {
    pub regularity: Ranked,
    pub crowding: Ranked,
    /// The mean index of the sites above the mean count, and of those below.
    pub patches: Ranked,
    pub gaps: Ranked,
    pub site_indices: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Ranked {
    pub observed: f64,
    pub permuted_mean: f64,
    pub p_value: f64,
}

impl Ranked {
    /// `values` has the observed one first.
    fn new(mut values: impl ExactSizeIterator<Item = f64>, p_value: fn(Tally) -> f64) -> Self {
        let (observed, count) = (values.next().unwrap_or(f64::NAN), values.len() as f64);
        let (mut tally, mut sum) = (Tally::default(), 0.0);
        for value in values {
            tally.add(value, observed, 1e-10 * observed.abs());
            sum += value;
        }
        Self { observed, permuted_mean: sum / count, p_value: if count > 0.0 { p_value(tally) } else { f64::NAN } }
    }
}

/// What one arrangement of the counts gives.
struct Arrangement {
    regularity: f64,
    crowding: f64,
    /// For each site, which site's count it holds, and the mean distance of its flows (NaN if none).
    holds: Vec<u32>,
    flow_distances: Vec<f64>,
}

struct Problem<'a> {
    sites: &'a [Site],
    distances: Vec<f64>,
    /// Each count less the mean, in whole multiples of `unit`, adding up to exactly 0.
    excess: Vec<i64>,
    unit: f64,
}

pub fn analyse(job: &Job, sites: &[Site], space: Space, permutations: &Permutations) -> Result<Sadie> {
    let (size, count) = (sites.len() as f64, permutations.count);
    job.claim((12.0 * size + 130.0) * (count as f64 + 1.0), &format!("the flows of {count} permutations"))?;
    job.claim(2.0 * size * size * rayon::current_num_threads() as f64, &format!("the transport between {size} sites"))?;
    let problem = Problem::new(job, sites, space)?;
    let arrange_all = |batch: &[Vec<u32>]| {
        let mut transport = Transport::default();
        batch.iter().map(|holds| problem.arrange(job, holds, &mut transport)).collect::<Result<Vec<_>>>()
    };
    let mut all = arrange_all(&[(0..sites.len() as u32).collect()])?;
    all.reserve_exact(count);
    permutations.for_each_batch(job, BATCH, arrange_all, |batch| all.extend(batch))?;

    let scales = Scales::new(job, sites, &all)?;
    let indices = |arrangement: &Arrangement| -> Vec<f64> {
        let index = |(site, (&held, &distance)): (usize, (&u32, &f64))| match problem.excess[held as usize].signum() {
            sign if sign != 0 && distance > 0.0 => {
                sign as f64 * distance * scales.overall / (scales.by_site[site] * scales.by_count[held as usize])
            }
            _ => 0.0,
        };
        arrangement.holds.iter().zip(&arrangement.flow_distances).enumerate().map(index).collect()
    };
    let mean_indices = |arrangement: &Arrangement| {
        let own = indices(arrangement);
        let members = |sign: i64| problem.excess.iter().filter(|excess| excess.signum() == sign).count() as f64;
        let mean = |sign: i64| own.iter().filter(|&&index| index * sign as f64 > 0.0).sum::<f64>() / members(sign);
        job.check().map(|()| if count > 0 { [mean(1), mean(-1)] } else { [f64::NAN; 2] })
    };
    let means: Vec<[f64; 2]> = all.iter().map(mean_indices).collect::<Result<_>>()?;
    Ok(Sadie {
        regularity: Ranked::new(all.iter().map(|one| one.regularity), Tally::p_upper),
        crowding: Ranked::new(all.iter().map(|one| one.crowding), Tally::p_lower),
        patches: Ranked::new(means.iter().map(|mean| mean[0]), Tally::p_upper),
        gaps: Ranked::new(means.iter().map(|mean| mean[1]), Tally::p_lower),
        site_indices: indices(&all[0]),
    })
}

impl<'a> Problem<'a> {
    fn new(job: &Job, sites: &'a [Site], space: Space) -> Result<Self> {
        let (size, ruler) = (sites.len(), Ruler::new(space, sites.iter().map(|site| site.point).collect()));
        let mut distances = job.filled(0.0, size * size, &format!("the distances between {size} sites"))?;
        for (a, row) in distances.chunks_mut(size).enumerate() {
            job.check()?;
            row.iter_mut().enumerate().for_each(|(b, distance)| *distance = ruler.distance(a, b));
        }
        // Measured from the smallest count and times the number of sites, whole counts stay exact.
        let (least, most) = extremes(sites.iter().map(|site| site.count));
        let total: f64 = sites.iter().map(|site| site.count - least).sum();
        let grain = power_of_two_below(total * size as f64) / 2f64.powi(59);
        let level = |site: &Site| {
            Some((site.count - least) * size as f64 - total).filter(|excess| excess.abs() > 1e-13 * most * size as f64)
        };
        let mut excess: Vec<i64> =
            sites.iter().map(|site| level(site).map_or(0, |excess| (excess / grain) as i64)).collect();
        let imbalance: i64 = excess.iter().sum();
        excess
            .iter_mut()
            .max_by_key(|excess| **excess * imbalance.signum())
            .into_iter()
            .for_each(|largest| *largest -= imbalance);
        Ok(Self { sites, distances, excess, unit: grain / size as f64 })
    }

    fn arrange(&self, job: &Job, holds: &[u32], transport: &mut Transport) -> Result<Arrangement> {
        let size = holds.len();
        let excess = |site: usize| self.excess[holds[site] as usize];
        let side = |sign: i64| -> (Vec<usize>, Vec<i64>) {
            (0..size).filter(|&site| excess(site).signum() == sign).map(|site| (site, excess(site).abs())).unzip()
        };
        let ((sources, supplies), (sinks, demands)) = (side(1), side(-1));
        transport.solve(job, &supplies, &demands, |source| {
            let distances = &self.distances[sources[source] * size..][..size];
            sinks.iter().map(move |&sink| distances[sink])
        })?;
        let (mut work, mut regularity) = (vec![0.0; size], 0.0);
        for Route { source, sink, amount, unit_cost } in transport.routes() {
            let moved = amount as f64 * unit_cost;
            regularity += moved * self.unit;
            work[sources[source]] += moved;
            work[sinks[sink]] += moved;
        }
        let flow_distances = work.iter().enumerate().map(|(site, work)| work / excess(site).abs() as f64).collect();

        let mut to_gather = vec![0.0; size];
        for (row, &held) in self.distances.chunks(size).zip(holds) {
            job.check()?;
            add_multiple(&mut to_gather, self.sites[held as usize].count, row);
        }
        Ok(Arrangement { regularity, crowding: extremes(to_gather).0, holds: holds.to_vec(), flow_distances })
    }
}

#[apply(vectorised!)]
fn add_multiple(totals: &mut [f64], count: f64, distances: &[f64]) {
    totals.iter_mut().zip(distances).for_each(|(total, distance)| *total += count * distance);
}

/// The mean distance of flows over all arrangements: at each place, of each site's count, and overall.
struct Scales {
    by_site: Vec<f64>,
    by_count: Vec<f64>,
    overall: f64,
}

impl Scales {
    fn new(job: &Job, sites: &[Site], all: &[Arrangement]) -> Result<Self> {
        let mut counts = crate::statistics::sorted(sites.iter().map(|site| site.count));
        counts.dedup();
        let ranks: Vec<usize> = sites.iter().map(|site| counts.partition_point(|&count| count < site.count)).collect();
        let (mut by_site, mut by_rank) = (vec![[0.0; 2]; sites.len()], vec![[0.0; 2]; counts.len()]);
        for arrangement in all {
            job.check()?;
            for (site, distance) in
                arrangement.flow_distances.iter().enumerate().filter(|(_, distance)| !distance.is_nan())
            {
                for sum in [&mut by_site[site], &mut by_rank[ranks[arrangement.holds[site] as usize]]] {
                    *sum = [sum[0] + distance, sum[1] + 1.0];
                }
            }
        }
        let mean = |[sum, count]: [f64; 2]| sum / count;
        let overall = mean(by_rank.iter().fold([0.0; 2], |all, one| [all[0] + one[0], all[1] + one[1]]));
        Ok(Self {
            by_site: by_site.into_iter().map(mean).collect(),
            by_count: ranks.iter().map(|&rank| mean(by_rank[rank])).collect(),
            overall,
        })
    }
}

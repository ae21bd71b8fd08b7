//! Exact means for the few cells and permutations whose rank 32-bit terms leave in doubt.

use super::lanes::nearest_whole;
use super::shuffled::Inputs;
use super::tile::Tile;
use crate::error::Result;
use crate::job::Job;
use foldhash::HashMap;
use rayon::prelude::*;

const TASKS_PER_THREAD: usize = 4;

#[derive(Clone, Copy)]
pub struct Doubt {
    /// The cell's position in the grid.
    pub cell: usize,
    pub permutation: usize,
}

/// What `exact_sums` needs at most, for so many doubts.
pub fn bytes(inputs: &Inputs, doubts: usize) -> f64 {
    /// The doubt, and its place in the order of each direction.
    const BYTES_TO_PLACE: usize = 128;
    let of_permutations = doubts.min(inputs.permutations.count) * inputs.values.samples() * size_of::<u32>();
    let sums = inputs.tracer.groups.len() + TASKS_PER_THREAD * rayon::current_num_threads();
    (of_permutations + doubts * (BYTES_TO_PLACE + sums * size_of::<i64>())) as f64
}

/// For each doubt, the very sum that the kernel's 64-bit terms give.
pub fn exact_sums(job: &Job, inputs: &Inputs, doubts: &[Doubt]) -> Result<Vec<f64>> {
    let Inputs { tracer, values, scaled, permutations } = *inputs;
    let mut dealings = HashMap::default();
    for doubt in doubts {
        job.check()?;
        dealings.entry(doubt.permutation).or_insert_with(|| permutations.nth(doubt.permutation));
    }
    let samples_at: Vec<&[u32]> = doubts.iter().map(|doubt| &dealings[&doubt.permutation][..]).collect();
    let by_direction = tracer.coverage.place(&doubts.iter().map(|doubt| doubt.cell).collect::<Vec<_>>());

    let sums_over = |tiles: &[Tile]| {
        let mut sums = vec![0_i64; doubts.len()];
        for tile in tiles {
            let group = &tracer.groups[tile.group];
            let unit = group.unit();
            let places = &by_direction[usize::from(group.direction)];
            tile.for_each_covering(&places.positions, |place, member| {
                let doubt = places.numbers[place];
                let [a, b] = tile.pairs[member].map(|location| samples_at[doubt][usize::from(location)] as usize);
                sums[doubt] += nearest_whole(scaled.shrink(values.get(a, b)) * (tile.weights[member] * unit));
            });
            job.advance(tile.work())?;
        }
        Ok(sums)
    };
    let mut by_group = vec![vec![0; doubts.len()]; tracer.groups.len()];
    tracer.pass(job, |batch| {
        for tiles in batch.chunk_by(|a, b| a.group == b.group) {
            let share = tiles.len().div_ceil(TASKS_PER_THREAD * rayon::current_num_threads());
            for sums in tiles.par_chunks(share).map(sums_over).collect::<Result<Vec<_>>>()? {
                by_group[tiles[0].group].iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
            }
        }
        Ok(())
    })?;
    let total = |doubt: usize| {
        tracer.groups.iter().zip(&by_group).fold(0.0, |total, (group, sums)| total + sums[doubt] as f64 / group.unit())
    };
    Ok((0..doubts.len()).map(total).collect())
}

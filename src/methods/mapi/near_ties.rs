//! Computes near ties again, exactly. A near tie is a permuted mean so close to a cell's observed mean that
//! 32-bit terms cannot tell which is the larger.

use super::coverage::CellsInOrder;
use super::inputs::Inputs;
use super::record::Record;
use super::rounding::nearest_whole;
use super::tile::Tile;
use crate::maths::pairs::pair_index;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use foldhash::HashMap;
use prefetch_index::prefetch_index;
use rayon::prelude::*;

pub const SETTLING: &str = "settling near ties";
/// One pass over the tiles settles at most 8,192 near ties, which keeps each tile's work short enough to cancel.
const TIES_PER_PASS: usize = 8192;
const FETCHED_AT_ONCE: usize = 256;
const TASKS_PER_THREAD: usize = 4;
/// Settling may fetch this share of the values that the permutations do.
const SHARE_OF_FETCHES: f64 = 0.5;
/// Finding the pairs of one near tie costs about as much as fetching 1 in 64 of all pairs' values.
const PAIRS_TO_A_FETCH: f64 = 64.0;
/// Each near tie takes these bytes for its cell's position in the order of each direction.
const BYTES_TO_PLACE: usize = 128;

struct NearTie {
    record: usize,
    permutation: usize,
}

pub struct NearTies<'a> {
    inputs: Inputs<'a>,
    list: Vec<NearTie>,
    fetches_left: f64,
    room: f64,
}

impl<'a> NearTies<'a> {
    pub fn new(job: &Job, inputs: &Inputs<'a>) -> Self {
        let fetches_left = SHARE_OF_FETCHES * inputs.tracer.pairs() as f64 * inputs.permutations.count as f64;
        Self { inputs: *inputs, list: Vec::new(), fetches_left, room: job.memory_left() / 8.0 }
    }

    /// Tells whether `count` more near ties of this cell are worth their time and memory.
    pub fn make_room(&mut self, record: &Record, count: usize) -> bool {
        let fetches_each = record.observed.pairs as f64 + self.inputs.tracer.pairs() as f64 / PAIRS_TO_A_FETCH;
        self.fetches_left -= count as f64 * fetches_each;
        self.fetches_left >= 0.0 && self.bytes(self.list.len() + count) <= self.room
    }

    pub fn add(&mut self, record: usize, permutation: usize) {
        self.list.push(NearTie { record, permutation });
    }

    /// Drops those of some records, which are in ascending order.
    pub fn forget(&mut self, records: &[usize]) {
        self.list.retain(|tie| records.binary_search(&tie.record).is_err());
    }

    /// Returns the memory needed to hold this number of near ties and to settle them.
    fn bytes(&self, ties: usize) -> f64 {
        let Inputs { tracer, values, permutations, .. } = self.inputs;
        let at_once = ties.min(TIES_PER_PASS);
        let of_permutations = at_once.min(permutations.count) * values.samples() * size_of::<u32>();
        let sums = tracer.groups.len() + TASKS_PER_THREAD * rayon::current_num_threads();
        let of_list = 2 * ties * size_of::<NearTie>();
        let of_one_pass = at_once * (BYTES_TO_PLACE + sums * size_of::<[i64; 2]>());
        (of_list + of_permutations + of_one_pass) as f64
    }

    /// Adds the rank of each to its record.
    pub fn settle(&self, job: &Job, records: &mut [Record]) -> Result<()> {
        for ties in self.list.chunks(TIES_PER_PASS) {
            job.begin(SETTLING, self.inputs.tracer.work);
            for (tie, [sum, weight]) in ties.iter().zip(exact_sums(job, &self.inputs, ties, records)?) {
                let record = &mut records[tie.record];
                let weight = if self.inputs.scaled.has_missing() { weight } else { record.observed.weight };
                record.rank(self.inputs.scaled.restore(sum / weight));
            }
        }
        Ok(())
    }
}

/// Returns, for each near tie, exactly the sums of values and of weights that the kernel's 64-bit terms give.
fn exact_sums(job: &Job, inputs: &Inputs, ties: &[NearTie], records: &[Record]) -> Result<Vec<[f64; 2]>> {
    let tracer = inputs.tracer;
    let mut permutations = HashMap::default();
    for tie in ties {
        job.check()?;
        permutations.entry(tie.permutation).or_insert_with(|| inputs.permutations.nth(tie.permutation));
    }
    let samples_at: Vec<&[u32]> = ties.iter().map(|tie| &permutations[&tie.permutation][..]).collect();
    let cells: Vec<usize> = ties.iter().map(|tie| records[tie.record].cell).collect();
    let by_direction = tracer.coverage.cells_in_orders(job, &cells)?;

    let sums_over = |tiles: &[Tile]| {
        let mut sums = vec![[0; 2]; ties.len()];
        for tile in tiles {
            add_tile(inputs, tile, &by_direction, &samples_at, &mut sums);
            job.advance(tile.work())?;
        }
        Ok(sums)
    };
    let mut by_group = vec![vec![[0; 2]; ties.len()]; tracer.groups.len()];
    tracer.pass(job, |batch| {
        for tiles in batch.chunk_by(|a, b| a.group == b.group) {
            let share = tiles.len().div_ceil(TASKS_PER_THREAD * rayon::current_num_threads());
            for sums in tiles.par_chunks(share).map(sums_over).collect::<Result<Vec<_>>>()? {
                let totals = by_group[tiles[0].group].as_flattened_mut();
                totals.iter_mut().zip(sums.as_flattened()).for_each(|(total, sum)| *total += sum);
            }
        }
        Ok(())
    })?;
    let mut totals = vec![[0.0; 2]; ties.len()];
    for (group, sums) in tracer.groups.iter().zip(by_group) {
        totals
            .as_flattened_mut()
            .iter_mut()
            .zip(sums.as_flattened())
            .for_each(|(total, &sum)| *total += sum as f64 / group.unit());
    }
    Ok(totals)
}

fn add_tile(inputs: &Inputs, tile: &Tile, by_direction: &[CellsInOrder], samples_at: &[&[u32]], sums: &mut [[i64; 2]]) {
    let group = &inputs.tracer.groups[tile.group];
    let unit = group.unit();
    let cells = &by_direction[usize::from(group.direction)];
    let values = inputs.values.as_slice();
    // Each value waits for main memory, so it is asked for well before it is added.
    let mut fetching: Vec<Fetch> = Vec::with_capacity(FETCHED_AT_ONCE);
    let mut add_all = |fetching: &mut Vec<Fetch>| {
        for Fetch { tie, pair, weight } in fetching.drain(..).filter(|fetch| !values[fetch.pair].is_nan()) {
            let [of_values, of_weights] = &mut sums[tie];
            *of_values += nearest_whole(inputs.scaled.shrink(values[pair]) * (weight * unit));
            *of_weights += nearest_whole(weight * unit);
        }
    };
    tile.for_each_covering(&cells.positions, |at, member| {
        let tie = cells.numbers[at];
        let [a, b] = tile.pairs[member].map(|location| samples_at[tie][usize::from(location)]);
        let pair = pair_index(a, b) as usize;
        prefetch_index(values, pair);
        fetching.push(Fetch { tie, pair, weight: tile.weights[member] });
        if fetching.len() == FETCHED_AT_ONCE {
            add_all(&mut fetching);
        }
    });
    add_all(&mut fetching);
}

struct Fetch {
    tie: usize,
    pair: usize,
    weight: f64,
}

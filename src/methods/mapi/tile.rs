//! A tile of pairs, and the steps that their runs make, as a sparse matrix in compressed rows.
//!
//! A pair's term is added at the position where a run starts, and subtracted past its end. A row
//! lists the pairs that do either at one position, so their terms can be summed in registers. Rows of one
//! length follow each other, so that the processor foresees where each ends.

use super::coverage::Run;
use super::groups::{NARROW_WEIGHT_RATIO, Pair};
use crate::maths::statistics::extremes;

/// In 32 bits the lightest pair's term is at most 2^24, and a row may add up nearly 2^7 times as much.
pub(super) const NARROW_TERM: f64 = (1 << 24) as f64;
const NARROW_ROW_WEIGHT: f64 = 120.0;

/// A pair's position in its tile.
pub type Member = u16;

#[derive(Clone, Copy)]
struct RowSize {
    position: u32,
    starting: u16,
    ending: u16,
}

/// A position in the counting sort: first how many runs start and end there, then where the next of each goes.
#[derive(Clone, Copy, Default)]
struct Slot {
    starting: u32,
    ending: u32,
}

/// One position may have several rows, which follow each other.
pub struct Row<'a> {
    /// This is the position in the order of the group's direction.
    pub position: usize,
    pub starting: &'a [Member],
    pub ending: &'a [Member],
}

/// Some pairs of one group, between two clusters of samples.
pub struct Tile {
    pub group: usize,
    /// These are the ones that meet a cell.
    pub pairs: Vec<Pair>,
    pub weights: Vec<f64>,
    pub lightest: f64,
    /// Whether the rows are short enough for their sums to fit in 32 bits.
    pub is_narrow: bool,
    rows: Vec<RowSize>,
    members: Vec<Member>,
}

/// The runs of a tile's pairs, as they are traced.
#[derive(Default)]
pub struct RunsByPair {
    pairs: Vec<Pair>,
    weights: Vec<f64>,
    /// For each pair, where its runs end in `runs`.
    ends: Vec<usize>,
    pub runs: Vec<Run>,
}

impl RunsByPair {
    /// Gives this pair the runs that were added since the last one, and leaves it out if there are none.
    pub fn end_pair(&mut self, pair: Pair, weight: f64) {
        if self.runs.len() > self.ends.last().copied().unwrap_or(0) {
            self.pairs.push(pair);
            self.weights.push(weight);
            self.ends.push(self.runs.len());
        }
    }
}

/// Returns the rows that are not empty, by a counting sort of their lengths. `first` is the first slot's position.
fn rows_by_length(slots: &[Slot], first: u32) -> Vec<RowSize> {
    /// Longer rows are few, and their ends matter little.
    const LONGEST_SORTED: usize = 63;
    let key = |row: &RowSize| match (usize::from(row.starting), usize::from(row.ending)) {
        (starting, 0) => starting.min(LONGEST_SORTED),
        (_, ending) => LONGEST_SORTED + ending.min(LONGEST_SORTED),
    };
    let used = slots.iter().zip(first..).filter(|(slot, _)| slot.starting + slot.ending > 0);
    let rows: Vec<RowSize> = used
        .map(|(slot, position)| RowSize { position, starting: slot.starting as u16, ending: slot.ending as u16 })
        .collect();
    let mut next = [0; 2 * LONGEST_SORTED + 1];
    rows.iter().for_each(|row| next[key(row)] += 1);
    let mut before = 0;
    for count in &mut next {
        before += std::mem::replace(count, before);
    }
    let mut sorted = rows.clone();
    for row in rows {
        sorted[next[key(&row)]] = row;
        next[key(&row)] += 1;
    }
    sorted
}

impl Tile {
    pub fn bytes_to_sort(cells: usize) -> f64 {
        (cells * (size_of::<Slot>() + size_of::<RowSize>())) as f64
    }

    /// Transposes the runs by a counting sort.
    pub fn new(group: usize, traced: RunsByPair) -> Self {
        let RunsByPair { mut pairs, mut weights, ends, runs } = traced;
        pairs.shrink_to_fit();
        weights.shrink_to_fit();
        let first = runs.iter().map(|run| run.start).min().unwrap_or(0);
        let last = runs.iter().map(|run| run.end).max().unwrap_or(0);
        let mut slots = vec![Slot::default(); (last - first) as usize + 1];
        for &Run { start, end } in &runs {
            slots[(start - first) as usize].starting += 1;
            slots[(end - first) as usize].ending += 1;
        }
        let rows = rows_by_length(&slots, first);
        let mut filled = 0;
        for &RowSize { position, starting, ending } in &rows {
            slots[(position - first) as usize] = Slot { starting: filled, ending: filled + u32::from(starting) };
            filled += u32::from(starting) + u32::from(ending);
        }

        let mut members = vec![0; 2 * runs.len()];
        let mut from = 0;
        for (&to, member) in ends.iter().zip(0..) {
            let mut put = |next: &mut u32| {
                members[*next as usize] = member;
                *next += 1;
            };
            for &Run { start, end } in &runs[from..to] {
                put(&mut slots[(start - first) as usize].starting);
                put(&mut slots[(end - first) as usize].ending);
            }
            from = to;
        }

        let (lightest, heaviest) = extremes(weights.iter().copied());
        let is_narrow = heaviest <= NARROW_WEIGHT_RATIO * lightest;
        let mut tile = Self { group, pairs, weights, lightest, is_narrow, rows, members };
        if is_narrow {
            tile.rows = tile.lighter_rows(NARROW_ROW_WEIGHT * lightest, heaviest);
        }
        tile.rows.shrink_to_fit();
        tile
    }

    /// The same rows, cut so that the pairs of none weigh more than `limit`.
    fn lighter_rows(&self, limit: f64, heaviest: f64) -> Vec<RowSize> {
        let mut rows = Vec::with_capacity(self.rows.len() * 5 / 4);
        for (row, &size) in self.rows().zip(&self.rows) {
            if f64::from(size.starting + size.ending) * heaviest <= limit {
                rows.push(size);
                continue;
            }
            let empty = RowSize { starting: 0, ending: 0, ..size };
            let mut part = empty;
            let mut part_weight = 0.0;
            for (at, &member) in row.starting.iter().chain(row.ending).enumerate() {
                let weight = self.weights[usize::from(member)];
                if part_weight + weight > limit {
                    rows.push(part);
                    part = empty;
                    part_weight = 0.0;
                }
                part_weight += weight;
                if at < row.starting.len() {
                    part.starting += 1;
                } else {
                    part.ending += 1;
                }
            }
            rows.push(part);
        }
        rows
    }

    /// For each of some ascending positions, shows `visit` its number and each pair that covers it.
    pub fn for_each_covering(&self, positions: &[u32], mut visit: impl FnMut(usize, usize)) {
        // A bit for each pair, which either end of a run turns over.
        let mut is_within_run = vec![0_u64; self.pairs.len().div_ceil(64)];
        let mut rows: Vec<Row> = self.rows().collect();
        rows.sort_unstable_by_key(|row| row.position);
        let mut rows = rows.into_iter().peekable();
        for (number, &position) in positions.iter().enumerate() {
            while let Some(row) = rows.next_if(|row| row.position <= position as usize) {
                for &member in row.starting.iter().chain(row.ending) {
                    is_within_run[usize::from(member / 64)] ^= 1 << (member % 64);
                }
            }
            for (word, &bits) in is_within_run.iter().enumerate() {
                let mut left = bits;
                while left != 0 {
                    visit(number, 64 * word + left.trailing_zeros() as usize);
                    left &= left - 1;
                }
            }
        }
    }

    /// The tile as it would be if the grid had only the cells at some ascending positions.
    pub fn restricted_to(&self, positions: &[u32]) -> Self {
        #[derive(PartialEq, Eq, PartialOrd, Ord)]
        struct Covered {
            member: usize,
            position: u32,
        }
        let mut covered = Vec::new();
        self.for_each_covering(positions, |number, member| {
            covered.push(Covered { member, position: positions[number] })
        });
        covered.sort_unstable();
        let mut traced = RunsByPair::default();
        for of_pair in covered.chunk_by(|a, b| a.member == b.member) {
            let member = of_pair[0].member;
            traced.runs.extend(of_pair.iter().map(|cell| Run { start: cell.position, end: cell.position + 1 }));
            traced.end_pair(self.pairs[member], self.weights[member]);
        }
        Self::new(self.group, traced)
    }

    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let mut rest = &self.members[..];
        self.rows.iter().map(move |size| {
            let (starting, later) = rest.split_at(size.starting.into());
            let (ending, later) = later.split_at(size.ending.into());
            rest = later;
            Row { position: size.position as usize, starting, ending }
        })
    }

    /// Returns for each row the position of a later one, whose steps can be fetched meanwhile.
    #[inline(always)]
    pub fn positions_ahead(&self) -> impl Iterator<Item = usize> {
        const ROWS_AHEAD: usize = 16;
        (ROWS_AHEAD..).map(|at| self.rows.get(at).map_or(0, |row| row.position as usize))
    }

    /// What it costs the kernel, in steps of progress.
    pub fn work(&self) -> usize {
        self.pairs.len() + self.members.len() / 2
    }

    pub fn bytes(&self) -> f64 {
        let of_pairs = self.pairs.len() * (size_of::<Pair>() + size_of::<f64>());
        (of_pairs + size_of_val(&self.rows[..]) + size_of_val(&self.members[..])) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_hold_every_end_of_every_run_and_keep_to_their_weight() {
        let count = 300;
        let ends_of = |member: u32| [[5, 7 + member % 3], [20 + member % 2, 30]];
        let traced = RunsByPair {
            pairs: vec![[0, 1]; count],
            weights: (0..count).map(|member| 1.0 + (member % 4) as f64).collect(),
            ends: (1..=count).map(|member| 2 * member).collect(),
            runs: (0..count as u32).flat_map(ends_of).map(|[start, end]| Run { start, end }).collect(),
        };
        let tile = Tile::new(0, traced);
        assert!(tile.is_narrow);
        let mut found = vec![Vec::new(); count];
        for row in tile.rows() {
            let members = || row.starting.iter().chain(row.ending).map(|&member| usize::from(member));
            assert!(members().map(|member| tile.weights[member]).sum::<f64>() <= NARROW_ROW_WEIGHT);
            members().for_each(|member| found[member].push(row.position as u32));
        }
        found.iter_mut().for_each(|positions| positions.sort_unstable());
        assert!(found.iter().zip(0..).all(|(found, member)| found == ends_of(member).as_flattened()));
    }
}

//! A block of SNPs as a .bed file has them: two bits a genotype, one locus after another.

use super::bits::{Bits, LOCI, WORDS};
use super::codes::SnpCounts;
use super::frequencies::stretches_within;
use super::genotypes::{Individual, MISSING};
use super::packed::{self, Planes, set_bits};
use crate::runtime::huge_pages::with_huge_pages;
use crate::runtime::simd::{apply, vectorised};
use rayon::prelude::*;
use std::ops::Range;

/// Individuals in one word.
const LANES: usize = 32;
const LOCI_PER_TASK: usize = 128;
const LOW_BITS: u64 = 0x5555_5555_5555_5555;

/// The bytes of one locus.
pub fn stride(individuals: usize) -> usize {
    individuals.div_ceil(4)
}

/// One bit for each missing genotype, at the lower of its two.
#[inline(always)]
fn missing_in(word: u64) -> u64 {
    word & !(word >> 1) & LOW_BITS
}

#[inline(always)]
fn word_of(locus: &[u8], column: usize) -> u64 {
    let bytes = &locus[8 * column..];
    match bytes.first_chunk() {
        Some(&whole) => u64::from_le_bytes(whole),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// Some of a file's individuals, in its order.
pub struct Members {
    pub positions: Vec<usize>,
    /// The lower bit of each member, word by word.
    masks: Vec<u64>,
    stride: usize,
}

impl Members {
    pub fn new(is_member: &[bool]) -> Self {
        let mask = |lanes: &[bool]| lanes.iter().rev().fold(0, |mask, &is_in| mask << 2 | u64::from(is_in));
        Self {
            positions: (0..is_member.len()).filter(|&position| is_member[position]).collect(),
            masks: is_member.chunks(LANES).map(mask).collect(),
            stride: stride(is_member.len()),
        }
    }

    /// Returns each locus of a block, with the members' counts there.
    pub fn count<'a>(&self, packed: &'a [u8]) -> Vec<(&'a [u8], SnpCounts)> {
        let tasks = packed.par_chunks(LOCI_PER_TASK * self.stride);
        let counts: Vec<SnpCounts> = tasks.flat_map_iter(|loci| count_loci(loci, self.stride, &self.masks)).collect();
        packed.chunks_exact(self.stride).zip(counts).collect()
    }

    /// Returns the words of 32 individuals at these loci, padded to whole planes. Those without a member get none.
    fn column(&self, loci: &[&[u8]], column: usize) -> Vec<u64> {
        if self.masks[column] == 0 {
            return Vec::new();
        }
        let mut words = Vec::with_capacity(loci.len().next_multiple_of(LOCI));
        words.extend(loci.iter().map(|locus| word_of(locus, column)));
        words.resize(loci.len().next_multiple_of(LOCI), LOW_BITS);
        words
    }

    /// Returns the planes of one member after another.
    pub fn planes(&self, loci: &[&[u8]]) -> Vec<Planes> {
        let each = loci.len().div_ceil(LOCI);
        let mut planes = with_huge_pages(self.positions.len() * each);
        planes.resize(self.positions.len() * each, Planes::MISSING);
        let mut rest = &mut planes[..];
        let mut by_column = Vec::new();
        for positions in self.positions.chunk_by(|a, b| a / LANES == b / LANES) {
            by_column
                .push((positions, rest.split_off_mut(..positions.len() * each).expect("each member has its planes")));
        }
        by_column.into_par_iter().for_each(|(positions, planes)| {
            let column = self.column(loci, positions[0] / LANES);
            for (at, words) in column.as_chunks().0.iter().enumerate() {
                let lanes = planes_of_lanes(words);
                for (member, position) in positions.iter().enumerate() {
                    planes[member * each + at] = lanes[position % LANES];
                }
            }
        });
        planes
    }
}

#[apply(vectorised!)]
fn count_loci(packed: &[u8], stride: usize, masks: &[u64]) -> Vec<SnpCounts> {
    let mut all = Vec::with_capacity(packed.len() / stride);
    for locus in packed.chunks_exact(stride) {
        let mut counts = SnpCounts::default();
        for (column, &mask) in masks.iter().enumerate() {
            let word = word_of(locus, column);
            counts.typed += (mask & !missing_in(word)).count_ones();
            counts.heterozygotes += (mask & word >> 1 & !word).count_ones();
            counts.second_homozygotes += (mask & word >> 1 & word).count_ones();
        }
        all.push(counts);
    }
    all
}

pub struct Snps<'a> {
    pub members: &'a Members,
    pub counts: Vec<SnpCounts>,
    /// For each 32 individuals, a word for each locus; padded to whole `Bits` with missing ones.
    columns: Vec<Vec<u64>>,
}

impl<'a> Snps<'a> {
    /// Each locus comes with its counts, to which others than the members may have added.
    pub fn new(loci: &[(&[u8], SnpCounts)], members: &'a Members) -> Self {
        let (loci, counts): (Vec<&[u8]>, Vec<SnpCounts>) = loci.iter().copied().unzip();
        let columns = (0..members.masks.len()).into_par_iter().map(|column| members.column(&loci, column)).collect();
        Self { members, counts, columns }
    }

    /// Takes some packed SNPs of these diploids, who are all members. The first is at the start of its planes.
    pub fn of_individuals(individuals: &[Individual], snps: Range<usize>, members: &'a Members) -> Self {
        let stretches: Vec<Range<usize>> = stretches_within(snps).collect();
        let count = |stretch: &Range<usize>| packed::count(individuals.iter().map(|one| &one.snps), stretch.clone());
        let column_of = |some: &[Individual]| {
            let of_stretch = |stretch: &Range<usize>| {
                let mut rows = [[0; WORDS]; 64];
                for (rows, one) in rows.as_chunks_mut().0.iter_mut().zip(some) {
                    let Planes { low, high } = one.snps.planes()[stretch.start / LOCI];
                    *rows = [low, high];
                }
                transpose(&mut rows);
                (0..LOCI).map(move |at| rows[at % 64][at / 64])
            };
            stretches.iter().flat_map(of_stretch).collect()
        };
        let columns = individuals.par_chunks(LANES).map(column_of).collect();
        Self { members, counts: stretches.par_iter().flat_map_iter(count).collect(), columns }
    }

    /// For each member, the loci as the comparison of two individuals takes them.
    pub fn by_individual(&self) -> Vec<Vec<Bits>> {
        let of_column = |column: &Vec<u64>| {
            let mut lanes: Vec<Vec<Bits>> = (0..LANES).map(|_| Vec::with_capacity(column.len() / LOCI)).collect();
            for words in column.as_chunks().0 {
                lanes.iter_mut().zip(planes_of_lanes(words)).for_each(|(bits, planes)| bits.push(planes.bits()));
            }
            lanes
        };
        let mut all: Vec<Vec<Bits>> = self.columns.par_iter().flat_map_iter(of_column).collect();
        self.members.positions.iter().map(|&position| std::mem::take(&mut all[position])).collect()
    }

    /// For each individual of the file up to `member` at least, the weights of the loci that both lack.
    pub fn weigh_common_gaps(&self, member: usize, bits: &[Bits], weights: &[u64]) -> Vec<u64> {
        let gaps = gaps(bits, weights.len());
        let columns = &self.columns[..=self.members.positions[member] / LANES];
        let weigh = |column: &Vec<u64>| if column.is_empty() { [0; LANES] } else { weigh_gaps(column, &gaps, weights) };
        columns.iter().flat_map(weigh).collect()
    }

    /// For each individual of the file, the sum over `loci` of the weight for its number of copies.
    pub fn weigh_genotypes(&self, loci: &[usize], weights: &[[u64; 3]]) -> Vec<u64> {
        let weigh =
            |column: &Vec<u64>| if column.is_empty() { [0; LANES] } else { weigh_genotypes(column, loci, weights) };
        self.columns.iter().flat_map(weigh).collect()
    }

    /// The members at the given ploidies, with alleles 1 and 2. A haploid is its homozygote.
    pub fn unpack(&self, loci: Range<usize>, ploidies: &[usize]) -> Vec<Individual> {
        const ALLELES: [[i16; 2]; 4] = [[1, 1], [MISSING; 2], [1, 2], [2, 2]];
        let unpack_one = |&position: &usize| {
            let ploidy = ploidies[position].min(2);
            let code = |word: &u64| (word >> (2 * (position % LANES)) & 3) as usize;
            let mut alleles = Vec::with_capacity(ploidy * loci.len());
            for word in &self.columns[position / LANES][loci.clone()] {
                alleles.extend_from_slice(&ALLELES[code(word)][..ploidy]);
            }
            Individual { ploidy, alleles, ..Individual::new("", None) }
        };
        self.members.positions.par_iter().map(unpack_one).collect()
    }
}

/// Those of the first `loci` that an individual lacks.
pub fn gaps(bits: &[Bits], loci: usize) -> Vec<usize> {
    set_bits(bits.iter().flat_map(|bits| bits.typed).map(|typed| !typed), loci).collect()
}

#[apply(vectorised!)]
fn weigh_gaps(column: &[u64], loci: &[usize], weights: &[u64]) -> [u64; LANES] {
    let mut sums = [0; LANES];
    for &locus in loci {
        // Keeps the compiler from vectorising across loci, with gathers, rather than across lanes.
        let missing = std::hint::black_box(missing_in(column[locus]));
        let weight = weights[locus];
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += if missing & (1 << (2 * lane)) != 0 { weight } else { 0 };
        }
    }
    sums
}

#[apply(vectorised!)]
fn weigh_genotypes(column: &[u64], loci: &[usize], weights: &[[u64; 3]]) -> [u64; LANES] {
    let mut sums = [0; LANES];
    for &locus in loci {
        let word = std::hint::black_box(column[locus]);
        let [no_copy, one_copy, two_copies] = weights[locus];
        for (lane, sum) in sums.iter_mut().enumerate() {
            let has_low_bit = word & (1 << (2 * lane)) != 0;
            let with_high_bit = if has_low_bit { two_copies } else { one_copy };
            let without = if has_low_bit { 0 } else { no_copy };
            *sum += if word & (2 << (2 * lane)) != 0 { with_high_bit } else { without };
        }
    }
    sums
}

/// Turns a word of 32 individuals for each locus into the planes of each individual.
fn planes_of_lanes(words: &[u64; LOCI]) -> [Planes; LANES] {
    let mut rows = std::array::from_fn(|row| std::array::from_fn(|word| words[64 * word + row]));
    transpose(&mut rows);
    std::array::from_fn(|lane| Planes { low: rows[2 * lane], high: rows[2 * lane + 1] })
}

/// Transposes 64 x 64 bits by swapping ever smaller blocks (Warren 2013, Hacker's Delight, 7-3), eight such at once.
#[apply(vectorised!)]
fn transpose(rows: &mut [[u64; WORDS]; 64]) {
    let mut mask = u64::from(u32::MAX);
    for width in [32, 16, 8, 4, 2, 1] {
        for upper in (0..64).filter(|row| row & width == 0) {
            let [top, bottom] = [rows[upper], rows[upper + width]];
            let swapped: [u64; WORDS] = std::array::from_fn(|word| (top[word] >> width ^ bottom[word]) & mask);
            rows[upper] = std::array::from_fn(|word| top[word] ^ swapped[word] << width);
            rows[upper + width] = std::array::from_fn(|word| bottom[word] ^ swapped[word]);
        }
        mask ^= mask << (width / 2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::genetics::codes::Code;

    #[test]
    fn every_genotype_survives_the_transposition() {
        let individuals = 37;
        let loci = 600;
        let code = |individual: usize, locus: usize| ((individual * individual + 7 * locus + locus / 5) % 4) as u8;
        let byte = |locus: usize, at: usize| {
            (4 * at..individuals.min(4 * at + 4)).rev().fold(0, |byte, one| byte << 2 | code(one, locus))
        };
        let packed: Vec<u8> =
            (0..loci).flat_map(|locus| (0..stride(individuals)).map(move |at| byte(locus, at))).collect();
        let members = Members::new(&(0..individuals).map(|individual| individual != 3).collect::<Vec<_>>());
        let bits = Snps::new(&members.count(&packed), &members).by_individual();
        let planes = members.planes(&Vec::from_iter(packed.chunks(stride(individuals))));
        assert!(planes.iter().map(|planes| planes.bits().one).eq(bits.iter().flatten().map(|bits| bits.one)));
        for (bits, &individual) in bits.iter().zip(&members.positions) {
            for locus in 0..loci {
                let Bits { typed, one, two } = bits[locus / LOCI];
                let [typed, one, two] =
                    [typed, one, two].map(|words| (words[locus % LOCI / 64] >> (locus % 64) & 1) as usize);
                let read = if typed == 1 { Code::of_copies(one + two) } else { Code::Missing };
                assert_eq!(read as u8, code(individual, locus));
            }
        }
    }
}

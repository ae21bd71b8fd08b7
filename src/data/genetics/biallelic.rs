//! Finds the listed loci that have at most two alleles, and packs them in bits.

use super::bits::{Bits, LOCI, WORDS};
use super::genotypes::{Genotypes, Individual, MISSING};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{apply, vectorised};
use rayon::prelude::*;

pub struct Packed {
    /// Each individual has a row of bits; loci with more than two alleles count as not typed.
    pub bits: Vec<Vec<Bits>>,
    pub other_loci: Vec<usize>,
}

/// `LOCI` loci of all individuals.
struct PackedBlock {
    bits: Vec<Bits>,
    other_loci: Vec<usize>,
}

/// Packs the listed loci of haploids and diploids, and numbers them from the first of those.
pub fn pack(job: &Job, genotypes: &Genotypes) -> Result<Packed> {
    let individuals = &genotypes.individuals;
    let loci = genotypes.loci - genotypes.packed_snps();
    let count = loci.div_ceil(LOCI);
    job.claim((2 * individuals.len() * count * size_of::<Bits>()) as f64, "the packed genotypes")?;
    let pack_one = |block: usize| {
        job.check()?;
        Ok(pack_block(individuals, block * LOCI..loci.min((block + 1) * LOCI)))
    };
    let blocks: Vec<PackedBlock> = (0..count).into_par_iter().map(pack_one).collect::<Result<_>>()?;
    let of_individual = |at: usize| blocks.iter().map(|block| block.bits[at]).collect();
    let bits = (0..individuals.len()).into_par_iter().map(of_individual).collect();
    Ok(Packed { bits, other_loci: blocks.into_iter().flat_map(|block| block.other_loci).collect() })
}

/// Each locus's smaller and larger allele; the smaller is `MISSING` if either is.
#[inline(always)]
fn ordered(individual: &Individual, loci: std::ops::Range<usize>) -> [[i16; LOCI]; 2] {
    let mut low = [MISSING; LOCI];
    let mut high = [MISSING; LOCI];
    if individual.ploidy == 2 {
        let calls = individual.alleles[2 * loci.start..2 * loci.end].as_chunks::<2>().0;
        for ((low, high), &[a, b]) in low.iter_mut().zip(&mut high).zip(calls) {
            *low = a.min(b);
            *high = a.max(b);
        }
    } else {
        low[..loci.len()].copy_from_slice(&individual.alleles[loci]);
        high = low;
    }
    [low, high]
}

#[apply(vectorised!)]
fn pack_block(individuals: &[Individual], loci: std::ops::Range<usize>) -> PackedBlock {
    let mut smallest = [i16::MAX; LOCI];
    let mut largest = [MISSING; LOCI];
    for individual in individuals {
        let [low, high] = ordered(individual, loci.clone());
        for at in 0..LOCI {
            smallest[at] = smallest[at].min(if low[at] == MISSING { i16::MAX } else { low[at] });
            largest[at] = largest[at].max(if low[at] == MISSING { MISSING } else { high[at] });
        }
    }
    let mut has_third = [0_u8; LOCI];
    let mut packed = Vec::with_capacity(individuals.len());
    for individual in individuals {
        let [low, high] = ordered(individual, loci.clone());
        let mut typed = [0_u8; LOCI];
        let mut one = [0_u8; LOCI];
        let mut two = [0_u8; LOCI];
        for at in 0..LOCI {
            let is_third = |allele: i16| (allele != smallest[at]) & (allele != largest[at]);
            typed[at] = u8::from(low[at] != MISSING);
            one[at] = u8::from(high[at] == largest[at]);
            two[at] = u8::from(low[at] == largest[at]);
            has_third[at] |= typed[at] & u8::from(is_third(low[at]) | is_third(high[at]));
        }
        packed.push(Bits { typed: to_bits(&typed), one: to_bits(&one), two: to_bits(&two) });
    }
    let excluded = to_bits(&has_third);
    packed
        .iter_mut()
        .for_each(|bits| bits.typed.iter_mut().zip(excluded).for_each(|(typed, excluded)| *typed &= !excluded));
    let other_loci = loci.zip(has_third).filter(|&(_, third)| third != 0).map(|(locus, _)| locus).collect();
    PackedBlock { bits: packed, other_loci }
}

/// The multiplication gathers the low bits of eight bytes in the top one.
#[inline(always)]
fn to_bits(flags: &[u8; LOCI]) -> [u64; WORDS] {
    let mut bytes = [[0_u8; 8]; WORDS];
    for (byte, eight) in bytes.as_flattened_mut().iter_mut().zip(flags.as_chunks::<8>().0) {
        *byte = (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    }
    bytes.map(u64::from_le_bytes)
}

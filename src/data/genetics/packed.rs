//! One individual's SNPs at two bits each, which is how a whole genome is held and stored.

use super::bits::{Bits, Differences, LOCI, WORDS};
use super::codes::{Code, SnpCounts};
use crate::runtime::simd::{apply, vectorised, whole_row};
use prefetch_index::prefetch_index;
use std::ops::Range;
use std::sync::Arc;

/// It holds the low and the high bit of each `Code`, for `LOCI` SNPs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(64))]
pub struct Planes {
    pub low: [u64; WORDS],
    pub high: [u64; WORDS],
}

impl Planes {
    pub const MISSING: Self = Self { low: [u64::MAX; WORDS], high: [0; WORDS] };

    #[inline(always)]
    pub fn bits(&self) -> Bits {
        let Self { low, high } = *self;
        Bits {
            typed: std::array::from_fn(|word| high[word] | !low[word]),
            one: high,
            two: std::array::from_fn(|word| high[word] & low[word]),
        }
    }

    /// Returns the number of a `Code`.
    #[inline(always)]
    pub fn code(&self, at: usize) -> usize {
        let bit = |words: &[u64; WORDS]| (words[at / 64] >> (at % 64) & 1) as usize;
        bit(&self.high) << 1 | bit(&self.low)
    }

    fn set(&mut self, at: usize, code: usize) {
        for (words, bit) in [(&mut self.low, code & 1), (&mut self.high, code >> 1)] {
            words[at / 64] = words[at / 64] & !(1 << (at % 64)) | (bit as u64) << (at % 64);
        }
    }
}

/// The last planes are filled up with missing genotypes. A copy shares its planes with the original.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PackedSnps {
    planes: Option<Arc<[Planes]>>,
    count: usize,
}

impl PackedSnps {
    pub fn new(mut planes: Vec<Planes>, count: usize) -> Self {
        assert_eq!(planes.len(), count.div_ceil(LOCI), "the planes hold just these SNPs");
        if let Some(last) = planes.last_mut() {
            for (word, first) in (0..WORDS).zip(((count - 1) / LOCI * LOCI..).step_by(64)) {
                let unused = u64::MAX.checked_shl(count.saturating_sub(first) as u32).unwrap_or(0);
                last.low[word] |= unused;
                last.high[word] &= !unused;
            }
        }
        Self { planes: (count > 0).then(|| planes.into()), count }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn planes(&self) -> &[Planes] {
        self.planes.as_deref().unwrap_or_default()
    }

    #[inline]
    fn code(&self, snp: usize) -> usize {
        self.planes()[snp / LOCI].code(snp % LOCI)
    }

    /// The alleles are 1 and 2, and a haploid is held as its homozygote.
    #[inline]
    pub fn call(&self, snp: usize, ploidy: usize) -> Option<&'static [i16]> {
        const ALLELES: [Option<&[i16]>; 4] = [Some(&[1, 1]), None, Some(&[1, 2]), Some(&[2, 2])];
        ALLELES[self.code(snp)].map(|alleles| &alleles[..ploidy])
    }

    pub fn select(&self, snps: &[usize]) -> Self {
        let of_some = |some: &[usize]| {
            let mut planes = Planes::MISSING;
            some.iter().enumerate().for_each(|(at, &snp)| planes.set(at, self.code(snp)));
            planes
        };
        Self::new(snps.chunks(LOCI).map(of_some).collect(), snps.len())
    }

    pub fn typed(&self) -> usize {
        self.planes().iter().map(|planes| planes.bits().count_typed()).sum()
    }

    pub fn heterozygotes(&self) -> usize {
        let words = self.planes().iter().flat_map(|planes| planes.high.iter().zip(&planes.low));
        words.map(|(high, low)| (high & !low).count_ones() as usize).sum()
    }

    /// Lists the SNPs that are not typed.
    pub fn gaps(&self) -> impl Iterator<Item = usize> {
        set_bits(self.planes().iter().flat_map(|planes| planes.bits().typed).map(|typed| !typed), self.count)
    }

    /// A table holds, for each 512 SNPs, 64 bytes of their low bits and then 64 of their high bits. The first SNP has
    /// the lowest bit of the first byte.
    pub fn to_bytes(&self) -> Vec<u8> {
        let words = self.planes().iter().flat_map(|planes| planes.low.iter().chain(&planes.high));
        words.map(|word| word.to_le_bytes()).collect::<Vec<_>>().into_flattened()
    }

    /// It is `None` if the bytes are not those of so many SNPs.
    pub fn from_bytes(bytes: &[u8], count: usize) -> Option<Self> {
        let of_bytes = |bytes: &[u8; size_of::<Planes>()]| {
            let words = bytes.as_chunks().0;
            let plane = |first: usize| std::array::from_fn(|word| u64::from_le_bytes(words[first + word]));
            Planes { low: plane(0), high: plane(WORDS) }
        };
        let fits = bytes.len() == count.div_ceil(LOCI) * size_of::<Planes>();
        fits.then(|| Self::new(bytes.as_chunks().0.iter().map(of_bytes).collect(), count))
    }
}

/// Lists the positions below `end` of the bits that are set.
pub fn set_bits(words: impl Iterator<Item = u64>, end: usize) -> impl Iterator<Item = usize> {
    let of_word = |(word, bits): (usize, u64)| {
        let left = std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)));
        left.take_while(|&bits| bits != 0).map(move |bits| 64 * word + bits.trailing_zeros() as usize)
    };
    words.enumerate().flat_map(of_word).take_while(move |&position| position < end)
}

/// Counts the genotypes of some individuals at SNPs that lie in the same planes.
pub fn count<'a>(members: impl Iterator<Item = &'a PackedSnps>, snps: Range<usize>) -> Vec<SnpCounts> {
    let planes: Vec<&Planes> = members.map(|member| &member.planes()[snps.start / LOCI]).collect();
    let mut counts = vec![SnpCounts::default(); snps.len()];
    for some in planes.chunks(u8::MAX.into()) {
        let bytes = count_in_bytes(some);
        for (counts, at) in counts.iter_mut().zip(snps.start % LOCI..) {
            let [typed, one, two] =
                [0, 1, 2].map(|kind| u32::from(bytes[kind][at % 8][at / 64].to_le_bytes()[at / 8 % 8]));
            counts.typed += typed;
            counts.heterozygotes += one - two;
            counts.second_homozygotes += two;
        }
    }
    counts
}

/// Each byte counts one SNP in up to 255 individuals. They are ordered by the fields of `Bits`, and then by the SNP's
/// bit in its own byte.
#[apply(vectorised!)]
fn count_in_bytes(members: &[&Planes]) -> [[[u64; WORDS]; 8]; 3] {
    const LOWEST_BITS: u64 = u64::from_le_bytes([1; 8]);
    /// The members' planes lie far apart, so each would wait for main memory.
    const MEMBERS_AHEAD: usize = 16;
    let mut sums = [[[0; WORDS]; 8]; 3];
    for (at, planes) in members.iter().enumerate() {
        if let Some(later) = members.get(at + MEMBERS_AHEAD) {
            prefetch_index(later.low.as_slice(), 0);
            prefetch_index(later.high.as_slice(), 0);
        }
        let Bits { typed, one, two } = whole_row(planes).bits();
        for (sums, words) in sums.iter_mut().zip([typed, one, two]) {
            for (shift, sums) in sums.iter_mut().map(whole_row).enumerate() {
                sums.iter_mut().zip(words).for_each(|(sum, word)| *sum += word >> shift & LOWEST_BITS);
            }
        }
    }
    sums
}

#[apply(vectorised!)]
pub fn count_differences(first: &[Planes], second: &[Planes]) -> Differences {
    let mut counts = [[0_u64; WORDS]; 3];
    for (a, b) in first.iter().zip(second) {
        let (a, b) = whole_row((a, b));
        a.bits().add_differences(&b.bits(), &mut counts);
    }
    Differences::of(counts)
}

/// Writes each SNP's copies of the second allele less its `mean`, and 0 where it is missing.
#[apply(vectorised!)]
pub fn write_deviations(planes: &[Planes], means: &[f32], deviations: &mut [f32]) {
    let halves = |words: [u64; WORDS]| words.into_iter().flat_map(|word| [word as u32, (word >> 32) as u32]);
    let words = planes.iter().flat_map(|planes| halves(planes.low).zip(halves(planes.high)));
    for (((low, high), means), deviations) in words.zip(means.chunks(32)).zip(deviations.chunks_mut(32)) {
        for (bit, (deviation, mean)) in deviations.iter_mut().zip(means).enumerate() {
            let [low, high] = [low, high].map(|word| (word >> bit & 1) as i32);
            *deviation = if low > high { 0.0 } else { (low + high) as f32 - mean };
        }
    }
}

/// Returns the copies of the two alleles that each `Code` stands for.
pub fn copies_by_code(ploidy: usize) -> [[u8; 2]; 4] {
    let all = ploidy as u8;
    let mut copies = [[0; 2]; 4];
    copies[Code::NoCopy as usize] = [all, 0];
    copies[Code::OneCopy as usize] = [1, all - 1];
    copies[Code::TwoCopies as usize] = [0, all];
    copies
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::data::genetics::genotypes::{Genotypes, Individual, MISSING};
    use crate::maths::permutation::signs;

    /// The first `snps` loci of these diploids or haploids have the alleles 1 and 2, and are packed.
    pub fn packed(listed: &Genotypes, snps: usize) -> Genotypes {
        let pack = |one: &Individual| {
            let mut planes = vec![Planes::MISSING; snps.div_ceil(LOCI)];
            for snp in 0..snps {
                let copies = |call: &[i16]| usize::from(call[0] == 2) + usize::from(call[call.len() - 1] == 2);
                let code = one.call(snp).map_or(Code::Missing, |call| Code::of_copies(copies(call)));
                planes[snp / LOCI].set(snp % LOCI, code as usize);
            }
            let alleles = one.alleles[snps * one.ploidy..].to_vec();
            Individual { snps: PackedSnps::new(planes, snps), alleles, ..one.clone() }
        };
        Genotypes { individuals: listed.individuals.iter().map(pack).collect(), loci: listed.loci }
    }

    /// An eighth of the calls are missing. The `others` follow the SNPs, and have three alleles.
    pub fn random(ploidies: &[usize], snps: usize, others: usize) -> Genotypes {
        let individual = |(at, &ploidy): (usize, &usize)| {
            let call = |(locus, coins): (usize, &[f32])| {
                let [a, b, c, d, e, f] = std::array::from_fn(|coin| coins[coin] > 0.0);
                let third = i16::from(f && locus >= snps);
                let alleles = [1 + i16::from(a && b), 1 + i16::from(a) + third];
                (0..ploidy).map(move |copy| if c && d && e { MISSING } else { alleles[copy % 2] })
            };
            let alleles = signs(3, at, 6 * (snps + others)).chunks(6).enumerate().flat_map(call).collect();
            Individual { ploidy, alleles, ..Individual::new(&format!("{at:03}"), Some(format!("p{}", at % 3))) }
        };
        Genotypes { individuals: ploidies.iter().enumerate().map(individual).collect(), loci: snps + others }
    }

    #[test]
    fn packed_snps_give_the_calls_that_were_listed() {
        let listed = random(&[2, 1], 700, 3);
        for (packed, listed) in packed(&listed, 700).individuals.iter().zip(&listed.individuals) {
            assert!((0..703).all(|locus| packed.call(locus) == listed.call(locus)));
            assert_eq!(packed.typed_loci(), listed.typed_loci());
            assert!(packed.snps.gaps().eq((0..700).filter(|&snp| listed.call(snp).is_none())));
            assert_eq!(PackedSnps::from_bytes(&packed.snps.to_bytes(), 700).as_ref(), Some(&packed.snps));
            let some = [3, 511, 512, 699, 701];
            assert_eq!(packed.at_loci(&some).unpacked(), listed.at_loci(&some));
        }
    }

    #[test]
    fn what_follows_the_last_snp_is_missing_whatever_was_stored() {
        assert_eq!(
            [1, 64, 65, 512].map(|count| PackedSnps::from_bytes(&[0; 128], count).unwrap().typed()),
            [1, 64, 65, 512]
        );
        assert_eq!(PackedSnps::from_bytes(&[0; 128], 513), None);
    }

    #[test]
    fn more_individuals_are_counted_than_a_byte_holds() {
        let genotypes = packed(&random(&[2; 600], 600, 0), 600);
        let counts = count(genotypes.individuals.iter().map(|one| &one.snps), 520..600);
        for (counts, snp) in counts.into_iter().zip(520..) {
            let with =
                |call: &[i16]| genotypes.individuals.iter().filter(|one| one.call(snp) == Some(call)).count() as u32;
            let [first, heterozygotes, second_homozygotes] = [[1, 1], [1, 2], [2, 2]].map(|call| with(&call));
            let typed = first + heterozygotes + second_homozygotes;
            assert_eq!(counts, SnpCounts { typed, heterozygotes, second_homozygotes });
        }
    }
}

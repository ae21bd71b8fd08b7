//! Loci with at most two alleles as bits, by counting which two individuals are compared.

use crate::runtime::simd::{apply, vectorised, whole_row};

pub const WORDS: usize = 8;
pub const LOCI: usize = 64 * WORDS;

/// For `LOCI` loci: whether each is typed, and has at least one or two copies of its larger allele.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Bits {
    pub typed: [u64; WORDS],
    pub one: [u64; WORDS],
    pub two: [u64; WORDS],
}

impl Bits {
    pub fn count_typed(&self) -> usize {
        self.typed.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Adds to the counts, for each word, of the fields of `Differences`.
    #[inline(always)]
    pub fn add_differences(&self, other: &Self, counts: &mut [[u64; WORDS]; 3]) {
        for word in 0..WORDS {
            let both = self.typed[word] & other.typed[word];
            let one = (self.one[word] ^ other.one[word]) & both;
            let two = (self.two[word] ^ other.two[word]) & both;
            for (count, bits) in counts.iter_mut().zip([both, one | two, one & two]) {
                count[word] += u64::from(bits.count_ones());
            }
        }
    }
}

/// Numbers of loci, for two individuals.
#[derive(Clone, Copy, Default)]
pub struct Differences {
    /// This counts the loci typed in both individuals.
    pub typed: u64,
    pub differing: u64,
    /// Those that differ by two copies.
    pub opposite: u64,
}

impl Differences {
    #[inline(always)]
    pub fn of(counts: [[u64; WORDS]; 3]) -> Self {
        let [typed, differing, opposite] = counts.map(|words| words.iter().sum());
        Self { typed, differing, opposite }
    }
}

#[apply(vectorised!)]
pub fn count_differences(first: &[Bits], second: &[Bits]) -> Differences {
    let mut counts = [[0_u64; WORDS]; 3];
    for (a, b) in first.iter().zip(second) {
        let (a, b) = whole_row((a, b));
        a.add_differences(b, &mut counts);
    }
    Differences::of(counts)
}

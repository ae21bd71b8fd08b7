//! What some individuals have at a stretch of loci, and the sums over loci that a window's diversity follows from.

use super::Diversity;
use crate::data::genetics::allele_counts::AlleleCounts;
use crate::maths::rarefaction::Rarefaction;
use std::ops::Range;

/// At a stretch of loci, some individuals have the copies of each allele, and then the three lists of `by_locus`.
pub struct Tallies(Vec<i32>);

impl Tallies {
    pub fn most_bytes(counts: &AlleleCounts) -> usize {
        let alleles = counts.most_alleles_of_a_stretch().min(counts.alleles(0..counts.loci()).len());
        (alleles + 3 * alleles.min(counts.loci())) * size_of::<i32>()
    }

    pub fn empty_like(&self) -> Self {
        Self(vec![0; self.0.len()])
    }

    pub fn new(counts: &AlleleCounts, members: &[usize], stretch: Range<usize>) -> Self {
        let sums = counts.sums(members, stretch.clone(), |copies, ploidy| {
            [copies, copies / ploidy, if ploidy == 1.0 { copies } else { 0.0 }, f64::from(copies == ploidy)]
        });
        let mut tallies = Vec::with_capacity(sums.len() + 3 * stretch.len());
        tallies.extend(sums.iter().map(|&[copies, ..]| copies as i32));
        tallies.resize(sums.len() + 3 * stretch.len(), 0);
        for (locus, alleles) in counts.within(stretch.clone()).enumerate() {
            // The frequencies of polyploids add up to whole numbers only but for rounding.
            let total = |kind: usize| (sums[alleles.clone()].iter().map(|sums| sums[kind]).sum::<f64>() + 0.5) as i32;
            let [typed, haploids, homozygotes] = [1, 2, 3].map(total);
            for (list, count) in [typed, haploids, typed - homozygotes].into_iter().enumerate() {
                tallies[sums.len() + list * stretch.len() + locus] = count;
            }
        }
        Self(tallies)
    }

    /// Returns how many individuals are typed at each locus, how many of them are haploid, and how many heterozygous.
    pub fn by_locus(&self, loci: usize) -> [&[i32]; 3] {
        [3, 2, 1].map(|lists_left| &self.0[self.0.len() - lists_left * loci..][..loci])
    }

    pub fn add(&mut self, more: &Self, sign: i32) {
        self.0.iter_mut().zip(&more.0).for_each(|(sum, more)| *sum += if sign > 0 { *more } else { -more });
    }
}

/// A whole genome's SNPs are looked up here, in a window of up to 255 gene copies. All is 0 for a locus without any.
pub struct SnpTable {
    /// This has the expected heterozygosity and the richness, by the copies of the two alleles.
    by_copies: Vec<[[f64; 2]; Self::SIZE]>,
    reciprocals: [f64; Self::SIZE],
}

impl SnpTable {
    const SIZE: usize = 256;
    pub const BYTES: usize = size_of::<[[[f64; 2]; Self::SIZE]; Self::SIZE]>();

    pub fn new(rarefaction: &mut Rarefaction) -> Self {
        let mut of_copies = |first: usize, second: usize| match first + second {
            0 | 1 => [0.0; 2],
            total => [
                (2 * first * second) as f64 / (total * (total - 1)) as f64,
                rarefaction.richness([first, second].into_iter(), total),
            ],
        };
        Self {
            by_copies: (0..Self::SIZE).map(|first| std::array::from_fn(|second| of_copies(first, second))).collect(),
            reciprocals: std::array::from_fn(|count| if count > 0 { (count as f64).recip() } else { 0.0 }),
        }
    }

    pub fn takes(&self, samples: usize) -> bool {
        2 * samples < self.by_copies.len()
    }
}

/// These are over the loci that are typed in enough of a window's samples.
#[derive(Default)]
pub struct Sums {
    loci: usize,
    loci_beyond_haploids: usize,
    expected: f64,
    observed: f64,
    richness: f64,
}

impl Sums {
    pub fn add(
        &mut self,
        window: &Tallies,
        alleles: &[Range<usize>],
        min_samples: usize,
        rarefaction: &mut Rarefaction,
    ) {
        let [typed, haploids, heterozygotes] = window.by_locus(alleles.len());
        for locus in (0..alleles.len()).filter(|&locus| typed[locus] as usize >= min_samples) {
            let copies = &window.0[alleles[locus].clone()];
            let total = i64::from(copies.iter().sum::<i32>());
            // The chance that two copies, drawn without replacement, differ (Nei 1978, Genetics 89:583).
            let unlike: i64 = copies.iter().map(|&own| i64::from(own) * (total - i64::from(own))).sum();
            self.expected += unlike as f64 / (total * (total - 1)) as f64;
            self.richness += rarefaction.richness(copies.iter().map(|&own| own as usize), total as usize);
            self.loci += 1;
            if typed[locus] > haploids[locus] {
                self.observed += f64::from(heterozygotes[locus]) / f64::from(typed[locus] - haploids[locus]);
                self.loci_beyond_haploids += 1;
            }
        }
    }

    /// This is `add` for loci that all have two alleles, in a window of no more copies than the table has.
    pub fn add_snps(&mut self, window: &Tallies, loci: usize, min_samples: usize, table: &SnpTable) {
        let [typed, haploids, heterozygotes] = window.by_locus(loci);
        let mut sums = Self::default();
        let by_locus = window.0.as_chunks::<2>().0.iter().zip(typed).zip(haploids).zip(heterozygotes);
        for (((&[first, second], &typed), &haploids), &heterozygotes) in by_locus {
            // A locus with too few samples counts as having none, which spares a branch that is hard to predict.
            let is_used = typed as usize >= min_samples;
            let [first, second, diploids] =
                [first, second, typed - haploids].map(|count| usize::from(count as u8) * usize::from(is_used));
            let [expected, richness] = table.by_copies[first][second];
            sums.expected += expected;
            sums.richness += richness;
            sums.observed += f64::from(heterozygotes) * table.reciprocals[diploids];
            sums.loci += usize::from(is_used);
            sums.loci_beyond_haploids += usize::from(diploids > 0);
        }
        self.expected += sums.expected;
        self.richness += sums.richness;
        self.observed += sums.observed;
        self.loci += sums.loci;
        self.loci_beyond_haploids += sums.loci_beyond_haploids;
    }

    pub fn means(&self, typed_loci: usize) -> Option<Diversity> {
        let Self { loci, loci_beyond_haploids, expected, observed, richness } = *self;
        (2 * loci > typed_loci).then(|| Diversity {
            expected_heterozygosity: expected / loci as f64,
            observed_heterozygosity: (loci_beyond_haploids > 0).then(|| observed / loci_beyond_haploids as f64),
            allelic_richness: richness / loci as f64,
        })
    }
}

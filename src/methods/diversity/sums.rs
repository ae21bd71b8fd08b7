//! The sums over loci that a window's diversity follows from.

use super::tallies::Tallies;
use super::{Diversity, ENOUGH_LOCI};
use crate::maths::rarefaction::Rarefaction;
use std::ops::Range;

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

/// How variable each locus of a stretch is among all samples. A locus that too few of them have has zeros.
pub struct Baselines(Vec<Statistics>);

impl Baselines {
    /// `drawn` is the number of gene copies that richness is rarefied to.
    pub fn new(everyone: &Tallies, alleles: &[Range<usize>], min_samples: usize, drawn: usize) -> Self {
        let [typed, haploids, heterozygotes] = everyone.by_locus(alleles.len());
        let drawn = i32::try_from(drawn).unwrap_or(i32::MAX);
        let of_locus = |locus: usize| {
            if (typed[locus] as usize) < min_samples {
                return Statistics::default();
            }
            let copies = &everyone.copies()[alleles[locus].clone()];
            let total = f64::from(copies.iter().sum::<i32>());
            let frequencies = || copies.iter().map(|&own| f64::from(own) / total);
            let diploids = typed[locus] - haploids[locus];
            Statistics {
                loci: 1.0,
                loci_beyond_haploids: f64::from(diploids > 0),
                expected: frequencies().map(|frequency| frequency * (1.0 - frequency)).sum(),
                observed: f64::from(heterozygotes[locus]) / f64::from(diploids.max(1)),
                richness: frequencies().map(|frequency| 1.0 - (1.0 - frequency).powi(drawn)).sum(),
            }
        };
        Self((0..alleles.len()).map(of_locus).collect())
    }

    pub fn add_to(&self, sums: &mut Statistics) {
        self.0.iter().for_each(|locus| sums.add(locus, 1.0, 1.0));
    }
}

/// These are the statistics of one locus, or their sums over loci.
#[derive(Clone, Copy, Default)]
pub struct Statistics {
    loci: f64,
    loci_beyond_haploids: f64,
    expected: f64,
    observed: f64,
    richness: f64,
}

impl Statistics {
    /// Both weights are 0 or 1, which spares a branch that is hard to predict.
    #[inline]
    fn add(&mut self, more: &Self, is_used: f64, is_beyond_haploids: f64) {
        self.loci += more.loci * is_used;
        self.expected += more.expected * is_used;
        self.richness += more.richness * is_used;
        self.loci_beyond_haploids += more.loci_beyond_haploids * is_beyond_haploids;
        self.observed += more.observed * is_beyond_haploids;
    }

    /// Returns the means over the loci: of the two heterozygosities, and of the alleles beyond the first.
    fn means(&self) -> [f64; 3] {
        [self.expected / self.loci, self.observed / self.loci_beyond_haploids, self.richness / self.loci - 1.0]
    }
}

/// These are over the loci that are typed in enough of a window's samples.
#[derive(Default)]
pub struct Sums {
    own: Statistics,
    baselines: Statistics,
}

impl Sums {
    pub fn add(
        &mut self,
        window: &Tallies,
        alleles: &[Range<usize>],
        baselines: &Baselines,
        min_samples: usize,
        rarefaction: &mut Rarefaction,
    ) {
        let [typed, haploids, heterozygotes] = window.by_locus(alleles.len());
        for locus in (0..alleles.len()).filter(|&locus| typed[locus] as usize >= min_samples) {
            let copies = &window.copies()[alleles[locus].clone()];
            let total = i64::from(copies.iter().sum::<i32>());
            // The chance that two copies, drawn without replacement, differ (Nei 1978, Genetics 89:583).
            let unlike: i64 = copies.iter().map(|&own| i64::from(own) * (total - i64::from(own))).sum();
            let diploids = typed[locus] - haploids[locus];
            let own = Statistics {
                loci: 1.0,
                loci_beyond_haploids: 1.0,
                expected: unlike as f64 / (total * (total - 1)) as f64,
                observed: f64::from(heterozygotes[locus]) / f64::from(diploids.max(1)),
                richness: rarefaction.richness(copies.iter().map(|&own| own as usize), total as usize),
            };
            self.own.add(&own, 1.0, f64::from(diploids > 0));
            self.baselines.add(&baselines.0[locus], 1.0, f64::from(diploids > 0));
        }
    }

    /// This is `add` for loci that all have two alleles, in a window of no more copies than the table has.
    pub fn add_snps(&mut self, window: &Tallies, baselines: &Baselines, min_samples: usize, table: &SnpTable) {
        let [typed, haploids, heterozygotes] = window.by_locus(baselines.0.len());
        let (mut own, mut of_all) = (self.own, self.baselines);
        let by_locus =
            window.copies().as_chunks::<2>().0.iter().zip(typed).zip(haploids).zip(heterozygotes).zip(&baselines.0);
        for ((((&[first, second], &typed), &haploids), &heterozygotes), baseline) in by_locus {
            let [first, second, diploids] = [first, second, typed - haploids].map(|count| usize::from(count as u8));
            let [expected, richness] = table.by_copies[first][second];
            let observed = f64::from(heterozygotes) * table.reciprocals[diploids];
            let is_used = f64::from(typed as usize >= min_samples);
            let is_beyond_haploids = is_used * f64::from(diploids > 0);
            let locus = Statistics { loci: 1.0, loci_beyond_haploids: 1.0, expected, observed, richness };
            own.add(&locus, is_used, is_beyond_haploids);
            of_all.add(baseline, is_used, is_beyond_haploids);
        }
        (self.own, self.baselines) = (own, of_all);
    }

    pub fn loci(&self) -> usize {
        self.own.loci as usize
    }

    /// A window may have just the more variable loci, or the less variable ones. So each of its means is multiplied by
    /// the baseline of all loci over that of its own, which is the ratio estimator of survey sampling.
    pub fn diversity(&self, of_all_loci: &Statistics) -> Option<Diversity> {
        /// A smaller baseline is rounding, and says that none of the window's loci varies anywhere.
        const INVARIANT: f64 = 1e-12;
        let has_enough = 2.0 * self.own.loci > of_all_loci.loci || self.loci() >= ENOUGH_LOCI;
        let (own, of_own_loci, of_all) = (self.own.means(), self.baselines.means(), of_all_loci.means());
        // The ratio is exactly 1 for a window that has all loci, which so keeps the last digit of its mean.
        let [expected, observed, further_alleles] = std::array::from_fn(|at| {
            if of_own_loci[at] > INVARIANT { own[at] * (of_all[at] / of_own_loci[at]) } else { own[at] }
        });
        has_enough.then(|| Diversity {
            expected_heterozygosity: expected.min(1.0),
            observed_heterozygosity: (self.own.loci_beyond_haploids > 0.0).then(|| observed.min(1.0)),
            allelic_richness: 1.0 + further_alleles,
        })
    }
}

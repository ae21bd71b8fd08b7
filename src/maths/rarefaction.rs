//! The chance that an allele is among some gene copies drawn without replacement (Hurlbert 1971, Ecology 52:577).

/// The chances that are kept for later are forgotten when they are more.
pub const MOST_CHANCES: usize = 1 << 18;
/// Larger totals differ so much from locus to locus that a table of their chances would seldom be used twice.
const LARGEST_TOTAL_IN_TABLE: usize = 1000;
/// The ways to draw more copies could overflow.
const MOST_DRAWN_ONE_BY_ONE: usize = 30;

pub struct Rarefaction {
    drawn: usize,
    /// Each total has the chances by the allele's number of copies. They are empty until it is asked for.
    by_total: Vec<Vec<f64>>,
    /// How many chances that holds.
    held: usize,
}

impl Rarefaction {
    pub fn new(drawn: usize) -> Self {
        Self { drawn, by_total: Vec::new(), held: 0 }
    }

    /// Returns the expected number of alleles, given each one's copies among the `total`.
    #[inline]
    pub fn richness(&mut self, copies: impl Iterator<Item = usize>, total: usize) -> f64 {
        if total > LARGEST_TOTAL_IN_TABLE && self.drawn <= MOST_DRAWN_ONE_BY_ONE {
            let ways = |among: usize| (0..self.drawn).map(|taken| among.saturating_sub(taken) as f64).product::<f64>();
            let all = ways(total);
            return copies.map(|own| 1.0 - ways(total - own) / all).sum();
        }
        if self.by_total.get(total).is_none_or(Vec::is_empty) {
            self.compute(total);
        }
        let chances = &self.by_total[total];
        copies.map(|own| chances[own]).sum()
    }

    fn compute(&mut self, total: usize) {
        if self.held > MOST_CHANCES {
            self.by_total.clear();
            self.held = 0;
        }
        self.by_total.resize(self.by_total.len().max(total + 1), Vec::new());
        let mut missed = 1.0;
        let chances = &mut self.by_total[total];
        chances.push(0.0);
        for others in (1..=total).rev() {
            missed *= others.saturating_sub(self.drawn) as f64 / others as f64;
            chances.push(1.0 - missed);
        }
        self.held += total;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_total_has_the_chances_of_its_table() {
        let mut rarefaction = Rarefaction::new(10);
        rarefaction.compute(5000);
        let expected: f64 = [0, 7, 4993].map(|copies| rarefaction.by_total[5000][copies]).iter().sum();
        assert!((rarefaction.richness([0, 7, 4993].into_iter(), 5000) - expected).abs() < 1e-12);
    }
}

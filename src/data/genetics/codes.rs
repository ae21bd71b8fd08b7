//! The two bits that stand for a SNP's genotype, and how many individuals have each.

/// How many copies of the second allele an individual has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    NoCopy = 0b00,
    Missing = 0b01,
    OneCopy = 0b10,
    TwoCopies = 0b11,
}

impl Code {
    pub fn of_copies(copies: usize) -> Self {
        [Self::NoCopy, Self::OneCopy, Self::TwoCopies][copies]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SnpCounts {
    pub typed: u32,
    pub heterozygotes: u32,
    pub second_homozygotes: u32,
}

impl SnpCounts {
    /// Returns the frequency of the second allele among diploids.
    pub fn frequency(self) -> f64 {
        f64::from(self.heterozygotes + 2 * self.second_homozygotes) / f64::from(2 * self.typed.max(1))
    }

    pub fn minor_frequency(self) -> f64 {
        let copies = self.heterozygotes + 2 * self.second_homozygotes;
        f64::from(copies.min(2 * self.typed - copies)) / f64::from(2 * self.typed.max(1))
    }
}

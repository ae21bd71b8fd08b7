//! What the words and the report of a screening need. The tables have all rows, and these lists only the first.

use super::tables::Screened;
use crate::maths::statistics::extremes;
use crate::methods::screen::flags::Flag;
use crate::methods::screen::vicinity::VICINITY;
use serde::{Deserialize, Serialize};

const MOST_LISTED: usize = 30;

#[derive(Deserialize, Serialize)]
pub struct Summary {
    pub counts: Counts,
    /// There is one for each flag that any sample has.
    pub flagged: Vec<Flagged>,
    /// These are the numbers of loci in each block.
    pub blocks: Vec<usize>,
    pub variance_shares: Vec<f64>,
    /// Relatedness is 1 for duplicates, and a half for the first degree. It is unknown without heterozygotes.
    pub least_relatedness: Option<f64>,
    /// It is there if relatives were sought only among each sample's neighbours.
    pub vicinity: Option<Vicinity>,
    /// These tell whether the samples were enough to look for the misplaced and for outliers, and for blocks.
    pub checked_places: bool,
    pub checked_blocks: bool,
    /// The closest come first.
    pub relatives: Vec<Relatives>,
    pub populations: Vec<PopulationSummary>,
    pub fst: Option<FstRange>,
}

#[derive(Deserialize, Serialize)]
pub struct Counts {
    pub samples: usize,
    pub loci: usize,
    pub flagged_samples: usize,
    pub related_pairs: usize,
    pub populations: usize,
}

#[derive(Deserialize, Serialize)]
pub struct Vicinity {
    pub neighbours: usize,
    /// This is the median distance of the farthest of them.
    pub reach: f64,
}

#[derive(Deserialize, Serialize)]
pub struct Flagged {
    pub flag: String,
    pub count: usize,
    pub ids: Vec<String>,
}

#[derive(Deserialize, Serialize)]
pub struct Relatives {
    pub ids: [String; 2],
    pub kinship: Option<f64>,
    pub relation: String,
    pub n_loci: usize,
    pub n_differing: usize,
}

#[derive(Deserialize, Serialize)]
pub struct PopulationSummary {
    pub population: Option<String>,
    pub n: usize,
    pub ho: Option<f64>,
    pub he: Option<f64>,
    pub fis: Option<f64>,
    pub allelic_richness: Option<f64>,
}

#[derive(Deserialize, Serialize)]
pub struct FstRange {
    pub lowest: f64,
    pub highest: f64,
    pub is_hudsons: bool,
}

fn known(number: f64) -> Option<f64> {
    number.is_finite().then_some(number)
}

impl Summary {
    /// PLINK's files often name each individual's family after itself, which makes no populations worth showing.
    pub fn has_only_lone_individuals(&self) -> bool {
        self.counts.populations == self.counts.samples
    }

    pub fn of(screened: &Screened) -> Self {
        let Screened { samples, screen, components, populations, differentiation, .. } = screened;
        let id = |at: usize| samples[at].id.clone();
        let flagged = Flag::ALL.into_iter().map(|flag| Flagged {
            flag: flag.name().into(),
            count: screen.flagged(flag).count(),
            ids: screen.flagged(flag).take(MOST_LISTED).map(id).collect(),
        });
        let mut closest: Vec<_> = screen.relatives.pairs.iter().collect();
        closest.sort_by(|a, b| known(b.kinship).unwrap_or(1.0).total_cmp(&known(a.kinship).unwrap_or(1.0)));
        let relatives = closest.iter().take(MOST_LISTED).map(|pair| Relatives {
            ids: pair.ends.map(id),
            kinship: known(pair.kinship),
            relation: pair.relation.name().into(),
            n_loci: pair.loci,
            n_differing: pair.differing_loci,
        });
        let described = populations.iter().take(MOST_LISTED).map(|population| PopulationSummary {
            population: population.name.clone(),
            n: population.members.len(),
            ho: known(population.observed_heterozygosity),
            he: known(population.expected_heterozygosity),
            fis: known(population.fis),
            allelic_richness: known(population.allelic_richness),
        });
        let fst = differentiation.as_ref().and_then(|found| {
            let (lowest, highest) = extremes(found.fst.as_slice().iter().copied());
            (lowest <= highest).then_some(FstRange { lowest, highest, is_hudsons: found.is_hudsons })
        });
        Self {
            counts: Counts {
                samples: samples.len(),
                loci: screen.loci.len(),
                flagged_samples: screen.flags.iter().filter(|flags| flags.iter().next().is_some()).count(),
                related_pairs: closest.len(),
                populations: populations.len(),
            },
            flagged: flagged.filter(|flagged| flagged.count > 0).collect(),
            blocks: screen.blocks.iter().map(Vec::len).collect(),
            variance_shares: components.shares.clone(),
            least_relatedness: known(screen.relatives.least_relatedness),
            vicinity: screen.relatives.reach.map(|reach| Vicinity { neighbours: VICINITY, reach }),
            checked_places: screen.checked_places,
            checked_blocks: screen.checked_blocks,
            relatives: relatives.collect(),
            populations: described.collect(),
            fst,
        }
    }
}

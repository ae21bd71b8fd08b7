//! The checks that need the genotypes.

use super::Caution;
use crate::data::genetics::genotypes::Genotypes;
use crate::geometry::ruler::Ruler;
use crate::maths::statistics::Moments;
use crate::methods::barriers::wall::Wall;
use crate::methods::barriers::{BarrierMap, SignificantArea};
use crate::methods::mapi::tails::Tail;
use crate::methods::screen::Screen;
use crate::methods::screen::flags::Flag;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// Among fewer loci, chance alone lets one or two lead.
const FEWEST_LOCI: usize = 100;
/// The leading loci are those with the largest steps, up to this share of all diversity.
const LEADING_SHARE: f64 = 0.04;
/// Under a barrier they carry about a fifth of the contrast, and hardly ever over 30%.
const USUAL_CONTRAST: f64 = 0.2;
const MOST_CONTRAST: f64 = 0.3;
/// What they carry beyond that has to be this share of the wall's part, since old lineages have fixed differences too.
const LEAST_SHARE_OF_WALL: f64 = 0.4;
/// An individual's heterozygosity is compared with the diversity between it and its nearest five on its own side.
const NEIGHBOURS: usize = 5;
/// The sides' inbreeding has to differ by this much, and by this many standard errors.
const LEAST_STEP: f64 = 0.05;
const LEAST_T: f64 = 4.0;

/// The screened individuals of a study.
pub struct Typed<'a> {
    pub genotypes: &'a Genotypes,
    pub screen: &'a Screen,
    /// It has the places of the study's samples.
    pub ruler: &'a Ruler,
    /// Each individual that the study has is listed with its sample, which is itself, its population or its site.
    pub members: Vec<[usize; 2]>,
    /// It tells for each sample whether one individual can sway it. That of a large pooled site cannot.
    pub is_swayed: Vec<bool>,
}

impl Typed<'_> {
    /// Returns those of each significant area.
    pub fn cautions(&self, job: &Job, map: &BarrierMap) -> Result<Vec<Vec<Caution>>> {
        let few_loci: Vec<bool> =
            map.walls.iter().map(|wall| self.rests_on_few_loci(job, wall)).collect::<Result<_>>()?;
        let inbreeding: Vec<bool> =
            map.walls.iter().map(|wall| self.steps_in_inbreeding(job, wall)).collect::<Result<_>>()?;
        let fires = |area: &SignificantArea, caution: Caution| match caution {
            Caution::Gradual | Caution::ClineElsewhere | Caution::MixedLineages => false,
            Caution::BlockOfLoci => !self.screen.blocks.is_empty(),
            Caution::FewLoci => area.walls.iter().any(|&wall| few_loci[wall]),
            Caution::Inbreeding => area.walls.iter().any(|&wall| inbreeding[wall]),
            Caution::Flagged(flag) => self.can_make(area, flag),
        };
        let of_area = |area| Caution::ALL.into_iter().filter(|&caution| fires(area, caution)).collect();
        Ok(map.significant.iter().map(of_area).collect())
    }

    /// Duplicates and relatives are too alike, which makes a corridor but no barrier.
    fn can_make(&self, area: &SignificantArea, flag: Flag) -> bool {
        let is_flagged_nearby = |&[individual, sample]: &[usize; 2]| {
            area.is_near[sample] && self.is_swayed[sample] && self.screen.flags[individual].has(flag)
        };
        (area.outline.tail == Tail::Lower || !flag.is_of_groups()) && self.members.iter().any(is_flagged_nearby)
    }

    fn rests_on_few_loci(&self, job: &Job, wall: &Wall) -> Result<bool> {
        let loci = &self.screen.loci;
        if loci.len() < FEWEST_LOCI {
            return Ok(false);
        }
        let mut sizes = vec![0.0; wall.sides.len()];
        self.members.iter().for_each(|&[_, sample]| sizes[sample] += 1.0);
        let mut steps = job.filled(0.0, loci.len(), "the steps of the loci")?;
        for &[individual, sample] in &self.members {
            job.check()?;
            let weight = wall.contrast[sample] / sizes[sample];
            for (at, (step, locus)) in steps.iter_mut().zip(loci).enumerate() {
                if let Some(call) = self.genotypes.individuals[individual].call(at) {
                    let others = call.iter().filter(|&&allele| allele != locus.commonest).count();
                    *step += weight * (others as f64 / call.len() as f64 - locus.minor_frequency);
                }
            }
        }
        let of_loci = steps.iter().zip(loci).map(|(step, locus)| (step * step, locus.diversity()));
        let share = share_of_leading(of_loci.filter(|(square, _)| *square > 0.0).collect());
        let excess = (share - USUAL_CONTRAST) / (1.0 - USUAL_CONTRAST);
        Ok(share > MOST_CONTRAST && excess > LEAST_SHARE_OF_WALL * wall.share_of_contrast)
    }

    /// Inbreeding is measured against the neighbours, since the smaller side of a true barrier loses diversity.
    fn steps_in_inbreeding(&self, job: &Job, wall: &Wall) -> Result<bool> {
        let Screen { profiles, squares, .. } = self.screen;
        let of_side = |is_left: bool| -> Result<Moments> {
            let side: Vec<[usize; 2]> =
                self.members.iter().copied().filter(|&[_, sample]| (wall.sides[sample] > 0.0) == is_left).collect();
            let inbreeding_of = |&[own, place]: &[usize; 2]| {
                job.check()?;
                let others = side.iter().filter(|&&[other, _]| other != own);
                let mut nearest: Vec<(f64, usize)> =
                    others.map(|&[other, sample]| (self.ruler.chord(place, sample), other)).collect();
                if nearest.len() > NEIGHBOURS {
                    nearest.select_nth_unstable_by(NEIGHBOURS, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
                    nearest.truncate(NEIGHBOURS);
                }
                let diversities = nearest
                    .iter()
                    .map(|&(_, other)| profiles[own].diversity_with(&profiles[other], squares.get(own, other)));
                Ok(1.0 - profiles[own].heterozygosity / Moments::of(diversities.filter(|value| !value.is_nan())).mean)
            };
            let values: Vec<f64> = side.iter().map(inbreeding_of).collect::<Result<_>>()?;
            Ok(Moments::of(values.iter().copied().filter(|value| value.is_finite())))
        };
        let sides = [of_side(true)?, of_side(false)?];
        let step = (sides[0].mean - sides[1].mean).abs();
        let variance: f64 = sides.iter().map(|side| side.squares / (side.count - 1.0) / side.count).sum();
        Ok(sides.iter().all(|side| side.count >= NEIGHBOURS as f64)
            && step > LEAST_STEP
            && step > LEAST_T * variance.sqrt())
    }
}

/// Each locus has its squared step and its diversity. Returns the share of the squares that the leading loci have.
fn share_of_leading(mut loci: Vec<(f64, f64)>) -> f64 {
    loci.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut diversity_left = LEADING_SHARE * loci.iter().map(|(_, diversity)| diversity).sum::<f64>();
    let mut leading = 0.0;
    for (square, diversity) in &loci {
        leading += square * (diversity_left / diversity).clamp(0.0, 1.0);
        diversity_left -= diversity;
    }
    leading / loci.iter().map(|(square, _)| square).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_leading_loci_are_counted_by_their_diversity() {
        let mut loci = vec![(1.0, 0.5); 100];
        assert!((share_of_leading(loci.clone()) - LEADING_SHARE).abs() < 1e-12);
        loci[7].0 = 101.0;
        assert!((share_of_leading(loci) - 104.0 / 200.0).abs() < 1e-12);
    }
}

//! What else an area may be. Each check looks for the mark of something that makes samples differ by region although
//! genes flow freely.

mod genotypes;
mod lineages;

use super::BarrierMap;
use crate::data::study::Study;
use crate::methods::screen::flags::Flag;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
pub use genotypes::Typed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caution {
    /// A cline fits better than a step.
    Gradual,
    /// The area's own step is sharp, but a barrier that was found before it is gradual.
    ClineElsewhere,
    /// The samples fall into groups that have nothing to do with their places.
    MixedLineages,
    /// Many loci vary together.
    BlockOfLoci,
    /// A few loci make the step.
    FewLoci,
    /// The two sides differ in inbreeding.
    Inbreeding,
    /// The screening flags a sample in the area or beside it.
    Flagged(Flag),
}

impl Caution {
    pub const ALL: [Self; 10] = [
        Self::Gradual,
        Self::ClineElsewhere,
        Self::MixedLineages,
        Self::BlockOfLoci,
        Self::FewLoci,
        Self::Inbreeding,
        Self::Flagged(Flag::Duplicate),
        Self::Flagged(Flag::Relative),
        Self::Flagged(Flag::Misplaced),
        Self::Flagged(Flag::Outlier),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Gradual => "gradual",
            Self::ClineElsewhere => "cline elsewhere",
            Self::MixedLineages => "mixed lineages",
            Self::BlockOfLoci => "block of loci",
            Self::FewLoci => "few loci",
            Self::Inbreeding => "inbreeding",
            Self::Flagged(flag) => flag.name(),
        }
    }
}

/// Returns those of each significant area that the pairs' values show by themselves.
pub fn from_values(job: &Job, study: &Study, map: &BarrierMap) -> Result<Vec<Vec<Caution>>> {
    let has_lineages = !map.significant.is_empty() && lineages::are_mixed(job, &study.ruler(), &study.values)?;
    let first_cline = map.walls.iter().position(|wall| wall.is_gradual);
    let of_area = |walls: &[usize]| {
        let is_gradual = walls.iter().any(|&wall| map.walls[wall].is_gradual);
        let follows_cline = first_cline.is_some_and(|cline| walls.iter().any(|&wall| wall > cline));
        let checks = [
            (Caution::Gradual, is_gradual),
            (Caution::ClineElsewhere, follows_cline && !is_gradual),
            (Caution::MixedLineages, has_lineages),
        ];
        checks.into_iter().filter_map(|(caution, fires)| fires.then_some(caution)).collect()
    };
    Ok(map.significant.iter().map(|area| of_area(&area.walls)).collect())
}

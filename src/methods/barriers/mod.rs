//! Barriers and corridors: where pairs differ more, or less, than isolation by distance explains.
//!
//! The values are split into a `trend` with distance and `departures` from it. Null data (`flips`) keep the
//! departures' size and spatial correlation, and go through MAPI's kernel as permutations do.
//! `areas` then compares the observed map with theirs, in each of the `looks` of a `search`. Each barrier is traced as
//! a `wall`, which the trend takes in before the next look. docs/barriers.md gives the method and its error rates.

pub mod areas;
pub mod cautions;
pub mod covariates;
pub mod departures;
mod direction;
mod fit;
mod flips;
mod lattice;
pub mod lines;
mod looks;
mod noise;
mod patterns;
pub mod permeability;
pub mod places;
pub mod plane;
mod polyline;
mod products;
mod resistance;
pub mod robustness;
mod search;
mod squares;
pub mod strength;
pub mod stretch;
mod terms;
mod tracing;
mod trend;
pub mod wall;
pub mod warnings;

use crate::data::study::Study;
use crate::geometry::grid::Cell;
use crate::geometry::habitat::Habitat;
use crate::methods::mapi::MappedCell;
use crate::methods::mapi::coverage::Coverage;
use crate::methods::mapi::network::Network;
use crate::methods::mapi::tails::{TailArea, one_area};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use lines::Line;
pub use looks::Look;
use places::Places;
use search::{Found, Search};
use strength::Strength;
use stretch::Stretch;
use wall::Wall;

/// How many to make, by flipping signs or by permuting, and from which seed.
#[derive(Clone, Copy)]
pub struct NullMaps {
    pub count: usize,
    pub seed: i64,
}

/// All that stays the same from one look to the next.
#[derive(Clone, Copy)]
pub struct Survey<'a> {
    /// Its values are distances: high where samples differ.
    pub study: &'a Study,
    pub places: &'a Places<'a>,
    pub habitat: Option<&'a Habitat>,
    pub network: &'a Network,
    pub grid: &'a [Cell],
    pub noise_floor: f64,
    pub null_maps: NullMaps,
    pub alpha: f64,
    /// Whether to stop after the look at all pairs, without allowing for direction.
    pub single_look: bool,
}

pub struct SignificantArea {
    pub outline: TailArea,
    /// These are its cells' positions in the grid.
    pub cells: Vec<usize>,
    pub p_value: f64,
    pub look: Look,
    pub strength: Strength,
    /// These are positions among the map's walls. A corridor has none.
    pub walls: Vec<usize>,
    /// It tells for each sample whether it stands in the area or beside it.
    pub is_near: Vec<bool>,
}

pub struct BarrierMap {
    pub cells: Vec<MappedCell>,
    /// Barriers come before corridors, then earlier looks before later ones, and then the more massive first.
    pub significant: Vec<SignificantArea>,
    pub walls: Vec<Wall>,
    pub lines: Vec<Line>,
    pub stretch: Option<Stretch>,
    /// This is the least p-value of any barrier among all pairs, significant or not.
    pub least_p: Option<f64>,
    /// The later looks, if there were any, took the pairs up to this length.
    pub short_distance: Option<f64>,
}

pub fn find(job: &Job, survey: &Survey) -> Result<BarrierMap> {
    let space = survey.study.crs.space;
    departures::require_room(job, &survey.study.values, survey.grid.len(), survey.null_maps.count)?;
    let coverage = Coverage::new(job, survey.grid, space)?;
    let search = Search::run_allowing_for_direction(job, survey, &coverage)?;

    let areas: Vec<_> = search.found.iter().map(|found| &found.area).collect();
    let strengths =
        job.with_memory_returned(|| strength::measure(job, survey.study, &coverage, &search.cells, &areas))?;
    let describe = |(found, strength): (&Found, Strength)| {
        let outline_of = |&cell: &usize| survey.grid[search.cells[cell].cell].outline.clone();
        let members: Vec<_> = found.area.cells.iter().map(outline_of).collect();
        Ok(SignificantArea {
            outline: one_area(job, found.area.tail, &members, space)?,
            cells: search.cells_of_grid(found),
            p_value: found.area.p_value,
            look: found.look,
            strength,
            walls: found.walls.clone(),
            is_near: search.samples_near(job, &found.area)?,
        })
    };
    let significant = search.found.iter().zip(strengths).map(describe).collect::<Result<_>>()?;
    let lines = lines::of_search(job, &search)?;
    let Search { cells, walls, plane, least_p, short_distance, .. } = search;
    Ok(BarrierMap { cells, significant, walls, lines, stretch: plane.stretch, least_p, short_distance })
}

//! The looks for barriers, one after another: at all pairs, at short pairs, and again whenever a barrier has been
//! fitted.

use super::Survey;
use super::areas::Area;
use super::departures::{Departures, Model, warn_of_flat_map};
use super::direction::plain_stretch;
use super::fit::Fit;
use super::looks::{self, FirstLook, LaterLook, Look};
use super::plane::Plane;
use super::polyline::distance;
use super::stretch::Stretch;
use super::wall::Wall;
use crate::geometry::Point;
use crate::methods::mapi::MappedCell;
use crate::methods::mapi::coverage::Coverage;
use crate::methods::mapi::tails::Tail;
use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::job::Job;

/// Each wall costs a new fit of the trend, and with more of them little of the map is left to look at.
const MOST_WALLS: usize = 8;
/// An area lies along a wall if this share of its higher half is within one resolution of it.
const SHARE_ALONG_WALL: f64 = 0.25;
/// An area of a later look is a new one if this share of its mass lies outside the earlier ones.
const SHARE_OF_NEW_AREA: f64 = 0.5;

pub struct Found {
    pub area: Area,
    pub look: Look,
    pub walls: Vec<usize>,
}

pub struct Search<'a> {
    pub survey: &'a Survey<'a>,
    coverage: &'a Coverage,
    pub plane: Plane,
    pub cells: Vec<MappedCell>,
    /// These are the cells' centres on the plane.
    pub centres: Vec<Point>,
    neighbours: Vec<Vec<u32>>,
    /// Each cell has the position, among those found, of the significant area that it lies in.
    owners: Vec<Option<usize>>,
    pub found: Vec<Found>,
    pub walls: Vec<Wall>,
    /// It has the walls among its terms. There is none if the map is flat.
    pub fit: Option<Fit>,
    pub least_p: Option<f64>,
    pub short_distance: Option<f64>,
    /// This is what it has claimed of the job's memory.
    bytes: f64,
}

impl<'a> Search<'a> {
    pub fn run_allowing_for_direction(job: &Job, survey: &'a Survey<'a>, coverage: &'a Coverage) -> Result<Self> {
        let search = Self::run(job, survey, coverage, None)?;
        // Parallel barriers mimic a direction, so it is judged only once they are fitted.
        let Some(stretch) = search.plain_stretch(job)? else { return Ok(search) };
        search.release(job);
        Self::run(job, survey, coverage, Some(stretch))
    }

    /// Returns the positions of an area's cells in the grid.
    pub fn cells_of_grid(&self, found: &Found) -> Vec<usize> {
        found.area.cells.iter().map(|&cell| self.cells[cell].cell).collect()
    }

    pub fn run(job: &Job, survey: &'a Survey, coverage: &'a Coverage, stretch: Option<Stretch>) -> Result<Self> {
        let plane = Plane::new(survey.places, stretch);
        let (mut search, mut waiting) = job.with_memory_returned(|| Self::begin(job, survey, coverage, plane))?;
        job.claim(search.bytes, "the map")?;
        while !waiting.is_empty() {
            waiting = or_stop(job, job.with_memory_returned(|| search.explain(job, waiting)))?;
        }
        search.found.sort_by_key(|found| found.area.tail == Tail::Lower);
        Ok(search)
    }

    pub fn release(self, job: &Job) {
        job.release(self.bytes);
    }

    /// Takes the two looks that need no wall. Returns the barriers that they find, each with its position.
    fn begin(
        job: &Job,
        survey: &'a Survey,
        coverage: &'a Coverage,
        plane: Plane,
    ) -> Result<(Self, Vec<(usize, Area)>)> {
        let (departures, fit) = departures(job, survey, &plane, &[])?;
        let bytes_of_fit = fit.as_ref().map_or(0.0, Fit::bytes);
        job.claim(bytes_of_fit, "the trend")?;
        if fit.is_none() {
            warn_of_flat_map(job);
        }
        let FirstLook { cells, neighbours, areas } =
            job.with_memory_returned(|| looks::at_all_pairs(job, survey, coverage, &departures))?;
        let links: usize = neighbours.iter().map(Vec::len).sum();
        let of_a_cell = size_of::<(MappedCell, Point, Vec<u32>, Option<usize>)>();
        let is_tested = !neighbours.is_empty();
        let looks_again = is_tested && fit.is_some() && !survey.single_look;
        let barriers = areas.iter().filter(|area| area.tail == Tail::Upper);
        let mut search = Self {
            survey,
            coverage,
            centres: cells.iter().map(|cell| plane.project(survey.grid[cell.cell].centre)).collect(),
            owners: vec![None; cells.len()],
            found: Vec::new(),
            walls: Vec::new(),
            least_p: is_tested.then(|| barriers.map(|area| area.p_value).fold(1.0, f64::min)),
            short_distance: if looks_again { looks::short_distance(job, survey)? } else { None },
            bytes: bytes_of_fit + (cells.len() * of_a_cell + links * size_of::<u32>()) as f64,
            plane,
            cells,
            neighbours,
            fit,
        };
        let significant = areas.into_iter().filter(|area| area.p_value <= survey.alpha);
        let mut waiting: Vec<_> = significant.filter_map(|area| search.add(area, Look::AllPairs)).collect();
        waiting.extend(or_stop(job, search.look_again(job, &departures, Look::ShortPairs))?);
        Ok((search, waiting))
    }

    /// Gives each of these barriers a wall, and returns those that show once the walls are fitted.
    fn explain(&mut self, job: &Job, waiting: Vec<(usize, Area)>) -> Result<Vec<(usize, Area)>> {
        let mut latest = None;
        for (owner, area) in waiting {
            let core: Vec<Point> = area.core().into_iter().map(|cell| self.centres[cell]).collect();
            let mut wall = self.wall_along(&core);
            if let (None, Some(fit), true) = (wall, &self.fit, self.walls.len() < MOST_WALLS) {
                wall = Some(self.walls.len());
                self.walls.push(Wall::through(job, fit, &self.plane, &core)?);
            }
            let is_new = wall.is_some_and(|wall| self.found.iter().all(|found| !found.walls.contains(&wall)));
            let walls = &mut self.found[owner].walls;
            walls.extend(wall.filter(|wall| !walls.contains(wall)));
            if is_new {
                drop(latest.take());
                let (departures, fit) =
                    job.with_memory_returned(|| departures(job, self.survey, &self.plane, &self.walls))?;
                // Walls that explain every value leave no new fit, and nothing to look at.
                latest = fit.is_some().then_some(departures);
                self.fit = fit.or(self.fit.take());
            }
        }
        match latest {
            Some(departures) if self.walls.len() < MOST_WALLS => {
                job.claim(departures.bytes(), "the departures")?;
                self.look_again(job, &departures, Look::Refit)
            }
            _ => Ok(Vec::new()),
        }
    }

    fn is_beside(&self, wall: &Wall, point: Point) -> bool {
        distance(&wall.line, point) <= self.plane.resolution
    }

    fn wall_along(&self, core: &[Point]) -> Option<usize> {
        let count = |wall: &Wall| core.iter().filter(|&&cell| self.is_beside(wall, cell)).count();
        let (best, most) = self.walls.iter().map(count).enumerate().max_by_key(|&(_, count)| count)?;
        (most as f64 >= SHARE_ALONG_WALL * core.len() as f64).then_some(best)
    }

    fn look_again(&mut self, job: &Job, departures: &Departures, look: Look) -> Result<Vec<(usize, Area)>> {
        let Some(longest) = self.short_distance else { return Ok(Vec::new()) };
        let Self { survey, coverage, cells, neighbours, .. } = &*self;
        let later = LaterLook { survey, coverage, short_pairs: &survey.network.up_to(longest), cells, neighbours };
        // No fit of a wall is exact, so what remains beside it is no further barrier.
        let is_open = |cell: usize| self.walls.iter().all(|wall| !self.is_beside(wall, self.centres[cell]));
        let areas = later.barriers(job, departures, is_open, |area| look == Look::Refit || self.is_new(area))?;
        Ok(areas.into_iter().filter_map(|area| self.add(area, look)).collect())
    }

    fn free_part(&self, area: &Area) -> Area {
        area.part(|cell| self.owners[cell].is_none())
    }

    fn is_new(&self, area: &Area) -> bool {
        self.free_part(area).mass >= SHARE_OF_NEW_AREA * area.mass
    }

    /// Lists a significant area, unless it lies mostly within earlier ones. Returns a barrier with the position of the
    /// listed area that it belongs to.
    fn add(&mut self, area: Area, look: Look) -> Option<(usize, Area)> {
        if look != Look::AllPairs && !self.is_new(&area) {
            let overlap = |&owner: &usize| area.cells.iter().filter(|&&cell| self.owners[cell] == Some(owner)).count();
            let owner = (0..self.found.len()).max_by_key(overlap)?;
            return (self.found[owner].area.tail == Tail::Upper).then_some((owner, area));
        }
        let part = if look == Look::AllPairs { area.clone() } else { self.free_part(&area) };
        let position = self.found.len();
        for &cell in &part.cells {
            self.owners[cell] = Some(position);
            if let (Tail::Upper, Some(tested)) = (area.tail, &mut self.cells[cell].significance) {
                tested.upper_p = area.p_value;
            }
        }
        self.found.push(Found { area: part, look, walls: Vec::new() });
        (area.tail == Tail::Upper).then_some((position, area))
    }

    pub fn plain_stretch(&self, job: &Job) -> Result<Option<Stretch>> {
        let (Some(fit), Some(_)) = (&self.fit, self.short_distance) else { return Ok(None) };
        or_stop(job, job.with_memory_returned(|| plain_stretch(job, fit, self.survey.places, &self.plane, &self.walls)))
    }

    /// Tells for each sample whether it stands within one resolution of the area's cells.
    pub fn samples_near(&self, job: &Job, area: &Area) -> Result<Vec<bool>> {
        let reach = self.plane.resolution.powi(2);
        let is_near =
            |point: &Point| area.cells.iter().any(|&cell| self.centres[cell].distance_squared(*point) <= reach);
        self.plane.points.iter().map(|point| job.check().map(|()| is_near(point))).collect()
    }
}

fn departures(job: &Job, survey: &Survey, plane: &Plane, walls: &[Wall]) -> Result<(Departures, Option<Fit>)> {
    let model = Model { plane, habitat: survey.habitat, walls, noise_floor: survey.noise_floor };
    Departures::with_fit(job, &survey.study.values, survey.places, &model)
}

/// The first look stands by itself, so a further step that is too large for the memory does not cost the user its
/// result.
pub fn or_stop<T: Default>(job: &Job, outcome: Result<T>) -> Result<T> {
    match outcome {
        Err(Error { kind: Kind::Limit, message, hint, .. }) => {
            job.warn(format!("the search for barriers was cut short, and may have missed some: {message}"), hint);
            Ok(T::default())
        }
        other => other,
    }
}

//! Where two analyses of a study agree, and where they do not.

use super::parts::{BARRIERS, DECAY, DIVERSITY, KINSHIP, MIGRATION, RESISTANCE};
use super::summary::Comparison;
use super::surface::Surface;
use crate::analyses::about::About;
use crate::analyses::analysis::Analysis;
use crate::analyses::held::{Cell, Held, HeldTable};
use crate::analyses::inputs::covariates::in_a_row;
use crate::analyses::json::recall;
use crate::analyses::migration::Migration;
use crate::geometry::{Point, Space, coord};
use crate::maths::permutation::USUAL_ALPHA;
use crate::methods::mapi::tails::Tail;
use crate::output::report::numbers::{p_value, to_digits};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::Intersects;

/// A map shows an area if its gene flow there is off its average by this much, in log10: a fifth less, or a quarter more.
const SHOWS: f64 = 0.1;
/// A trough has less than about a third of the average.
const TROUGH: f64 = -0.5;

/// These are the analyses that have a result.
pub struct Results<'a> {
    pub runs: &'a [Held],
    pub space: Space,
}

/// This is a significant area of the map of barriers.
struct Area {
    name: String,
    tail: Tail,
    /// These are the positions of its cells in that map.
    cells: Vec<usize>,
}

fn between(first: &About, second: &About, agree: bool, finding: String) -> Comparison {
    Comparison { analyses: [first.name.into(), second.name.into()], agree, finding }
}

/// Returns the factor that a value in log10 stands for.
fn times(log10: f64) -> String {
    to_digits(10_f64.powf(log10), 2)
}

impl Results<'_> {
    fn run_of(&self, about: &About) -> Option<&Held> {
        self.runs.iter().find(|held| held.record.analysis == about.name)
    }

    fn table(&self, about: &About, part: &str) -> Option<&HeldTable> {
        self.run_of(about)?.table(part)
    }

    /// The highs and lows of a map that predicts no better than even gene flow are not worth a word.
    fn migration_is_even(&self) -> bool {
        let summary_of = |held: &Held| recall::<<Migration as Analysis>::Summary>(&held.summary(), "the fit").ok();
        self.run_of(MIGRATION).and_then(summary_of).is_some_and(|summary| summary.is_no_better_than_even())
    }

    fn surface(&self, about: &About, column: &str) -> Option<Surface> {
        self.table(about, "cells").map(|cells| Surface::new(cells, column, self.space))
    }

    /// Returns words to follow an analysis's headline, which say where its map has its extremes.
    pub fn whereabouts(&self, analysis: &str) -> Option<String> {
        if analysis == MIGRATION.name {
            let map = self.surface(MIGRATION, "log10_migration").filter(|_| !self.migration_is_even())?;
            let lowest = map.lowest().filter(|&cell| map.values[cell] <= -SHOWS)?;
            let (region, factor) = (map.region_of(lowest), times(map.values[lowest]));
            return Some(format!("; it is lowest in the {region}, at {factor} times the average"));
        }
        let map = self.surface(DIVERSITY, "expected_heterozygosity").filter(|_| analysis == DIVERSITY.name)?;
        let extremes = [map.lowest()?, map.highest()?];
        let [least, most] = extremes.map(|cell| to_digits(map.values[cell], 2));
        let [low, high] = extremes.map(|cell| map.region_of(cell));
        (low != high && least != most).then(|| format!(", and is lowest in the {low} and highest in the {high}"))
    }

    pub fn compare(&self, job: &Job) -> Result<Vec<Comparison>> {
        let mut comparisons = Vec::from_iter(self.decay_with_kinship());
        let Some((map, areas)) = self.areas(job)? else { return Ok(comparisons) };
        if self.migration_is_even() {
            comparisons.push(with_even_migration(&areas));
        } else if let Some(migration) = self.surface(MIGRATION, "log10_migration") {
            for area in &areas {
                comparisons.push(with_migration(area, mean_in(job, area, &map, &migration)?));
            }
            comparisons.extend(trough_without_barrier(job, &map, &areas, &migration)?);
        }
        if let Some(conductance) = self.surface(RESISTANCE, "log10_conductance") {
            let terms = self.table(RESISTANCE, "terms").map(|terms| terms.numbers("p_adjusted")).unwrap_or_default();
            let has_effect = terms.iter().any(|&p| p <= USUAL_ALPHA);
            let barriers: Vec<&Area> = areas.iter().filter(|area| area.tail == Tail::Upper).collect();
            for area in &barriers {
                comparisons.push(with_landscape(area, mean_in(job, area, &map, &conductance)?, has_effect));
            }
            if barriers.is_empty() && has_effect {
                let finding = "The layers change gene flow, but the test finds no barrier. An effect that is spread \
                               over the whole landscape need not make one.";
                comparisons.push(between(BARRIERS, RESISTANCE, false, finding.into()));
            }
        }
        Ok(comparisons)
    }

    fn decay_with_kinship(&self) -> Option<Comparison> {
        let p_of = |about, part| Some(self.table(about, part)?.numbers("p_value")[0]).filter(|p| !p.is_nan());
        let (mantel, kinship) = (p_of(DECAY, "decay")?, p_of(KINSHIP, "sp")?);
        let finding = match (mantel <= USUAL_ALPHA, kinship <= USUAL_ALPHA) {
            (true, true) => "Mantel's test and the fall of kinship both show isolation by distance.".into(),
            (false, false) => "Neither Mantel's test nor kinship shows isolation by distance.".into(),
            _ => format!(
                "Mantel's test (p = {}) and kinship (p = {}) disagree on isolation by distance. Kinship is regressed \
                 on the logarithm of distance, and so sees more of what happens between near neighbours.",
                p_value(mantel),
                p_value(kinship)
            ),
        };
        Some(between(DECAY, KINSHIP, (mantel <= USUAL_ALPHA) == (kinship <= USUAL_ALPHA), finding))
    }

    /// Returns the map of barriers with its significant areas, if it was tested.
    fn areas(&self, job: &Job) -> Result<Option<(Surface, Vec<Area>)>> {
        let tested = self.surface(BARRIERS, "z_score").filter(|map| map.highest().is_some());
        let Some((map, tails)) = tested.zip(self.table(BARRIERS, "tails")) else { return Ok(None) };
        let mut areas = Vec::new();
        for ((tail, outline), id) in tails.cells("tail").zip(tails.cells("geom")).zip(1..) {
            let (Cell::Text(tail), Cell::Geometry(outline)) = (tail, outline) else { continue };
            let outline = outline.to_geometry();
            let mut cells = Vec::new();
            for (cell, &centre) in map.centres.iter().enumerate() {
                job.check()?;
                cells.extend(outline.intersects(&coord(centre)).then_some(cell));
            }
            let (tail, kind) =
                if tail == Tail::Upper.name() { (Tail::Upper, "barrier") } else { (Tail::Lower, "corridor") };
            areas.extend((!cells.is_empty()).then(|| Area { name: format!("the {kind} of area {id}"), tail, cells }));
        }
        Ok(Some((map, areas)))
    }
}

/// Returns the mean, over the area's cells in `map`, of the nearest cell of the `other` map.
fn mean_in(job: &Job, area: &Area, map: &Surface, other: &Surface) -> Result<f64> {
    let places: Vec<Point> = area.cells.iter().map(|&cell| map.centres[cell]).collect();
    Ok(other.nearest(job, &places)?.into_iter().map(|cell| other.values[cell]).sum::<f64>() / places.len() as f64)
}

fn with_migration(area: &Area, mean: f64) -> Comparison {
    let agree = if area.tail == Tail::Upper { mean <= -SHOWS } else { mean >= SHOWS };
    let (name, factor) = (&area.name, times(mean));
    let finding = match agree {
        true => format!("The map of migration agrees with {name}: gene flow there is {factor} times the average."),
        false => format!("The map of migration does not show {name}: gene flow there is {factor} times the average."),
    };
    between(BARRIERS, MIGRATION, agree, finding)
}

/// A river or a road fills only a strip of the area, so half of the usual departure counts.
fn with_landscape(area: &Area, mean: f64, has_effect: bool) -> Comparison {
    let agree = has_effect && mean <= -SHOWS / 2.0;
    let (name, factor) = (&area.name, times(mean));
    let finding = match (agree, has_effect) {
        (true, _) => format!("The layers may explain {name}: their conductance there is {factor} times the average."),
        (_, true) => {
            format!("The layers do not explain {name}: their conductance there is {factor} times the average.")
        }
        (_, false) => format!("The layers do not explain {name}, since none has a significant effect."),
    };
    between(BARRIERS, RESISTANCE, agree, finding)
}

fn with_even_migration(areas: &[Area]) -> Comparison {
    let finding = match areas.is_empty() {
        true => "Neither the test for barriers nor the map of migration finds gene flow to be uneven.".into(),
        false => {
            format!("The map of migration does not support {}.", in_a_row(areas.iter().map(|area| &*area.name)))
        }
    };
    between(BARRIERS, MIGRATION, areas.is_empty(), finding)
}

/// A trough belongs to a barrier if one of its nodes is the nearest to a cell of that barrier.
fn trough_without_barrier(job: &Job, map: &Surface, areas: &[Area], migration: &Surface) -> Result<Option<Comparison>> {
    let barriers = areas.iter().filter(|area| area.tail == Tail::Upper);
    let places: Vec<Point> = barriers.flat_map(|area| &area.cells).map(|&cell| map.centres[cell]).collect();
    let lowest = migration.lowest().filter(|&node| migration.values[node] <= TROUGH);
    let Some(lowest) = lowest else {
        let finding = "The test finds no barrier, and the map of migration has no deep trough either.";
        return Ok(places.is_empty().then(|| between(BARRIERS, MIGRATION, true, finding.into())));
    };
    let finding = format!(
        "The map of migration is lowest in the {}, where the test finds no barrier. The map is no test, and a low \
         density or a few odd samples make such a trough too.",
        migration.region_of(lowest)
    );
    let is_in_trough = migration.joined_below(job, lowest, TROUGH)?;
    let meets_barrier = migration.nearest(job, &places)?.into_iter().any(|node| is_in_trough[node]);
    Ok((!meets_barrier).then(|| between(BARRIERS, MIGRATION, false, finding)))
}

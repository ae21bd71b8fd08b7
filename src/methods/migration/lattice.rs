//! Hexagons over the samples or their habitat. The centres form a triangular lattice.

use super::graph::{Graph, MOST_NODES, require_few_nodes};
use super::shore::{cut_to_habitat, shore_points};
use crate::data::study::samples::Sample;
use crate::geometry::edges;
use crate::geometry::grid::Cell;
use crate::geometry::habitat::{Habitat, count_pieces};
use crate::geometry::hexagons::hexagonal_grid;
use crate::geometry::study_area::{HEXAGON_AREA, StudyArea};
use crate::geometry::{Bounds, Point, Space, count_places, point};
use crate::maths::statistics::maximum;
use crate::runtime::error::{Kind, Result, require_positive};
use crate::runtime::job::Job;
use geo::{CoordsIter, Densify, Euclidean, LinesIter, MultiPolygon};

/// The lattice reaches beyond the samples' hull by this share of its diagonal.
const MARGIN: f64 = 0.05;
/// A grid that is cut keeps a ring of cells around those of the outermost samples.
const RADII_BEYOND_HULL: f64 = 3.0;
const IF_OUTSIDE: &str = "Each counts at its nearest node. If it lives where it was found, widen the habitat with <sql>ST_Buffer<else>a buffer</sql>.";
/// Unless a halfwidth is given, the samples' area has eight nodes for each of their places, within the bounds.
const NODES_TO_A_PLACE: f64 = 8.0;
const FEWEST_NODES: f64 = 200.0;
const MOST_NODES_AMONG_SAMPLES: f64 = 1000.0;
/// A habitat may be far larger than the samples' area, and its hull far larger again.
const MOST_NODES_IN_HABITAT: f64 = 3000.0;
const MOST_CELLS_IN_HULL: f64 = 50_000.0;

pub struct Lattice {
    pub graph: Graph,
    pub halfwidth: f64,
}

/// `StudyArea::halfwidth` rounds differently, so sharing one formula would change results.
fn halfwidth_for(area: f64, cells: f64) -> f64 {
    (area / cells / HEXAGON_AREA).sqrt()
}

fn usual_nodes(points: &[Point]) -> f64 {
    (NODES_TO_A_PLACE * count_places(points.iter().copied()) as f64).clamp(FEWEST_NODES, MOST_NODES_AMONG_SAMPLES)
}

/// The samples' hull, and the margin that goes with it.
fn hull_and_margin(job: &Job, space: Space, points: &[Point]) -> Result<(StudyArea, f64)> {
    let hull = StudyArea::hull(job, points, space)?;
    let margin = MARGIN * Bounds::of(hull.ring.iter().copied()).size().length();
    if margin == 0.0 {
        return Kind::BadData.fail("the samples all lie at one place", "Check their coordinates.");
    }
    Ok((hull, margin))
}

fn choose_halfwidth(given: Option<f64>, usual: f64, area: f64) -> Result<f64> {
    let halfwidth = match given {
        Some(given) => require_positive("halfwidth", given)?,
        None => usual,
    };
    require_few_nodes(area / (HEXAGON_AREA * halfwidth * halfwidth))?;
    Ok(halfwidth)
}

pub fn over_samples(job: &Job, space: Space, samples: &[Sample], halfwidth: Option<f64>) -> Result<Lattice> {
    let points: Vec<Point> = samples.iter().map(|sample| sample.point).collect();
    let (hull, margin) = hull_and_margin(job, space, &points)?;
    let area = hull.widened(margin).area_to_cover();
    let halfwidth = choose_halfwidth(halfwidth, halfwidth_for(area, usual_nodes(&points)), area)?;
    let cells = hexagonal_grid(job, &hull.widened(margin.max(halfwidth)), halfwidth, false)?;
    Ok(Lattice { graph: Graph::of_cells(job, space, cells)?, halfwidth })
}

/// Makes the graph of a user's cells. They are cut to the habitat, or to the samples' surroundings if they are too many.
pub fn of_grid(
    job: &Job,
    space: Space,
    mut cells: Vec<Cell>,
    samples: &[Sample],
    outline: Option<&MultiPolygon>,
) -> Result<Graph> {
    let points: Vec<Point> = samples.iter().map(|sample| sample.point).collect();
    let all = cells.len();
    if let Some(outline) = outline {
        let habitat = Habitat::new(job, outline, space, &points, IF_OUTSIDE)?;
        cells.retain(|cell| !job.is_cancelled() && habitat.meets(cell));
    } else if all > MOST_NODES {
        let (hull, margin) = hull_and_margin(job, space, &points)?;
        let nearest = cells
            .iter()
            .min_by(|a, b| space.distance(a.centre, points[0]).total_cmp(&space.distance(b.centre, points[0])));
        let radius =
            nearest.map_or(0.0, |cell| maximum(cell.vertices().map(|corner| space.distance(corner, cell.centre))));
        let around = hull.widened(margin + RADII_BEYOND_HULL * radius);
        let is_around = |place: Point| edges(&around.ring).all(|(from, to)| (to - from).perp_dot(place - from) >= 0.0);
        cells.retain(|cell| !job.is_cancelled() && is_around(around.sheet.project(cell.centre)));
    }
    job.check()?;
    if cells.len() < all {
        let area = if outline.is_some() { "the habitat" } else { "the samples' surroundings" };
        job.notice(format!("the grid was cut to {area}: {} of its {all} cells remain", cells.len()));
    }
    require_few_nodes(cells.len() as f64)?;
    Graph::of_cells(job, space, cells)
}

struct Extent {
    area: f64,
    area_of_hull: f64,
}

impl Extent {
    fn of(job: &Job, space: Space, outline: &MultiPolygon) -> Result<Self> {
        /// A copy that grows, its corners, and their hull.
        const BYTES_PER_CORNER: f64 = 96.0;
        // On the sphere its sides are straight in degrees, and only short ones are great circles too.
        let longest_side = if space == Space::Sphere { 1.0 } else { f64::MAX };
        let count: f64 = outline.lines_iter().map(|side| 1.0 + point(side.delta()).length() / longest_side).sum();
        job.claim(BYTES_PER_CORNER * count, "the habitat")?;
        let outline = Euclidean.densify(outline, longest_side);
        let corners: Vec<Point> = outline.exterior_coords_iter().map(point).collect();
        let area_of_hull = StudyArea::hull(job, &corners, space)?.area_to_cover();
        Ok(Self { area: outline.iter().map(|part| space.area(part)).sum(), area_of_hull })
    }
}

pub fn over_habitat(
    job: &Job,
    space: Space,
    samples: &[Sample],
    halfwidth: Option<f64>,
    outline: &MultiPolygon,
) -> Result<Lattice> {
    let points: Vec<Point> = samples.iter().map(|sample| sample.point).collect();
    let habitat = Habitat::new(job, outline, space, &points, IF_OUTSIDE)?;
    let (hull, margin) = hull_and_margin(job, space, &points)?;
    let Extent { area, area_of_hull } = job.with_memory_returned(|| Extent::of(job, space, outline))?;
    let usual = halfwidth_for(area.min(hull.widened(margin).area_to_cover()), usual_nodes(&points))
        .max(halfwidth_for(area, MOST_NODES_IN_HABITAT))
        .max(halfwidth_for(area_of_hull, MOST_CELLS_IN_HULL));
    let halfwidth = choose_halfwidth(halfwidth, usual, area)?;

    let shore = shore_points(job, space, outline, halfwidth / 2.0)?;
    // On the sphere, a habitat may lie outside the hull of its shore.
    let inland = points.iter().filter(|&&point| habitat.contains(point));
    let covered: Vec<Point> = shore.iter().flatten().chain(inland).copied().collect();
    let cells =
        hexagonal_grid(job, &StudyArea::hull(job, &covered, space)?.widened(2.0 * halfwidth), halfwidth, false)?;
    let pieces = count_pieces(outline, space);
    if pieces > 1 {
        job.warn(
            format!("the habitat is in {pieces} pieces"),
            "Those within a cell of each other are joined, and the others are left out unless they have the samples.",
        );
    }
    let graph = cut_to_habitat(job, Graph::of_cells(job, space, cells)?, &habitat, &shore, samples)?;
    Ok(Lattice { graph, halfwidth })
}

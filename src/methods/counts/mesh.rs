//! The nodes at which MAPCOMP evaluates its densities.

use super::Site;
use crate::geometry::grid::Cell;
use crate::geometry::study_area::{Sheet, USABLE_REACH};
use crate::geometry::{Bounds, Point, Space, coord, lonlat, point, vertices};
use crate::maths::statistics::{minimum, sorted};
use crate::runtime::error::{Kind, Result, require_positive, rounded};
use crate::runtime::interrupt::interruptible;
use crate::runtime::job::Job;
use geo::{CoordsIter, Densify, Distance, Euclidean, Length, LinesIter, MapCoords, MultiPolygon};
use std::ops::Range;

/// The default mesh is coarsened while it has more nodes than this and ten or more to a bandwidth.
const AMPLE_NODES: f64 = 40_000.0;
const AMPLE_NODES_PER_BANDWIDTH: f64 = 10.0;
/// With fewer nodes to a bandwidth, they miss much of a kernel's shape.
const FEWEST_NODES_PER_BANDWIDTH: f64 = 1.5;
/// A border of one node lies on either side of those that span the bounds.
const NODES_BEYOND_STEPS: f64 = 3.0;
const BYTES_PER_NODE: f64 = 24.0;
const BYTES_PER_ROW: f64 = 64.0;

pub struct Mesh {
    sheet: Sheet,
    /// The sites on the sheet.
    pub places: Vec<Point>,
    pub origin: Point,
    pub step: f64,
    pub columns: usize,
    /// For each row, the stretches of columns inside the domain.
    pub rows: Vec<Vec<Range<usize>>>,
}

impl Mesh {
    /// `shared` has the places of all groups, if the sites are one group of several. Their meshes then have the same
    /// nodes, of which each keeps those around its own sites.
    pub fn new(
        job: &Job,
        sites: &[Site],
        shared: Option<&[Point]>,
        space: Space,
        step: Option<f64>,
        domain: Option<&MultiPolygon>,
        bandwidths: &[f64],
    ) -> Result<Self> {
        let own: Vec<Point> = sites.iter().map(|site| site.point).collect();
        let spanned = shared.unwrap_or(&own);
        let sheet = Sheet::around(spanned, space);
        let places: Vec<Point> = own.iter().map(|&point| sheet.project(point)).collect();
        let domain = match domain {
            Some(given) => {
                let domain = if space == Space::Sphere { lonlat::unwrapped(given) } else { given.clone() };
                require_inside(job, sites, &domain, space)?;
                Some(on_sheet(job, domain, sheet)?)
            }
            None => None,
        };
        let corners = domain.iter().flatten().flat_map(|part| vertices(part.exterior()));
        let bounds = match domain {
            Some(_) => Bounds::of(corners),
            None => Bounds::of(spanned.iter().map(|&point| sheet.project(point))),
        };
        if space == Space::Sphere && bounds.corners().iter().any(|corner| corner.length() > USABLE_REACH) {
            return Kind::BadData.fail(
                "the sites or their domain span too much of the Earth for one flat mesh",
                "Analyse one region at a time<sql>, or use mapi_sadie</sql>.",
            );
        }
        let narrowest = minimum(bandwidths.iter().copied());
        let gaps = neighbour_gaps(job, &places)?;
        let step = match step {
            Some(given) => require_positive("mesh", given)?,
            None => default_step(job, &gaps, bounds, narrowest),
        };
        check_bandwidth(job, narrowest, step, &gaps)?;

        let Point { x: columns, y: rows } = whole_steps(bounds.size(), step) + NODES_BEYOND_STEPS;
        let nodes = columns * rows;
        job.claim(BYTES_PER_NODE * nodes + BYTES_PER_ROW * rows, &format!("a mesh of {nodes:.2e} nodes"))?;
        if nodes > f64::from(i32::MAX) {
            return Kind::Limit
                .fail(format!("a mesh of {step} has more nodes than gid can number"), "Use a larger mesh.");
        }
        let mut mesh =
            Self { sheet, places, origin: bounds.min - step, step, columns: columns as usize, rows: Vec::new() };
        let tolerance = bounds.rounding() + 1e-9 * step;
        let [own_columns, own_rows] = around(&mesh.places, bounds.min, step);
        for row in 0..rows as usize {
            job.check()?;
            let stretches = match &domain {
                Some(domain) => mesh.columns_inside(domain, mesh.node(0, row).y, tolerance),
                None => own_rows.contains(&row).then(|| own_columns.clone()).into_iter().collect(),
            };
            mesh.rows.push(stretches);
        }
        Ok(mesh)
    }

    pub fn node(&self, column: usize, row: usize) -> Point {
        self.origin + Point::new(column as f64, row as f64) * self.step
    }

    /// The column and row of each node that counts, by rows.
    pub fn nodes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.rows
            .iter()
            .enumerate()
            .flat_map(|(row, stretches)| stretches.iter().cloned().flatten().map(move |column| (column, row)))
    }

    /// The square around a node.
    pub fn cell(&self, column: usize, row: usize) -> Cell {
        let corner = |x: usize, y: usize| self.node(column + x, row + y) - self.step / 2.0;
        self.sheet.cell(
            (row * self.columns + column + 1) as i32,
            self.node(column, row),
            &[corner(0, 0), corner(1, 0), corner(1, 1), corner(0, 1)],
        )
    }

    /// Scans just above and just below `y` as well, so that nodes on the boundary are inside.
    fn columns_inside(&self, domain: &MultiPolygon, y: f64, tolerance: f64) -> Vec<Range<usize>> {
        let mut stretches = Vec::new();
        for y in [y - tolerance, y, y + tolerance] {
            let edges = domain
                .lines_iter()
                .map(|edge| (point(edge.start), point(edge.end)))
                .filter(|(a, b)| (a.y > y) != (b.y > y));
            let crossings = sorted(edges.map(|(a, b)| a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y) - self.origin.x));
            for &[enters, leaves] in crossings.as_chunks().0 {
                let first = ((enters - 2.0 * tolerance) / self.step).ceil() as usize;
                let end = ((leaves + 2.0 * tolerance) / self.step) as usize + 1;
                if first < end {
                    stretches.push(first..end);
                }
            }
        }
        merged(stretches)
    }
}

/// Rounding must not lose the last step of a side.
fn whole_steps(sides: Point, step: f64) -> Point {
    (sides / step + 1e-10).floor()
}

/// Returns the columns and the rows that span the places with their border, if node (1, 1) lies at `corner`.
fn around(places: &[Point], corner: Point, step: f64) -> [Range<usize>; 2] {
    let Bounds { min, max } = Bounds::of(places.iter().copied());
    let (first, end) = (whole_steps(min - corner, step), whole_steps(max - corner, step) + NODES_BEYOND_STEPS);
    [0, 1].map(|axis| first[axis] as usize..end[axis] as usize)
}

/// In order, with those that touch or overlap made one.
fn merged(mut stretches: Vec<Range<usize>>) -> Vec<Range<usize>> {
    stretches.sort_by_key(|stretch| stretch.start);
    let mut merged: Vec<Range<usize>> = Vec::new();
    for next in stretches {
        match merged.last_mut() {
            Some(last) if next.start <= last.end => last.end = last.end.max(next.end),
            _ => merged.push(next),
        }
    }
    merged
}

fn require_inside(job: &Job, sites: &[Site], domain: &MultiPolygon, space: Space) -> Result<()> {
    let bounds = Bounds::of(domain.coords_iter().map(point));
    let tolerance = bounds.rounding() + 1e-10 * bounds.size().max_element();
    for site in sites {
        job.check()?;
        let distance = |turn: f64| Euclidean.distance(&geo::Point::new(site.point.x + turn, site.point.y), domain);
        if space.turns().iter().all(|&turn| distance(turn) > tolerance) {
            return Kind::BadData.fail(
                format!("site {} at {} lies outside the domain", site.gid, site.point),
                "Enlarge the domain, or leave out the sites outside it.",
            );
        }
    }
    Ok(())
}

/// Edges are straight in degrees, as a map in degrees shows them, and so bend on the sheet.
fn on_sheet(job: &Job, domain: MultiPolygon, sheet: Sheet) -> Result<MultiPolygon> {
    const STEPS_ACROSS: f64 = 200.0;
    const BYTES_PER_CORNER: f64 = 48.0;
    if let Sheet::Plane = sheet {
        return Ok(domain);
    }
    let step = Bounds::of(domain.coords_iter().map(point)).size().max_element() / STEPS_ACROSS;
    let corners: f64 = domain.lines_iter().map(|edge| 1.0 + Euclidean.length(&edge) / step).sum();
    job.claim(BYTES_PER_CORNER * corners, "the domain")?;
    Euclidean.densify(&domain, step).try_map_coords(|corner| job.check().map(|()| coord(sheet.project(point(corner)))))
}

/// Returns the offset from each distinct place to the nearest other.
fn neighbour_gaps(job: &Job, places: &[Point]) -> Result<Vec<Point>> {
    let mut distinct: Vec<[f64; 2]> = places.iter().map(Point::to_array).collect();
    distinct.dedup();
    interruptible(job, |watch| {
        let tree = watch.tree(distinct.iter().copied());
        let gap = |place: &[f64; 2]| {
            watch.poll();
            let nearest = tree.nearest_neighbor_iter(*place).find(|other| other.item != *place)?;
            Some(Point::from(nearest.item) - Point::from(*place))
        };
        distinct.iter().filter_map(gap).collect()
    })
}

fn default_step(job: &Job, gaps: &[Point], bounds: Bounds, bandwidth: f64) -> f64 {
    let smallest_gap = minimum(gaps.iter().map(|gap| gap.length()));
    let usual = smallest_gap / 2.0;
    let ample = (bandwidth / AMPLE_NODES_PER_BANDWIDTH).min(bounds.size().max_element() / AMPLE_NODES.sqrt());
    if usual < ample {
        job.notice(format!(
            "half the smallest distance between sites is {}, a needlessly fine mesh; {} is used",
            rounded(usual, 3),
            rounded(ample, 3)
        ));
    }
    usual.max(ample)
}

fn check_bandwidth(job: &Job, bandwidth: f64, step: f64, gaps: &[Point]) -> Result<()> {
    let remedy = "Use a larger bandwidth, or a mesh of a third of the bandwidth or less.";
    if bandwidth <= step / 2.0 {
        return Kind::BadArgument.fail(
            format!("bandwidth {bandwidth} is too small for a mesh of {step}: a kernel can fall between the nodes"),
            remedy,
        );
    }
    if bandwidth < FEWEST_NODES_PER_BANDWIDTH * step {
        job.warn(
            format!("bandwidth {bandwidth} is small for a mesh of {step}, so the kernels are coarsely sampled"),
            remedy,
        );
    }
    let lonely = gaps.iter().filter(|gap| gap.abs().max_element() >= 2.0 * bandwidth).count();
    if 2 * lonely > gaps.len() {
        let text = format!(
            "bandwidth {bandwidth} is too small for the site spacing: {lonely} of {} kernels do not reach their nearest neighbour's",
            gaps.len()
        );
        job.warn(
            text,
            "The test only sees a pattern where kernels overlap; use more than half the distance between neighbours.",
        );
    }
    Ok(())
}

//! Other layers on a map: a coast, roads, towns, the study area.

use super::clip;
use super::labels::{Cover, Labels};
use super::legend::Legend;
use super::outlines::{Outlines, STEPS_PER_PIXEL};
use super::view::View;
use crate::geometry::{Bounds, Point, Space, point, rings_of_part};
use crate::output::figures::colour::Colour;
use crate::output::figures::svg::{Svg, claim_texts};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::{Geometry, LineString, Polygon};

/// For overlays that set none, in turn. None of them is in a map's own palettes.
pub const LINE_COLOURS: [Colour; 4] =
    [Colour::hex(0x444444), Colour::hex(0xc51b7d), Colour::hex(0x1b7837), Colour::hex(0x762a83)];
const MOST_LEGEND_ROWS: usize = 12;
/// An edge is cut into pieces of at most this share of the map, so that it can bend.
const LONGEST_PIECE: f64 = 0.02;
/// Vertices closer than this many pixels add nothing but bytes.
const FINEST_DETAIL: f64 = 0.4;
const BYTES_PER_VERTEX: f64 = 120.0;
const MARKER: Point = Point::splat(6.0);

#[derive(Clone, PartialEq)]
pub struct OverlayStyle {
    pub line: Option<Colour>,
    pub line_width: f64,
    /// Lies under the map's cells.
    pub fill: Option<Colour>,
    pub legend: Option<String>,
}

struct Ring {
    corners: Vec<Point>,
    is_hole: bool,
}

struct Place {
    at: Point,
    label: Option<String>,
}

/// The features of one style.
pub struct Overlay {
    pub style: OverlayStyle,
    rings: Vec<Ring>,
    lines: Vec<Vec<Point>>,
    places: Vec<Place>,
}

/// The part of an overlay's own plane or globe that a map may show.
#[derive(Clone, Copy)]
pub struct Window {
    pub bounds: Bounds,
    pub space: Space,
}

impl Window {
    /// Longitudes may be written from -180 or from 0, and the window may reach beyond either end.
    fn boxes(self) -> impl Iterator<Item = Bounds> {
        let turns: &[f64] = if self.space == Space::Sphere { &[-360.0, 0.0, 360.0] } else { &[0.0] };
        turns
            .iter()
            .map(|&turn| Point::new(turn, 0.0))
            .map(move |shift| Bounds { min: self.bounds.min + shift, max: self.bounds.max + shift })
    }

    fn longest_piece(self) -> f64 {
        LONGEST_PIECE * self.bounds.size().max_element()
    }

    /// Land is cut in two at the antimeridian and closed along the pole, and neither is a coast.
    fn is_seam(self, from: Point, to: Point) -> bool {
        const LAST: Point = Point::new(179.99, 89.9);
        let is_at_the_end = |place: Point| place.abs().cmpge(LAST) & place.abs().cmple(Point::new(180.0, 90.0));
        self.space == Space::Sphere && (is_at_the_end(from) & is_at_the_end(to)).any()
    }
}

impl Overlay {
    pub fn new(style: OverlayStyle) -> Self {
        Self { style, rings: Vec::new(), lines: Vec::new(), places: Vec::new() }
    }

    /// Yellow shows on the darkest blue of a barrier.
    pub fn into_barrier_lines(self) -> Self {
        let legend = Some("line of a barrier".into());
        Self {
            style: OverlayStyle { line: Some(Colour::OF_BARRIER_LINES), line_width: 3.0, fill: None, legend },
            ..self
        }
    }

    /// Keeps what lies in the window. `label` stands beside a point.
    pub fn add(&mut self, job: &Job, geometry: &Geometry, label: Option<&str>, window: Window) -> Result<()> {
        match geometry {
            Geometry::Point(only) => self.add_place(job, point(only.0), label, window),
            Geometry::MultiPoint(all) => {
                all.iter().try_for_each(|one| self.add_place(job, point(one.0), label, window))
            }
            Geometry::LineString(only) => self.add_line(job, &points_of(only), window),
            Geometry::MultiLineString(all) => {
                all.iter().try_for_each(|one| self.add_line(job, &points_of(one), window))
            }
            Geometry::Polygon(only) => self.add_polygon(job, only, window),
            Geometry::MultiPolygon(all) => all.iter().try_for_each(|one| self.add_polygon(job, one, window)),
            Geometry::GeometryCollection(all) => all.iter().try_for_each(|one| self.add(job, one, label, window)),
            Geometry::Line(_) | Geometry::Rect(_) | Geometry::Triangle(_) => unreachable!("WKB is not read as these"),
        }
    }

    fn add_place(&mut self, job: &Job, at: Point, label: Option<&str>, window: Window) -> Result<()> {
        if at.is_finite() && window.boxes().any(|bounds| bounds.meets(Bounds::of([at]))) {
            let label = label.map(String::from);
            claim_texts(job, &label)?;
            job.claim(4.0 * BYTES_PER_VERTEX, "the overlays")?;
            self.places.push(Place { at, label });
        }
        job.check()
    }

    fn add_line(&mut self, job: &Job, line: &[Point], window: Window) -> Result<()> {
        for stretch in window.boxes().flat_map(|bounds| clip::line(line, bounds)) {
            self.lines.push(densified(job, &stretch, window)?);
        }
        job.check()
    }

    fn add_polygon(&mut self, job: &Job, polygon: &Polygon, window: Window) -> Result<()> {
        for (number, ring) in rings_of_part(polygon).enumerate() {
            let corners = points_of(ring);
            for coast in corners.chunk_by(|&from, &to| !window.is_seam(from, to)) {
                self.add_line(job, coast, window)?;
            }
            if self.style.fill.is_none() {
                continue;
            }
            for bounds in window.boxes() {
                let mut inside = clip::ring(&corners, bounds);
                if let Some(&first) = inside.first() {
                    inside.push(first);
                    self.rings.push(Ring { corners: densified(job, &inside, window)?, is_hole: number > 0 });
                }
            }
        }
        Ok(())
    }

    /// The caller moves the vertices into the map's coordinates.
    pub fn vertices_mut(&mut self) -> impl Iterator<Item = &mut Point> {
        let of_rings = self.rings.iter_mut().flat_map(|ring| &mut ring.corners);
        of_rings.chain(self.lines.iter_mut().flatten()).chain(self.places.iter_mut().map(|place| &mut place.at))
    }

    pub fn is_empty(&self) -> bool {
        self.rings.is_empty() && self.lines.is_empty() && self.places.is_empty()
    }

    pub(super) fn draw_fill(&self, job: &Job, view: &View, svg: &mut Svg) -> Result<()> {
        // A ring around the far side of the globe would come out inside out.
        if let Some(fill) = self.style.fill.filter(|_| !view.shows_whole_globe()) {
            svg.raw(format!(r#"<path class="overlay" fill="{fill}" {}/>"#, self.filled_path(job, view)?));
        }
        Ok(())
    }

    /// Returns the attributes of a path that covers its polygons.
    pub(super) fn filled_path(&self, job: &Job, view: &View) -> Result<String> {
        let mut outlines = Outlines::default();
        for ring in &self.rings {
            job.check()?;
            let pixels = thinned(ring.corners.iter().map(|&corner| view.pixel(corner)).collect());
            outlines.add_ring(&clip::ring(&pixels, view.frame()), ring.is_hole);
        }
        Ok(format!(r#"transform="scale({})" d="{}""#, STEPS_PER_PIXEL.recip(), outlines.path()))
    }

    pub(super) fn draw_lines<'a>(
        &'a self,
        job: &Job,
        view: &View,
        svg: &mut Svg,
        labels: &mut Labels<'a>,
    ) -> Result<()> {
        let pieces = self.lines.iter().flat_map(|line| pieces_of(line));
        let stretches = pieces.flat_map(|piece| view.visible_stretches(piece)).map(thinned);
        svg.raw(r#"<g class="overlay" stroke-linejoin="round" stroke-linecap="round">"#);
        svg.path(job, stretches, &format!(r#"fill="none" {}"#, self.stroke()))?;
        for place in &self.places {
            job.check()?;
            let at = view.pixel(place.at);
            if view.frame().meets(Bounds::of([at])) {
                self.draw_marker(svg, at);
                labels.keep_clear(at, MARKER.x / 2.0, Cover::Symbol);
                if let Some(label) = &place.label {
                    labels.add(at, label);
                }
            }
        }
        svg.raw("</g>");
        Ok(())
    }

    fn stroke(&self) -> String {
        let width = self.style.line_width;
        self.style.line.map_or(String::new(), |colour| format!(r#"stroke="{colour}" stroke-width="{width}""#))
    }

    fn draw_marker(&self, svg: &mut Svg, middle: Point) {
        let fill = self.style.fill.unwrap_or(Colour::WHITE);
        svg.rect(middle - MARKER / 2.0, MARKER, &format!(r#"fill="{fill}" {}"#, self.stroke()));
    }
}

pub(super) fn explain(overlays: &[Overlay], legend: &mut Legend) {
    let named = overlays.iter().filter_map(|overlay| Some((overlay, overlay.style.legend.as_ref()?)));
    for (overlay, name) in named.take(MOST_LEGEND_ROWS) {
        if let Some(fill) = overlay.style.fill
            && !overlay.rings.is_empty()
        {
            legend.swatch(name, &format!(r#"fill="{fill}" {}"#, overlay.stroke()));
        } else if !overlay.lines.is_empty() {
            legend.line(name, &overlay.stroke());
        } else {
            let middle = legend.row(name, MARKER.y);
            overlay.draw_marker(legend.svg, middle);
        }
    }
}

/// Cuts a line into pieces, so that drawing a very long one can be cancelled. Each starts where the last one ends.
fn pieces_of(line: &[Point]) -> impl Iterator<Item = &[Point]> {
    const EDGES_IN_A_PIECE: usize = 10_000;
    let starts = (0..line.len().saturating_sub(1)).step_by(EDGES_IN_A_PIECE);
    starts.map(|start| &line[start..line.len().min(start + EDGES_IN_A_PIECE + 1)])
}

fn points_of(line: &LineString) -> Vec<Point> {
    line.0.iter().copied().map(point).filter(|corner| corner.is_finite()).collect()
}

fn densified(job: &Job, line: &[Point], window: Window) -> Result<Vec<Point>> {
    let length: f64 = line.windows(2).map(|ends| ends[0].distance(ends[1])).sum();
    let added = (length / window.longest_piece()).max(0.0);
    job.claim(BYTES_PER_VERTEX * (line.len() as f64 + added), "the overlays")?;
    Ok(clip::densified(line, window.longest_piece()))
}

fn thinned(mut pixels: Vec<Point>) -> Vec<Point> {
    let last = pixels.pop();
    pixels.dedup_by(|later, kept| later.distance(*kept) < FINEST_DETAIL);
    pixels.extend(last);
    pixels
}

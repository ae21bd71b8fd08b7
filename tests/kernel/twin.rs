//! MAPI by its definition: a polygon for each pair, an intersection test for each cell, plain sums.

use crate::cases::Case;
use geo::{Area, ConvexHull, Intersects, MapCoords, MultiPoint, Polygon, Translate};
use glam::DVec3;
use mapi::geometry::ruler::Ruler;
use mapi::geometry::shape::{Place, Shape};
use mapi::geometry::{Point, Space, convex, coord, point, polygon, sphere, vertices};
use mapi::permutation::Permutations;
use mapi::surface::network::Network;
use std::f64::consts::TAU;

pub struct TwinCell {
    pub cell: usize,
    pub pairs: i64,
    pub weight: f64,
    pub mean: f64,
    pub deviation: f64,
    pub permuted: Vec<f64>,
}

/// The shape as offsets from the first sample, so that its area keeps its digits.
fn planar_shape(case: &Case, a: usize, b: usize) -> Polygon {
    let (first, second, options) = (&case.study.samples[a], &case.study.samples[b], case.options);
    let axis = second.point - first.point;
    let major = axis.length() / 2.0 / options.eccentricity;
    let minor = (major * major - axis.length_squared() / 4.0).sqrt();
    let mut points = Vec::new();
    for step in 0..4 * options.segments {
        let turn = Point::from_angle(TAU * f64::from(step) / f64::from(4 * options.segments));
        points.push(axis / 2.0 + Point::from_angle(axis.to_angle()).rotate(turn * Point::new(major, minor)));
        points.push(turn * first.error_radius.unwrap_or(options.error_radius));
        points.push(turn * second.error_radius.unwrap_or(options.error_radius) + axis);
    }
    points.into_iter().map(coord).collect::<MultiPoint>().convex_hull()
}

/// The pair's area and the cells that it meets.
fn matches(case: &Case, network: &Network, a: usize, b: usize) -> (f64, Vec<bool>) {
    if case.study.crs.space == Space::Plane {
        let (shape, from) = (planar_shape(case, a, b), case.study.samples[a].point);
        return (
            shape.unsigned_area(),
            case.grid.iter().map(|cell| cell.outline.translate(-from.x, -from.y).intersects(&shape)).collect(),
        );
    }
    // The spherical shape is checked against its definition elsewhere; here it is taken as drawn.
    let mut shape = Shape::default();
    network.draw(a, b, &mut shape);
    let Place::Sphere(own) = shape.place else { unreachable!() };
    let meets = |cell: &mapi::geometry::grid::Cell| {
        let frame = sphere::Frame::north_up(sphere::unit(cell.centre));
        let rays: Vec<DVec3> = shape.ring.iter().map(|&corner| own.from_gnomonic(corner)).collect();
        let walls = [frame.x, -frame.x, frame.y, -frame.y].map(|side| side + 10.0 * frame.z);
        let near = walls.iter().fold(rays, |rays, wall| convex::clip(&rays, |ray| ray.dot(*wall)));
        let flat = cell.outline.map_coords(|corner| coord(frame.gnomonic(sphere::unit(point(corner)))));
        !near.is_empty() && flat.intersects(&polygon(near.into_iter().map(|ray| frame.gnomonic(ray))))
    };
    assert!(
        case.grid.iter().all(|cell| cell
            .outline
            .iter()
            .all(|part| vertices(part.exterior()).all(|corner| corner.x.abs() <= 180.0)))
    );
    (shape.area(), case.grid.iter().map(meets).collect())
}

pub fn map(case: &Case, permutations: &Permutations) -> Vec<TwinCell> {
    let (size, options) = (case.study.samples.len(), case.options);
    let (network, ruler) = (Network::new(&case.study, options), Ruler::new(case.study.crs.space, case.study.points()));
    let mut members = vec![Vec::new(); case.grid.len()];
    for (a, b) in (0..size).flat_map(|b| (0..b).map(move |a| (a, b))) {
        let distance = ruler.distance(a, b);
        if options.min_distance <= distance
            && distance <= options.max_distance
            && network.shaper.can_draw(a, b, distance)
        {
            let (area, met) = matches(case, &network, a, b);
            let weight = if options.ignore_weights { 1.0 } else { 1.0 / area };
            members.iter_mut().zip(met).filter(|(_, met)| *met).for_each(|(members, _)| members.push((a, b, weight)));
        }
    }
    let dealings: Vec<Vec<u32>> = (0..permutations.count).map(|k| permutations.nth(k)).collect();
    let identity: Vec<u32> = (0..size as u32).collect();
    let summarise = |(cell, members): (usize, &Vec<(usize, usize, f64)>)| {
        let terms = |dealt: &[u32]| -> Vec<(f64, f64)> {
            let all = members
                .iter()
                .map(|&(a, b, weight)| (weight, case.study.values.get(dealt[a] as usize, dealt[b] as usize)));
            all.filter(|(_, value)| !value.is_nan()).collect()
        };
        let total = |terms: &[(f64, f64)]| terms.iter().map(|term| term.0).sum::<f64>();
        let mean_of =
            |terms: &[(f64, f64)]| terms.iter().map(|(weight, value)| weight * value).sum::<f64>() / total(terms);
        let observed = terms(&identity);
        let (weight, mean) = (total(&observed), mean_of(&observed));
        let deviation =
            (observed.iter().map(|(weight, value)| weight * (value - mean).powi(2)).sum::<f64>() / weight).sqrt();
        let permuted = dealings.iter().map(|dealt| mean_of(&terms(dealt))).collect();
        TwinCell { cell, pairs: observed.len() as i64, weight, mean, deviation, permuted }
    };
    members.iter().enumerate().map(summarise).filter(|cell| cell.pairs > 0).collect()
}

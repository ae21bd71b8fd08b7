//! The geometry of an open line of two vertices or more.

use crate::geometry::Point;
use crate::geometry::convex::distance_to_segment;
use crate::maths::statistics::minimum;
use std::f64::consts::TAU;

fn segments(line: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    line.windows(2).map(|ends| (ends[0], ends[1]))
}

pub fn length(line: &[Point]) -> f64 {
    segments(line).map(|(from, to)| from.distance(to)).sum()
}

pub fn distance(line: &[Point], point: Point) -> f64 {
    minimum(segments(line).map(|(from, to)| distance_to_segment(from, to, point)))
}

/// Returns the sum of the squares of the angles by which it turns.
pub fn bending(line: &[Point]) -> f64 {
    let turn = |[before, after]: [Point; 2]| before.perp_dot(after).atan2(before.dot(after));
    line.windows(3).map(|three| turn([three[1] - three[0], three[2] - three[1]]).powi(2)).sum()
}

/// Yields each of its segments, as a vector, that lies across the way between two points.
pub fn crossed(line: &[Point], from: Point, to: Point) -> impl Iterator<Item = Point> {
    let parts = |[start, end]: [Point; 2], ends: [Point; 2]| {
        let [first, second] = ends.map(|point| (end - start).perp_dot(point - start) > 0.0);
        first != second
    };
    let crosses =
        move |&(start, end): &(Point, Point)| parts([start, end], [from, to]) && parts([from, to], [start, end]);
    segments(line).filter(crosses).map(|(start, end)| end - start)
}

/// Returns the angle that the line subtends at a point, in turns. It is positive on the line's left, jumps by 1 across
/// it, and varies smoothly round its ends, as the potential of a layer of dipoles does.
pub fn subtended(line: &[Point], point: Point) -> f64 {
    // The angle of a vertex jumps by a turn where the line passes due west of the point.
    let jump = |(from, to): (Point, Point)| {
        let (from, to) = (from - point, to - point);
        match (from.y >= 0.0, to.y >= 0.0) {
            (true, false) if from.perp_dot(to) > 0.0 => 1.0,
            (false, true) if from.perp_dot(to) < 0.0 => -1.0,
            _ => 0.0,
        }
    };
    let [first, last] = [line[0], line[line.len() - 1]].map(|end| (end - point).to_angle());
    (last - first) / TAU + segments(line).map(jump).sum::<f64>()
}

/// Yields the angle that each stretch of two neighbouring segments subtends, so the stretches overlap. A single segment
/// is one stretch.
pub fn subtended_by_stretches(line: &[Point], point: Point) -> impl Iterator<Item = f64> {
    let mut angles = segments(line).map(move |(from, to)| {
        let (from, to) = (from - point, to - point);
        from.perp_dot(to).atan2(from.dot(to)) / TAU
    });
    let first = if line.len() > 2 { angles.next().unwrap_or_default() } else { 0.0 };
    angles.scan(first, |before, angle| Some(std::mem::replace(before, angle) + angle))
}

/// Returns the line with `count` segments, whose ends are evenly spaced along it.
pub fn resampled(line: &[Point], count: usize) -> Vec<Point> {
    let step = length(line) / count as f64;
    let mut vertices = vec![line[0]];
    let mut passed = 0.0;
    for (from, to) in segments(line) {
        let own_length = from.distance(to);
        while vertices.len() < count && vertices.len() as f64 * step < passed + own_length {
            vertices.push(from.lerp(to, (vertices.len() as f64 * step - passed) / own_length));
        }
        passed += own_length;
    }
    vertices.push(line[line.len() - 1]);
    vertices
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOOK: [Point; 4] = [Point::new(0.0, 0.0), Point::new(4.0, 0.0), Point::new(4.0, 4.0), Point::new(1.0, 4.0)];

    #[test]
    fn the_subtended_angle_is_the_sum_of_those_of_the_segments() {
        for point in (0..81).map(|at| Point::new(f64::from(at % 9) - 2.5, f64::from(at / 9) - 2.3)) {
            let of_segment = |(from, to): (Point, Point)| (from - point).angle_to(to - point) / TAU;
            assert!((subtended(&HOOK, point) - segments(&HOOK).map(of_segment).sum::<f64>()).abs() < 1e-6);
        }
        let inside = Point::new(3.0, 1.0);
        let stretches: Vec<f64> = subtended_by_stretches(&HOOK, inside).collect();
        assert!(stretches.len() == 2 && (stretches[1] - subtended(&HOOK[1..], inside)).abs() < 1e-12);
        let across = subtended(&HOOK, Point::new(2.0, 1e-9)) - subtended(&HOOK, Point::new(2.0, -1e-9));
        assert!((across - 1.0).abs() < 1e-6);
    }

    #[test]
    fn a_line_is_measured_and_resampled() {
        assert_eq!((length(&HOOK), distance(&HOOK, Point::new(3.0, 2.0))), (11.0, 1.0));
        assert!((bending(&HOOK) - TAU * TAU / 8.0).abs() < 1e-12);
        assert_eq!(resampled(&HOOK, 2), [HOOK[0], Point::new(4.0, 1.5), HOOK[3]]);
        assert_eq!(crossed(&HOOK, Point::new(2.0, -1.0), Point::new(2.0, 5.0)).count(), 2);
    }
}

//! Texts beside points, placed so that none covers another.

use super::view::View;
use crate::geometry::{Bounds, Point};
use crate::output::figures::svg::Svg;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// The frame is divided into squares of this many pixels, each of which is free or taken.
const SQUARE: f64 = 2.0;
const LETTER: Point = Point::new(6.8, 12.0);
const BASELINE_ABOVE_BOTTOM: f64 = 1.5;
/// A label is tried at these distances from its point. From the later ones a line leads to it.
const GAPS: [f64; 3] = [7.0, 18.0, 30.0];
/// It is tried on these sides, in the order that cartographers prefer.
const SIDES: [[f64; 2]; 8] =
    [[1.0, 0.0], [1.0, -1.0], [-1.0, 0.0], [1.0, 1.0], [-1.0, -1.0], [-1.0, 1.0], [0.0, -1.0], [0.0, 1.0]];
const LEADER: &str = r##"stroke="#222" stroke-width="0.5""##;

/// Each of these is in a label's way more than the one before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cover {
    Nothing,
    /// A label may cover a symbol if it finds no other room.
    Symbol,
    Text,
}

pub(super) struct Labels<'a> {
    frame: Bounds,
    columns: usize,
    squares: Vec<Cover>,
    wanted: Vec<(Point, &'a str)>,
}

impl<'a> Labels<'a> {
    pub fn new(view: &View) -> Self {
        let [columns, rows] = (view.size() / SQUARE).to_array().map(|count| count as usize + 1);
        Self { frame: view.frame(), columns, squares: vec![Cover::Nothing; columns * rows], wanted: Vec::new() }
    }

    /// Earlier labels get the better places.
    pub fn add(&mut self, at: Point, text: &'a str) {
        self.wanted.push((at, text));
    }

    pub fn keep_clear(&mut self, middle: Point, radius: f64, cover: Cover) {
        self.take(Bounds::of([middle]).grown(radius), cover);
    }

    fn take(&mut self, bounds: Bounds, cover: Cover) {
        for square in self.squares_of(bounds) {
            self.squares[square] = self.squares[square].max(cover);
        }
    }

    fn squares_of(&self, bounds: Bounds) -> impl Iterator<Item = usize> + use<> {
        let [first, last] = [bounds.min, bounds.max]
            .map(|corner| ((corner.clamp(self.frame.min, self.frame.max) - self.frame.min) / SQUARE).as_usizevec2());
        let (columns, last_row) = (self.columns, last.y.min(self.squares.len() / self.columns - 1));
        (first.y..=last_row).flat_map(move |row| (first.x..=last.x.min(columns - 1)).map(move |at| row * columns + at))
    }

    fn has_room(&self, bounds: Bounds, tolerated: Cover) -> bool {
        let is_in_frame = bounds.min.cmpge(self.frame.min).all() && bounds.max.cmple(self.frame.max).all();
        is_in_frame && self.squares_of(bounds).all(|square| self.squares[square] <= tolerated)
    }

    /// Returns the label's box, and the point of that which is nearest to `at`.
    fn room_for(&self, at: Point, text: &str) -> Option<(Bounds, Point)> {
        let half = LETTER * Point::new(text.chars().count() as f64, 1.0) / 2.0;
        let candidate = |gap: f64, side: Point| {
            let nearest = at + gap * side.normalize();
            let middle = nearest + side * half;
            (Bounds { min: middle - half, max: middle + half }, nearest)
        };
        [Cover::Nothing, Cover::Symbol].into_iter().find_map(|tolerated| {
            let mut candidates = GAPS.into_iter().flat_map(|gap| SIDES.map(|side| candidate(gap, side.into())));
            candidates.find(|&(bounds, _)| self.has_room(bounds, tolerated))
        })
    }

    /// Returns how many found no room.
    pub fn draw(mut self, job: &Job, svg: &mut Svg) -> Result<usize> {
        let mut left_out = 0;
        svg.raw(r#"<g id="labels" stroke-linejoin="round">"#);
        for (at, text) in std::mem::take(&mut self.wanted) {
            job.check()?;
            let Some((bounds, nearest)) = self.room_for(at, text) else {
                left_out += 1;
                continue;
            };
            self.take(bounds, Cover::Text);
            if at.distance(nearest) > GAPS[0].midpoint(GAPS[1]) {
                svg.line(&[at, nearest], LEADER);
            }
            svg.haloed_text(Point::new(bounds.min.x, bounds.max.y - BASELINE_ABOVE_BOTTOM), text);
        }
        svg.raw("</g>");
        Ok(left_out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Space;
    use proptest::prelude::*;

    proptest! {
        #[test]
        fn no_two_labels_meet(points in prop::collection::vec((0.0..60.0, 0.0..60.0, 1..12_usize), 1..40)) {
            let view = View::around(&[], [Point::ZERO, Point::ONE].into_iter(), Space::Plane).unwrap();
            let mut labels = Labels::new(&view);
            let mut placed: Vec<Bounds> = Vec::new();
            for (x, y, letters) in points {
                if let Some((bounds, _)) = labels.room_for(Point::new(x, y), &"m".repeat(letters)) {
                    prop_assert!(bounds.min.min_element() >= 0.0 && placed.iter().all(|other| !other.meets(bounds)));
                    labels.take(bounds, Cover::Text);
                    placed.push(bounds);
                }
            }
            prop_assert!(!placed.is_empty());
        }
    }
}

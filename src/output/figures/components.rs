//! The individuals on their first two principal components, marked by their populations.

use super::axes::{Axes, Legend, plot};
use super::page::{Drawing, Page};
use super::svg::{Svg, claim_texts};
use super::symbols::{DISTINCT_SYMBOLS, Symbol};
use crate::geometry::{Bounds, Point};
use crate::runtime::error::{Result, excerpt};
use crate::runtime::job::Job;
use std::collections::BTreeSet;

const ROWS_OF_LEGEND: usize = 20;
const BYTES_PER_DOT: f64 = 400.0;

pub struct Dot {
    pub scores: Point,
    pub population: Option<String>,
}

pub struct ComponentsPlot {
    pub dots: Vec<Dot>,
    pub labels: [String; 2],
    pub page: Page,
}

impl ComponentsPlot {
    pub fn to_svg(&self, job: &Job) -> Result<String> {
        claim_texts(job, &self.labels)?;
        plot(job, &self.page, "Principal components", |panel| self.draw(job, panel))
    }

    fn draw(&self, job: &Job, panel: Point) -> Result<Drawing> {
        job.claim(BYTES_PER_DOT * self.dots.len() as f64, "the figure")?;
        // Both axes have one scale, so that distances on the page are genetic ones.
        let bounds = Bounds::of(self.dots.iter().map(|dot| dot.scores));
        let half = panel * (0.55 * bounds.size() / panel).max_element().max(f64::EPSILON);
        let axes = Axes::new(Bounds { min: bounds.centre() - half, max: bounds.centre() + half }, panel, &self.page);
        let mut svg = Svg::default();
        axes.draw(&mut svg, &self.labels[0], &self.labels[1]);

        let groups: Vec<&Option<String>> =
            BTreeSet::from_iter(self.dots.iter().map(|dot| &dot.population)).into_iter().collect();
        svg.raw(r#"<g class="individuals">"#);
        for Dot { scores, population } in &self.dots {
            job.check()?;
            let group = groups.partition_point(|&group| group < population);
            Symbol::of_group(group).draw(&mut svg, axes.pixel(scores.x, scores.y));
        }
        svg.raw("</g>");

        let mut end = axes.corner + Point::new(panel.x, 0.0);
        if groups.iter().any(|group| group.is_some()) {
            let named = groups.len().min(DISTINCT_SYMBOLS);
            for first in (0..named).step_by(ROWS_OF_LEGEND) {
                let mut legend = Legend::new(Point::new(end.x + 14.0, axes.corner.y + 10.0));
                for (number, group) in groups.iter().enumerate().take(named).skip(first).take(ROWS_OF_LEGEND) {
                    let [left, right] = legend.row(&mut svg, &excerpt(group.as_deref().unwrap_or("no population")));
                    Symbol::of_group(number).draw(&mut svg, left.midpoint(right));
                }
                if first + ROWS_OF_LEGEND >= named && groups.len() > named {
                    legend.row(&mut svg, &format!("{} more reuse these", groups.len() - named));
                }
                end = end.max(legend.end());
            }
        }
        Ok(axes.finish(svg, end))
    }
}

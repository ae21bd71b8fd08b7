//! A map of cells or sites, with its background, frame, overlays, tails, samples and legend.

pub mod background;
pub mod classes;
mod clip;
mod contours;
mod frame;
mod graticule;
pub mod inset;
mod labels;
mod legend;
pub mod mark;
pub mod marks;
mod outlines;
pub mod overlay;
pub mod samples;
pub mod tails;
pub mod view;

use super::page::{Drawing, Page};
use super::svg::{Svg, claim_texts};
use crate::geometry::Point;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use background::Background;
pub use frame::Frame;
use inset::Inset;
use labels::Labels;
use legend::Legend;
use marks::Marks;
use overlay::Overlay;
use samples::Samples;
use tails::Tails;
use view::{MARGIN, View};

/// A narrow map still leaves its scale bar this much room before the legend, and a narrow page shrinks no map further.
const LEAST_WIDTH: f64 = 160.0;
/// On a page of fewer pixels, a legend beside the map would leave it too little room, unless the map is tall.
const NARROW_PAGE: f64 = 650.0;
/// A map is tall if its width is less than this share of its height.
const TALL: f64 = 0.7;

pub struct Map {
    pub view: View,
    /// Such a map has to keep the scale of the other panels, however narrow its own legend is.
    pub shares_view: bool,
    pub frame: Frame,
    pub background: Option<Background>,
    pub marks: Marks,
    /// The cells are drawn only inside its polygons. The tails stay whole, since the sea may be the barrier.
    pub clip: Option<Overlay>,
    pub overlays: Vec<Overlay>,
    pub tails: Tails,
    pub samples: Samples,
    pub inset: Option<Inset>,
    pub page: Page,
    pub legend_title: String,
}

impl Map {
    pub fn to_svg(&self, job: &Job) -> Result<String> {
        claim_texts(job, self.frame.unit.iter().chain([&self.legend_title]).chain(&self.samples.names))?;
        let mut labels_left_out = 0;
        let drawing = self.page.fit(self.view.size().x, LEAST_WIDTH, |width| {
            let view = self.view.placed(width, self.page.top(), self.frame.has_coordinates);
            self.draw(job, &view, &mut labels_left_out)
        })?;
        if labels_left_out > 0 {
            job.notice(format!("labels that would cover others are left out ({labels_left_out})"));
        }
        self.page.finish(job, drawing, &self.legend_title)
    }

    fn draw(&self, job: &Job, view: &View, labels_left_out: &mut usize) -> Result<Drawing> {
        let mut svg = Svg::default();
        let mut labels = Labels::new(view);
        for overlay in &self.overlays {
            overlay.draw_fill(job, view, &mut svg)?;
        }
        if let Some(background) = &self.background {
            background.draw(view, &mut svg);
        }
        if let Some(clip) = &self.clip {
            let path = clip.filled_path(job, view)?;
            svg.raw(format!(r#"<clipPath id="clip"><path {path}/></clipPath><g clip-path="url(#clip)">"#));
        }
        self.marks.draw_areas(job, view, &mut svg)?;
        let contour_levels = self.marks.draw_contours(job, view, &mut svg)?;
        if self.clip.is_some() {
            svg.raw("</g>");
        }
        self.frame.draw(view, &mut svg);
        for overlay in &self.overlays {
            overlay.draw_lines(job, view, &mut svg, &mut labels)?;
        }
        self.tails.draw(job, view, &mut svg)?;
        self.marks.draw_sites(job, view, &mut svg)?;
        let sample_sizes = self.samples.draw(job, view, &mut svg, &mut labels)?;
        self.tails.draw_numbers(job, view, &mut svg, &mut labels)?;
        self.samples.add_names(view, &mut labels);
        *labels_left_out = labels.draw(job, &mut svg)?;
        let below_frame = self.frame.draw_scale_bar(view, &mut svg);

        let end_of_legend = self.draw_legend(view, below_frame.y, &mut svg, |legend| {
            self.marks.explain(view, &contour_levels, legend);
            self.tails.explain(legend);
            overlay::explain(&self.overlays, legend);
            self.background.iter().for_each(|background| background.explain(legend));
            self.samples.explain(sample_sizes, legend);
        });
        let size = end_of_legend.max(below_frame).max(view.frame().max) + MARGIN * 0.6;
        Ok(Drawing { svg, size, left_of_title: view.corner.x })
    }

    /// Draws the inset too, and returns the lower right corner of both. `bottom` is that of the map and its scale bar.
    fn draw_legend(&self, view: &View, bottom: f64, svg: &mut Svg, explain: impl FnOnce(&mut Legend)) -> Point {
        let is_beneath = self.page.room() < NARROW_PAGE && view.size().x >= TALL * view.size().y;
        let width = view.size().x.max(LEAST_WIDTH);
        let (corner, line_length) = if is_beneath {
            let for_inset = self.inset.as_ref().map_or(0.0, |_| inset::DIAMETER + MARGIN / 3.0);
            (Point::new(view.corner.x, bottom + MARGIN / 2.0), Some((width - for_inset).max(LEAST_WIDTH)))
        } else {
            (view.corner + Point::new(width + MARGIN, 0.0), None)
        };
        let mut legend = Legend::start(svg, corner, &self.legend_title, line_length);
        explain(&mut legend);
        let mut end = legend.finish();
        if self.shares_view && !is_beneath {
            end.x = end.x.max(corner.x + Legend::usual_width());
        }

        let Some(inset) = &self.inset else { return end };
        let place = match line_length {
            Some(length) => corner + Point::new(length + MARGIN / 3.0, -MARGIN),
            None => Point::new(corner.x, (end.y + MARGIN / 2.0).max(view.frame().max.y - inset::DIAMETER)),
        };
        inset.draw(svg, place);
        end.max(place + inset::DIAMETER)
    }
}

//! The cells or sites that a map colours by their values.

use super::contours::{Node, Triangles};
use super::legend::Legend;
use super::mark::{Mark, Shape};
use super::outlines::{Outlines, STEPS_PER_PIXEL};
use super::view::View;
use crate::geometry::Bounds;
use crate::output::figures::colour::Colour;
use crate::output::figures::palette::Palette;
use crate::output::figures::ramp::Limits;
use crate::output::figures::ramp::Ramp;
use crate::output::figures::scheme::{CLUSTER_CLASSES, CLUSTER_THRESHOLD, ClusterClass};
use crate::output::figures::scheme::{Scheme, Spread};
use crate::output::figures::svg::{INK, Svg};
use crate::output::figures::ticks::{label, round_down};
use crate::runtime::error::Result;
use crate::runtime::job::Job;

const NO_VALUE: Colour = Colour::hex(0xbbbbbb);
const CONTOUR: &str = r##"stroke="#333" stroke-width="0.6""##;
/// Cells lie evenly, so a long triangle between them spans a hole. Sites need not.
const LONGEST_BETWEEN_CELLS: f64 = 1.3;
const LONGEST_BETWEEN_SITES: f64 = 3.0;
const SMALLEST_RADIUS: f64 = 2.0;
const LARGEST_RADIUS: f64 = 14.0;

pub enum Colouring {
    Ramp(Ramp),
    /// SADIE's four classes, with sites sized by their index.
    Clusters {
        largest: f64,
    },
}

pub const USUAL_SHADES: i32 = 20;

/// What the user asked of the colours.
#[derive(Default)]
pub struct RampChoice {
    pub limits: Option<Limits>,
    pub palette: Option<Vec<String>>,
    pub shades: Option<i32>,
}

impl RampChoice {
    /// SADIE's sites have their classes, unless the user asks anything of a ramp.
    pub fn colouring(self, job: &Job, scheme: Scheme, marks: &[Mark], spread: Spread) -> Result<Colouring> {
        let is_left_open = self.limits.is_none() && self.palette.is_none() && self.shades.is_none();
        if scheme == Scheme::Cluster && is_left_open && marks.iter().all(Mark::is_site) {
            return Ok(Colouring::Clusters { largest: spread.max.max(-spread.min).max(CLUSTER_THRESHOLD) });
        }
        let palette = self.palette.map(|names| Palette::parse(job, &names)).transpose()?;
        // Far from any site an excess is exactly zero, and an odd number of shades leaves that white.
        let shades = self.shades.unwrap_or(if scheme == Scheme::Excess { USUAL_SHADES + 1 } else { USUAL_SHADES });
        Ramp::new(scheme, spread, self.limits.unwrap_or_default(), palette.as_ref(), shades).map(Colouring::Ramp)
    }
}

pub struct Marks {
    pub marks: Vec<Mark>,
    pub colouring: Colouring,
    pub has_contours: bool,
    /// It runs from 0, where the cells are unseen, to 1, where they hide all beneath them.
    pub opacity: f64,
}

impl Marks {
    pub(super) fn draw_areas(&self, job: &Job, view: &View, svg: &mut Svg) -> Result<()> {
        let Colouring::Ramp(ramp) = &self.colouring else { return Ok(()) };
        let colours: Vec<Colour> = ramp.colours.iter().copied().chain([NO_VALUE]).collect();
        let mut classes: Vec<Outlines> = colours.iter().map(|_| Outlines::default()).collect();
        for mark in &self.marks {
            job.check()?;
            if let Shape::Area(outline) = &mark.shape {
                let class = if mark.value.is_nan() { ramp.colours.len() } else { ramp.class(mark.value) };
                view.add_outline(outline, &mut classes[class]);
            }
        }
        // A hairline of the same colour hides the seams that anti-aliasing leaves between classes.
        let scale = STEPS_PER_PIXEL.recip();
        let opacity = if self.opacity < 1.0 { format!(r#" opacity="{}""#, self.opacity) } else { String::new() };
        svg.raw(format!(
            r#"<g id="cells" transform="scale({scale})" stroke-linejoin="round" stroke-width="5"{opacity}>"#
        ));
        for (colour, path) in colours.into_iter().zip(classes.into_iter().map(Outlines::path)) {
            job.check()?;
            if !path.is_empty() {
                svg.raw(format!(r#"<path fill="{colour}" stroke="{colour}" d="{path}"/>"#));
            }
        }
        svg.raw("</g>");
        Ok(())
    }

    /// Returns their levels.
    pub(super) fn draw_contours(&self, job: &Job, view: &View, svg: &mut Svg) -> Result<Vec<f64>> {
        if !self.has_contours {
            return Ok(Vec::new());
        }
        let node = |mark: &Mark| {
            let at = Bounds::of(mark.corners().map(|corner| view.pixel(corner))).centre();
            job.check().map(|()| Node { at, value: mark.value })
        };
        let longest = if self.marks.iter().any(Mark::is_site) { LONGEST_BETWEEN_SITES } else { LONGEST_BETWEEN_CELLS };
        let triangles = Triangles::new(job, self.marks.iter().map(node).collect::<Result<_>>()?, longest)?;
        let levels: Vec<f64> = match &self.colouring {
            Colouring::Clusters { .. } => vec![-CLUSTER_THRESHOLD, CLUSTER_THRESHOLD],
            // Far from any site a density is exactly zero, so that contour would only trace the kernels' edges.
            Colouring::Ramp(ramp) => {
                Legend::ticks(ramp).into_iter().map(|(level, _)| level).filter(|&level| level != 0.0).collect()
            }
        };
        svg.raw(r#"<g id="contours" fill="none" stroke-linecap="round">"#);
        for &level in &levels {
            let stroke = match self.colouring {
                Colouring::Clusters { .. } => threshold_stroke(level),
                Colouring::Ramp(_) => CONTOUR.into(),
            };
            svg.path(job, triangles.contour(level), &stroke)?;
        }
        svg.raw("</g>");
        Ok(levels)
    }

    fn radius(&self, view: &View, value: f64) -> f64 {
        let spacing = view.spacing(self.marks.len());
        match self.colouring {
            Colouring::Ramp(_) => (0.25 * spacing).clamp(SMALLEST_RADIUS, LARGEST_RADIUS),
            Colouring::Clusters { largest } => {
                ((0.35 * spacing).min(LARGEST_RADIUS) * (value.abs() / largest).sqrt()).max(SMALLEST_RADIUS)
            }
        }
    }

    pub(super) fn draw_sites(&self, job: &Job, view: &View, svg: &mut Svg) -> Result<()> {
        if !self.marks.iter().any(Mark::is_site) {
            return Ok(());
        }
        svg.raw(format!(r#"<g id="sites" stroke="{INK}" stroke-width="0.8">"#));
        for &Mark { ref shape, value } in &self.marks {
            job.check()?;
            let Shape::Site(at) = *shape else { continue };
            let style = match &self.colouring {
                _ if value.is_nan() => format!(r#"fill="{NO_VALUE}""#),
                Colouring::Ramp(ramp) => format!(r#"fill="{}""#, ramp.colours[ramp.class(value)]),
                Colouring::Clusters { .. } => cluster_style(ClusterClass::of(value)),
            };
            svg.circle(view.pixel(at), self.radius(view, value), &style);
        }
        svg.raw("</g>");
        Ok(())
    }

    pub(super) fn explain(&self, view: &View, contour_levels: &[f64], legend: &mut Legend) {
        match &self.colouring {
            Colouring::Ramp(ramp) => legend.ramp(ramp, contour_levels, self.opacity),
            &Colouring::Clusters { largest } => {
                for class in CLUSTER_CLASSES.iter().rev() {
                    legend.circle(class.name, 6.0, &cluster_style(class));
                }
                for &level in contour_levels.iter().rev() {
                    legend.line(&format!("contour of {}", label(level, 0.1)), &threshold_stroke(level));
                }
                legend.gap();
                let top = round_down(largest);
                for size in [top, round_down(top / 2.5)] {
                    let text = format!("index \u{b1}{}", label(size, size));
                    legend.circle(&text, self.radius(view, size), &format!(r#"fill="none" stroke="{INK}""#));
                }
            }
        }
        if self.marks.iter().any(|mark| mark.value.is_nan()) {
            legend.swatch("no value", &format!(r#"fill="{NO_VALUE}""#));
        }
    }
}

fn cluster_style(class: &ClusterClass) -> String {
    format!(r#"fill="{}" stroke="{}""#, class.fill, class.stroke)
}

fn threshold_stroke(level: f64) -> String {
    format!(r#"stroke="{}" stroke-width="1""#, ClusterClass::of(level).stroke)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Point;

    fn colouring(choice: RampChoice, scheme: Scheme) -> Colouring {
        let marks = [-3.0, 1.0].map(|value| Mark { shape: Shape::Site(Point::ZERO), value });
        let job = Job::default();
        choice.colouring(&job, scheme, &marks, Spread::of(&job, vec![-3.0, 1.0], None).unwrap()).unwrap()
    }

    #[test]
    fn sites_of_sadie_have_their_classes_unless_a_ramp_is_asked_for() {
        assert!(matches!(colouring(RampChoice::default(), Scheme::Cluster), Colouring::Clusters { largest: 3.0 }));
        assert!(matches!(
            colouring(RampChoice { shades: Some(5), ..RampChoice::default() }, Scheme::Cluster),
            Colouring::Ramp(_)
        ));
    }

    #[test]
    fn an_excess_of_zero_has_a_shade_of_its_own() {
        let Colouring::Ramp(ramp) = colouring(RampChoice::default(), Scheme::Excess) else { panic!("it has a ramp") };
        assert_eq!(ramp.class(-1e-9), ramp.class(1e-9));
    }
}

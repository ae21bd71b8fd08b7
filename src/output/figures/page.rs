//! What every figure has around its content: a title, a panel's letter, and a width in print.

use super::svg::{INK, Svg, claim_texts, escape};
use crate::geometry::Point;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// At this many pixels to a millimetre, the usual text of 13 pixels is 7 points high, which journals accept.
pub const PIXELS_PER_MILLIMETRE: f64 = 13.0 / 7.0 * 72.0 / 25.4;
const MARGIN: f64 = 24.0;
const TITLE_HEIGHT: f64 = 28.0;

#[derive(Clone, Default)]
pub struct Page {
    pub title: Option<String>,
    /// It names the figure as a panel of a larger one.
    pub letter: Option<String>,
    /// The width is in millimetres.
    pub width: Option<f64>,
}

/// This is a figure's content, from the page's upper left to `size`.
pub struct Drawing {
    pub svg: Svg,
    pub size: Point,
    /// A title starts here, above the frame or the axes.
    pub left_of_title: f64,
}

impl Page {
    pub fn titled(title: Option<String>) -> Self {
        Self { title, ..Self::default() }
    }

    /// Returns where the content starts.
    pub fn top(&self) -> f64 {
        MARGIN + if self.title.is_some() { TITLE_HEIGHT } else { 0.0 }
    }

    /// Returns the pixels that the figure may take from left to right.
    pub fn room(&self) -> f64 {
        self.width.map_or(f64::INFINITY, |width| width * PIXELS_PER_MILLIMETRE)
    }

    /// `draw` is given a width for the area of the data, at first the `usual` one. If the figure is then too wide, that
    /// area shrinks as far as `narrowest`, so that the text need not.
    pub fn fit(&self, usual: f64, narrowest: f64, mut draw: impl FnMut(f64) -> Result<Drawing>) -> Result<Drawing> {
        let drawing = draw(usual)?;
        let width = (usual - (drawing.size.x - self.room())).max(narrowest);
        if width < usual { draw(width) } else { Ok(drawing) }
    }

    /// `subject` names a figure without a title.
    pub fn finish(&self, job: &Job, drawing: Drawing, subject: &str) -> Result<String> {
        claim_texts(job, self.title.iter().chain(&self.letter))?;
        let Drawing { mut svg, size, left_of_title } = drawing;
        if let Some(title) = &self.title {
            svg.heading(Point::new(left_of_title, 32.0), size.x - left_of_title - MARGIN / 2.0, title);
        }
        if let Some(letter) = &self.letter {
            draw_letter(&mut svg, Point::ZERO, letter);
        }
        let Point { x: width, y: height } = size.ceil();
        let printed = match self.width {
            Some(printed) => format!(r#"width="{printed}mm" height="{:.2}mm""#, printed * height / width),
            None => format!(r#"width="{width}" height="{height}""#),
        };
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {printed} viewBox=\"0 0 {width} {height}\" \
             font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" fill=\"{INK}\">\n<title>{}</title>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
            escape(self.title.as_deref().unwrap_or(subject)),
            svg.into_markup()
        ))
    }
}

/// `corner` is the upper left of its panel.
pub fn draw_letter(svg: &mut Svg, corner: Point, letter: &str) {
    svg.text(corner + Point::new(6.0, 19.0), r#"class="letter" font-size="19" font-weight="bold""#, letter);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn width_of_data(millimetres: Option<f64>) -> f64 {
        let draw = |data| Ok(Drawing { svg: Svg::default(), size: Point::new(data + 200.0, 1.0), left_of_title: 0.0 });
        Page { width: millimetres, ..Page::default() }.fit(600.0, 100.0, draw).unwrap().size.x - 200.0
    }

    #[test]
    fn the_data_give_way_to_a_narrow_page_but_never_grow() {
        assert_eq!([None, Some(500.0), Some(30.0)].map(width_of_data), [600.0, 600.0, 100.0]);
        assert!((width_of_data(Some(85.0)) + 200.0 - 85.0 * PIXELS_PER_MILLIMETRE).abs() < 1e-9);
    }
}

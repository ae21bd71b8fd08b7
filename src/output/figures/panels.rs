//! Several figures as the lettered panels of one.

use super::page::{Drawing, PIXELS_PER_MILLIMETRE, Page, draw_letter};
use super::svg::Svg;
use crate::geometry::Point;
use crate::maths::statistics::maximum;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// These widths are in millimetres. They are about those of a journal's page, and of one of its two columns.
const USUAL_WIDTH: f64 = 180.0;
const NARROWEST_PANEL: f64 = 75.0;
const TITLE_HEIGHT: f64 = 44.0;
/// A panel is held as it came, in the figure's markup, and in the finished document.
const COPIES_OF_A_PANEL: f64 = 3.0;
pub const MOST_PANELS: usize = 26;

pub struct Panels<'a> {
    page: &'a Page,
    columns: usize,
}

impl<'a> Panels<'a> {
    pub fn new(page: &'a Page, count: usize) -> Self {
        let columns = (page.width.unwrap_or(USUAL_WIDTH) / NARROWEST_PANEL) as usize;
        Self { page, columns: columns.min(count).max(1) }
    }

    /// Each panel should be drawn for this many millimetres.
    pub fn width_of_each(&self) -> f64 {
        self.page.width.unwrap_or(USUAL_WIDTH) / self.columns as f64
    }

    /// `figures` are documents as `Page::finish` writes them. They fill the rows from the left.
    pub fn to_svg(&self, job: &Job, figures: &[String]) -> Result<String> {
        job.claim(COPIES_OF_A_PANEL * figures.iter().map(String::len).sum::<usize>() as f64, "the panels")?;
        let panels: Vec<(Point, &str)> = figures.iter().map(|figure| size_and_content(figure)).collect();
        // One scale for all keeps their texts the same size, even if one panel could not be made narrow enough.
        let width = maximum(panels.iter().map(|(size, _)| size.x)).max(self.width_of_each() * PIXELS_PER_MILLIMETRE);
        let mut svg = Svg::default();
        let mut top = if self.page.title.is_some() { TITLE_HEIGHT } else { 0.0 };
        let mut letters = 'a'..='z';
        for row in panels.chunks(self.columns) {
            for ((column, (_, content)), letter) in row.iter().enumerate().zip(&mut letters) {
                job.check()?;
                let corner = Point::new(column as f64 * width, top);
                svg.raw(format!(r#"<g class="panel" transform="translate({:.1} {top:.1})">"#, corner.x));
                // Users' text has its quotes escaped, so these two patterns occur only in attributes.
                let with_own_ids = content.replace(r#" id=""#, &format!(r#" id="{letter}-"#));
                svg.raw(with_own_ids.replace(r#"="url(#"#, &format!(r#"="url(#{letter}-"#)));
                svg.raw("</g>");
                draw_letter(&mut svg, corner, &letter.to_string());
            }
            top += maximum(row.iter().map(|(size, _)| size.y));
        }
        let size = Point::new(width * self.columns as f64, top);
        self.page.finish(job, Drawing { svg, size, left_of_title: 30.0 }, "Panels")
    }
}

fn size_and_content(figure: &str) -> (Point, &str) {
    let parts = || {
        let (width, height) = figure.split_once(r#"viewBox="0 0 "#)?.1.split_once('"')?.0.split_once(' ')?;
        let content = figure.split_once("</title>\n")?.1.strip_suffix("</svg>\n")?;
        Some((Point::new(width.parse().ok()?, height.parse().ok()?), content))
    };
    parts().expect("a page wrote the figure")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figure(height: f64) -> String {
        let mut svg = Svg::default();
        svg.raw(r#"<clipPath id="clip"/><g clip-path="url(#clip)"/>"#);
        svg.text(Point::ZERO, "", r#" id="mine" ="url(#"#);
        let drawing = Drawing { svg, size: Point::new(500.0, height), left_of_title: 0.0 };
        Page::default().finish(&Job::default(), drawing, "</title>\n").unwrap()
    }

    #[test]
    fn panels_fill_the_rows_and_keep_their_ids_apart() {
        let page = Page::default();
        let whole = Panels::new(&page, 3).to_svg(&Job::default(), &[100.0, 300.0, 50.0].map(figure)).unwrap();
        assert_eq!(size_and_content(&whole).0, Point::new(1000.0, 350.0));
        assert!(whole.contains(r#"<clipPath id="c-clip"/><g clip-path="url(#c-clip)"/>"#));
        assert_eq!(whole.matches(" id=&quot;mine&quot; =&quot;url(#<").count(), 3);
    }
}

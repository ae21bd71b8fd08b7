//! Writing SVG, in which users' text stays text.

use crate::geometry::Point;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::stray_bytes;

pub const INK: &str = "#222";
/// A byte becomes up to six when escaped, is written twice, and is copied as the document is put
/// together and handed over.
const BYTES_PER_TEXT_BYTE: f64 = 48.0;

/// Counts the users' texts that a figure will hold against the memory limit.
pub fn claim_texts<'a>(job: &Job, texts: impl IntoIterator<Item = &'a String>) -> Result<()> {
    job.claim(BYTES_PER_TEXT_BYTE * texts.into_iter().map(String::len).sum::<usize>() as f64, "the figure's texts")
}

/// Text that is safe in XML content and attributes. Characters beyond ASCII become references,
/// so that the document is right whatever the database's and the client's encodings.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars().map(stray_bytes::legible) {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\0'..='\x1f' | '\u{7f}' | '\u{fffe}' | '\u{ffff}' => escaped.push(' '),
            _ if character.is_ascii() => escaped.push(character),
            _ => escaped.push_str(&format!("&#{};", u32::from(character))),
        }
    }
    escaped
}

#[derive(Default)]
pub struct Svg {
    body: String,
}

impl Svg {
    /// Markup that holds none of the user's text.
    pub fn raw(&mut self, markup: impl AsRef<str>) {
        self.body.push_str(markup.as_ref());
        self.body.push('\n');
    }

    pub fn text(&mut self, at: Point, attributes: &str, text: &str) {
        self.raw(format!(r#"<text x="{:.1}" y="{:.1}" {attributes}>{}</text>"#, at.x, at.y, escape(text)));
    }

    /// Centred, and running upwards.
    pub fn upright_text(&mut self, middle: Point, text: &str) {
        self.text(Point::new(-middle.y, middle.x), r#"text-anchor="middle" transform="rotate(-90)""#, text);
    }

    /// Legible on any colour.
    pub fn haloed_text(&mut self, at: Point, text: &str) {
        self.text(at, r##"font-size="12" stroke="#fff" stroke-width="3" stroke-opacity="0.8""##, text);
        self.text(at, r#"font-size="12""#, text);
    }

    /// Many lines as one element.
    pub fn path(
        &mut self,
        job: &Job,
        lines: impl Iterator<Item = impl AsRef<[Point]>>,
        attributes: &str,
    ) -> Result<()> {
        let mut moves = String::new();
        for line in lines {
            job.check()?;
            moves.push('M');
            moves.push_str(&listed(line.as_ref()));
        }
        if !moves.is_empty() {
            self.raw(format!(r#"<path {attributes} d="{moves}"/>"#));
        }
        Ok(())
    }

    pub fn line(&mut self, points: &[Point], attributes: &str) {
        self.raw(format!(r#"<polyline points="{}" fill="none" {attributes}/>"#, listed(points)));
    }

    pub fn polygon(&mut self, points: &[Point], attributes: &str) {
        self.raw(format!(r#"<polygon points="{}" {attributes}/>"#, listed(points)));
    }

    pub fn rect(&mut self, corner: Point, size: Point, attributes: &str) {
        self.raw(format!(
            r#"<rect x="{:.1}" y="{:.1}" width="{:.1}" height="{:.1}" {attributes}/>"#,
            corner.x, corner.y, size.x, size.y
        ));
    }

    pub fn circle(&mut self, centre: Point, radius: f64, attributes: &str) {
        self.raw(format!(r#"<circle cx="{:.1}" cy="{:.1}" r="{radius:.1}" {attributes}/>"#, centre.x, centre.y));
    }

    /// A heading that shrinks to fit `width`.
    pub fn heading(&mut self, at: Point, width: f64, title: &str) {
        let size = (width / (0.6 * title.chars().count() as f64)).clamp(8.0, 18.0);
        self.text(at, &format!(r#"font-size="{size:.1}" font-weight="bold""#), title);
    }

    pub fn into_markup(self) -> String {
        self.body
    }
}

fn listed(points: &[Point]) -> String {
    points.iter().map(|point| format!("{:.1},{:.1}", point.x, point.y)).collect::<Vec<_>>().join(" ")
}

/// A generous guess at a text's width at the usual size.
pub fn text_width(text: &str) -> f64 {
    8.0 * text.chars().count() as f64
}

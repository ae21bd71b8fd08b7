//! What explains a map's colours and symbols: a column beside it, or lines beneath a narrow one.

use crate::geometry::{Bounds, Point};
use crate::maths::statistics::maximum;
use crate::output::figures::colour::Colour;
use crate::output::figures::ramp::Ramp;
use crate::output::figures::svg::{INK, Svg, text_width};
use crate::output::figures::ticks::ticks;

const BAR: Point = Point::new(16.0, 200.0);
const OPEN_END: f64 = 12.0;
const SYMBOL_WIDTH: f64 = 24.0;
const LINE_HEIGHT: f64 = 16.0;
const ROW_HEIGHT: f64 = 21.0;
const LETTERS_IN_A_LINE: usize = 17;

pub struct Legend<'a> {
    pub svg: &'a mut Svg,
    left: f64,
    /// The next part starts here.
    cursor: Point,
    /// This is the lower right corner of all parts so far.
    end: Point,
    /// Beneath a map, the rows follow each other in lines of this length.
    line_length: Option<f64>,
}

impl<'a> Legend<'a> {
    pub fn start(svg: &'a mut Svg, corner: Point, title: &str, line_length: Option<f64>) -> Self {
        svg.raw(r#"<g id="legend">"#);
        let cursor = corner - Point::new(0.0, 4.0);
        let mut legend = Self { svg, left: corner.x, cursor, end: cursor, line_length };
        for line in wrapped(title, line_length.map_or(LETTERS_IN_A_LINE, |length| (length / text_width("n")) as usize))
        {
            legend.text(Point::new(0.0, LINE_HEIGHT), &line);
            legend.go_down(LINE_HEIGHT);
        }
        legend.go_down(if line_length.is_some() { 6.0 } else { 12.0 });
        legend
    }

    /// Beside a map, this has room for a line of the title, and for a row such as "line of a barrier".
    pub fn usual_width() -> f64 {
        SYMBOL_WIDTH + 6.0 + width_of(&"n".repeat(LETTERS_IN_A_LINE))
    }

    fn text(&mut self, offset: Point, text: &str) {
        self.svg.text(self.cursor + offset, "", text);
        self.end.x = self.end.x.max(self.cursor.x + offset.x + width_of(text));
    }

    /// Starts a new line, this far below all that has been written.
    fn go_down(&mut self, pixels: f64) {
        self.end.y += pixels;
        self.cursor = Point::new(self.left, self.end.y);
    }

    /// The values that `ramp` labels.
    pub fn ticks(ramp: &Ramp) -> Vec<(f64, String)> {
        ticks(ramp.low, ramp.high, 4)
    }

    /// A point at an end stands for the values beyond it. `contours` are drawn across the bar, and the colours are as
    /// they look on white with this `opacity`.
    pub fn ramp(&mut self, ramp: &Ramp, contours: &[f64], opacity: f64) {
        let [below, above] = [ramp.is_open_below(), ramp.is_open_above()].map(|is_open| OPEN_END * f64::from(is_open));
        let lies_flat = self.line_length.is_some();
        let length = self.line_length.map_or(BAR.y, |line| (line - 3.0 * OPEN_END).clamp(BAR.y / 2.0, 1.3 * BAR.y));
        // A point of the bar is given by how far it is across the bar, and along it from the low end.
        let low_end = self.cursor
            + if lies_flat {
                Point::new(OPEN_END, 0.0)
            } else {
                Point::new((SYMBOL_WIDTH - BAR.x) / 2.0, above + length)
            };
        let at = |across: f64, along: f64| {
            low_end + if lies_flat { Point::new(along, across) } else { Point::new(across, -along) }
        };
        let high_tip = [at(0.0, length), at(BAR.x / 2.0, length + above), at(BAR.x, length)];
        let low_tip = [at(BAR.x, 0.0), at(BAR.x / 2.0, -below), at(0.0, 0.0)];
        let shades = ramp.colours.len();
        let colour = |class: usize| Colour::WHITE.towards(ramp.colours[class], opacity);
        // Each class reaches to the low end, and lies over the one before, which leaves no seam between them.
        for class in (0..shades).rev() {
            let covered = Bounds::of([at(0.0, 0.0), at(BAR.x, length * (class + 1) as f64 / shades as f64)]);
            self.svg.rect(covered.min, covered.size(), &format!(r#"fill="{}""#, colour(class)));
        }
        for (tip, class, height) in [(high_tip, shades - 1, above), (low_tip, 0, below)] {
            if height > 0.0 {
                self.svg.polygon(&tip, &format!(r#"class="open-end" stroke="{0}" fill="{0}""#, colour(class)));
            }
        }
        let stroke = format!(r#"stroke="{INK}" stroke-width="0.7""#);
        self.svg.polygon(&[high_tip, low_tip].concat(), &format!(r#"fill="none" {stroke}"#));

        let ticks = Self::ticks(ramp);
        let widest = maximum(ticks.iter().map(|(_, text)| text_width(text)));
        let labelled_every =
            if lies_flat { (widest * ticks.len() as f64 / length).ceil().max(1.0) as usize } else { 1 };
        let zero = ticks.iter().position(|&(value, _)| value == 0.0).unwrap_or(0);
        for (number, (value, text)) in ticks.into_iter().enumerate() {
            let along = length * (value - ramp.low) / (ramp.high - ramp.low);
            let start = if contours.contains(&value) { 0.0 } else { BAR.x };
            self.svg.line(&[at(start, along), at(BAR.x + 4.0, along)], &stroke);
            if !lies_flat {
                self.text(at(BAR.x + 10.0, along - 4.5) - self.cursor, &text);
            } else if number.abs_diff(zero) % labelled_every == 0 {
                self.svg.text(at(BAR.x + LINE_HEIGHT + 1.0, along), r#"text-anchor="middle""#, &text);
            }
        }
        self.go_down(if lies_flat { BAR.x + LINE_HEIGHT + 8.0 } else { above + length + below + 12.0 });
    }

    /// It stands over the rows that follow.
    pub fn heading(&mut self, text: &str) {
        self.go_down(4.0);
        self.text(Point::new(0.0, LINE_HEIGHT - 2.0), text);
        self.go_down(LINE_HEIGHT + 2.0);
    }

    /// Writes a row's text, and returns the middle of the room for its symbol.
    pub fn row(&mut self, text: &str, symbol_height: f64) -> Point {
        let size = Point::new(SYMBOL_WIDTH + 6.0 + width_of(text), ROW_HEIGHT.max(symbol_height + 4.0));
        if self.line_length.is_none_or(|length| self.cursor.x + size.x > self.left + length) {
            self.go_down(0.0);
        }
        let middle = self.cursor + Point::new(SYMBOL_WIDTH, size.y) / 2.0;
        self.text(Point::new(SYMBOL_WIDTH + 6.0, size.y / 2.0 + 4.5), text);
        self.end.y = self.end.y.max(self.cursor.y + size.y);
        self.cursor.x += size.x + 6.0;
        middle
    }

    pub fn swatch(&mut self, text: &str, style: &str) {
        let size = Point::new(BAR.x, 11.0);
        let middle = self.row(text, size.y);
        self.svg.rect(middle - size / 2.0, size, style);
    }

    pub fn line(&mut self, text: &str, style: &str) {
        let half = Point::new(BAR.x / 2.0, 0.0);
        let middle = self.row(text, 0.0);
        self.svg.line(&[middle - half, middle + half], style);
    }

    pub fn circle(&mut self, text: &str, radius: f64, style: &str) {
        let middle = self.row(text, 2.0 * radius);
        self.svg.circle(middle, radius, style);
    }

    pub fn gap(&mut self) {
        self.go_down(8.0);
    }

    /// Returns its lower right corner.
    pub fn finish(self) -> Point {
        self.svg.raw("</g>");
        self.end
    }
}

fn width_of(text: &str) -> f64 {
    0.9 * text_width(text)
}

fn wrapped(text: &str, letters_in_a_line: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for paragraph in text.lines() {
        let first = lines.len();
        for word in paragraph.split_whitespace() {
            match lines[first..].last_mut() {
                Some(line) if line.chars().count() + word.chars().count() < letters_in_a_line => {
                    line.push(' ');
                    line.push_str(word);
                }
                _ => lines.push(word.into()),
            }
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_breaks_between_words_and_where_it_is_told() {
        assert_eq!(wrapped("Rousset's a beyond distance", LETTERS_IN_A_LINE), ["Rousset's a", "beyond distance"]);
        assert_eq!(wrapped("Fst\n(x 100)", LETTERS_IN_A_LINE), ["Fst", "(x 100)"]);
    }
}

//! Layer styles in QGIS's QML.

use crate::output::figures::colour::Colour;
use crate::output::figures::map::tails::TailNames;
use crate::output::figures::ramp::Ramp;
use crate::output::figures::scheme::{CLUSTER_CLASSES, CLUSTER_THRESHOLD, Spread};
use crate::output::figures::svg::escape;
use crate::output::figures::ticks::label;

/// The size is in millimetres.
const SMALL_MARKER: f64 = 1.4;
const MARKER: f64 = 3.5;
const LARGEST_MARKER: f64 = 9.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    Marker,
    Line,
    Fill,
}

impl Symbol {
    /// Chooses the symbol from a PostGIS type name such as MultiPolygonZ.
    pub fn for_type(name: &str) -> Self {
        if name.contains("Point") {
            Self::Marker
        } else if name.contains("Line") {
            Self::Line
        } else {
            Self::Fill
        }
    }
}

/// Lengths are in millimetres.
struct Look {
    fill: Option<Colour>,
    stroke: Colour,
    stroke_width: f64,
    marker_size: f64,
    /// An expression that takes the place of `marker_size` on the map.
    size_of_feature: Option<String>,
}

impl Look {
    fn new(fill: Option<Colour>, stroke: Colour, stroke_width: f64) -> Self {
        Self { fill, stroke, stroke_width, marker_size: MARKER, size_of_feature: None }
    }

    fn to_qml(&self, symbol: Symbol, number: usize) -> String {
        let (kind, class, stroke_key) = match symbol {
            Symbol::Marker => ("marker", "SimpleMarker", "outline"),
            Symbol::Line => ("line", "SimpleLine", "line"),
            Symbol::Fill => ("fill", "SimpleFill", "outline"),
        };
        let rgba = |Colour([red, green, blue])| format!("{red},{green},{blue},255");
        let option = |key: &str, value: &str| format!(r#"<Option name="{key}" type="QString" value="{value}"/>"#);
        let options = [
            option("color", &self.fill.map_or("0,0,0,0".into(), rgba)),
            option("style", if self.fill.is_some() { "solid" } else { "no" }),
            option(&format!("{stroke_key}_color"), &rgba(self.stroke)),
            option(&format!("{stroke_key}_width"), &self.stroke_width.to_string()),
            option("size", &self.marker_size.to_string()),
            option("joinstyle", "round"),
        ]
        .concat();
        let sizing = self.size_of_feature.as_deref().map_or(String::new(), |expression| {
            let expression = option("expression", &escape(expression));
            format!(
                "<data_defined_properties><Option type=\"Map\"><Option name=\"properties\" type=\"Map\">\
                 <Option name=\"size\" type=\"Map\"><Option name=\"active\" type=\"bool\" value=\"true\"/>{expression}\
                 <Option name=\"type\" type=\"int\" value=\"3\"/></Option></Option></Option></data_defined_properties>"
            )
        });
        format!(
            "<symbol name=\"{number}\" type=\"{kind}\" alpha=\"1\"><layer class=\"{class}\" enabled=\"1\">\
             <Option type=\"Map\">{options}</Option>{sizing}</layer></symbol>"
        )
    }
}

pub enum Renderer {
    Graduated {
        column: String,
        ramp: Ramp,
    },
    Clusters {
        column: String,
        spread: Spread,
    },
    Tails {
        column: String,
        names: TailNames,
    },
    /// The lines of barriers look as they do in a figure.
    BarrierLines,
    Plain,
}

pub struct Alias {
    pub column: String,
    pub label: String,
}

pub struct Style {
    pub renderer: Renderer,
    pub aliases: Vec<Alias>,
}

struct Range {
    lower: f64,
    upper: f64,
    label: String,
    look: Look,
}

impl Style {
    pub fn to_qml(&self, symbol: Symbol) -> String {
        format!(r#"<qgis version="3.22.0" styleCategories="Symbology|Fields">{}</qgis>"#, self.to_elements(symbol))
    }

    /// A project has the same elements in each of its layers.
    pub fn to_elements(&self, symbol: Symbol) -> String {
        let renderer = match &self.renderer {
            Renderer::Graduated { column, ramp } => graduated(column, &ranges_of_ramp(ramp, symbol), symbol),
            Renderer::Clusters { column, spread } => graduated(column, &ranges_of_clusters(column, *spread), symbol),
            Renderer::Tails { column, names } => categorised(column, *names, symbol),
            Renderer::BarrierLines => single(Look::new(None, Colour::OF_BARRIER_LINES, 0.8), symbol),
            Renderer::Plain if symbol == Symbol::Marker => {
                single(Look::new(Some(Colour::BLACK), Colour::WHITE, 0.15), symbol)
            }
            Renderer::Plain => single(Look::new(None, Colour::GREY, 0.15), symbol),
        };
        let alias =
            |alias: &Alias| format!(r#"<alias field="{}" name="{}"/>"#, escape(&alias.column), escape(&alias.label));
        let aliases: String = self.aliases.iter().map(alias).collect();
        format!("{renderer}<aliases>{aliases}</aliases>")
    }
}

fn single(look: Look, symbol: Symbol) -> String {
    let only = Look { marker_size: SMALL_MARKER, ..look }.to_qml(symbol, 0);
    format!(r#"<renderer-v2 type="singleSymbol"><symbols>{only}</symbols></renderer-v2>"#)
}

fn graduated(column: &str, ranges: &[Range], symbol: Symbol) -> String {
    let mut classes = String::new();
    let mut symbols = String::new();
    for (number, Range { lower, upper, label, look }) in ranges.iter().enumerate() {
        let label = escape(label);
        // Fifteen digits undo the rounding in a multiple of a round step.
        classes += &format!(
            r#"<range lower="{lower:.14e}" upper="{upper:.14e}" label="{label}" symbol="{number}" render="true"/>"#
        );
        symbols += &look.to_qml(symbol, number);
    }
    format!(
        "<renderer-v2 type=\"graduatedSymbol\" graduatedMethod=\"GraduatedColor\" attr=\"{}\">\
         <ranges>{classes}</ranges><symbols>{symbols}</symbols></renderer-v2>",
        escape(column)
    )
}

fn categorised(column: &str, names: TailNames, symbol: Symbol) -> String {
    let TailNames { upper, lower } = names;
    let outline = |number, colour| Look::new(None, colour, 0.6).to_qml(symbol, number);
    format!(
        "<renderer-v2 type=\"categorizedSymbol\" attr=\"{}\"><categories>\
         <category value=\"upper\" label=\"{upper}\" symbol=\"0\" render=\"true\"/>\
         <category value=\"lower\" label=\"{lower}\" symbol=\"1\" render=\"true\"/>\
         </categories><symbols>{}{}</symbols></renderer-v2>",
        escape(column),
        outline(0, Colour::BLACK),
        outline(1, Colour::GREY),
    )
}

/// The next multiple of `step` that is clearly beyond `value`, since QGIS gets values as rounded text.
fn beyond(value: f64, step: f64) -> f64 {
    const SLACK: f64 = 0.01;
    let steps = value / step;
    let slack = SLACK.max(1e-13 * steps.abs());
    ((steps + slack).ceil() * step).clamp(f64::MIN / 2.0, f64::MAX / 2.0)
}

fn ranges_of_ramp(ramp: &Ramp, symbol: Symbol) -> Vec<Range> {
    let step = ramp.step();
    let range = |(class, &colour): (usize, &Colour)| {
        let lower = ramp.limit(class);
        let upper = ramp.limit(class + 1);
        // Rounding may have left a round step just short, which would add a digit.
        let [from, to] = [lower, upper].map(|limit| label(limit, step * 1.001));
        let look = match symbol {
            Symbol::Marker => Look::new(Some(colour), Colour::BLACK, 0.1),
            Symbol::Line => Look::new(Some(colour), colour, 0.6),
            Symbol::Fill => Look::new(Some(colour), colour, 0.1),
        };
        if class == 0 {
            Range { lower: beyond(ramp.spread.min.min(lower), -step), upper, label: format!("up to {to}"), look }
        } else if class == ramp.colours.len() - 1 {
            Range { lower, upper: beyond(ramp.spread.max.max(upper), step), label: format!("above {from}"), look }
        } else {
            Range { lower, upper, label: format!("{from} to {to}"), look }
        }
    };
    ramp.colours.iter().enumerate().map(range).collect()
}

fn ranges_of_clusters(column: &str, spread: Spread) -> Vec<Range> {
    let largest = spread.max.max(-spread.min).max(CLUSTER_THRESHOLD);
    let end = beyond(largest, 1.0);
    let limits = [-end, -CLUSTER_THRESHOLD, 0.0, CLUSTER_THRESHOLD, end];
    let size = format!("max({SMALL_MARKER}, {LARGEST_MARKER} * sqrt(abs(\"{column}\") / {largest:e}))");
    let ranges = CLUSTER_CLASSES.iter().zip(limits.windows(2)).map(|(class, ends)| Range {
        lower: ends[0],
        upper: ends[1],
        label: class.name.into(),
        look: Look { size_of_feature: Some(size.clone()), ..Look::new(Some(class.fill), class.stroke, 0.2) },
    });
    ranges.collect()
}

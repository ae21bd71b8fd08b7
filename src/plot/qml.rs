//! Layer styles in QGIS's QML.

use super::ramp::Ramp;
use super::svg::escape;
use super::ticks::label;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    Marker,
    Line,
    Fill,
}

impl Symbol {
    /// From a PostGIS type name such as MultiPolygonZ.
    pub fn for_type(name: &str) -> Self {
        match name {
            _ if name.contains("Point") => Self::Marker,
            _ if name.contains("Line") => Self::Line,
            _ => Self::Fill,
        }
    }

    /// `fill` and `stroke` are "red,green,blue,alpha"; the stroke's `width` and a marker's `size` are in millimetres.
    fn element(self, name: usize, fill: &str, stroke: &str, width: f64, size: f64) -> String {
        let (kind, class, stroke_key) = match self {
            Self::Marker => ("marker", "SimpleMarker", "outline"),
            Self::Line => ("line", "SimpleLine", "line"),
            Self::Fill => ("fill", "SimpleFill", "outline"),
        };
        let option = |key: &str, value: &str| format!(r#"<Option name="{key}" type="QString" value="{value}"/>"#);
        let options = [
            option("color", fill),
            option("style", if fill == CLEAR { "no" } else { "solid" }),
            option(&format!("{stroke_key}_color"), stroke),
            option(&format!("{stroke_key}_width"), &width.to_string()),
            option("size", &size.to_string()),
            option("joinstyle", "round"),
        ];
        format!(
            r#"<symbol name="{name}" type="{kind}" alpha="1"><layer class="{class}" enabled="1"><Option type="Map">{}</Option></layer></symbol>"#,
            options.concat()
        )
    }
}

const CLEAR: &str = "0,0,0,0";
const BLACK: &str = "0,0,0,255";
const GREY: &str = "128,128,128,255";

pub enum Style {
    Graduated { column: String, ramp: Ramp },
    Tails { column: String },
    Plain,
}

impl Style {
    pub fn to_qml(&self, symbol: Symbol) -> String {
        let (attributes, classes, symbols) = match self {
            Self::Graduated { column, ramp } => {
                let (ranges, symbols): (String, String) =
                    (0..ramp.colours.len()).map(|class| graduated_class(ramp, class, symbol)).unzip();
                (
                    format!(r#"type="graduatedSymbol" graduatedMethod="GraduatedColor" attr="{}""#, escape(column)),
                    format!("<ranges>{ranges}</ranges>"),
                    symbols,
                )
            }
            Self::Tails { column } => {
                let category = |at: usize, name: &str| {
                    format!(r#"<category value="{name}" label="{name} tail" symbol="{at}" render="true"/>"#)
                };
                let symbols = symbol.element(0, CLEAR, BLACK, 0.6, 2.0) + &symbol.element(1, CLEAR, GREY, 0.6, 2.0);
                let categories = format!("<categories>{}{}</categories>", category(0, "upper"), category(1, "lower"));
                (format!(r#"type="categorizedSymbol" attr="{}""#, escape(column)), categories, symbols)
            }
            Self::Plain => {
                let (fill, stroke) = if symbol == Symbol::Marker { (BLACK, "255,255,255,255") } else { (CLEAR, GREY) };
                (r#"type="singleSymbol""#.into(), String::new(), symbol.element(0, fill, stroke, 0.15, 1.4))
            }
        };
        format!(
            r#"<qgis version="3.22.0" styleCategories="Symbology"><renderer-v2 {attributes}>{classes}<symbols>{symbols}</symbols></renderer-v2></qgis>"#
        )
    }
}

fn graduated_class(ramp: &Ramp, class: usize, symbol: Symbol) -> (String, String) {
    let (low, high) = (ramp.limit(class), ramp.limit(class + 1));
    let text = escape(&format!("{} to {}", label(low, (high - low) / 10.0), label(high, (high - low) / 10.0)));
    // QGIS gets values as rounded text, so the outer classes reach a little farther.
    let slack = |outer: usize| if class == outer { 1e-4 * (high - low) + 1e-13 * high.abs() } else { 0.0 };
    let (lower, upper) = (low - slack(0), high + slack(ramp.colours.len() - 1));
    let range =
        format!(r#"<range lower="{lower:e}" upper="{upper:e}" label="{text}" symbol="{class}" render="true"/>"#);
    let [red, green, blue] = ramp.colours[class];
    let colour = format!("{red},{green},{blue},255");
    (range, symbol.element(class, &colour, if symbol == Symbol::Marker { BLACK } else { &colour }, 0.1, 3.5))
}

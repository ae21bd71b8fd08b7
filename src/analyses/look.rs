//! The options of a figure.

use super::options::options;
use super::options::values::{Area, LayerName, SurfaceName, TableName};
use crate::geometry::coordinates::Crs;
use crate::output::figures::page::Page;
use crate::runtime::error::{Kind, Result, excerpt, require};

/// These options have no meaning for maps of different quantities together.
pub const OF_ONE_MAP: [&str; 4] = ["value_column", "legend_title", "limits", "letter"];

options! {
    pub struct Captions for "the figure" {
        /// The title of the figure and of the report.
        title: Option<String>,
        /// The unit of coordinates that have no reference system, such as m or km.
        unit: Option<String>,
        /// The figure's width in print, in millimetres, such as 85 for one column. Its text stays about 7 points high.
        width: Option<f64>,
        /// The letter that names the figure as a panel, such as a.
        letter: Option<String>,
    }
}

impl Captions {
    pub fn page(&self) -> Result<Page> {
        if let Some(width) = self.width {
            require((30.0..=2000.0).contains(&width), "width", width, "from 30 to 2000 millimetres")?;
        }
        Ok(Page { title: self.title.clone(), letter: self.letter.as_deref().map(excerpt), width: self.width })
    }
}

options! {
    /// These place a map in its landscape, and so serve all maps of a report.
    pub struct Setting for "the figure" {
        /// A raster to draw beneath the map, in greys. Darker is higher.
        background: Option<SurfaceName>,
        /// Draw the background as shaded relief, which suits a raster of heights.
        hillshade: bool,
        /// How much the cells hide of what lies beneath them, from 0 to 1. By default that is 0.7 over a background, and
        /// else 1.
        opacity: Option<f64>,
        /// Draw the cells only inside these polygons. The command, Python and R also take the words land and habitat.
        clip: Option<Area>,
        /// Add a small globe that shows where the map lies.
        inset: bool,
        /// The land of that globe, as polygons in longitude and latitude. The command, Python and R supply it.
        world: Option<LayerName>,
    }
}

options! {
    pub struct SampleLook for "the figure" {
        /// Colour the samples by this column of their sheet.
        colour_by: Option<String>,
        /// Write each value of this column beside its samples, such as the names of the sites.
        label_by: Option<String>,
        /// The table that has those columns. By default it is the one of the run's samples.
        sample_table: Option<TableName>,
    }
}

options! {
    pub struct Outlines for "the figure" {
        /// The colour that outlines barriers and high areas; none hides them.
        upper_colour: String = "black".into(),
        /// The colour that outlines corridors and low areas.
        lower_colour: String = "grey".into(),
    }
}

options! {
    pub struct MapLook for "the figure" {
        /// Layers to draw on the map, such as rivers or roads.
        overlays: Option<Vec<LayerName>>,
        /// The column of the cells to show.
        value_column: Option<String>,
        /// The title of the legend, in place of the quantity's name.
        legend_title: Option<String>,
        /// The two ends of the colour scale. One that is missing is left to the data.
        limits: Option<Vec<f64>>,
        /// The colours from low to high, by name or as in #2166ac; or the name of a palette, such as viridis or RdBu.
        palette: Option<Vec<String>>,
        /// About how many colours the scale has; 20 by default.
        shades: Option<i32>,
        /// Draw contour lines. By default only maps of counts have them.
        contours: Option<bool>,
        /// Label the frame with coordinates.
        coordinates: bool = true,
    }
    with { captions: Captions, outlines: Outlines, setting: Setting, samples: SampleLook, }
}

options! {
    pub struct PlotLook for "the figure" {
        /// The label of the axis of values.
        value_label: Option<String>,
    }
    with { captions: Captions, }
}

/// The unit of the reference system, or else the one that was given.
pub fn unit_of(crs: &Crs, given: Option<String>) -> Result<Option<String>> {
    match (crs.unit(), given) {
        (Some(own), Some(given)) if own != given => Kind::BadArgument.fail(
            format!("unit is \"{}\", but lengths in SRID {} are in {own}", excerpt(&given), crs.srid),
            "Leave out unit: it is for coordinates without a reference system.",
        ),
        (own, given) => Ok(given.or(own.map(String::from))),
    }
}

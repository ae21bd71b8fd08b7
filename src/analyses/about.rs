//! What an analysis says of itself: all that a client needs in order to offer it, without knowing what it does.

use crate::output::results::ResultKind;
use serde::Serialize;

#[derive(Serialize)]
pub struct About {
    pub name: &'static str,
    /// The released SQL function that gives the same results. Summaries have always named it. An analysis that only
    /// `mapi_run` offers has a name of the same form.
    pub generator: &'static str,
    /// The heading of its report, and its name in QGIS's toolbox.
    pub title: &'static str,
    /// One line for the command's help. It starts with a verb.
    pub purpose: &'static str,
    pub help: &'static str,
    pub reads: Reads,
    pub tables: &'static [Part],
    /// The first is the main one.
    pub figures: &'static [Figure],
    /// The columns that the map of its first layer can show. The first is the default.
    pub shown_columns: &'static [&'static str],
    pub package: Option<Package>,
}

/// What an analysis takes as its `samples` and its `data`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reads {
    /// It takes a value for each pair. From genotypes, it computes a distance.
    Metric,
    /// It takes the same, or neither samples nor data if an option holds the map.
    MetricOrNothing,
    /// It takes genotypes as they are, unless a method is named, or else a metric.
    GenotypesOrMetric,
    /// It takes the same, or the samples alone if an option leaves nothing to fit.
    GenotypesMetricOrNothing,
    Genotypes,
    /// It takes genotypes as they are, or a metric together with the genotypes that an import computed it from.
    Everything,
    /// It takes sites with their counts as `samples`, and no data.
    Sites,
}

/// One of the tables `<name>_<part>`.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Part {
    pub name: &'static str,
    pub title: &'static str,
    pub shape: Option<Shape>,
    /// Whether it is a layer for a GIS, as against the rows behind a figure.
    pub is_layer: bool,
    /// The name of its CSV file, if it is saved as one.
    pub sheet: Option<&'static str>,
    #[serde(skip)]
    pub kind: ResultKind,
    /// Release 0.2.0 lacked some parts, so a program of that time may have a table of its own under such a name. That
    /// table stays, and these words say what is then not written.
    #[serde(skip)]
    pub yields_to_users: Option<&'static str>,
    #[serde(skip)]
    pub origin: Option<Origin>,
}

/// A table or a figure of a study is that of one of its analyses, under another name.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub analysis: &'static str,
    pub name: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    Point,
    Line,
    Polygon,
}

impl Part {
    pub const fn plain(name: &'static str, title: &'static str, kind: ResultKind) -> Self {
        Self { name, title, shape: None, is_layer: false, sheet: None, kind, yields_to_users: None, origin: None }
    }

    pub const fn layer(name: &'static str, title: &'static str, kind: ResultKind, shape: Shape) -> Self {
        Self { shape: Some(shape), is_layer: true, ..Self::plain(name, title, kind) }
    }

    pub const fn with_sheet(self, sheet: &'static str) -> Self {
        Self { sheet: Some(sheet), ..self }
    }

    pub const fn yielding_to_users(self, contents: &'static str) -> Self {
        Self { yields_to_users: Some(contents), ..self }
    }
}

#[derive(Serialize)]
pub struct Figure {
    pub name: &'static str,
    pub is_map: bool,
    /// In a report, the options are the main figure's. A further figure takes the usual ones and these.
    #[serde(skip)]
    pub shares: &'static [&'static str],
    /// It is made of the other figures, and so cannot be one group's panel among several.
    #[serde(skip)]
    pub has_panels: bool,
    #[serde(skip)]
    pub origin: Option<Origin>,
}

impl Figure {
    pub const fn map(name: &'static str) -> Self {
        Self { is_map: true, ..Self::plot(name) }
    }

    /// This is a further map that has the samples on it.
    pub const fn map_with_samples(name: &'static str) -> Self {
        Self { shares: &["colour_by", "label_by", "sample_table"], ..Self::map(name) }
    }

    pub const fn plot(name: &'static str) -> Self {
        Self { name, is_map: false, shares: &[], has_panels: false, origin: None }
    }

    /// Tells whether, in a report, it takes this option of the main figure.
    pub fn takes(&self, option: &str) -> bool {
        const OF_ALL: [&str; 2] = ["unit", "width"];
        const OF_MAPS: [&str; 8] =
            ["overlays", "coordinates", "background", "hillshade", "opacity", "clip", "inset", "world"];
        OF_ALL.contains(&option) || (self.is_map && OF_MAPS.contains(&option)) || self.shares.contains(&option)
    }
}

/// The GeoPackage of an analysis's layers, and the GeoTIFF of its cells, if it has any.
#[derive(Serialize)]
pub struct Package {
    pub name: &'static str,
    /// `None` stands for the column that the figure shows.
    pub raster_column: Option<&'static str>,
    /// These columns get a GeoTIFF too.
    pub more_rasters: &'static [&'static str],
    /// Whether a QGIS project of the same name goes with it.
    pub has_project: bool,
}

impl Package {
    pub const fn new(name: &'static str, raster_column: Option<&'static str>) -> Self {
        Self { name, raster_column, more_rasters: &[], has_project: false }
    }
}

impl About {
    pub fn part(&self, name: &str) -> Option<&'static Part> {
        self.tables.iter().find(|part| part.name == name)
    }
}

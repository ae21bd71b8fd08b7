//! Maps of genetic diversity, in a moving window.

mod words;

use super::about::{About, Figure, Package, Part, Reads, Shape};
use super::analysis::{Analysis, Outcome, Run};
use super::colour_scale::{ColourScale, Column};
use super::host::Host;
use super::inputs::genotypes::Genotyped;
use super::inputs::grid::GridOptions;
use super::inputs::{Inputs, Provenance};
use super::options::options;
use super::options::values::LayerName;
use super::pooling::{POOLS, WhenPooled};
use super::record::Words;
use super::stored::{Canvas, Figures};
use super::table::Table;
use crate::data::study::samples::Sample;
use crate::geometry::coordinates::Crs;
use crate::geometry::grid::Cell;
use crate::geometry::study_area::StudyArea;
use crate::geometry::{Point, Space};
use crate::maths::statistics::extremes;
use crate::methods::diversity::{Place, WindowSummary, Windows, usual_radius};
use crate::output::report::Section;
use crate::output::results::ResultKind;
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::{integer, row};
use crate::runtime::error::{Kind, Result, at_least, require_positive};
use crate::runtime::job::Job;
use serde::{Deserialize, Serialize};

const CELLS: Part = Part::layer("cells", "Map", ResultKind::Diversity, Shape::Polygon).with_sheet("diversity");
const POINTS: Part = Part::layer("points", "Samples", ResultKind::Samples, Shape::Point);

/// Two cores work out about so many loci of the cells' windows.
const CELL_LOCI_PER_SECOND: f64 = 4e8;

/// NaN stands for a value that a window does not have.
const STATISTICS: [Column<WindowSummary>; 3] = [
    ("expected_heterozygosity", |window| window.diversity.map_or(f64::NAN, |found| found.expected_heterozygosity)),
    ("observed_heterozygosity", |window| {
        window.diversity.and_then(|found| found.observed_heterozygosity).unwrap_or(f64::NAN)
    }),
    ("allelic_richness", |window| window.diversity.map_or(f64::NAN, |found| found.allelic_richness)),
];
const SAMPLE_COUNT: Column<WindowSummary> = ("n_samples", |window| window.samples as f64);
const LOCUS_COUNT: Column<WindowSummary> = ("n_loci", |window| window.loci as f64);

options! {
    pub struct Options for "the windows" {
        /// The radius of the window around each cell. By default a window holds about twice min_samples.
        radius: Option<f64>,
        /// A cell with fewer samples in its window has no value. Richness is rarefied to this number.
        min_samples: i32 = 5,
        /// The side of the hexagons. By default it follows from the samples.
        halfwidth: Option<f64>,
        /// A layer of polygons to map on, in place of the hexagons.
        grid: Option<LayerName>,
    }
}

row! {
    pub struct DiversityRow {
        gid: i32,
        x: f64,
        y: f64,
        n_samples: i32,
        expected_heterozygosity: f64,
        observed_heterozygosity: f64,
        allelic_richness: f64,
        geom: Ewkb,
    }
}

row! {
    struct PointRow {
        id: i32,
        ind: String,
        x: f64,
        y: f64,
        geom: Option<Ewkb>,
    }
}

#[derive(Deserialize, Serialize)]
pub struct Summary {
    radius: f64,
    min_samples: usize,
    counts: Counts,
    /// There is one for each statistic that any cell has.
    ranges: Vec<Range>,
}

#[derive(Deserialize, Serialize)]
struct Counts {
    samples: usize,
    cells: usize,
    /// These have at least `min_samples` in their windows.
    sampled_cells: usize,
    /// These also have enough loci, and so have values.
    mapped_cells: usize,
    /// Of those, these lack some of the loci that others have.
    cells_lacking_loci: usize,
}

#[derive(Deserialize, Serialize)]
struct Range {
    column: String,
    lowest: f64,
    highest: f64,
}

pub struct DiversityMap {
    crs: Crs,
    provenance: Provenance,
    samples: Vec<Sample>,
    cells: Vec<Cell>,
    windows: Vec<WindowSummary>,
    radius: f64,
    min_samples: usize,
}

pub fn make_map(host: &dyn Host, inputs: &Inputs, options: &Options) -> Result<DiversityMap> {
    let radius = options.radius.map(|radius| require_positive("radius", radius)).transpose()?;
    let min_samples = at_least(2, "min_samples", options.min_samples)?;
    let grid = GridOptions { grid: options.grid.clone(), halfwidth: options.halfwidth, ..GridOptions::default() }
        .read(host)?;

    let srids = inputs.srids()?.beside(grid.as_partner());
    let typed = Genotyped::require(host, inputs, srids, "which says nothing of diversity", "It needs the genotypes.")?;
    let (space, count, provenance) = (typed.crs.space, typed.samples.len(), typed.provenance());
    let Genotyped { crs, mut samples, genotypes } = typed;
    let mut members: Vec<Vec<usize>> = (0..count).map(|sample| vec![sample]).collect();
    if let Some(pools) = inputs.pool(host, space, &samples, genotypes.packed_snps() > 0)? {
        (samples, members) = (pools.sites.clone(), pools.members.clone());
    }
    let place = |(sample, members): (&Sample, _)| Place { point: sample.point, members };
    let places: Vec<Place> = samples.iter().zip(members).map(place).collect();
    let points = inputs.points_beneath_grid(&samples);
    // Groups share the radius that suits one of their mean size.
    let (in_all, groups) = inputs.siblings.map_or((count, 1), |siblings| (siblings.samples, siblings.groups));
    let cells = grid.lay(host, &crs, &points)?.cells;
    inputs.suggest_pooling(host.job(), count, cells.len() as f64 * genotypes.loci as f64 / CELL_LOCI_PER_SECOND);

    let (radius, windows) = host.compute(|job| {
        // A window that held fewer than about four pooled sites would often hold none.
        let least_places = (min_samples * groups * points.len()).div_ceil(in_all).max(2);
        let usual = || estimate_radius(job, &points, space, least_places);
        let radius = radius.map_or_else(usual, Ok)?;
        let centres: Vec<Point> = cells.iter().map(|cell| cell.centre).collect();
        let windows = Windows { space, centres: &centres, radius, min_samples };
        Ok((radius, windows.summarise(job, &genotypes, &places)?))
    })?;
    if windows.iter().all(|window| window.diversity.is_none()) {
        host.job().warn(
            format!("no window has {min_samples} samples that are typed at enough loci, so no cell has a value"),
            "Use a larger radius or a smaller min_samples.",
        );
    }
    Ok(DiversityMap { provenance, crs, samples, cells, windows, radius, min_samples })
}

pub fn estimate_radius(job: &Job, points: &[Point], space: Space, min_samples: usize) -> Result<f64> {
    let hull = StudyArea::hull(job, points, space)?;
    if hull.is_flat() {
        return Kind::BadData.fail(
            "the samples lie on one line, so their density gives no radius",
            "Pass a radius, and a grid<sql> from mapi_grid_hexagonal with a positive buffer</sql>.",
        );
    }
    Ok(usual_radius(&hull, points.len(), min_samples))
}

impl DiversityMap {
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// With `all_multipart`, a cell of one part is a multipolygon too.
    pub fn into_rows(self, all_multipart: bool) -> impl Iterator<Item = DiversityRow> {
        let srid = self.crs.srid;
        self.cells.into_iter().zip(self.windows).map(move |(cell, window)| {
            let [expected_heterozygosity, observed_heterozygosity, allelic_richness] =
                STATISTICS.map(|(_, read)| read(&window));
            DiversityRow {
                gid: cell.gid,
                x: cell.centre.x,
                y: cell.centre.y,
                n_samples: integer(window.samples),
                expected_heterozygosity,
                observed_heterozygosity,
                allelic_richness,
                geom: Ewkb::polygons(&cell.outline, srid, all_multipart || cell.multipart),
            }
        })
    }

    fn summary(&self) -> Summary {
        let range = |(column, read): Column<WindowSummary>| {
            let (lowest, highest) = extremes(self.windows.iter().map(read));
            (lowest <= highest).then(|| Range { column: column.into(), lowest, highest })
        };
        let mapped = || self.windows.iter().filter(|window| window.diversity.is_some());
        let most_loci = mapped().map(|window| window.loci).max();
        let counts = Counts {
            samples: self.samples.len(),
            cells: self.cells.len(),
            sampled_cells: self.windows.iter().filter(|window| window.samples >= self.min_samples).count(),
            mapped_cells: mapped().count(),
            cells_lacking_loci: mapped().filter(|window| Some(window.loci) < most_loci).count(),
        };
        Summary {
            radius: self.radius,
            min_samples: self.min_samples,
            counts,
            ranges: STATISTICS.into_iter().filter_map(range).collect(),
        }
    }
}

pub struct Diversity;

impl Analysis for Diversity {
    const ABOUT: &'static About = &About {
        name: "diversity",
        generator: "mapi_diversity",
        title: "Genetic diversity",
        purpose: "map heterozygosity and allelic richness",
        help: "Maps the heterozygosity and the allelic richness of the samples within a radius of each cell. The map \
               shows expected heterozygosity, and the table has the others. Cells with too few samples have no value.",
        reads: Reads::Genotypes,
        tables: &[CELLS, POINTS, POOLS],
        figures: &[Figure::map("diversity")],
        shown_columns: &[STATISTICS[0].0, STATISTICS[1].0, STATISTICS[2].0, SAMPLE_COUNT.0, LOCUS_COUNT.0],
        package: Some(Package::new("diversity", None)),
    };
    const POOLS: WhenPooled = WhenPooled::AsNeeded;
    type Options = Options;
    type Summary = Summary;

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let mut map = make_map(host, inputs, options)?;
        options.radius = Some(map.radius);

        let summary = map.summary();
        let columns = [&STATISTICS[..], &[SAMPLE_COUNT, LOCUS_COUNT]].concat();
        let colour_scales = ColourScale::of_columns(host.job(), CELLS.kind, &map.windows, &columns)?;
        let (crs, provenance) = (map.crs.clone(), map.provenance);
        let srid = crs.srid;
        let points =
            std::mem::take(&mut map.samples).into_iter().zip(1..).map(move |(Sample { id: ind, point, .. }, id)| {
                PointRow { id, ind, x: point.x, y: point.y, geom: Ewkb::point(point, srid) }
            });
        let multipart = map.cells.iter().any(|cell| cell.multipart);
        let loci: Vec<i32> = map.windows.iter().map(|window| integer(window.loci)).collect();
        let cells = Table::of_rows(&CELLS, map.into_rows(multipart)).located(srid, multipart);
        let cells = cells.with_last_numbers(LOCUS_COUNT.0, loci);
        let tables = vec![cells, Table::of_rows(&POINTS, points).located(srid, false)];
        Ok(Outcome { summary, tables, figures: vec!["diversity"], crs, seed: None, provenance, colour_scales })
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn headline(run: &Run<Self>) -> String {
        words::headline(run)
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, _figure: &str) -> Result<String> {
        canvas.map(&CELLS, Some(&POINTS), canvas.map_look()?)
    }
}

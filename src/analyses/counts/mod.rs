//! Patterns in counts, by MAPCOMP and SADIE.

pub mod mapcomp;
pub mod sadie;
mod words;

use super::about::{About, Figure, Package, Part, Reads, Shape};
use super::analysis::{Analysis, Outcome, Run, Screening};
use super::colour_scale::ColourScale;
use super::host::Host;
use super::inputs::{Inputs, Provenance};
use super::options::options;
use super::options::values::Area;
use super::receipt::Receipt;
use super::record::Words;
use super::stored::{Canvas, Figures};
use super::table::Table;
use crate::maths::permutation::{Sides, USUAL_ALPHA, warn_if_too_few};
use crate::methods::counts::scales::Scales;
use crate::methods::counts::{Site, Sites};
use crate::output::report::Section;
use crate::output::results::ResultKind;
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::row;
use crate::runtime::error::{Result, at_least};
use mapcomp::{MapcompRow, Survey};
use sadie::{AssociationRow, SadieRow, Tested};
use serde::{Deserialize, Serialize};

/// The numbers of the methods' own programs.
const USUAL_PERMUTATIONS: PermutationCounts = PermutationCounts { mapcomp: 10_000, sadie: 5967 };
/// An import keeps the counts that its option `against` names in this column.
pub const OTHER_COUNT: &str = "other_count";

const CELLS: Part = Part::layer("cells", "Densities", ResultKind::Densities, Shape::Polygon);
const SITES: Part = Part::layer("sites", "Sites", ResultKind::Clusters, Shape::Point);
const MAPCOMP: Part = Part::plain("mapcomp", "MAPCOMP's tests", ResultKind::Other).with_sheet("mapcomp");
const SADIE: Part = Part::plain("sadie", "SADIE's tests", ResultKind::Other).with_sheet("sadie");
const ASSOCIATION: Part =
    Part::plain("association", "SADIE's association", ResultKind::Other).with_sheet("association");

options! {
    pub struct Options for "the tests" {
        /// MAPCOMP's bandwidths; the most significant is mapped. By default they are 1.5, 2.5 and 4 times the median
        /// distance between neighbouring sites.
        bandwidths: Option<Vec<f64>>,
        /// The distance between the nodes at which densities are compared.
        mesh: Option<f64>,
        /// The polygons of the study area. By default it is the box around the sites.
        domain: Option<Area>,
        /// Let MAPCOMP allow for the edge of the study area.
        edge_correction: bool = true,
        /// A second column of counts to compare with, in place of the effort.
        against: Option<String>,
        /// Run SADIE, which is slow beyond some hundred sites.
        sadie: bool = true,
        /// The number of permutations; by default 10000 for MAPCOMP and 5967 for SADIE.
        n_permutations: Option<i32>,
        /// A seed makes the tests repeatable.
        seed: Option<i64>,
    }
}

#[derive(Deserialize, Serialize)]
pub struct Summary {
    counts: Totals,
    permutations: PermutationCounts,
    mapped_bandwidth: f64,
    mapcomp: Vec<MapcompRow>,
    sadie: Option<SadieRow>,
    association: Option<AssociationRow>,
}

#[derive(Deserialize, Serialize)]
struct Totals {
    n_sites: usize,
    total: f64,
    /// Whether the effort differs between the sites.
    has_effort: bool,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
struct PermutationCounts {
    mapcomp: usize,
    sadie: usize,
}

row! {
    struct SiteRow {
        gid: i32,
        x: f64,
        y: f64,
        count: f64,
        geom: Option<Ewkb>,
    }
}

impl Options {
    fn permutations(&self) -> Result<PermutationCounts> {
        let Some(given) = self.n_permutations else { return Ok(USUAL_PERMUTATIONS) };
        // SADIE's indices are ratios to their permuted means.
        let count = at_least(i32::from(self.sadie), "n_permutations", given)?;
        Ok(PermutationCounts { mapcomp: count, sadie: count })
    }

    /// The column to compare with. It settles `against`, which an import may have named already.
    fn other_column(&mut self, inputs: &Inputs) -> Option<String> {
        let imported = Receipt::of(inputs.samples()).and_then(|receipt| receipt.parameters.against);
        if imported.is_some() && (self.against.is_none() || self.against == imported) {
            self.against = imported;
            return Some(OTHER_COUNT.into());
        }
        self.against.clone()
    }
}

pub struct Counts;

impl Analysis for Counts {
    const ABOUT: &'static About = &About {
        name: "counts",
        generator: "mapi_mapcomp",
        title: "Patterns in counts",
        purpose: "test for patches and gaps in counts",
        help: "Tests whether the counts at sites are arranged at random, by MAPCOMP (Lavigne et al. 2010) and SADIE \
               (Perry 1998), and maps their patches in red and their gaps in blue.",
        reads: Reads::Sites,
        tables: &[CELLS, SITES, MAPCOMP, SADIE, ASSOCIATION],
        figures: &[Figure::map("mapcomp"), Figure { shares: &["title", "contours"], ..Figure::map("sadie") }],
        shown_columns: &["difference", "density", "reference"],
        package: Some(Package::new("counts", Some("difference"))),
    };
    const SCREENING: Screening = Screening::Never;
    type Options = Options;
    type Summary = Summary;

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let permutations = options.permutations()?;
        options.bandwidths.as_deref().map(mapcomp::check_bandwidths).transpose()?;
        warn_if_too_few(host.job(), permutations.mapcomp, Sides::One, USUAL_ALPHA);
        let seed = host.seed_or_random(options.seed);

        let against = options.other_column(inputs);
        let domain = host.take_area("domain", &mut options.domain)?;
        let survey = Survey::read(host, inputs, domain, against.as_deref(), options.edge_correction)?;

        let Options { mesh, sadie, .. } = *options;
        let (tests, mapped_bandwidth, densities, tested) = host.compute(|job| {
            let scales = Scales::of(job, &survey.sites)?;
            let bandwidths = options.bandwidths.clone().unwrap_or_else(|| scales.usual_bandwidths());
            let tests = job.with_memory_returned(|| survey.test(job, &bandwidths, mesh, permutations.mapcomp, seed))?;
            let bandwidth = mapcomp::most_significant(&tests).bandwidth;
            let densities = survey.map(job, &scales, bandwidth, mesh)?;
            let run_sadie = || Tested::new(job, &survey.sites, permutations.sadie, seed, against.is_some());
            Ok((tests, bandwidth, densities, sadie.then(run_sadie).transpose()?))
        })?;

        let Sites { crs, sites, .. } = &survey.sites;
        let summary = Summary {
            counts: Totals {
                n_sites: sites.len(),
                total: sites.iter().map(|site| site.count).sum(),
                has_effort: sites.iter().any(|site| site.effort != sites[0].effort),
            },
            permutations,
            mapped_bandwidth,
            mapcomp: tests.clone(),
            sadie: tested.as_ref().map(|tested| SadieRow::of(&tested.sadie)),
            association: tested.as_ref().and_then(|tested| Some(tested.association.as_ref()?.1)),
        };
        let scale = |(column, values)| ColourScale::new(host.job(), CELLS.kind, column, values, None).transpose();
        let colour_scales = densities.columns().into_iter().filter_map(scale).collect::<Result<_>>()?;
        let mut tables = vec![
            densities.into_table(&CELLS, crs.srid),
            sites_table(&survey.sites, against.is_some(), tested.as_ref()),
            Table::of_rows(&MAPCOMP, tests),
        ];
        tables.extend(summary.sadie.map(|row| Table::of_rows(&SADIE, [row])));
        tables.extend(summary.association.map(|row| Table::of_rows(&ASSOCIATION, [row])));
        let figures = if sadie { vec!["mapcomp", "sadie"] } else { vec!["mapcomp"] };
        let provenance = Provenance::default();
        Ok(Outcome { summary, tables, figures, crs: crs.clone(), seed: Some(seed), provenance, colour_scales })
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, figure: &str) -> Result<String> {
        let mut look = canvas.map_look()?;
        if figure == "sadie" {
            return canvas.map(&SITES, None, look);
        }
        if look.legend_title.is_none() && look.value_column.as_deref().is_none_or(|column| column == "difference") {
            let against = Run::<Self>::recall(canvas.stored)?.options.against;
            look.legend_title = Some(words::legend_title(against.as_deref(), look.captions.unit.as_deref()));
        }
        canvas.map(&CELLS, Some(&SITES), look)
    }
}

/// The sites in order of gid, with the columns that this run has.
fn sites_table(sites: &Sites, has_other: bool, tested: Option<&Tested>) -> Table {
    let srid = sites.crs.srid;
    let order = sites.in_order_of_gid();
    let column = |read: &dyn Fn(usize, &Site) -> f64| order.iter().map(|&at| read(at, &sites.sites[at])).collect();
    let row = |&at: &usize| {
        let Site { gid, point, count, .. } = sites.sites[at];
        SiteRow { gid, x: point.x, y: point.y, count, geom: Ewkb::point(point, srid) }
    };
    let mut table = Table::of_rows(&SITES, order.iter().map(row).collect::<Vec<_>>()).located(srid, false);
    if let Some(tested) = tested {
        table = table.with_last_numbers("index", column(&|at, _| tested.sadie.site_indices[at]));
    }
    table = table.with_last_numbers("effort", column(&|_, site| site.effort));
    if has_other {
        table = table.with_last_numbers(OTHER_COUNT, column(&|_, site| site.reference));
    }
    if let Some((association, _)) = tested.and_then(|tested| tested.association.as_ref()) {
        table = table.with_last_numbers("index2", column(&|at, _| association.indices[1][at]));
        table = table.with_last_numbers("association", column(&|at, _| association.at_site(at)));
    }
    table
}

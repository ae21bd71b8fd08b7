//! What an analysis needs of the database that it runs in. `src/pg` provides it.

use super::look::MapLook;
use super::options::values::{Area, TableName};
use crate::data::genetics::genotypes::{Genotypes, Individual};
use crate::data::layers::{Frame, Layer};
use crate::data::study::findings::Findings;
use crate::data::study::pair_values::PairValues;
use crate::data::study::samples::Samples;
use crate::data::study::srids::SridContext;
use crate::geometry::coordinates::Crs;
use crate::geometry::grid_rows::GridRows;
use crate::geometry::stored::StoredGeometry;
use crate::methods::counts::Sites;
use crate::methods::landscape::cells::{CellsWithCovariates, Wanted};
use crate::methods::migration::graph::Edge;
use crate::methods::migration::own_graph::Node;
use crate::output::figures::map::view::View;
use crate::output::figures::scheme::Spread;
use crate::output::figures::variogram_series::{StoredModel, StoredSeries};
use crate::output::styles::Style;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::{Geometry, MultiPolygon, Polygon};
use serde_json::Value;
use std::cell::OnceCell;
use std::rc::Rc;

/// Valid polygons, or else what is wrong with the geometry.
pub type Validated = std::result::Result<MultiPolygon, String>;

pub trait Host {
    fn job(&self) -> &Job;

    /// Use `compute`, which also returns a value.
    fn run_on_workers(&self, work: &mut (dyn FnMut(&Job) -> Result<()> + Send)) -> Result<()>;

    /// A long loop outside `compute` calls this, so that it can be cancelled.
    fn check_for_interrupts(&self);

    /// Runs `work` so that an error of the database's own is returned like any other, and ends no more than the work.
    fn isolate(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()>;

    fn random_seed(&self) -> i64;

    /// Use `table`. `role` is the option that named it, for messages.
    fn open(&self, role: &'static str, name: &str, oid: Option<u32>) -> Result<Box<dyn Input + '_>>;

    /// It is `None` if there is no such table, or the user may not read it.
    fn find_readable(&self, role: &'static str, name: &str) -> Result<Option<Box<dyn Input + '_>>>;

    /// Use `take_area`.
    fn read_area(&self, role: &'static str, written: &str) -> Result<StoredGeometry>;

    fn validate(&self, geometry: StoredGeometry) -> Result<Validated>;

    /// Repairs each polygon, and dissolves them all.
    fn merge(&self, polygons: &MultiPolygon) -> Result<Option<MultiPolygon>>;

    fn buffer(&self, geometry: &Geometry, distance: f64) -> Vec<Polygon>;

    fn crs(&self, srid: i32) -> Result<Crs>;

    /// Returns the frame that holds the cells of all these tables.
    fn frame_of_maps(&self, results: &[&dyn Input]) -> Result<View>;

    fn draw_map(&self, layers: MapLayers, look: MapLook) -> Result<String>;
}

/// A table or view, which each method reads as one kind of input.
pub trait Input {
    /// Its name with its schema.
    fn name(&self) -> String;

    fn oid(&self) -> u32;

    /// What a message calls it.
    fn label(&self) -> String;

    /// The summary or receipt of the call that wrote it; null for a table of the user's own.
    fn summary(&self) -> Value;

    fn has_column(&self, name: &str) -> Result<bool>;

    /// Returns each row's id with its trimmed text in the column. Either is empty where the row has none.
    fn texts(&self, column: &str) -> Result<Vec<(String, String)>>;

    /// Returns the table with only the rows that all the filters keep.
    fn filtered(&self, filters: &[RowFilter]) -> Result<Box<dyn Input + '_>>;

    /// Returns the style that suits it in QGIS.
    fn style(&self) -> Result<Style>;

    /// `strata` names a column to read with the samples.
    fn samples(&self, srids: SridContext, strata: Option<&str>, findings: &mut Findings) -> Result<Samples>;

    /// If it is not, it holds genotypes.
    fn is_metric(&self, samples: &Samples) -> Result<bool>;

    /// The values of the located samples' pairs. A list of pairs has them in the first of `columns` that it has.
    fn pair_values(&self, columns: &[&str], samples: &Samples, findings: &mut Findings) -> Result<PairValues>;

    fn genotypes(&self) -> Result<Genotypes> {
        self.genotypes_of(&|_| true)
    }

    /// `is_wanted` may be shown an individual before its calls are read.
    fn genotypes_of(&self, is_wanted: &dyn Fn(&Individual) -> bool) -> Result<Genotypes>;

    /// The loci that its columns are named for. An array of alleles has no such names.
    fn locus_columns(&self) -> Result<Vec<String>>;

    /// `against` names the column of the reference weights, which are otherwise the effort.
    fn sites(&self, srids: SridContext, against: Option<&str>) -> Result<Sites>;

    fn grid(&self) -> Result<GridRows>;

    /// Returns them in order of gid, with their SRID.
    fn nodes(&self, srids: SridContext) -> Result<(Vec<Node>, i32)>;

    fn edges(&self, nodes: &[Node]) -> Result<Vec<Edge>>;

    fn cells(&self, wanted: Wanted) -> Result<CellsWithCovariates>;

    /// As a layer of the landscape, it is named for its file, or else for itself.
    fn layer_name(&self) -> String;

    /// Reads the part that the frame needs. `crs` is the frame's, and `field` names the column of the features' values.
    fn layer(&self, frame: &Frame, crs: &Crs, field: Option<&str>) -> Result<Layer>;

    fn variograms(&self, locus_names: &[String]) -> Result<Vec<StoredSeries>>;

    fn variogram_models(&self, locus_names: &[String]) -> Result<Vec<StoredModel>>;

    /// The numbers and texts of a small table, as a JSON array with an object for each row.
    fn rows(&self) -> Result<Value>;
}

/// The tables that a map is drawn from.
#[derive(Clone, Copy)]
pub struct MapLayers<'a> {
    pub result: &'a dyn Input,
    pub tails: Option<&'a dyn Input>,
    /// These are the lines of barriers.
    pub lines: Option<&'a dyn Input>,
    pub samples: Option<&'a dyn Input>,
    /// If there is one, only its rows are drawn.
    pub group: Option<&'a Group>,
    /// Without one, the frame is fitted to the map.
    pub frame: Option<View>,
}

/// It keeps the rows whose trimmed text in the column is one of these. NULL is the empty text.
#[derive(Clone)]
pub struct RowFilter {
    pub column: String,
    pub kept: foldhash::HashSet<String>,
}

/// In the tables of a run by groups, this column says which group a row is of.
pub const GROUP_COLUMN: &str = "group_name";

/// This is one group of such a run, while a figure of them all is drawn.
#[derive(Clone)]
pub struct Group {
    pub name: String,
    /// The first group's map finds the values and the frame of all groups, and the others share them.
    pub scale: Rc<OnceCell<(Spread, View)>>,
}

impl Group {
    pub fn filter(&self) -> RowFilter {
        RowFilter { column: GROUP_COLUMN.into(), kept: [self.name.clone()].into_iter().collect() }
    }
}

impl dyn Host + '_ {
    /// Runs `work` on the worker threads, where it can be cancelled. It must not use the host.
    pub fn compute<T: Send>(&self, work: impl FnOnce(&Job) -> Result<T> + Send) -> Result<T> {
        let mut work = Some(work);
        let mut outcome = None;
        self.run_on_workers(&mut |job| {
            outcome = Some(work.take().expect("the work is run once")(job)?);
            Ok(())
        })?;
        Ok(outcome.expect("the work has been run"))
    }

    pub fn seed_or_random(&self, seed: Option<i64>) -> i64 {
        seed.unwrap_or_else(|| self.random_seed())
    }

    pub fn table<const HOLDS: u8>(&self, role: &'static str, table: &TableName<HOLDS>) -> Result<Box<dyn Input + '_>> {
        self.open(role, &table.name, table.oid)
    }

    /// Takes the geometry out of an option, and leaves its description there for the summary.
    pub fn take_area(&self, role: &'static str, option: &mut Option<Area>) -> Result<Option<StoredGeometry>> {
        let (stored, table) = match option.take() {
            None => return Ok(None),
            Some(Area::Written(text)) => (self.read_area(role, &text)?, Area::table_in(&text).map(String::from)),
            Some(Area::Read(stored)) => (stored, None),
            Some(Area::Taken { .. }) => unreachable!("an analysis takes each of its areas once"),
        };
        *option = Some(Area::description_of(&stored, table));
        Ok(Some(stored))
    }
}

//! A call as the host of an analysis, and a relation as its input.

use super::call::Call;
use super::layer::suggest::suggested_style;
use super::layer::summaries::summary_of;
use super::map_figure::{self, MapRelations};
use super::read::{self, area, cells, genotypes, graph, grid, metric, sites, variogram};
use super::relation::Relation;
use super::sql;
use super::sys::catalog::Lock;
use super::sys::scope::{self, Changes};
use super::sys::workers;
use crate::analyses::host::{Host, Input, MapLayers, RowFilter, Validated};
use crate::analyses::look::MapLook;
use crate::analyses::options::values::TableName;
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
use crate::output::figures::variogram_series::{StoredModel, StoredSeries};
use crate::output::styles::Style;
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use geo::{Geometry, MultiPolygon, Polygon};
use serde_json::Value;

impl Host for Call<'_> {
    fn job(&self) -> &Job {
        &self.job
    }

    fn run_on_workers(&self, work: &mut (dyn FnMut(&Job) -> Result<()> + Send)) -> Result<()> {
        self.compute(work)
    }

    fn check_for_interrupts(&self) {
        workers::check_for_interrupts();
    }

    fn isolate(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        scope::attempt(Changes::Keep, |_| true, work)?.map_err(|refusal| {
            Kind::Forbidden.error(refusal.message, "Run this analysis alone to see the whole error.")
        })
    }

    /// It comes from `random()`, so that `setseed` repeats it.
    fn random_seed(&self) -> i64 {
        /// Below 2^53, a reader of JSON holds every whole number exactly.
        const SEEDS: f64 = 1e15;
        (sql::value::<f64>("SELECT random()", &[]).expect("random() is not NULL") * SEEDS) as i64
    }

    fn open(&self, role: &'static str, name: &str, oid: Option<u32>) -> Result<Box<dyn Input + '_>> {
        Ok(Box::new(self.input(Relation::open_named(role, name, oid)?)))
    }

    fn find_readable(&self, role: &'static str, name: &str) -> Result<Option<Box<dyn Input + '_>>> {
        let Some(oid) = Relation::look_up(name)? else { return Ok(None) };
        let query = "SELECT has_table_privilege(oid, 'SELECT') AND NOT pg_is_other_temp_schema(relnamespace)
                     FROM pg_class WHERE oid = $1 AND relkind = 'r'";
        let is_readable = sql::value::<bool>(query, &[oid.into()]) == Some(true);
        is_readable.then(|| self.open(role, name, Some(oid.to_u32()))).transpose()
    }

    fn read_area(&self, role: &'static str, written: &str) -> Result<StoredGeometry> {
        area::read(self, role, written)
    }

    fn validate(&self, geometry: StoredGeometry) -> Result<Validated> {
        self.postgis.validate(&self.job, geometry)
    }

    fn merge(&self, polygons: &MultiPolygon) -> Result<Option<MultiPolygon>> {
        self.postgis.merge(&self.job, polygons)
    }

    fn buffer(&self, geometry: &Geometry, distance: f64) -> Vec<Polygon> {
        self.postgis.buffer(geometry, distance)
    }

    fn crs(&self, srid: i32) -> Result<Crs> {
        self.postgis.crs(srid)
    }

    fn frame_of_maps(&self, results: &[&dyn Input]) -> Result<View> {
        let results: Vec<Relation> = results.iter().map(|&table| open("result", table)).collect::<Result<_>>()?;
        map_figure::frame_of_all(self, &results)
    }

    fn draw_map(&self, layers: MapLayers, look: MapLook) -> Result<String> {
        let relations = MapRelations {
            result: open("result", layers.result)?,
            tails: layers.tails.map(|tails| open("tails", tails)).transpose()?,
            lines: layers.lines.map(|lines| open("lines", lines)).transpose()?,
            samples: layers.samples.map(|samples| open("samples", samples)).transpose()?,
        };
        match layers.group {
            Some(group) => map_figure::draw_group(self, &relations, look, group),
            None => map_figure::draw(self, &relations, look, layers.frame),
        }
    }
}

fn open(role: &'static str, table: &dyn Input) -> Result<Relation> {
    Relation::open_to_change(role, table.oid().into(), Lock::Read)
}

pub struct InputRelation<'a> {
    call: &'a Call<'a>,
    relation: Relation,
}

impl Call<'_> {
    pub fn input(&self, relation: Relation) -> InputRelation<'_> {
        InputRelation { call: self, relation }
    }
}

impl<const HOLDS: u8> From<Relation> for TableName<HOLDS> {
    fn from(relation: Relation) -> Self {
        Self { name: relation.qualified(), oid: Some(relation.oid.to_u32()) }
    }
}

impl Input for InputRelation<'_> {
    fn name(&self) -> String {
        self.relation.qualified()
    }

    fn oid(&self) -> u32 {
        self.relation.oid.to_u32()
    }

    fn label(&self) -> String {
        self.relation.label()
    }

    fn summary(&self) -> Value {
        summary_of(self.relation.oid)
    }

    fn has_column(&self, name: &str) -> Result<bool> {
        Ok(self.relation.find(&[name])?.is_some())
    }

    fn texts(&self, column: &str) -> Result<Vec<(String, String)>> {
        read::samples::read_texts(self.call, &self.relation, column)
    }

    fn filtered(&self, filters: &[RowFilter]) -> Result<Box<dyn Input + '_>> {
        Ok(Box::new(self.call.input(self.relation.with_filters(filters)?)))
    }

    fn style(&self) -> Result<Style> {
        suggested_style(self.call, &self.relation, None)
    }

    fn samples(&self, srids: SridContext, strata: Option<&str>, findings: &mut Findings) -> Result<Samples> {
        read::samples::read(self.call, &self.relation, srids, strata, findings)
    }

    fn is_metric(&self, samples: &Samples) -> Result<bool> {
        metric::is_metric(self.call, &self.relation, samples)
    }

    fn pair_values(&self, columns: &[&str], samples: &Samples, findings: &mut Findings) -> Result<PairValues> {
        metric::read_values(self.call, &self.relation, columns, samples, findings)
    }

    fn genotypes_of(&self, is_wanted: &dyn Fn(&Individual) -> bool) -> Result<Genotypes> {
        genotypes::read_some(self.call, &self.relation, is_wanted)
    }

    fn locus_columns(&self) -> Result<Vec<String>> {
        genotypes::names_of_locus_columns(self.call, &self.relation)
    }

    fn sites(&self, srids: SridContext, against: Option<&str>) -> Result<Sites> {
        sites::read(self.call, &self.relation, srids, against)
    }

    fn grid(&self) -> Result<GridRows> {
        grid::read(self.call, &self.relation)
    }

    fn nodes(&self, srids: SridContext) -> Result<(Vec<Node>, i32)> {
        graph::read_nodes(self.call, &self.relation, srids)
    }

    fn edges(&self, nodes: &[Node]) -> Result<Vec<Edge>> {
        graph::read_edges(self.call, &self.relation, nodes)
    }

    fn cells(&self, wanted: Wanted) -> Result<CellsWithCovariates> {
        cells::with_covariates(self.call, &self.relation, wanted)
    }

    fn layer_name(&self) -> String {
        read::layer::name_of(&self.relation)
    }

    fn layer(&self, frame: &Frame, crs: &Crs, field: Option<&str>) -> Result<Layer> {
        read::layer::read(self.call, &self.relation, frame, crs, field)
    }

    fn variograms(&self, locus_names: &[String]) -> Result<Vec<StoredSeries>> {
        variogram::series(self.call, &self.relation, locus_names)
    }

    fn variogram_models(&self, locus_names: &[String]) -> Result<Vec<StoredModel>> {
        variogram::models(self.call, &self.relation, locus_names)
    }

    fn rows(&self) -> Result<Value> {
        read::plain_rows::read(self.call, &self.relation)
    }
}

//! A table of samples or of genotypes, less what a selection leaves out.

use crate::analyses::host::{Host, Input, RowFilter};
use crate::data::genetics::genotypes::{Genotypes, Individual};
use crate::data::layers::{Frame, Layer};
use crate::data::study::findings::Findings;
use crate::data::study::ids::as_seen;
use crate::data::study::pair_values::PairValues;
use crate::data::study::samples::{Sample, Samples};
use crate::data::study::srids::SridContext;
use crate::geometry::coordinates::Crs;
use crate::geometry::grid_rows::GridRows;
use crate::methods::counts::Sites;
use crate::methods::landscape::cells::{CellsWithCovariates, Wanted};
use crate::methods::migration::graph::Edge;
use crate::methods::migration::own_graph::Node;
use crate::output::figures::variogram_series::{StoredModel, StoredSeries};
use crate::output::styles::Style;
use crate::runtime::error::Result;
use foldhash::HashSet;
use rayon::prelude::*;
use serde_json::Value;

#[derive(Default)]
pub struct Selection {
    pub left_out: Vec<String>,
    /// If the selection is of the samples' table, these are the ids of all its rows. They may name populations.
    pub all_samples: Vec<String>,
    /// It is `None` if all loci stay.
    pub kept_loci: Option<Vec<usize>>,
}

impl Selection {
    /// The two tables may spell an id differently, as long as it looks the same.
    fn leaves_out(&self) -> impl Fn(&str) -> bool + Sync {
        let ids: HashSet<String> = self.left_out.iter().map(|id| as_seen(id).to_string()).collect();
        move |id| ids.contains(&*as_seen(id))
    }

    fn is_of_populations(&self, individuals: &[Individual]) -> bool {
        let populations: HashSet<&String> = individuals.iter().flat_map(|individual| &individual.population).collect();
        !self.all_samples.is_empty() && self.all_samples.iter().all(|id| populations.contains(id))
    }

    /// The names may end before the loci do.
    fn of_kept_loci<T: Clone>(&self, names: Vec<T>) -> Vec<T> {
        match &self.kept_loci {
            Some(kept) => kept.iter().map_while(|&locus| names.get(locus).cloned()).collect(),
            None => names,
        }
    }
}

pub struct Narrowed<'a> {
    pub host: &'a dyn Host,
    pub table: &'a dyn Input,
    pub selection: &'a Selection,
}

impl Input for Narrowed<'_> {
    fn samples(&self, srids: SridContext, strata: Option<&str>, findings: &mut Findings) -> Result<Samples> {
        let Samples { crs, located, mut left_out } = self.table.samples(srids, strata, findings)?;
        let leaves_out = self.selection.leaves_out();
        let (gone, located): (Vec<Sample>, _) = located.into_iter().partition(|sample| leaves_out(&sample.id));
        left_out.extend(gone.into_iter().map(|sample| sample.id).chain(self.selection.left_out.iter().cloned()));
        left_out.sort_unstable();
        left_out.dedup();
        Ok(Samples { crs, located, left_out })
    }

    fn genotypes_of(&self, is_wanted: &dyn Fn(&Individual) -> bool) -> Result<Genotypes> {
        let mut genotypes = self.table.genotypes_of(is_wanted)?;
        let selection = self.selection;
        self.host.compute(|job| {
            let leaves_out = selection.leaves_out();
            let is_of_populations = selection.is_of_populations(&genotypes.individuals);
            genotypes.individuals.retain(|individual| match &individual.population {
                Some(population) if is_of_populations => !leaves_out(population),
                _ => !leaves_out(&individual.id),
            });
            if let Some(kept) = &selection.kept_loci {
                let narrow = |individual: &mut Individual| job.check().map(|()| *individual = individual.at_loci(kept));
                genotypes.individuals.par_iter_mut().try_for_each(narrow)?;
            }
            Genotypes::new(job, genotypes.individuals)
        })
    }

    fn locus_columns(&self) -> Result<Vec<String>> {
        Ok(self.selection.of_kept_loci(self.table.locus_columns()?))
    }

    fn summary(&self) -> Value {
        let mut summary = self.table.summary();
        if let Some(Value::Array(names)) = summary.get_mut("locus_names") {
            *names = self.selection.of_kept_loci(std::mem::take(names));
        }
        summary
    }

    fn name(&self) -> String {
        self.table.name()
    }

    fn oid(&self) -> u32 {
        self.table.oid()
    }

    fn label(&self) -> String {
        self.table.label()
    }

    fn has_column(&self, name: &str) -> Result<bool> {
        self.table.has_column(name)
    }

    fn texts(&self, column: &str) -> Result<Vec<(String, String)>> {
        self.table.texts(column)
    }

    fn filtered(&self, filters: &[RowFilter]) -> Result<Box<dyn Input + '_>> {
        self.table.filtered(filters)
    }

    fn style(&self) -> Result<Style> {
        self.table.style()
    }

    fn is_metric(&self, samples: &Samples) -> Result<bool> {
        self.table.is_metric(samples)
    }

    fn pair_values(&self, columns: &[&str], samples: &Samples, findings: &mut Findings) -> Result<PairValues> {
        self.table.pair_values(columns, samples, findings)
    }

    fn sites(&self, srids: SridContext, against: Option<&str>) -> Result<Sites> {
        self.table.sites(srids, against)
    }

    fn grid(&self) -> Result<GridRows> {
        self.table.grid()
    }

    fn nodes(&self, srids: SridContext) -> Result<(Vec<Node>, i32)> {
        self.table.nodes(srids)
    }

    fn edges(&self, nodes: &[Node]) -> Result<Vec<Edge>> {
        self.table.edges(nodes)
    }

    fn cells(&self, wanted: Wanted) -> Result<CellsWithCovariates> {
        self.table.cells(wanted)
    }

    fn layer_name(&self) -> String {
        self.table.layer_name()
    }

    fn layer(&self, frame: &Frame, crs: &Crs, field: Option<&str>) -> Result<Layer> {
        self.table.layer(frame, crs, field)
    }

    fn variograms(&self, locus_names: &[String]) -> Result<Vec<StoredSeries>> {
        self.table.variograms(locus_names)
    }

    fn variogram_models(&self, locus_names: &[String]) -> Result<Vec<StoredModel>> {
        self.table.variogram_models(locus_names)
    }

    fn rows(&self) -> Result<Value> {
        self.table.rows()
    }
}

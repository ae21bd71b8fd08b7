//! MAPCOMP's test and its map.

use crate::analyses::about::Part;
use crate::analyses::host::Host;
use crate::analyses::inputs::Inputs;
use crate::analyses::inputs::outline::Outline;
use crate::analyses::table::{Table, push};
use crate::geometry::Point;
use crate::geometry::stored::StoredGeometry;
use crate::methods::counts::mesh::Mesh;
use crate::methods::counts::scales::Scales;
use crate::methods::counts::{Sites, mapcomp};
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::{ResultRow, row};
use crate::runtime::error::{Result, require, require_positive};
use crate::runtime::job::Job;
use geo::MultiPolygon;
use serde::{Deserialize, Serialize};

row! {
    #[derive(Clone, Copy, Deserialize, Serialize)]
    pub struct MapcompRow {
        bandwidth: f64,
        statistic: f64,
        p_value: f64,
        p_adjusted: f64,
        p_closer: f64,
    }
}

row! {
    pub struct DensityRow {
        gid: i32,
        x: f64,
        y: f64,
        density: f64,
        reference: f64,
        difference: f64,
        geom: Ewkb,
    }
}

pub fn check_bandwidths(bandwidths: &[f64]) -> Result<()> {
    require(!bandwidths.is_empty(), "bandwidths", "an empty array", "one or more numbers")?;
    bandwidths.iter().try_for_each(|&bandwidth| require_positive("bandwidth", bandwidth).map(drop))
}

/// Among equal p-values, or without any, the narrowest bandwidth wins, since it shows the most.
pub fn most_significant(tests: &[MapcompRow]) -> &MapcompRow {
    let by_p_value = |a: &&MapcompRow, b: &&MapcompRow| {
        a.p_adjusted.total_cmp(&b.p_adjusted).then(a.bandwidth.total_cmp(&b.bandwidth))
    };
    tests.iter().min_by(by_p_value).expect("there is a bandwidth")
}

/// The sites, and the domain that they lie in.
pub struct Survey {
    pub sites: Sites,
    /// The map's mesh spans these places, if the sites are one group of several. The test keeps a mesh of its own, so
    /// that its p-values do not depend on the other groups.
    of_all_groups: Option<Vec<Point>>,
    domain: Option<MultiPolygon>,
    edge_correction: bool,
}

pub struct Densities {
    mesh: Mesh,
    of_counts: Vec<f64>,
    of_reference: Vec<f64>,
}

impl Survey {
    /// `against` names the column of the reference weights, which are otherwise the effort.
    pub fn read(
        host: &dyn Host,
        inputs: &Inputs,
        domain: Option<StoredGeometry>,
        against: Option<&str>,
        edge_correction: bool,
    ) -> Result<Self> {
        let srids = inputs.srids()?;
        let domain = domain.map(|domain| Outline::read(host, "the domain", domain)).transpose()?;
        let sites = inputs.samples().sites(srids.beside(domain.as_ref().map(Outline::as_partner)), against)?;
        let domain = domain.map(|domain| domain.into_polygons(&sites.crs)).transpose()?;
        let of_all_groups = inputs.siblings.map(|siblings| siblings.places.iter().map(|site| site.point).collect());
        Ok(Self { sites, of_all_groups, domain, edge_correction })
    }

    fn mesh(&self, job: &Job, shared: Option<&[Point]>, step: Option<f64>, bandwidths: &[f64]) -> Result<Mesh> {
        Mesh::new(job, &self.sites.sites, shared, self.sites.crs.space, step, self.domain.as_ref(), bandwidths)
    }

    pub fn test(
        &self,
        job: &Job,
        bandwidths: &[f64],
        mesh: Option<f64>,
        n_permutations: usize,
        seed: i64,
    ) -> Result<Vec<MapcompRow>> {
        let sites = &self.sites.sites;
        let mesh = self.mesh(job, None, mesh, bandwidths)?;
        let permutations = mapcomp::permutations(sites, n_permutations, seed);
        let outcomes = mapcomp::test(job, sites, &mesh, bandwidths, self.edge_correction, &permutations)?;
        let row = |(&bandwidth, mapcomp::Outcome { statistic, p_value, p_adjusted, p_closer })| MapcompRow {
            bandwidth,
            statistic,
            p_value,
            p_adjusted,
            p_closer,
        };
        Ok(bandwidths.iter().zip(outcomes).map(row).collect())
    }

    /// Returns the densities on a mesh that suits a map, and that the groups share if they lie near each other.
    pub fn map(&self, job: &Job, own: &Scales, bandwidth: f64, mesh: Option<f64>) -> Result<Densities> {
        let with_scales = |places| Some((places, own.spanning(self.sites.crs.space, places)?));
        let (shared, of_all) = self.of_all_groups.as_deref().and_then(with_scales).unzip();
        let step = mesh.unwrap_or(of_all.as_ref().unwrap_or(own).mesh_of_map(bandwidth));
        self.densities_on(job, self.mesh(job, shared, Some(step), &[bandwidth])?, bandwidth)
    }

    pub fn densities(&self, job: &Job, bandwidth: f64, mesh: Option<f64>) -> Result<Densities> {
        self.densities_on(job, self.mesh(job, None, mesh, &[bandwidth])?, bandwidth)
    }

    fn densities_on(&self, job: &Job, mesh: Mesh, bandwidth: f64) -> Result<Densities> {
        let [of_counts, of_reference] =
            mapcomp::densities(job, &self.sites.sites, &mesh, bandwidth, self.edge_correction)?;
        Ok(Densities { mesh, of_counts, of_reference })
    }
}

impl Densities {
    /// With `all_multipart`, a cell of one part is a multipolygon too.
    pub fn rows(&self, srid: i32, all_multipart: bool) -> impl Iterator<Item = DensityRow> {
        let cells = self.mesh.nodes().map(|(column, row)| self.mesh.cell(column, row));
        cells.zip(&self.of_counts).zip(&self.of_reference).map(move |((cell, &density), &reference)| DensityRow {
            gid: cell.gid,
            x: cell.centre.x,
            y: cell.centre.y,
            density,
            reference,
            difference: density - reference,
            geom: Ewkb::polygons(&cell.outline, srid, all_multipart || cell.multipart),
        })
    }

    pub fn columns(&self) -> [(&'static str, Vec<f64>); 3] {
        let differences = self.of_counts.iter().zip(&self.of_reference).map(|(density, reference)| density - reference);
        [
            ("difference", differences.collect()),
            ("density", self.of_counts.clone()),
            ("reference", self.of_reference.clone()),
        ]
    }

    pub fn into_table(self, part: &'static Part, srid: i32) -> Table {
        // Only a cell that the antimeridian cuts has several parts.
        let multipart = self.mesh.nodes().any(|(column, row)| self.mesh.cell(column, row).multipart);
        let table = Table::new(part, DensityRow::COLUMNS, move |sink| {
            self.rows(srid, multipart).try_for_each(|row| push(sink, &row))
        });
        table.located(srid, multipart)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_narrowest_of_the_most_significant_bandwidths_is_mapped() {
        let chosen = |tests: [(f64, f64); 3]| {
            let row = |(bandwidth, p_adjusted)| MapcompRow {
                bandwidth,
                statistic: 0.0,
                p_value: 0.0,
                p_adjusted,
                p_closer: 0.0,
            };
            most_significant(&tests.map(row)).bandwidth
        };
        assert_eq!(chosen([(40.0, 0.01), (10.0, 0.2), (20.0, 0.01)]), 20.0);
        assert_eq!(chosen([(40.0, f64::NAN), (10.0, f64::NAN), (20.0, f64::NAN)]), 10.0);
    }
}

//! The sites relation.

use super::location::{Locations, SridContext, number};
use crate::counts::{self, Site};
use crate::error::{Result, excerpt};
use crate::geometry::coordinates::Crs;
use crate::pg::call::Call;
use crate::pg::relation::Selection;
use crate::study::findings::{Finding, Findings, LARGEST_NUMBER};
use crate::study::samples::{check_extent, check_location};

/// `against` names the column of the reference weights, which are otherwise the effort.
pub fn read(call: &Call, srids: SridContext, against: Option<&str>) -> Result<(Vec<Site>, Crs)> {
    let (relation, mut selection, mut findings) = (call.relation("sites")?, Selection::default(), Findings::default());
    let mut locations = Locations::select(&relation, &mut selection)?;
    let gid = selection.add(relation.find(&["gid"])?);
    let columns = [
        Some(relation.require(&["count"])?),
        relation.find(&["effort"])?,
        against.map(|name| relation.require(&[name])).transpose()?,
    ];
    let columns = columns.map(|column| column.map(|column| (excerpt(&column.name), selection.add(column))));

    let (mut sites, mut seen, mut has_gids) = (Vec::new(), foldhash::HashSet::default(), true);
    relation.scan(call, &selection, |row| {
        call.job.claim(300.0, "the sites")?;
        let own = gid.of(row).number().filter(|&gid| f64::from(gid as i32) == gid).map(|gid| gid as i32);
        has_gids &= own.is_some_and(|gid| seen.insert(gid));
        let gid = own.unwrap_or(sites.len() as i32 + 1);
        let name = format!("site {gid}");
        let point = locations.read(row, &name, &mut findings)?;
        let [count, effort, other] = columns.each_ref().map(|column| {
            let (column, slot) = column.as_ref()?;
            let amount = number(slot.of(row), column, &name, &mut findings);
            if !amount.is_nan() && !(0.0..=LARGEST_NUMBER).contains(&amount) {
                findings.add(if amount < 0.0 { Finding::NegativeCounts } else { Finding::InfiniteNumbers }, || {
                    format!("{column} {amount:?} of {name}")
                });
            }
            Some(amount + 0.0)
        });
        let effort = effort.unwrap_or(1.0);
        sites.push(Site { gid, point, count: count.unwrap_or(f64::NAN), effort, reference: other.unwrap_or(effort) });
        Ok(())
    })?;
    if !has_gids && !seen.is_empty() {
        call.job.notice("the sites' gids are not all distinct integers, so the sites are numbered by row instead");
        sites.iter_mut().zip(1..).for_each(|(site, row)| site.gid = row);
    }
    let crs = locations.crs(srids)?;
    let sites = call.compute(|job| {
        sites.retain(|site| {
            let (name, is_counted) =
                (format!("site {}", site.gid), !(site.count + site.effort + site.reference).is_nan());
            if !is_counted {
                findings.add(Finding::SitesWithoutCount, || name.clone());
            }
            is_counted && check_location(site.point, &crs, &name, &mut findings)
        });
        check_extent(sites.iter().map(|site| site.point), &crs, &mut findings);
        findings.raise(job)?;
        counts::checked(sites)
    })?;
    Ok((sites, crs))
}

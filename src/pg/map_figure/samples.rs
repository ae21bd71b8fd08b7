//! The samples of a map, with the columns that colour and name them.

use crate::analyses::look::SampleLook;
use crate::analyses::options::without_effect;
use crate::data::study::srids::{Partner, SridContext};
use crate::output::figures::map::classes::Classes;
use crate::output::figures::map::samples::{Samples, Spot};
use crate::output::results::ResultKind;
use crate::pg::call::Call;
use crate::pg::layer::summaries::is_pooled;
use crate::pg::read::samples::{read_places, read_texts};
use crate::pg::read::sites;
use crate::pg::relation::Relation;
use crate::runtime::error::{Kind, Result, excerpt};
use foldhash::HashMap;

/// `beside` is the kind of the map's cells, and `srid` is theirs.
pub fn read(
    call: &Call,
    relation: Option<&Relation>,
    beside: ResultKind,
    srid: i32,
    look: &SampleLook,
) -> Result<Samples> {
    let srids =
        SridContext { argument: None, partner: Some(Partner { name: "the result", srid }), accepts_plane: true };
    let counts = relation.map(|relation| read_counts(call, relation, beside, srids)).transpose()?.flatten();
    let Some(relation) = relation.filter(|_| counts.is_none()) else {
        return match (&look.colour_by, &look.label_by) {
            (None, None) => Ok(counts.unwrap_or_default()),
            (Some(_), _) => without_effect("colour_by", "on a map that has no dots for its samples"),
            (_, Some(_)) => without_effect("label_by", "on a map that has no dots for its samples"),
        };
    };
    let located = read_places(call, relation, srids)?.located;
    let of_located = |by_id: &HashMap<String, String>| -> Vec<String> {
        located.iter().map(|sample| by_id.get(&sample.id).cloned().unwrap_or_default()).collect()
    };
    // Samples may be pooled unasked, and an error would then cost the whole report.
    let is_known = |column: &&String| {
        let is_lost = is_pooled(relation) && matches!(relation.find(&[column]), Ok(None));
        if is_lost {
            call.job.warn(
                format!("the samples were pooled into sites, so the map cannot show their {}", excerpt(column)),
                "To see it, analyse them singly, with pool => 0.",
            );
        }
        !is_lost
    };
    let classes = |column: &String| {
        let by_id = texts_by_id(call, relation, column, look)?;
        call.compute(|_| Ok(Classes::new(column, &of_located(&by_id), by_id.values())))
    };
    let names =
        look.label_by.as_ref().filter(is_known).map(|column| texts_by_id(call, relation, column, look)).transpose()?;
    Ok(Samples {
        spots: located.iter().map(|sample| Spot { at: sample.point, amount: 1.0 }).collect(),
        are_counts: false,
        are_pooled: is_pooled(relation),
        classes: look.colour_by.as_ref().filter(is_known).map(classes).transpose()?,
        names: names.iter().flat_map(of_located).map(|name| excerpt(&name)).collect(),
    })
}

/// Beside MAPCOMP's densities, sites are shown by their counts.
fn read_counts(call: &Call, relation: &Relation, beside: ResultKind, srids: SridContext) -> Result<Option<Samples>> {
    if beside != ResultKind::Densities || relation.find(&["count"])?.is_none() {
        return Ok(None);
    }
    match sites::read(call, relation, srids, None) {
        Ok(found) => {
            let spots = found.sites.iter().map(|site| Spot { at: site.point, amount: site.count }).collect();
            Ok(Some(Samples { spots, are_counts: true, ..Samples::default() }))
        }
        // Counts that could not be tested still have their places.
        Err(error) if matches!(error.kind, Kind::BadData | Kind::BadNumber | Kind::OutOfRange) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Returns each sample's text in a column of the result's own points, or else of the table that it was made from.
fn texts_by_id(call: &Call, points: &Relation, column: &str, look: &SampleLook) -> Result<HashMap<String, String>> {
    let rows = match &look.sample_table {
        _ if points.find(&[column])?.is_some() => read_texts(call, &points.with_filters(&[])?, column)?,
        Some(table) if Relation::look_up(&table.name)?.is_some() => {
            read_texts(call, &Relation::open_named("samples", &table.name, table.oid)?, column)?
        }
        _ => return Err(points.lacks(&format!("column {}", excerpt(column)))),
    };
    Ok(rows.into_iter().collect())
}

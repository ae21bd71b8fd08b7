//! A stored variogram, which may hold several series, and a stored fit.

use crate::error::{Kind, Result};
use crate::pg::call::Call;
use crate::pg::relation::{Relation, Selection, Slot};
use crate::pg::spi::Row;
use crate::plot::variogram::{Dot, Series};
use crate::study::findings::LARGEST_NUMBER;
use crate::variogram::fit::Model;
use foldhash::HashMap;

/// The columns that tell series apart.
struct Labels([Slot; 3]);

impl Labels {
    fn select(relation: &Relation, selection: &mut Selection) -> Result<Self> {
        Ok(Self(
            [relation.find(&["series", "label"])?, relation.find(&["direction"])?, relation.find(&["locus"])?]
                .map(|column| selection.add(column)),
        ))
    }

    /// Empty for the multilocus variogram in all directions.
    fn name(&self, row: &Row) -> String {
        let [series, direction, locus] = self.0.map(|slot| slot.of(row).text());
        let degrees = |text: &str| if text.parse::<f64>().is_ok() { format!("{text}\u{b0}") } else { text.into() };
        let parts =
            [series.map(String::from), direction.as_deref().map(degrees), locus.map(|locus| format!("locus {locus}"))];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

/// Rows without a gamma are left out. A lag that comes again under one name starts another series.
pub fn series(call: &Call, relation: &Relation) -> Result<Vec<Series>> {
    let mut selection = Selection::default();
    let labels = Labels::select(relation, &mut selection)?;
    let middle = relation.find(&["lag_mid"])?;
    let limit = |name: &str| middle.map_or_else(|| relation.require(&[name, "lag_mid"]), Ok);
    let limits = [selection.add(limit("lag_min")?), selection.add(limit("lag_max")?)];
    let (gamma, pairs) = (selection.add(relation.require(&["gamma"])?), selection.add(relation.require(&["n_pairs"])?));
    let envelope = [selection.add(relation.find(&["env_lower"])?), selection.add(relation.find(&["env_upper"])?)];

    let (mut series, mut places, mut repeats) =
        (Vec::<Series>::new(), HashMap::default(), HashMap::<_, usize>::default());
    relation.scan(call, &selection, |row| {
        let lag = limits[0].of(row).number_in("lag_mid")?.midpoint(limits[1].of(row).number_in("lag_mid")?);
        let envelope = [envelope[0].of(row).number_in("env_lower")?, envelope[1].of(row).number_in("env_upper")?];
        let dot =
            Dot { lag, gamma: gamma.of(row).number_in("gamma")?, pairs: pairs.of(row).number_in("n_pairs")?, envelope };
        if dot.gamma.is_nan() || dot.pairs == 0.0 {
            return Ok(());
        }
        let is_tame = |number: f64| number.is_nan() || number.abs() < LARGEST_NUMBER;
        if !(lag >= 0.0
            && dot.pairs > 0.0
            && [lag, dot.gamma, dot.pairs, envelope[0], envelope[1]].into_iter().all(is_tame))
        {
            let message =
                format!("{} has a class with lag {lag}, gamma {} and {} pairs", relation.label(), dot.gamma, dot.pairs);
            return Kind::BadData
                .fail(message, "Lags and pair counts must be present and not negative, and all numbers finite.");
        }
        let name = labels.name(row);
        call.job.claim((400 + 3 * name.len()) as f64, "the variogram")?;
        let turn = *repeats.entry((name.clone(), lag.to_bits())).and_modify(|turn| *turn += 1).or_default();
        let place = *places.entry((name.clone(), turn)).or_insert_with(|| {
            let name = if turn == 0 { name } else { format!("{name} series {}", turn + 1).trim_start().into() };
            series.push(Series { is_total: name.is_empty(), name, dots: Vec::new() });
            series.len() - 1
        });
        series[place].dots.push(dot);
        Ok(())
    })?;
    if series.is_empty() {
        return Kind::BadData.fail(
            format!("{} has no class with a gamma", relation.label()),
            "Pass a table of what mapi_variogram returned.",
        );
    }
    series.iter_mut().for_each(|series| series.dots.sort_by(|a, b| a.lag.total_cmp(&b.lag)));
    Ok(series)
}

/// Each model with the name of its series.
pub fn models(call: &Call, relation: &Relation) -> Result<Vec<(String, Model)>> {
    let (mut selection, mut models) = (Selection::default(), Vec::new());
    let labels = Labels::select(relation, &mut selection)?;
    let mut column = |name: &'static str| relation.require(&[name]).map(|column| (name, selection.add(column)));
    let columns = [column("nugget")?, column("partial_sill")?, column("range")?];
    relation.scan(call, &selection, |row| {
        call.job.claim(4000.0, "the fitted curves")?;
        let [nugget, partial_sill, range] = columns.map(|(name, slot)| slot.of(row).number_in(name));
        let model = Model { nugget: nugget?, partial_sill: partial_sill?, range: range? };
        if !(model.sill().abs() < LARGEST_NUMBER && (model.range > 0.0 || model.partial_sill == 0.0)) {
            return Kind::BadData.fail(
                format!("{} has a row that is not a fitted model", relation.label()),
                "Pass a table of what mapi_variogram_fit returned.",
            );
        }
        models.push((labels.name(row), model));
        Ok(())
    })?;
    Ok(models)
}
